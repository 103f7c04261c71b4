"""What is normal for each sensor in each duty: a speed, a load, and cold or warm."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from rigwatch.models.baseline.bands import STANDARD
from rigwatch.models.baseline.profile import Profile
from rigwatch.models.report.records import rounded

# Velocity from unbalance changes by a sixth over this share of the speed, each way.
SPEED_REACH = 0.06
# Loads are alike within this share, or that of a quarter of the largest, since no load is no scale.
LOAD_REACH, LIGHT_LOAD = 0.15, 0.25
# Duties that a run-up only passed through must not pile up, and the stored state must stay small.
_PASSING_WINDOWS, _MOST_UNLEARNED, _MOST_DUTIES = 3, 3, 32


@dataclass(frozen=True, slots=True)
class Baseline:
    """One sensor's. `normal` has medians by indicator, so that a knock while learning does no harm.

    `profiles` has the standard bands, and each of the user's own.
    """

    normal: dict[str, float] = field(default_factory=dict)
    learning: dict[str, tuple[float, ...]] = field(default_factory=dict)
    profiles: dict[str, Profile] = field(default_factory=dict)

    def so_far(self, indicator: str) -> float | None:
        """The normal value, or what it would be if learning ended now."""
        seen = self.learning.get(indicator)
        return median(seen) if seen else self.normal.get(indicator)

    def learn(self, values: Mapping[str, float | None], windows: int) -> "Baseline":
        """An indicator's normal value is fixed once it has been seen in that many windows."""
        if values.keys() <= self.normal.keys():
            return self
        normal, learning = dict(self.normal), dict(self.learning)
        for indicator, value in values.items():
            if value is None or indicator in normal:
                continue
            seen = (*learning.pop(indicator, ()), rounded(value, 4))
            if len(seen) >= windows:
                normal[indicator] = median(seen)
            else:
                learning[indicator] = seen
        return replace(self, normal=normal, learning=learning)


@dataclass(frozen=True, slots=True)
class Duty:
    """Every sensor's baseline near one speed and load. An unknown one is a duty of its own.

    Duties that no measurement tells apart differ in `variant`. One that is `on_trial` is learned
    while a change stands, and counts as normal only if the machine comes back from it.
    """

    speed_rpm: float | None
    sensors: dict[str, Baseline] = field(default_factory=dict)
    load: float | None = None
    cold: bool = False
    variant: int = 0
    on_trial: bool = False

    @property
    def key(self) -> tuple[float | None, float | None, bool, int]:
        return self.speed_rpm, self.load, self.cold, self.variant

    @property
    def windows(self) -> int:
        """How long it has been seen for."""
        profiles = (baseline.profiles.get(STANDARD) for baseline in self.sensors.values())
        return max((profile.windows for profile in profiles if profile), default=0)

    @property
    def learned(self) -> bool:
        return any(p.learned for b in self.sensors.values() for p in b.profiles.values())

    def of(self, sensor: str) -> Baseline:
        return self.sensors.get(sensor) or Baseline()

    def another(self, duties: Sequence["Duty"], *, on_trial: bool = False) -> "Duty":
        """An empty variant of it."""
        variant = 1 + max(duty.variant for duty in (self, *duties))
        return replace(self, sensors={}, variant=variant, on_trial=on_trial)


def nearest(duties: Sequence[Duty], speed_rpm: float | None, load: float | None) -> list[Duty]:
    """All the duties of the nearest speed and load, most recent first. There may be none."""
    light = LIGHT_LOAD * max((abs(duty.load or 0) for duty in duties), default=0)

    def distance(duty: Duty) -> float:
        if (duty.speed_rpm is None, duty.load is None) != (speed_rpm is None, load is None):
            return math.inf
        speed = abs(math.log((speed_rpm or 1) / (duty.speed_rpm or 1))) / SPEED_REACH
        now, then = load or 0, duty.load or 0
        return max(speed, abs(now - then) / (LOAD_REACH * max(abs(now), abs(then), light) or 1))

    best = min(duties, key=distance, default=None)
    if best is None or distance(best) > 1:
        return []
    return [duty for duty in duties if duty.key[:2] == best.key[:2]]


def with_duty(duties: Sequence[Duty], duty: Duty) -> tuple[Duty, ...]:
    """Most recent first. Past the most that are kept, the one that was seen least goes."""
    others = [other for other in duties if other.key != duty.key]
    brief = (other for other in others if other.windows < _PASSING_WINDOWS)
    unlearned = [o for o in brief if not any(b.normal for b in o.sensors.values())]
    forgotten = {other.key for other in unlearned[_MOST_UNLEARNED:]}
    if len(others) - len(forgotten) >= _MOST_DUTIES:
        forgotten.add(
            min((o for o in others if o.key not in forgotten), key=lambda o: o.windows).key
        )
    return (duty, *(other for other in others if other.key not in forgotten))


def without_trial(duties: Sequence[Duty]) -> tuple[Duty, ...]:
    """A change that ends with a stop or a repair may have been a fault, and no load."""
    return tuple(duty for duty in duties if not duty.on_trial)


def without_damage(duties: Sequence[Duty]) -> tuple[Duty, ...]:
    """What was learned of a damaged machine shows it worsening, and is no baseline after that."""

    def sound(baseline: Baseline) -> Baseline:
        return replace(
            baseline, profiles={k: p for k, p in baseline.profiles.items() if not p.damaged}
        )

    return tuple(
        replace(duty, sensors={name: sound(baseline) for name, baseline in duty.sensors.items()})
        for duty in duties
    )
