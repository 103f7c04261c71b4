"""Estimates of the missing samples of a signal that is mostly lines."""

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float64

_ROUNDS = 40
# Bins under this many times the median are noise, which says nothing of a missing sample.
_FLOOR = 3.0


def filled(samples: Float64, known: NDArray[np.bool_]) -> Float64:
    """The samples, with those that are not `known` taken from the spectrum's lines.

    The strongest lines go first and weaker ones join round by round, so that the images which
    the holes make of a strong line are gone before they could be taken for lines themselves.
    This is projection onto convex sets with a falling threshold.
    """
    mean = samples[known].mean()
    guess = np.where(known, samples - mean, 0.0)
    size = np.abs(np.fft.rfft(guess))
    if not size.any():
        return np.full(len(samples), mean)
    for share in np.geomspace(0.9, 1e-3, _ROUNDS):
        bins = np.fft.rfft(guess)
        sizes = np.abs(bins)
        bins[sizes < max(share * size.max(), _FLOOR * np.median(sizes))] = 0
        guess = np.where(known, guess, np.fft.irfft(bins, len(guess)))
    estimate: Float64 = guess + mean
    return estimate
