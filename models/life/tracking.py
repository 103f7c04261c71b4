"""Each bearing's life, from one window to the next."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.baseline.change import Cause
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.life.estimate import BearingLife, PastRun, assess
from rigwatch.models.life.indicator import (
    MEDIAN_WINDOWS,
    BandPowers,
    Gauge,
    Rise,
    band_levels,
    band_powers,
)
from rigwatch.models.life.wear import STIRRING, Wear, begin, follow, least_growth, looks_worn, stirs
from rigwatch.models.machine.description import Bearing, Machine
from rigwatch.models.machine.rating import COLDEST_C, HOTTEST_C
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.window import Window
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.life import Life, Usage
from rigwatch.models.report.records import Finding, State

# Older runs say little about today's machine, and the state must stay small.
_MOST_PAST_RUNS = 20
# A channel may read no load at all, which would give an endless life.
_LEAST_LOAD_SHARE = 0.001
# Noise has a kurtosis of 3, whatever the load.
_IMPULSIVE = 4.5
# Faults whose names begin so lift many bands, and explain a rise that no diagnosis puts here.
_BROAD_FAULTS = ("bearing", "gear", "looseness", "pump", "cavitation")
# Sudden damage often looks like another load, but not like these.
_FOREIGN: tuple[Cause, ...] = ("sensor", "neighbour")


@dataclass(frozen=True, slots=True)
class Observation:
    """`damaged` bearings have a fault alarm. The baseline gives the `duty`, and the `cause` of
    any change from it.
    """

    measurement: Measurement
    state: State
    speed_rpm: float | None
    findings: tuple[Finding, ...]
    damaged: frozenset[str]
    duty: Duty = field(default_factory=lambda: Duty(None))
    cause: Cause | None = None


@dataclass(frozen=True, slots=True)
class LifeState:
    """`running_until_s` is the end of the last window, unless the machine was stopped in it."""

    running_until_s: float | None = None
    bearings: dict[str, BearingLife] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Prognosis:
    """By bearing. `unknown` says why one has no `life`, under its key in a Report."""

    life: dict[str, Life] = field(default_factory=dict)
    usage: dict[str, Usage] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)
    conditions: tuple[Condition, ...] = ()

    def attach(self, events: Iterable[Event]) -> tuple[Event, ...]:
        """So that an alert can say how long is left."""
        worn = [life for life in self.life.values() if life.basis == "trend"]
        least = min(worn, key=lambda life: life.p50_h, default=None)
        return tuple(
            replace(
                event,
                life=self.life.get(
                    event.component, least if event.component == event.machine else None
                ),
            )
            for event in events
        )


class _Sensors(NamedTuple):
    """A bearing's `own`, or all if it has none. `readings` are of those that work."""

    own: bool
    rows: Sequence[int]
    readings: list[Reading]


def update_life(
    machine: Machine, state: LifeState, seen: Observation
) -> tuple[LifeState, Prognosis]:
    if seen.state == "running":
        state = _run(machine, state, seen)
    elif seen.state == "stopped":
        state = replace(state, running_until_s=None)
    return state, prognose(machine, state)


def prognose(machine: Machine, state: LifeState) -> Prognosis:
    lives, usage, unknown, conditions = {}, {}, {}, []
    for bearing in machine.bearings:
        name = bearing.name
        usage[name], life, condition = assess(bearing, state.bearings.get(name) or BearingLife())
        if isinstance(life, Life):
            lives[name] = life
        else:
            unknown[f"life.{name}"] = life
        if condition:
            conditions.append(condition)
    return Prognosis(lives, usage, unknown, tuple(conditions))


def change_bearing(state: LifeState, bearing: str, *, failed: bool) -> LifeState:
    """A new bearing is in. The old one's run is kept, as `failed` or as removed early."""
    old = state.bearings.get(bearing, BearingLife())
    past = old.past
    if old.odometer.run_h > 0:
        run = PastRun(old.age_h, failed, old.odometer.rating_used(old.age_h))
        if old.wear and old.wear.confirmed and not old.wear.found_worn:
            run = replace(run, peak=old.wear.peak, worn_h=old.odometer.run_h - old.wear.start_h)
        past = (*past, run)[-_MOST_PAST_RUNS:]
    # The machine stood still for the change, whether or not a window saw it.
    return LifeState(None, state.bearings | {bearing: BearingLife(past=past, changed=True)})


def relearn_life(state: LifeState, bearings: Collection[str]) -> LifeState:
    """Today's vibration is these bearings' healthy level. Their hours and past runs are kept."""
    fresh = {
        name: replace(life, gauge=Gauge(), level=None, healthy_rms=0.0, wear=None)
        for name, life in state.bearings.items()
        if name in bearings
    }
    return replace(state, bearings=state.bearings | fresh)


def forget_levels(state: LifeState, bearings: Collection[str]) -> LifeState:
    """Other sensors will hear these bearings. Any wear is carried over to what they learn."""
    unheard = {
        name: replace(life, gauge=replace(life.gauge, references={}))
        for name, life in state.bearings.items()
        if name in bearings
    }
    return replace(state, bearings=state.bearings | unheard)


def _run(machine: Machine, state: LifeState, seen: Observation) -> LifeState:
    window = seen.measurement.window
    gap_s = 0.0 if state.running_until_s is None else window.start_s - state.running_until_s
    bearings, rises, steps_h = dict(state.bearings), {}, {}
    powers: dict[float | None, BandPowers] = {}
    sensors = _sensors_by_bearing(machine, seen.measurement)
    for bearing in machine.bearings:
        life = bearings.get(bearing.name) or BearingLife()
        ratio = machine.train.ratio(bearing.shaft)
        nominal_rpm = machine.rpm and machine.rpm * ratio
        rpm = seen.speed_rpm * ratio if seen.speed_rpm else nominal_rpm
        gap_h = gap_s / 3600 if 0 < gap_s / 3600 <= bearing.duty.longest_gap_h else 0.0
        odometer = life.odometer.advance(
            window.duration_s / 3600, gap_h, rpm, _rating_h(bearing, window, rpm)
        )
        steps_h[bearing.name] = gap_h + window.duration_s / 3600
        gauge = life.gauge
        if readings := sensors[bearing.name].readings:
            load_n = abs(_channel(window.load_n, bearing, None) or 0)
            if nominal_rpm not in powers:
                powers[nominal_rpm] = band_powers(seen.measurement.transform, nominal_rpm)
            rows = sensors[bearing.name].rows
            levels = band_levels(powers[nominal_rpm], readings, rows, rpm, load_n, seen.duty)
            # A rise cannot wait for a long baseline, and later regimes lean on the first.
            brief = life.wear is not None or bool(gauge.recent)
            windows = machine.baseline_windows
            windows = min(windows, 2 * MEDIAN_WINDOWS) if brief else windows
            steady = not (life.wear or seen.cause or bearing.name in seen.damaged)
            gauge, rise = gauge.read(levels, windows, steady=steady, worn=_worn(life.wear, seen))
            if rise:
                rises[bearing.name] = rise
        earlier_h = 0.0 if life.changed else bearing.duty.already_run_h
        bearings[bearing.name] = replace(life, odometer=odometer, gauge=gauge, earlier_h=earlier_h)

    for bearing in machine.bearings:
        name = bearing.name
        bearings[name] = _wear(bearing, bearings[name], steps_h[name], rises, sensors, seen)
    return LifeState(window.start_s + window.duration_s, bearings)


def _wear(
    bearing: Bearing,
    life: BearingLife,
    step_h: float,
    rises: Mapping[str, Rise],
    sensors: Mapping[str, _Sensors],
    seen: Observation,
) -> BearingLife:
    name, wear, now_h = bearing.name, life.wear, life.odometer.run_h
    rise = rises.get(name)
    if _named(name, life, rise, seen):
        wear = wear or replace(begin(now_h, step_h), found_worn=not life.gauge.recent)
        wear = replace(wear, confirmed=True, named=True)
    if rise is None:
        return replace(life, wear=wear)

    level = rise.rms if bearing.duty.failure_rms_g else rise.overall
    if wear or stirs(rise):
        suspect = _suspect(name, wear, rises, sensors, seen)
        wear = follow(wear or begin(now_h, step_h), now_h, rise, level, suspect)
    # Damage that was there from the start has no healthy level to go back to.
    if wear and wear.disproved and not (wear.found_worn and name in seen.damaged):
        wear = None
    return replace(life, wear=wear, level=level, healthy_rms=rise.healthy_rms)


def _suspect(
    name: str,
    wear: Wear | None,
    rises: Mapping[str, Rise],
    sensors: Mapping[str, _Sensors],
    seen: Observation,
) -> bool:
    """Whether this window's rise looks like the bearing's own wear."""
    rise, others = rises[name], [n for n, each in sensors.items() if each.own and n != name]
    impulsive = any(r.statistics.kurtosis > _IMPULSIVE for r in sensors[name].readings)
    return (
        seen.cause not in _FOREIGN
        # A lone bearing's sudden failure looks like a step of load. Among others it stands out.
        and not (
            seen.cause == "load"
            and any(r.broad > STIRRING for n, r in rises.items() if n in others)
        )
        and (sensors[name].own or len(sensors) == 1)
        and looks_worn(
            rise, [rises[other] for other in others if other in rises], wear, impulsive=impulsive
        )
        and not any(other in seen.damaged and other not in rises for other in others)
        and not any(
            finding.component not in (name, *others) and finding.fault.startswith(_BROAD_FAULTS)
            for finding in seen.findings
        )
    )


def _named(name: str, life: BearingLife, rise: Rise | None, seen: Observation) -> bool:
    """Whether a diagnosis vouches for wear: it has grown, or was there before any healthy level.

    A knock that no part's frequency explains counts only if it has come since the baseline.
    """
    faults = [f.fault for f in seen.findings if f.component == name]
    located = any(fault.startswith("bearing_") and "unlocated" not in fault for fault in faults)
    if name not in seen.damaged or not (located or (faults and seen.cause)):
        return False
    if rise is None:
        return not life.gauge.recent
    return rise.overall > least_growth(rise) and seen.cause not in _FOREIGN


def _worn(wear: Wear | None, seen: Observation) -> bool:
    """A rise that is not yet wear is explained by a duty that the baseline has added for it."""
    return wear is not None and (wear.confirmed or not seen.duty.variant)


def _sensors_by_bearing(machine: Machine, measurement: Measurement) -> dict[str, _Sensors]:
    placed: dict[str | None, list[int]] = {}
    for row, sensor in enumerate(measurement.window.sensors):
        placed.setdefault(sensor.bearing, []).append(row)
    working = {reading.row: reading for reading in measurement.readings}
    return {
        name: _Sensors(name in placed, rows, [working[row] for row in rows if row in working])
        for name in (bearing.name for bearing in machine.bearings)
        for rows in [placed.get(name) or range(len(measurement.window.sensors))]
    }


def _rating_h(bearing: Bearing, window: Window, rpm: float | None) -> float | None:
    service = bearing.duty.service
    if not service or not rpm:
        return None
    load_n = _channel(window.load_n, bearing, service.load_n)
    if load_n is None:
        return None
    temperature_c = _channel(window.temperature_c, bearing, service.temperature_c)
    if temperature_c is not None and not COLDEST_C <= temperature_c <= HOTTEST_C:
        temperature_c = service.temperature_c
    load_n = max(abs(load_n), _LEAST_LOAD_SHARE * service.capacity.c_n)
    return service.rating(rpm, load_n, temperature_c).best_l10_h


def _channel(
    values: Mapping[str, float], bearing: Bearing, otherwise: float | None
) -> float | None:
    value = values.get(bearing.name, math.nan)
    return value if math.isfinite(value) else otherwise
