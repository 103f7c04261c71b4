"""Each bearing's life, from one window to the next."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from rigwatch.models.alarms.kinds import kind_of
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.baseline.causes import Cause, is_tone
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.baseline.healthy import Lesson
from rigwatch.models.baseline.rises import Rise as BandRise
from rigwatch.models.diagnosis.bearings.impacts import IMPULSIVE
from rigwatch.models.life.estimate import BearingLife, PastRun, assess
from rigwatch.models.life.indicator import (
    MEDIAN_WINDOWS,
    BandPowers,
    Gauge,
    Levels,
    Rise,
    band_levels,
    band_powers,
    later_lesson,
)
from rigwatch.models.life.odometer import Odometer
from rigwatch.models.life.wear import (
    RAISED,
    STIRRING,
    Wear,
    begin,
    follow,
    least_growth,
    looks_worn,
    stirs,
)
from rigwatch.models.machine.description import Bearing, Machine
from rigwatch.models.machine.growth import WANDER
from rigwatch.models.machine.rating import COLDEST_C, HOTTEST_C
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.point import OperatingPoint
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.values import by_bearing
from rigwatch.models.measure.window import Window
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.life import Life, Usage
from rigwatch.models.report.records import Finding

# Older runs say little about today's machine, and the state must stay small.
_MOST_PAST_RUNS = 20
# A channel may read no load at all, which would give an endless life.
_LEAST_LOAD_SHARE = 0.001
# Sudden damage often looks like another load, but not like these.
_FOREIGN: tuple[Cause, ...] = ("sensor", "neighbour")


@dataclass(frozen=True)
class Observation:
    """`damaged` bearings have a fault alarm. The baseline gives the `duty`, says whether the window
    was `compared` with it, and gives the `cause` of any change, and its `rises`.
    """

    measurement: Measurement
    elapsed: Elapsed
    findings: tuple[Finding, ...] = ()
    damaged: frozenset[str] = frozenset()
    duty: Duty = field(default_factory=lambda: Duty(None))
    cause: Cause | None = None
    compared: bool = False
    rises: Sequence[BandRise] = ()

    @cached_property
    def tonal(self) -> bool:
        """Whether there is a change, and its worst band is one tone."""
        return self.cause is not None and is_tone(self.rises, self.measurement)


@dataclass(frozen=True, slots=True)
class LifeState:
    """`unseen_s` has passed since the machine was last seen to run, and is None after a stop.

    `held_s` of running is not counted yet, since it may come from a wrong date.
    """

    unseen_s: float | None = None
    held_s: float = 0.0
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

    @property
    def impulsive(self) -> bool:
        return any(each.statistics.kurtosis > IMPULSIVE for each in self.readings)


def update_life(
    machine: Machine, state: LifeState, seen: Observation, gaps_s: Sequence[float] = ()
) -> tuple[LifeState, dict[str, Lesson]]:
    """Takes what `pass_time` gives. Also gives what the window teaches of the healthy levels."""
    if not seen.measurement.point.running:
        return state, {}
    bearings, lessons = _run(machine, state.bearings, seen, gaps_s)
    return replace(state, bearings=bearings), lessons


def pass_time(
    state: LifeState, point: OperatingPoint, elapsed: Elapsed
) -> tuple[LifeState, tuple[float, ...]]:
    """Also gives the gaps in the data, in seconds, that a running window shows to be running."""
    unseen_s, held_s = state.unseen_s, 0.0 if elapsed.withdrawn else state.held_s
    if point.still and not point.running:
        return replace(state, unseen_s=None, held_s=held_s), ()
    if unseen_s is not None and elapsed.in_doubt and elapsed.interruption:
        held_s += elapsed.unseen_s
    elif unseen_s is not None:
        unseen_s += elapsed.unseen_s
    if not point.running:
        unseen_s = None if unseen_s is None else unseen_s + elapsed.seen_s
        return replace(state, unseen_s=unseen_s, held_s=held_s), ()
    gaps_s = (unseen_s or 0.0, 0.0 if elapsed.in_doubt else held_s)
    return replace(state, unseen_s=0.0, held_s=held_s if elapsed.in_doubt else 0.0), gaps_s


def prognose(machine: Machine, state: LifeState) -> Prognosis:
    if not machine.has_waveform:
        return Prognosis(
            unknown={f"life.{b.name}": "it needs a waveform" for b in machine.bearings}
        )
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
    return LifeState(bearings=state.bearings | {bearing: BearingLife(past=past, changed=True)})


def _run(
    machine: Machine, lives: Mapping[str, BearingLife], seen: Observation, gaps_s: Sequence[float]
) -> tuple[dict[str, BearingLife], dict[str, Lesson]]:
    """First each bearing's hours and rise, and then its wear, which depends on the others'."""
    bearings, steps_h = dict(lives), {}
    rises: dict[str, Rise] = {}
    lessons: dict[str, Lesson] = {}
    sensors = _sensors_by_bearing(machine, seen.measurement)
    levels = _levels_by_bearing(machine, sensors, seen)
    for bearing in machine.bearings:
        name = bearing.name
        before = bearings.get(name) or BearingLife()
        odometer, gauge = _advanced(machine, bearing, before.odometer, seen, gaps_s), before.gauge
        steps_h[name] = max(odometer.run_h - before.odometer.run_h, seen.elapsed.own_s / 3600)
        if name in levels:
            gauge, rise, lesson = _read(machine, name, before, levels[name], seen)
            rises |= {name: rise} if rise else {}
            lessons |= {name: lesson} if lesson else {}
        earlier_h = 0.0 if before.changed else bearing.duty.already_run_h
        bearings[name] = replace(before, odometer=odometer, gauge=gauge, earlier_h=earlier_h)
    for bearing in machine.bearings:
        name = bearing.name
        bearings[name] = _wear(bearing, bearings[name], steps_h[name], rises, sensors, seen)
    return bearings, lessons


def _advanced(
    machine: Machine,
    bearing: Bearing,
    odometer: Odometer,
    seen: Observation,
    gaps_s: Sequence[float],
) -> Odometer:
    window, speed_rpm = seen.measurement.window, seen.measurement.point.speed_rpm
    rpm = speed_rpm and speed_rpm * machine.train.ratio(bearing.shaft)
    gap_h = sum(gap_s / 3600 for gap_s in gaps_s if gap_s / 3600 <= bearing.duty.longest_gap_h)
    return odometer.advance(seen.elapsed.seen_s / 3600, gap_h, rpm, _rating_h(bearing, window, rpm))


def _levels_by_bearing(
    machine: Machine, sensors: Mapping[str, _Sensors], seen: Observation
) -> dict[str, Levels]:
    """Of those that are heard. A ramp has no duty to be held against."""
    point, powers, levels = seen.measurement.point, dict[float | None, BandPowers](), {}
    speed_ratio = (
        point.speed_rpm / seen.duty.speed_rpm if point.speed_rpm and seen.duty.speed_rpm else 1
    )
    for bearing in () if point.in_ramp else machine.bearings:
        if (heard := sensors[bearing.name]).readings:
            nominal_rpm = machine.rpm and machine.rpm * machine.train.ratio(bearing.shaft)
            if nominal_rpm not in powers:
                powers[nominal_rpm] = band_powers(seen.measurement.transform, nominal_rpm)
            levels[bearing.name] = band_levels(
                powers[nominal_rpm], heard.readings, heard.rows, speed_ratio
            )
    return levels


def _read(
    machine: Machine, name: str, life: BearingLife, levels: Levels, seen: Observation
) -> tuple[Gauge, Rise | None, Lesson | None]:
    """There is no rise while the duty's healthy levels are first learned."""
    healthy, wear = seen.duty.healthy.get(name, {}).get(levels.setup), life.wear
    # A rise cannot wait for a long baseline, and later duties lean on the first.
    brief = wear is not None or bool(life.gauge.recent) or seen.compared
    windows = (
        min(machine.baseline_windows, 2 * MEDIAN_WINDOWS) if brief else machine.baseline_windows
    )
    if healthy is None or healthy.windows < windows:
        return life.gauge, None, life.gauge.first_lesson(levels, worn=_still_worn(life, seen))
    gauge, rise = life.gauge.read(levels, healthy, changed=seen.cause is not None)
    # It is also explained by a duty that the baseline has added for it.
    if wear and (wear.confirmed or not seen.duty.variant):
        return gauge, rise, None
    steady = not (wear or seen.cause or name in seen.damaged)
    return gauge, rise, later_lesson(levels, healthy, steady=steady)


def _still_worn(life: BearingLife, seen: Observation) -> bool:
    """Whether its last rise is there in a new duty too.

    One that is not yet wear may only have come with the last duty. One that the baseline saw as
    a change has gone with that change. One that has never looked like wear is not carried over.
    """
    if life.wear is None:
        return False
    if seen.cause:
        return life.wear.confirmed or life.wear.suspect_windows > 0
    return life.wear.confirmed and not (seen.compared and life.gauge.changed)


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
    if _named(name, life, rise, sensors[name], seen):
        wear = wear or replace(begin(now_h, step_h), found_worn=not life.gauge.recent)
        wear = replace(wear, confirmed=True, named=True)
    if rise is None:
        return replace(life, wear=wear)

    level = rise.rms if bearing.duty.failure_rms_g else _own_level(name, rise, sensors[name], seen)
    if wear or stirs(rise):
        suspect = _suspect(name, wear, rises, sensors, seen)
        wear = follow(wear or begin(now_h, step_h), now_h, rise, level, suspect)
    # Damage that was there from the start has no healthy level to go back to.
    if wear and wear.disproved and not (wear.found_worn and name in seen.damaged):
        wear = None
    return replace(life, wear=wear, level=level, healthy_rms=rise.healthy_rms)


def _own_level(name: str, rise: Rise, sensors: _Sensors, seen: Observation) -> float:
    """A tone, such as a neighbour's, is no part of damage that shows only in the envelope."""
    if name not in seen.damaged:
        return rise.overall
    evidence = (each for f in seen.findings if f.component == name for each in f.evidence)
    if _is_one_tone(rise, sensors, seen) and all(e.spectrum != "acceleration" for e in evidence):
        return min(rise.broad, rise.overall)
    return rise.overall


def _is_one_tone(rise: Rise, sensors: _Sensors, seen: Observation) -> bool:
    return rise.broad < RAISED and not sensors.impulsive and seen.tonal


def _suspect(
    name: str,
    wear: Wear | None,
    rises: Mapping[str, Rise],
    sensors: Mapping[str, _Sensors],
    seen: Observation,
) -> bool:
    """Whether this window's rise looks like the bearing's own wear."""
    rise, others = rises[name], [n for n, each in sensors.items() if each.own and n != name]
    impulsive = sensors[name].impulsive
    known = seen.compared and seen.cause is None
    if known and not impulsive and _as_at_first(sensors[name].readings, seen.duty):
        return False
    if _is_one_tone(rise, sensors[name], seen):
        return False
    return (
        seen.cause not in _FOREIGN
        # A lone bearing's sudden failure looks like a step of load. Among others it stands out.
        and not (
            seen.cause == "load"
            and any(r.broad > STIRRING for n, r in rises.items() if n in others)
        )
        and (sensors[name].own or len(sensors) == 1)
        and looks_worn(
            rise,
            [rises[other] for other in others if other in rises],
            wear,
            impulsive=impulsive,
            of_duty=known or seen.cause == "load",
        )
        and not any(other in seen.damaged and other not in rises for other in others)
        and not any(
            finding.component not in (name, *others) and _lifts_many_bands(finding.fault)
            for finding in seen.findings
        )
    )


def _as_at_first(readings: Iterable[Reading], duty: Duty) -> bool:
    """The healthy levels follow a quiet spell down. A return from it is no wear."""
    return all(
        each.statistics.rms < WANDER * duty.of(each.sensor.name).normal.get("rms_g", 0)
        for each in readings
    )


def _lifts_many_bands(fault: str) -> bool:
    """Then it explains a rise that no diagnosis puts here."""
    return kind_of(fault).damage or kind_of(fault).broad


def _named(
    name: str, life: BearingLife, rise: Rise | None, sensors: _Sensors, seen: Observation
) -> bool:
    """Whether a diagnosis vouches for wear: it has grown, or was there before any healthy level.

    A knock that no part's frequency explains counts only if it has come since the baseline.
    """
    faults = [f.fault for f in seen.findings if f.component == name]
    located = any(kind.damage and not kind.unlocated for kind in map(kind_of, faults))
    if name not in seen.damaged or not (located or (faults and seen.cause)):
        return False
    if rise is None:
        return not life.gauge.recent
    grown = _own_level(name, rise, sensors, seen) > least_growth(rise)
    return grown and seen.cause not in _FOREIGN


def _sensors_by_bearing(machine: Machine, measurement: Measurement) -> dict[str, _Sensors]:
    placed: dict[str | None, list[int]] = {}
    window = measurement.window
    row_of = {sensor.name: row for row, sensor in enumerate(window.sensors)}
    here = {sensor.name: sensor.bearing for sensor in window.sensors}
    # A sensor that reports at other times has no row in this window.
    sensors = (window.origin.bearings if window.origin else {}) | here
    for sensor, bearing in sensors.items():
        placed.setdefault(bearing, []).append(row_of.get(sensor, -1))
    working = {reading.row: reading for reading in measurement.readings}
    return {
        name: _Sensors(name in placed, rows, [working[row] for row in rows if row in working])
        for name in (bearing.name for bearing in machine.bearings)
        for rows in [placed.get(name) or [row_of.get(sensor, -1) for sensor in sensors]]
    }


def _rating_h(bearing: Bearing, window: Window, rpm: float | None) -> float | None:
    service = bearing.duty.service
    if not service or not rpm:
        return None
    load_n = _channel(by_bearing(window.values, "load"), bearing, service.load_n)
    if load_n is None:
        return None
    temperature_c = _channel(
        by_bearing(window.values, "temperature"), bearing, service.temperature_c
    )
    if temperature_c is not None and not COLDEST_C <= temperature_c <= HOTTEST_C:
        temperature_c = service.temperature_c
    load_n = max(abs(load_n), _LEAST_LOAD_SHARE * service.capacity.c_n)
    return service.rating(rpm, load_n, temperature_c).best_l10_h


def _channel(
    values: Mapping[str, float], bearing: Bearing, otherwise: float | None
) -> float | None:
    value = values.get(bearing.name, math.nan)
    return value if math.isfinite(value) else otherwise
