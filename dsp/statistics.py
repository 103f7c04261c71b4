"""Time-domain indicators."""

import math
from dataclasses import dataclass

import numpy as np

from rigwatch.dsp.arrays import Float32

# Gaussian noise is beyond three times its RMS for 0.27 % of the time, so a crossing stands out.
PEAK_THRESHOLD_RMS = 3.0
# Sums over this many float32 samples keep their precision, and the pieces stay in the CPU's cache.
_CHUNK = 1 << 16
# Beyond this, or its reciprocal, fourth powers may overflow or vanish in float32.
_SAFE_PEAK = 1e5
# A knock fills two pieces of eight at most, and leaves the rest under this share of the mean power.
_PIECES, _KNOCK_PIECES, _CALM = 8, 2, 0.5
# No instrument reads this much; such numbers are a logger's marks for "no reading".
_IMPOSSIBLE = 1e12


@dataclass(frozen=True, slots=True)
class Statistics:
    """In the unit of the samples, and about the mean but for the two extremes.

    A constant signal's ratios are NaN. With any invalid sample, so are all its indicators.
    """

    mean: float
    rms: float
    peak: float
    peak_to_peak: float
    peak_count: int
    crest: float
    skewness: float
    kurtosis: float
    lowest: float
    highest: float


def statistics(samples: Float32) -> Statistics:
    """One channel's indicators."""
    lowest, highest = float(samples.min()), float(samples.max())
    nan = math.nan
    if not -_IMPOSSIBLE < lowest <= highest < _IMPOSSIBLE:
        return Statistics(nan, nan, nan, nan, 0, nan, nan, nan, lowest, highest)
    if lowest == highest:
        return Statistics(lowest, 0.0, 0.0, 0.0, 0, nan, nan, nan, lowest, highest)
    mean = float(samples.sum() / np.float32(samples.size))
    peak = max(highest - mean, mean - lowest)

    scaled = samples - np.float32(mean)
    unit = 1.0
    if not 1 / _SAFE_PEAK < peak < _SAFE_PEAK:
        unit = peak
        scaled *= np.float32(1 / unit)
    squared = scaled * scaled
    second, third, fourth = (
        _mean_product(a, b) for a, b in ((scaled, scaled), (squared, scaled), (squared, squared))
    )
    beyond = squared > np.float32(PEAK_THRESHOLD_RMS**2 * second)
    return Statistics(
        mean=mean,
        rms=unit * math.sqrt(second),
        peak=peak,
        peak_to_peak=highest - lowest,
        peak_count=int(np.count_nonzero(beyond[1:] > beyond[:-1]) + beyond[0]),
        crest=peak / unit / math.sqrt(second),
        skewness=third / second**1.5,
        kurtosis=fourth / second**2,
        lowest=lowest,
        highest=highest,
    )


def is_knock(samples: Float32) -> bool:
    """Whether most of a signal is far calmer than the whole."""
    slopes = samples[1:] - samples[:-1]
    pieces = slopes[: slopes.size // _PIECES * _PIECES].reshape(_PIECES, -1)
    powers = sorted(np.vecdot(pieces, pieces).tolist())
    return bool(powers[-_KNOCK_PIECES - 1] < _CALM * sum(powers) / _PIECES)


def holds_its_level(samples: Float32, quantile: float) -> bool:
    """Whether its quietest quarter has half of the RMS that is that `quantile` of all four."""
    quarters = samples[: samples.size // 4 * 4].reshape(4, -1).std(axis=1)
    return bool(quarters.min() >= np.quantile(quarters, quantile) / 2)


def _mean_product(a: Float32, b: Float32) -> float:
    if a.size <= _CHUNK:
        return float(a @ b) / a.size
    starts = range(0, a.size, _CHUNK)
    return sum(float(a[i : i + _CHUNK] @ b[i : i + _CHUNK]) for i in starts) / a.size
