"""How a machine is running in one window, and what is remembered to decide that."""

from dataclasses import dataclass, field

import numpy as np

from rigwatch.models.machine.iso10816 import band_bottom_hz
from rigwatch.models.measure.levels import RunningLevel
from rigwatch.models.measure.load_at_rest import LoadAtRest
from rigwatch.models.measure.screening import Hum
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.measure.speed import SpeedState
from rigwatch.models.report.records import State, rounded

# Speeds within this share are one duty: velocity from unbalance changes by a sixth over it.
SPEED_REACH = 0.06
# A machine that has stood still for this long is cold. None takes longer to run down.
COOLS_S = 1800.0


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    """A machine is `still` if its vibration is that of a standstill, whatever its `state`.

    `duty_rpm` is the speed, unless that is only the last one known of a machine with a range.
    A `faint` one is stopped for want of any sign, and a fault's impacts would overrule that. It
    has `started` if all that has been learned so far was of a standstill. `disagreement` says how
    a tachometer, a controller and the vibration differ, and it lasts once no run-down explains it.
    It is `unheard` once its load has said for as long that it runs, while no sensor hears that.
    It is `passing` through its speeds in a run-up or a run-down.
    """

    state: State
    speed: Speed | None = None
    load: float | None = None
    duty_rpm: float | None = None
    cold: bool = False
    band_bottom_hz: float = band_bottom_hz(None)
    still: bool = False
    faint: bool = False
    started: bool = False
    disagreement: str | None = None
    disagreement_lasts: bool = False
    unheard: bool = False
    passing: bool = False

    @property
    def running(self) -> bool:
        return self.state == "running"

    @property
    def speed_rpm(self) -> float | None:
        return rounded(60 * self.speed.shaft_hz, 5) if self.speed else None

    @property
    def in_ramp(self) -> bool:
        """Whether the speed moves too far within the window for it to have one duty."""
        if self.passing or self.speed is None or self.speed.angle is None:
            return self.passing
        time_s, turns = self.speed.angle.time_s, self.speed.angle.turns
        early, middle, late = np.interp(np.linspace(time_s[0], time_s[-1], 3), time_s, turns)
        return bool(abs((late - middle) - (middle - early)) > SPEED_REACH / 4 * (late - early))


@dataclass(frozen=True, slots=True)
class OperatingState:
    """`running` and `rest_g` are the levels by which a standstill is known.

    The shaft has surely turned in `sure_windows`, and has seemed to in the last `guessed_windows`.
    It `ran_on_guess` if that was ever taken for running. `rest_rpm` is a line that shows at rest.
    The machine has stood still for `rested_s`, and is cold for `cold_s` more. Its sources of speed
    have disagreed for `disagreed_s`, and it has been starting or stopping for `unsteady_s`.
    `hum` is what was last taken out as such.
    """

    speed: SpeedState = field(default_factory=SpeedState)
    running: RunningLevel | None = None
    rest_g: dict[str, float] = field(default_factory=dict)
    sure_windows: int = 0
    guessed_windows: int = 0
    ran_on_guess: bool = False
    rest_rpm: float | None = None
    rested_s: float | None = None
    cold_s: float = 0.0
    disagreed_s: float = 0.0
    unsteady_s: float | None = None
    hum: Hum = field(default_factory=dict)
    load_at_rest: LoadAtRest = field(default_factory=LoadAtRest)
