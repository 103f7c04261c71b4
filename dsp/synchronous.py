"""Time-synchronous averaging: a signal cut into turns of one shaft, whose mean keeps only what
repeats with that shaft."""

from collections.abc import Iterable

import numpy as np

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.fft_sizes import fast_length_from

# A pilot's phase that strays by less than this, in radians, blurs nothing that matters.
_STEADY_PHASE = 0.1


def cut_turns(samples: Float32, samples_per_turn: float, pilot_order: int) -> Float32:
    """A row for each whole turn, sampled evenly in angle.

    The phase of a strong line at `pilot_order`, such as a gear mesh, stands in for a tachometer:
    it takes out what is left of the speed's error and wander.
    """
    count = int((samples.size - 1) / samples_per_turn)
    points = fast_length_from(int(samples_per_turn) + 1)
    turns = np.arange(count * points) / points
    cut = _sample(samples, turns * samples_per_turn).reshape(count, points)

    angle = 2 * np.pi * turns[:points]
    # The taper keeps lines that do not repeat with the shaft out of the pilot.
    probe = (1 - np.cos(angle)) * np.array(
        [np.cos(pilot_order * angle), -np.sin(pilot_order * angle)]
    )
    real, imaginary = probe.astype(np.float32) @ cut.T
    phase = np.unwrap(np.arctan2(imaginary, real))
    if np.ptp(phase) < _STEADY_PHASE:
        return cut
    lead = (phase - phase.mean()) / (2 * np.pi * pilot_order)
    lead = np.concatenate([[2 * lead[0] - lead[1]], lead, [2 * lead[-1] - lead[-2]]])
    turns -= np.interp(turns, np.arange(-0.5, count + 1), lead)
    return _sample(samples, turns * samples_per_turn).reshape(count, points)


def without_orders(turns: Float32, orders: Iterable[int]) -> Float32:
    """What is left of each turn, or of their mean, when those orders are taken out."""
    bins = np.fft.rfft(turns, norm="forward")
    bins[..., [order for order in orders if order < bins.shape[-1]]] = 0
    points = turns.shape[-1]
    return np.asarray(np.fft.irfft(bins * points, points), np.float32)


def _sample(samples: Float32, at: Float64) -> Float32:
    at = np.clip(at, 0, samples.size - 1.001)
    whole = at.astype(np.intp)
    before = samples[whole]
    between: Float32 = before + (at - whole).astype(np.float32) * (samples[1:][whole] - before)
    return between
