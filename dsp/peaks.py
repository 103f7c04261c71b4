"""The lines of a Hann-tapered amplitude spectrum, read between the bins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float32, Float64

# The floor is read a third of the way up these neighbours, where a dense row of lines does not
# reach, and scaled to what the median of noise would be.
_FLOOR_BINS = np.arange(-24, 25, 2)
_THIRD_TO_MEDIAN = 1.3
_STEP_BINS = 32


class Peaks(NamedTuple):
    """By row, then by rising `position`, which is in bins."""

    row: NDArray[np.intp]
    position: Float64
    amplitude: Float64
    floor: Float64


def find_peaks(amplitude: Float32, wanted: NDArray[np.bool_], above_floor: float) -> Peaks:
    """Local maxima among the `wanted` bins that are `above_floor` times their floor."""
    width = amplitude.shape[1]
    flat = amplitude.ravel()
    index = wanted.ravel().nonzero()[0]
    value, before, after = (flat.take(index + step, mode="clip") for step in (0, -1, 1))
    index = index[(value > before) & (value >= after)]
    row, column = np.divmod(index, width)

    # Near an end the neighbourhood is moved inwards, so that it stays as wide.
    reach = _FLOOR_BINS[-1]
    centre = np.maximum(np.minimum(column, width - 1 - reach), reach + 1)
    around = flat.take(
        (row * width)[:, None] + np.minimum(centre[:, None] + _FLOOR_BINS, width - 1)
    )
    around.sort(axis=1)
    floor = _THIRD_TO_MEDIAN * around[:, _FLOOR_BINS.size // 3].astype(np.float64)
    clear = (flat[index] > above_floor * floor) & (column > 1) & (column < width - 1)
    index = index[clear]

    # Exact for one tone under a Hann taper.
    below, top, above = (flat[index + step].astype(np.float64) for step in (-1, 0, 1))
    offset = (2 * (above - below) / (below + 2 * top + above)).clip(-0.5, 0.5)
    height = top * (1 - offset**2) / np.sinc(offset)
    return Peaks(row[clear], column[clear] + offset, height, np.maximum(floor[clear], 1e-7 * top))


def rough_floor(amplitude: Float32) -> Float32:
    """The floor in steps, which is quick, and good enough to rule most bins out."""
    rows, width = amplitude.shape
    if width < _STEP_BINS:
        return np.zeros_like(amplitude)
    steps = amplitude[:, : width // _STEP_BINS * _STEP_BINS].reshape(rows, -1, _STEP_BINS)
    floor = _THIRD_TO_MEDIAN * np.sort(steps, axis=2)[:, :, _STEP_BINS // 3]
    return floor[:, np.minimum(np.arange(width) // _STEP_BINS, floor.shape[1] - 1)]
