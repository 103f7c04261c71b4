"""A shaft's line that is too weak for one window, and shows in several: Page's CUSUM test."""

import math

import numpy as np

from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.shaft_lines import CLEAR, FEWEST_TURNS, ShaftLines

# Powers are over the noise's mean. A bin's sum falls by this in a window, so noise's stays near 0.
_DRIFT = 3.0
# A sum counts from the power of a clear line. This much more is kept, to outlast two bad windows.
_ENOUGH, _SPARE = CLEAR**2, 2 * _DRIFT


def add_evidence(
    sums: dict[int, float], lines: ShaftLines, low_hz: float, high_hz: float
) -> dict[int, float]:
    """By bin, after one more window. Sums of 0 are left out."""
    low = max(math.floor(low_hz / lines.resolution_hz), FEWEST_TURNS)
    # The largest of several sensors' noise is higher by about the logarithm of their count.
    added = np.square(lines.ratio[low : math.ceil(high_hz / lines.resolution_hz) + 1], dtype=float)
    added -= _DRIFT + math.log(len(lines.rows))
    for at, before in sums.items():
        if 0 <= at - low < added.size:
            added[at - low] += before
    return {
        low + at: round(min(added.item(at), _ENOUGH + _SPARE), 1)
        for at in np.flatnonzero(added > 0).tolist()
    }


def faint_line_hz(sums: dict[int, float], resolution_hz: float) -> float | None:
    """The lowest line that they show, unless it is the mains'. Higher ones may be its harmonics."""
    at = min((at for at, size in sums.items() if size >= _ENOUGH), default=None)
    if at is None:
        return None
    near = {each: sums.get(each, 0.0) for each in (at - 1, at, at + 1)}
    line_hz = resolution_hz * sum(each * size for each, size in near.items()) / sum(near.values())
    return None if mains_line(line_hz, resolution_hz / 4) else line_hz
