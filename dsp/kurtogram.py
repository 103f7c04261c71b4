"""The fast kurtogram (Antoni 2007): which band of a signal is the most impulsive.

The bands are Antoni's 1/3-binary tree. In place of his filter bank, each level cuts the window's
FFT into slices and inverts them in one batch.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rigwatch.dsp.arrays import Complex64, Float32
from rigwatch.dsp.fft_sizes import fast_length_from

# Noise's kurtosis scatters by 2/sqrt(samples); with fewer, the narrowest bands win by chance.
_FEWEST_BINS = 64
# The record's ends do not meet. The step between them looks like an impact, so it is left out.
_EDGE_SAMPLES = 8
# A band with square edges would ring on for far longer after that step.
_SLOPE_SHARE = 1 / 8


@dataclass(frozen=True, slots=True)
class Kurtogram:
    """A row per level, each cutting 0 Hz to `top_hz` into 1, 2, 3, 4, 6, 8, 12, ... equal bands.

    The values are spectral kurtosis: 0 for Gaussian noise or silence, -1 for a steady tone.
    """

    kurtosis: tuple[Float32, ...]
    top_hz: float

    def best_band_hz(self, narrowest_hz: float = 0.0) -> tuple[float, float]:
        """The most impulsive band. An envelope shows no line above its band's width."""
        wide = [row for row in self.kurtosis if self.top_hz / row.size >= narrowest_hz]
        row = max(wide or self.kurtosis[:1], key=lambda row: float(row.max()))
        band, width_hz = int(row.argmax()), self.top_hz / row.size
        return band * width_hz, (band + 1) * width_hz


def kurtogram(bins: Complex64, resolution_hz: float, levels: int = 6) -> Kurtogram:
    """From one row of `Transform.bins`, down to 2**levels bands if the record is long enough."""
    size = bins.size - 1
    most = max(min(2**levels, size // _FEWEST_BINS), 1)
    counts = sorted(n << level for n in (1, 3) for level in range(levels + 1) if n << level <= most)
    # Scaled, so that fourth powers neither overflow nor vanish in float32.
    scaled = bins[1:] * np.float32(1 / (float(np.abs(bins).max()) or math.inf))
    return Kurtogram(tuple(_level(scaled, count) for count in counts), size * resolution_hz)


def _level(bins: Complex64, count: int) -> Float32:
    width = bins.size // count
    length = fast_length_from(width)
    bands = sliding_window_view(bins, width)[np.arange(count) * bins.size // count]
    bands *= _passband(width)
    analytic = scipy.fft.ifft(bands, length, axis=1, norm="forward", overwrite_x=True)
    power = np.abs(analytic[:, _EDGE_SAMPLES:-_EDGE_SAMPLES])
    power *= power
    second = power.sum(axis=1, dtype=np.float32).astype(np.float64)
    fourth = np.vecdot(power, power).astype(np.float64) * power.shape[1]
    ratio = np.divide(fourth, second**2, out=np.full(count, 2.0), where=fourth > 0)
    return np.asarray(ratio - 2, np.float32)


@lru_cache(maxsize=64)
def _passband(width: int) -> Complex64:
    place = (np.arange(width) + 0.5) / width
    slope = np.minimum(np.minimum(place, 1 - place) / _SLOPE_SHARE, 1)
    return np.asarray(np.sin(np.pi / 2 * slope) ** 2, np.complex64)
