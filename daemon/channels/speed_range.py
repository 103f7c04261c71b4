"""How far a tachometer's speed moves within a window."""

import numpy as np

from rigwatch.models.measure.point import SPEED_REACH
from rigwatch.models.measure.window import Window

# A speed that moves by more than this is no longer one speed: a baseline's duty is as wide.
_RANGE_RATIO = 1 + SPEED_REACH
# Over this long, and two turns, a pulse's jitter is small.
_STEP_S, _STEP_TURNS = 0.1, 2


def speeds_rpm(window: Window) -> tuple[float, float] | None:
    """The lowest and the highest. None with no tachometer, or one that stands still."""
    if window.angle is None or (turns := np.ptp(window.angle.turns)) < 1:
        return None
    steps = max(int(min(window.duration_s / _STEP_S, turns / _STEP_TURNS)), 1)
    time_s = np.linspace(0, window.duration_s, steps + 1)
    rpm = 60 * np.diff(np.interp(time_s, window.angle.time_s, window.angle.turns)) / time_s[1]
    if steps > 2:
        # Each is a mean over its step, so a ramp goes half a step further at both ends.
        rpm = np.r_[rpm, 1.5 * rpm[[0, -1]] - 0.5 * rpm[[1, -2]]]
    return max(float(rpm.min()), 0.0), float(rpm.max())


def widest(*ranges_rpm: tuple[float, float] | None) -> tuple[float, float] | None:
    ends = [end for each in ranges_rpm if each for end in each]
    return (min(ends), max(ends)) if ends else None


def changing(range_rpm: tuple[float, float] | None) -> bool:
    return range_rpm is not None and range_rpm[1] > _RANGE_RATIO * range_rpm[0]
