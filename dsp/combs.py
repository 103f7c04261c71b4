"""Lines in a spectrum, and rows of their harmonics, judged against the local noise floor."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.matrices import product
from rigwatch.dsp.transform import HANN_BANDWIDTH_BINS

HARMONICS = 4
# Neighbouring Hann bins are correlated: it takes about this many to make one independent value.
_BINS_PER_VALUE = 1.94
# Fewer bins than this give too uncertain a median.
_FEWEST_FLOOR_BINS = 32
_FLOOR_BLOCKS = 12
# Half of what a line may be wide, so that no comb falls between two steps of the grid.
_GRID_STEP = 0.0005
# A range this many steps wide is searched more coarsely.
_MOST_TRIED = 1500
# Lines closer than this many bins leave no floor between them.
_FEWEST_ROW_BINS = 3
# Up to this reach, adding shifted copies is quicker than a running sum.
_MOST_SHIFTS = 8
# Running sums of this many bins stay in the CPU's cache.
_CACHED_BINS = 20_000


@dataclass(frozen=True)
class Lines:
    """For a line at each bin of each spectrum: its amplitude, and its standard score over noise."""

    amplitude: Float32
    score: Float32
    floor: Float32

    @cached_property
    def score_by_bin(self) -> Float32:
        """A row for each bin, from which many bins are gathered far more quickly."""
        return np.ascontiguousarray(self.score.T)


def noise_floor(power: Float32) -> Float32:
    """The mean power that each bin would have without lines, from the medians of blocks."""
    count = power.shape[1]
    size = min(max(count // _FLOOR_BLOCKS, _FEWEST_FLOOR_BINS), count)
    blocks = power[:, : count // size * size].reshape(len(power), -1, size)
    medians = np.sort(blocks, axis=2)[:, :, size // 2] / np.float32(np.log(2))
    # A synthetic signal may have no noise at all, and float32 holds nothing further down than this.
    least = np.maximum(power.max(axis=1, keepdims=True) * np.float32(1e-12), np.float32(1e-30))
    return product(np.maximum(medians, least), _interpolator(count, size))


def find_lines(amplitude: Float32, spread: float, floor: Float32 | None = None) -> Lines:
    """A line is the power within the share `spread` of its frequency, or within a bin.

    A caller that has the noise `floor` saves a sort by giving it.
    """
    power = amplitude * amplitude
    if floor is None:
        floor = noise_floor(power)
    reach, width, centre, sharpness = _line_spans(power.shape[1], spread)
    mean = _sums_within(power, reach)
    mean /= width
    # Without AVX-512, np.cbrt is several times slower than this.
    score = mean / floor
    score += np.float32(1e-9)
    np.log(score, out=score)
    score /= 3
    np.exp(score, out=score)
    np.maximum(score, centre, out=score)
    score -= centre
    score *= sharpness
    excess = np.maximum(mean, floor, out=mean)
    excess -= floor
    excess *= width / np.float32(HANN_BANDWIDTH_BINS)
    return Lines(np.sqrt(excess, out=excess), score, floor)


def fundamentals(low_bin: float, high_bin: float, count: int) -> Float64:
    """Places for a comb's first line: clear of 0 Hz, and with all harmonics in `count` bins."""
    step = max(1 / (2 * HARMONICS), (high_bin - low_bin) / _MOST_TRIED, _GRID_STEP * low_bin)
    return np.arange(max(low_bin - step, 3), min(high_bin + step, (count - 1) / HARMONICS), step)


def comb_score(scores: Float32) -> Float32:
    """From its harmonics' scores, along the first axis.

    The strongest counts for little more than the next, since the beat of two tones is one line.
    """
    rest, second, first = _ranked(scores)
    score: Float32 = (rest + second + np.minimum(first, second + 3)) / np.float32(HARMONICS**0.5)
    return score


def comb_amplitude(amplitudes: Float32) -> Float32:
    """Its harmonics' mean, with the strongest held down likewise."""
    rest, second, first = _ranked(amplitudes)
    mean: Float32 = (rest + second + np.minimum(first, 2 * second)) / HARMONICS
    return mean


def without_row(amplitude: Float32, floor: Float32, spacing_bins: float, doubt: float) -> Float32:
    """Takes a row of harmonics out, each as tall as the middle of its four neighbours.

    So a line that has another cause keeps what it has over the row. `floor` is in power.
    """
    bins = np.arange(amplitude.shape[1])
    if spacing_bins < _FEWEST_ROW_BINS or bins.size < 4 * spacing_bins:
        return amplitude
    order = np.rint(bins / spacing_bins).astype(np.intp)
    places = np.rint(np.arange(-2, order[-1] + 3) * spacing_bins).astype(np.intp)
    # The first orders have no neighbours below them, so those above count twice.
    places[:3] = places[[6, 5, 4]]
    row = amplitude.take(places, axis=1, mode="clip")
    second, _ = _two_greatest(row[:, :-4], row[:, 1:-3], row[:, 3:-1], row[:, 4:])
    width = 0.85 + doubt * bins
    shape = np.exp(-0.5 * ((bins - order * spacing_bins) / width) ** 2).astype(np.float32)
    left: Float32 = second.take(order, axis=1)
    left *= shape
    np.subtract(amplitude, left, out=left)
    return np.maximum(left, np.minimum(amplitude, np.sqrt(floor)), out=left)


def centre_bin(amplitude: Float32, near_bin: float, reach_bins: float) -> float:
    """The centre of power of the strongest peak within reach. It is exact for a Hann tone."""
    low = min(max(round(near_bin - reach_bins), 1), amplitude.size - 1)
    peak = low + int(amplitude[low : max(round(near_bin + reach_bins), low) + 1].argmax())
    first = max(peak - 2, 0)
    power: list[float] = [value * value for value in amplitude[first : peak + 3].tolist()]
    total = sum(power)
    return sum(index * p for index, p in enumerate(power, first)) / total if total else near_bin


def _ranked(four: Float32) -> tuple[Float32, Float32, Float32]:
    """The sum of the two least, the second, and the greatest. Far quicker than sorting."""
    a, b, c, d = four
    second, first = _two_greatest(a, b, c, d)
    return a + b + c + d - first - second, second, first


def _two_greatest(a: Float32, b: Float32, c: Float32, d: Float32) -> tuple[Float32, Float32]:
    high_ab, high_cd = np.maximum(a, b), np.maximum(c, d)
    first = np.maximum(high_ab, high_cd)
    second = np.maximum(
        np.minimum(high_ab, high_cd), np.maximum(np.minimum(a, b), np.minimum(c, d))
    )
    return second, first


@lru_cache(maxsize=32)
def _interpolator(count: int, size: int) -> Float32:
    blocks = count // size
    centres = (np.arange(blocks) + 0.5) * size
    return np.array([np.interp(np.arange(count), centres, row) for row in np.eye(blocks)], "f4")


def _sums_within(power: Float32, reach: NDArray[np.intp]) -> Float32:
    """Of each bin and those within its `reach`, which rises with the bin."""
    if reach[-1] <= _MOST_SHIFTS:
        sums = power.copy()
        for shift in range(1, reach[-1] + 1):
            start = int(reach.searchsorted(shift))
            sums[:, max(start, shift) :] += power[:, max(start - shift, 0) : -shift]
            sums[:, start:-shift] += power[:, start + shift :]
        return sums
    bins, sums = np.arange(reach.size), np.empty_like(power)
    low, high = np.maximum(bins - reach, 0), np.minimum(bins + reach + 1, reach.size)
    step = max(_CACHED_BINS // reach.size, 1)
    for start in range(0, len(power), step):
        rows = power[start : start + step]
        total = np.zeros((len(rows), reach.size + 1))
        np.cumsum(rows, axis=1, dtype=np.float64, out=total[:, 1:])
        np.subtract(
            total.take(high, axis=1), total.take(low, axis=1), out=sums[start : start + step]
        )
    return sums


@lru_cache(maxsize=32)
def _line_spans(count: int, spread: float) -> tuple[NDArray[np.intp], Float32, Float32, Float32]:
    """Each line's reach and width; and what turns its cube root into a standard score.

    Wilson and Hilferty: the cube root of a chi-squared value is nearly Gaussian.
    """
    bins = np.arange(count)
    reach = np.maximum(np.rint(bins * spread), 1).astype(np.intp)
    width = (np.minimum(bins + reach + 1, count) - np.maximum(bins - reach, 0)).astype(np.float32)
    values = width / np.float32(_BINS_PER_VALUE) + np.float32(0.3)
    return reach, width, 1 - 1 / (9 * values), np.sqrt(9 * values)
