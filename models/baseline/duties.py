"""What is normal in each duty: a speed, a load, and cold or warm."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

from rigwatch.models.baseline.bands import STANDARD
from rigwatch.models.baseline.healthy import HealthyLevels
from rigwatch.models.baseline.profile import Profile
from rigwatch.models.measure.levels import RunningLevel
from rigwatch.models.measure.point import SPEED_REACH
from rigwatch.models.report.records import rounded

# Loads are alike within this share, or that of a quarter of full load, since no load is no scale.
LOAD_REACH, _LIGHT_LOAD = 0.15, 0.25
# So many are kept, for 32 set points and a few that are only being met.
MOST_DUTIES = 36
# What is normal in a variant spreads to the duties that touch its own, and no further.
TOUCHING_REACHES = 2.0
# A duty with under this share of the running is only passed through, or is a wrong reading.
_RARE = 0.05
# The median of this many windows is no knock's.
FEWEST_WINDOWS = 3


class Place(NamedTuple):
    """An unknown speed or load is None."""

    speed_rpm: float | None
    load: float | None
    cold: bool = False

    def offsets(self, other: "Place", light_load: float) -> tuple[float | None, float | None]:
        """Its speed and its load over the other's, as logarithms. None where only one is known."""
        speed = load = None
        if (self.speed_rpm is None) == (other.speed_rpm is None):
            speed = math.log((self.speed_rpm or 1) / (other.speed_rpm or 1))
        if (self.load is None) == (other.load is None):
            now, then = self.load or 0, other.load or 0
            light = light_load or _LIGHT_LOAD * max(abs(now), abs(then)) or 1
            load = math.asinh(now / light) - math.asinh(then / light)
        return speed, load

    def reaches(self, other: "Place", light_load: float) -> float:
        """How far apart their speeds and loads are. Up to 1, they are one duty's."""
        speed, load = self.offsets(other, light_load)
        if speed is None or load is None:
            return math.inf
        return max(abs(speed) / SPEED_REACH, abs(load) / LOAD_REACH)

    def lacks(self, other: "Place") -> bool:
        """Whether the other has a speed or a load that is not known here."""
        return any(a is None and b is not None for a, b in zip(self, other, strict=True))

    def is_near(self, other: "Place", light_load: float) -> bool:
        return self.cold == other.cold and self.reaches(other, light_load) <= 1


@dataclass(frozen=True, slots=True)
class Former:
    """What was sound before a bearing was changed: the drive train's lines, and the spectrum.

    If a change stood then, its `worst_band` was `excess_db` over its limit.
    """

    normal: dict[str, float]
    spectrum: Profile
    worst_band: str | None = None
    excess_db: float = 0.0


@dataclass(frozen=True, slots=True)
class Baseline:
    """One sensor's. `normal` has medians by indicator, so that a knock while learning does no harm.

    `profiles` has the standard bands, and each of the user's own. The `damaged` indicators were
    learned while an alarm stood.
    """

    normal: dict[str, float] = field(default_factory=dict)
    learning: dict[str, tuple[float, ...]] = field(default_factory=dict)
    profiles: dict[str, Profile] = field(default_factory=dict)
    damaged: tuple[str, ...] = ()
    former: Former | None = None

    def so_far(self, indicator: str) -> float | None:
        """The normal value, or what it would be if learning ended now."""
        seen = self.learning.get(indicator)
        return median(seen) if seen else self.normal.get(indicator)

    def learn(
        self, values: Mapping[str, float | None], windows: int, *, damaged: bool = False
    ) -> "Baseline":
        """An indicator's normal value is fixed once it has been seen in that many windows."""
        new = {
            k: value for k, value in values.items() if value is not None and k not in self.normal
        }
        if not new:
            return self
        normal, learning = dict(self.normal), dict(self.learning)
        for indicator, value in new.items():
            seen = (*learning.pop(indicator, ()), rounded(value, 4))
            if len(seen) >= windows:
                normal[indicator] = median(seen)
            else:
                learning[indicator] = seen
        tainted = tuple(sorted({*self.damaged, *new})) if damaged else self.damaged
        return replace(self, normal=normal, learning=learning, damaged=tainted)


@dataclass(frozen=True, slots=True)
class Duty:
    """All that is normal near one speed and load. An unknown one is a duty of its own.

    Duties that no measurement tells apart differ in `variant`. One that is `on_trial` is learned
    while a change stands, and counts as normal only if the machine comes back from it.
    `healthy` is by bearing, and then by the sensors and the rate that it was heard with.
    It has been met in `windows` from `since_s` on, and last with no sign of damage at `sound_s`.
    A `hushed` duty is far quieter than its speed and load explain. It may be a standstill beside
    another machine, so it says nothing of other duties. A `mended` one was learned before a fault
    or a repair, and the repair may have left the machine better than it ever was. A variant that a
    user has added was for a change in the `excused` bands, of up to `excused_db` over their limits.
    """

    speed_rpm: float | None
    sensors: dict[str, Baseline] = field(default_factory=dict)
    load: float | None = None
    cold: bool = False
    variant: int = 0
    on_trial: bool = False
    healthy: dict[str, dict[str, HealthyLevels]] = field(default_factory=dict)
    windows: int = 0
    since_s: float = 0.0
    sound_s: float | None = None
    hushed: bool = False
    mended: bool = False
    excused: tuple[str, ...] = ()
    excused_db: float = 0.0

    @property
    def key(self) -> tuple[float | None, float | None, bool, int]:
        return self.speed_rpm, self.load, self.cold, self.variant

    @property
    def place(self) -> Place:
        return Place(self.speed_rpm, self.load, self.cold)

    @property
    def learned(self) -> bool:
        return any(p.learned for b in self.sensors.values() for p in b.profiles.values())

    def of(self, sensor: str) -> Baseline:
        return self.sensors.get(sensor) or Baseline()

    def spectrum(self, sensor: str) -> Profile | None:
        return self.of(sensor).profiles.get(STANDARD)

    def another(self, duties: Sequence["Duty"], *, on_trial: bool = False) -> "Duty":
        """An empty variant of it."""
        variant = 1 + max(duty.variant for duty in (self, *duties))
        return Duty(self.speed_rpm, {}, self.load, self.cold, variant, on_trial)


def light_load(duties: Sequence[Duty]) -> float:
    """A share of the highest load in real use, so that an error code sets no scale."""
    loads = sorted((abs(duty.load), duty.windows) for duty in duties if duty.load is not None)
    rare_windows = 2 * _RARE * sum(windows for _, windows in loads)
    for load, windows in reversed(loads):
        if (rare_windows := rare_windows - windows) < 0:
            return _LIGHT_LOAD * load
    return 0.0


def nearest(duties: Sequence[Duty], speed_rpm: float | None, load: float | None) -> list[Duty]:
    """All the duties of the nearest speed and load, most recent first. There may be none."""
    place, light = Place(speed_rpm, load), light_load(duties)
    best = min(duties, key=lambda duty: place.reaches(duty.place, light), default=None)
    if best is None or place.reaches(best.place, light) > 1:
        return []
    return [duty for duty in duties if (duty.speed_rpm, duty.load) == (best.speed_rpm, best.load)]


def running_level(duties: Sequence[Duty]) -> RunningLevel | None:
    """Of the quietest duty in real use. A slow run-down leaves quieter ones behind."""
    heard = [
        (duty, rms_g)
        for duty in duties
        if not (duty.on_trial or duty.hushed)
        and (
            rms_g := {name: g for name, each in duty.sensors.items() if (g := each.so_far("rms_g"))}
        )
    ]
    if not heard:
        return None
    usual, usual_g = max(heard, key=lambda pair: pair[0].windows)
    least_windows = min(max(_RARE * usual.windows, FEWEST_WINDOWS), usual.windows)
    used = [(duty, rms_g) for duty, rms_g in heard if duty.windows >= least_windows]
    duty, rms_g = min(used, key=lambda pair: math.hypot(*pair[1].values()))
    baselines = [duty.of(name) for name in rms_g]
    return RunningLevel(
        rms_g,
        usual_g,
        duty.speed_rpm,
        established=all(
            "rms_g" in each.normal or len(each.learning["rms_g"]) >= FEWEST_WINDOWS
            for each in baselines
        ),
        sound=not any("rms_g" in each.damaged for each in baselines),
        usual_load=usual.load,
        velocity_mm_s={
            name: mm_s for name in rms_g if (mm_s := duty.of(name).so_far("velocity_rms_mm_s"))
        },
    )
