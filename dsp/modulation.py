"""How deeply each of a bank of bands is modulated, at every rate."""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from rigwatch.dsp.arrays import Complex64, Float32
from rigwatch.dsp.fft_sizes import fast_length_from, fft_batches
from rigwatch.dsp.transform import hann_amplitude

# The first bin and the number of bins.
Band: TypeAlias = tuple[int, int]

# Above this share of the spectrum an anti-aliasing filter has set in.
_USABLE = 0.96
# Few bearings ring below a thirty-second of a fast recording's range.
_FINEST = 32


@lru_cache(maxsize=32)
def band_bank(bin_count: int, rate_count: int) -> tuple[Band, ...]:
    """Halves and quarters that overlap, then ever narrower bands towards the bottom.

    A band shows no rate above its own width, so none is much narrower than `rate_count` bins.
    """
    usable, bands = int(bin_count * _USABLE), list[Band]()
    parts = 2
    while parts <= _FINEST and (width := usable // parts) >= 0.75 * rate_count:
        step, count = (width // 2, 2 * parts - 1) if parts <= 4 else (width, 8)
        bands += [(index * step, width) for index in range(count)]
        parts *= 2
    return tuple(bands) or ((0, usable),)


def modulation(
    bins: Complex64 | Sequence[Complex64], bands: Sequence[Band], rate_count: int
) -> tuple[Float32, Float32]:
    """By channel and band: the envelope's spectrum over the envelope's mean, and that mean.

    A depth of 1 is a carrier that a sine switches fully on and off. Sharp impacts approach 2.
    """
    depths, means = [], []
    for width, group in itertools.groupby(bands, key=lambda band: band[1]):
        starts = [start for start, _ in group]
        cuts = [row[start : start + width] for row in bins for start in starts]
        depth, mean = _envelope_spectra(cuts, width, rate_count)
        depths.append(depth.reshape(len(bins), len(starts), rate_count))
        means.append(mean.reshape(len(bins), len(starts)))
    return np.concatenate(depths, axis=1), np.concatenate(means, axis=1)


def _envelope_spectra(
    cuts: Sequence[Complex64], width: int, rate_count: int
) -> tuple[Float32, Float32]:
    # Room left over keeps a narrow band's highest rates from folding onto those wanted.
    room = max(width, 2 * rate_count + 2, min(width + rate_count, 4 * rate_count))
    length = fast_length_from(room)
    lines = np.empty((len(cuts), rate_count + 1), np.complex64)
    for batch, size in fft_batches(len(cuts), length * lines.itemsize):
        padded = np.empty((size, length), np.complex64)
        padded[:, width:] = padded[batch.stop - batch.start :] = 0
        for row, cut in zip(padded, cuts[batch], strict=False):
            row[:width] = cut
        magnitude = np.abs(np.fft.ifft(padded))
        lines[batch] = np.fft.rfft(magnitude, norm="forward")[: len(cuts[batch]), : rate_count + 1]
    total = np.maximum(lines[:, 0].real, np.float32(1e-30 / length))
    lines[:, 0] = 0
    depth = hann_amplitude(lines, rate_count)
    depth *= 2 / total[:, np.newaxis]
    depth[:, width:] = 0
    return depth, np.asarray(total * length, np.float32)
