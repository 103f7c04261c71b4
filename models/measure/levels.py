"""How loud a machine is when it runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from rigwatch.models.measure.shaft_lines import STATED_DOUBT


@dataclass(frozen=True, slots=True)
class RunningLevel:
    """Each sensor's RMS in the quietest duty that the machine is used in, and in the usual one.

    It is `established` once no single knock can have set it. Unless it is `sound`, it may be of
    damage, so that the machine can run far more quietly.
    """

    rms_g: dict[str, float]
    usual_g: dict[str, float]
    speed_rpm: float | None = None
    established: bool = True
    sound: bool = True

    def is_reached_at(self, speed_rpm: float | None) -> bool:
        """Whether that is this level's speed, or more."""
        least_rpm = self.speed_rpm and (1 - STATED_DOUBT) * self.speed_rpm
        return bool(self.established and speed_rpm and least_rpm and speed_rpm >= least_rpm)


def share_of(now_g: Mapping[str, float], usual_g: Mapping[str, float]) -> float | None:
    """Of all the sensors together, since one may have little more than its own noise."""
    both = [name for name in now_g if name in usual_g]
    usual = math.hypot(*(usual_g[name] for name in both))
    return math.hypot(*(now_g[name] for name in both)) / usual if usual else None
