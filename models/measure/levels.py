"""How loud a machine is when it runs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.statistics import holds_its_level
from rigwatch.models.machine.iso10816 import band_bottom_hz
from rigwatch.models.measure.shaft_lines import STATED_DOUBT

# No change of load takes a running machine down to this share of its usual vibration.
STOPPED_SHARE = 0.15
# Under this share it has clearly fallen, which is a stop where the shaft's line has gone too.
FALLEN_SHARE = 0.5


@dataclass(frozen=True, slots=True)
class RunningLevel:
    """Each sensor's RMS in the quietest duty that the machine is used in, and in the usual one.

    It is `established` once no single knock can have set it. Unless it is `sound`, it may be of
    damage, so that the machine can run far more quietly. `velocity_mm_s` is of the quietest duty,
    and `usual_load` of the usual one.
    """

    rms_g: dict[str, float]
    usual_g: dict[str, float]
    speed_rpm: float | None = None
    established: bool = True
    sound: bool = True
    velocity_mm_s: dict[str, float] = field(default_factory=dict)
    usual_load: float | None = None

    @property
    def low_hz(self) -> float:
        """The bottom of the band that its velocity is of."""
        return band_bottom_hz(self.speed_rpm)

    def share_at(self, speed_rpm: float | None) -> float:
        """What is left of it at that speed, by the speed's square. It is 0 if that is not known."""
        if self.is_reached_at(speed_rpm):
            return 1.0
        if self.established and speed_rpm and self.speed_rpm:
            return (speed_rpm / self.speed_rpm) ** 2
        return 0.0

    def is_reached_at(self, speed_rpm: float | None) -> bool:
        """Whether that is this level's speed, or more."""
        least_rpm = self.speed_rpm and (1 - STATED_DOUBT) * self.speed_rpm
        return bool(self.established and speed_rpm and least_rpm and speed_rpm >= least_rpm)


def holds_its_velocity(samples_g: Float32) -> bool:
    """Whether a sensor's highest velocity lasts throughout the window."""
    return holds_its_level(np.cumsum(samples_g - samples_g.mean()), 1)


def share_of(now: Mapping[str, float], usual: Mapping[str, float]) -> float | None:
    """Of all the sensors together, since one may have little more than its own noise."""
    both = [name for name in now if name in usual]
    whole = math.hypot(*(usual[name] for name in both))
    return math.hypot(*(now[name] for name in both)) / whole if whole else None
