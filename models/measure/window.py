"""The unit of analysis."""

import math
from dataclasses import dataclass, field

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.origin import Origin
from rigwatch.models.measure.values import SlowValue, by_bearing, of_whole_machine

# Below this, neither statistics nor a spectrum mean anything.
FEWEST_SAMPLES = 64


@dataclass(frozen=True, slots=True)
class ShaftAngle:
    """From a tachometer: the main shaft's turns at rising times from the window's start.

    There are two points or more. The turns of a shaft that stands still do not change.
    """

    time_s: Float64
    turns: Float64


@dataclass(frozen=True, slots=True)
class Window:
    """Unbroken acceleration from one machine, a row per sensor. `start_s` is Unix time.

    `stated_rpm` is a speed that the file gives, for a machine whose config gives none.
    `values` are whatever else was measured, such as a controller's speed or a temperature.
    A stream's window `follows` the one before it if no sample was lost between them.
    `received_s` is when a window with a time of its own was taken, by the computer's clock.
    `doubt` says why the file may not have been read rightly.
    One with an `origin` holds only some of the machine's sensors.
    """

    start_s: float
    rate_hz: float
    sensors: tuple[Sensor, ...]
    samples_g: Float32
    file: str | None = None
    stated_rpm: float | None = None
    angle: ShaftAngle | None = None
    values: dict[str, SlowValue] = field(default_factory=dict)
    follows: bool | None = None
    doubt: str | None = None
    received_s: float | None = None
    origin: Origin | None = None

    @property
    def tachometer_rpm(self) -> float | None:
        """The mean. It is 0 where the shaft makes less than a turn."""
        if self.angle is None:
            return None
        time_s, turns = self.angle.time_s, self.angle.turns
        shaft_hz = float((turns[-1] - turns[0]) / (time_s[-1] - time_s[0]))
        return 60 * shaft_hz if shaft_hz * self.duration_s >= 1 else 0.0

    @property
    def controller_rpm(self) -> float | None:
        """The reported speed. It is 0 where the shaft makes less than a turn."""
        rpm = of_whole_machine(self.values, "speed")
        return 0.0 if rpm and rpm / 60 * self.duration_s < 1 else rpm

    @property
    def duty_load(self) -> float | None:
        """The machine's own, or else the sum of its bearings'."""
        load = of_whole_machine(self.values, "load")
        if load is None and (loads_n := by_bearing(self.values, "load")):
            load = sum(map(abs, loads_n.values()))
        return load if load is not None and math.isfinite(load) else None

    @property
    def duration_s(self) -> float:
        return float(self.samples_g.shape[1] / self.rate_hz)
