"""Sensors that give only an overall velocity: their zone, baseline and alarms, with no waveform."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from rigwatch.models.alarms.overall import overall_conditions
from rigwatch.models.alarms.tracks import Condition, update_alarms
from rigwatch.models.baseline.overall import OverallBaseline
from rigwatch.models.machine.description import Machine, ValueSpec
from rigwatch.models.machine.iso10816 import Severity
from rigwatch.models.measure.passing import PASSING_S
from rigwatch.models.measure.values import SlowValue, Values, of_whole_machine
from rigwatch.models.monitor.origins.reports import SILENT
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import NO_ALL_CLEAR, ChannelReport, Report, rounded

NO_DIAGNOSIS = "only overall levels are measured, so no fault can be named"
_LEARNING = "what is normal for {} is still being learned"
# A speed under this is a drive's way of saying zero.
_STOPPED_RPM = 0.1


@dataclass(frozen=True, slots=True)
class _Point:
    """The machine, as its values show it."""

    running: bool
    speed_rpm: float | None
    load: float | None


@dataclass(frozen=True, slots=True)
class _Reading:
    spec: ValueSpec
    velocity_mm_s: float
    point: _Point
    time_s: float


def new_readings(machine: Machine, state: MachineState, values: Values) -> list[str]:
    """The sensors whose reading has not been judged yet."""
    return [
        spec.name
        for spec in machine.overall
        if (value := values.get(spec.name))
        and value.role
        and value.heard_s != _baseline(state, spec).heard_s
    ]


def judge_overall(
    machine: Machine, state: MachineState, values: Values, now: datetime
) -> tuple[MachineState, list[Event]]:
    """Each reading counts once, as one window of its sensor."""
    if machine.iso is None or not (fresh := new_readings(machine, state, values)):
        return state, []
    point = _point(machine, machine.iso, values)
    baselines = {spec.name: _baseline(state, spec) for spec in machine.overall}
    conditions: list[Condition] = []
    velocities_mm_s = _velocities_mm_s(machine, values)
    for spec in (each for each in machine.overall if each.name in fresh):
        baseline = replace(baselines[spec.name], heard_s=values[spec.name].heard_s)
        if point.running:
            reading = _Reading(spec, velocities_mm_s[spec.name], point, now.timestamp())
            baselines[spec.name], found = _judge(machine, state, baseline, reading)
            conditions += found
        else:
            baselines[spec.name] = replace(baseline, still_s=now.timestamp())
    checked = {(condition.kind, condition.component) for condition in conditions}
    alarms, events = update_alarms(
        state.alarms,
        conditions,
        judged=lambda track: (track.kind, track.component) in checked,
        machine=machine.name,
        time=now,
        confirm_windows=machine.confirm_windows,
    )
    state = replace(state, alarms=alarms, overall=baselines)
    if not machine.has_waveform:
        sensors = {spec.name: spec.bearing for spec in machine.overall}
        state = replace(state, time_s=now.timestamp(), sensors=sensors)
    return state, events


def _judge(
    machine: Machine, state: MachineState, baseline: OverallBaseline, reading: _Reading
) -> tuple[OverallBaseline, list[Condition]]:
    """While a change stands, or its repair is checked, a new duty's allowance proves nothing."""
    assert machine.iso, "the config asks for zones with an overall velocity"
    iso, name, velocity_mm_s = machine.iso, reading.spec.name, reading.velocity_mm_s
    duty = baseline.duty(reading.point.speed_rpm, reading.point.load)
    # Zone A is that of a new machine, however quiet the known duties are.
    most_mm_s = max(baseline.most_mm_s(duty, reading.spec.stopped_below_mm_s), iso.velocity_mm_s[0])
    own = (t for t in state.alarms.values() if (t.kind, t.component) == ("iso_change", name))
    sound_mm_s = baseline.sound_mm_s() if any(t.standing or t.repair for t in own) else None
    in_doubt = (
        duty.normal_mm_s is None
        and sound_mm_s is not None
        and sound_mm_s + iso.significant_change_mm_s < velocity_mm_s <= most_mm_s
    )
    starting = 0 <= reading.time_s - (baseline.still_s or 0) < PASSING_S
    steady = not (starting or in_doubt)
    found = [
        *overall_conditions(name, iso, velocity_mm_s, duty.normal_mm_s, most_mm_s, steady=steady)
    ]
    if any(each.kind == "iso_change" and each.level for each in found):
        baseline = replace(baseline, changed_at=duty.place)
    if steady and velocity_mm_s <= min(most_mm_s, iso.velocity_mm_s[1]):
        baseline = baseline.learn(duty, velocity_mm_s, machine.baseline_windows)
    return baseline, found


def overall_report(
    machine: Machine, state: MachineState, values: Values, fresh: Collection[str], now: datetime
) -> Report:
    """For a machine with no waveform, whose sensors are these values."""
    assert machine.iso, "the config asks for zones with an overall velocity"
    point = _point(machine, machine.iso, values)
    channels, learning = [], []
    for spec in machine.overall:
        normal_mm_s = _baseline(state, spec).duty(point.speed_rpm, point.load).normal_mm_s
        channel = _channel(spec.name, machine.iso, values[spec.name], normal_mm_s)
        if spec.name not in fresh and (heard_s := values[spec.name].heard_s):
            channel = replace(channel, heard_at=datetime.fromtimestamp(heard_s, UTC))
        channels.append(channel)
        learning += [spec.name] * (normal_mm_s is None)
    unknown = {"findings": NO_DIAGNOSIS}
    if point.running:
        unknown[NO_ALL_CLEAR] = NO_DIAGNOSIS
        unknown |= {"changes": _LEARNING.format(", ".join(learning))} if learning else {}
    speed_rpm = rounded(point.speed_rpm, 5) if point.running and point.speed_rpm else None
    return Report(
        now,
        machine.name,
        None,
        "running" if point.running else "stopped",
        speed_rpm,
        0.0,
        tuple(channels),
        speed_from="reported" if speed_rpm else None,
        unknown=unknown,
    )


def _channel(
    name: str, iso: Severity, value: SlowValue, normal_mm_s: float | None
) -> ChannelReport:
    if value.role is None:
        reason = f"{name} is not known: {value.reason}"
        unknown = dict.fromkeys(("velocity_rms_mm_s", "iso_zone"), reason)
        return ChannelReport(name, 0.0, SILENT, unknown=unknown)
    return ChannelReport(
        name,
        0.0,
        "ok",
        velocity_rms_mm_s=rounded(value.role.amount),
        iso_zone=iso.zone(value.role.amount, 0),
        iso_alarm_mm_s=rounded(iso.alarm_mm_s(normal_mm_s)),
        iso_trip_mm_s=iso.trip_mm_s,
    )


def _velocities_mm_s(machine: Machine, values: Values) -> dict[str, float]:
    roles = {spec.name: values[spec.name].role for spec in machine.overall if spec.name in values}
    return {name: role.amount for name, role in roles.items() if role}


def _point(machine: Machine, iso: Severity, values: Values) -> _Point:
    """The loud answer wins: no controller can call zone C a standstill."""
    speed_rpm, load = of_whole_machine(values, "speed"), of_whole_machine(values, "load")
    velocities_mm_s = _velocities_mm_s(machine, values)
    if any(iso.zone(each, 0) >= "C" for each in velocities_mm_s.values()):
        running = True
    elif speed_rpm is not None:
        running = abs(speed_rpm) >= _STOPPED_RPM
    else:
        running = any(_shaking(machine.overall, velocities_mm_s))
    return _Point(running, speed_rpm and abs(speed_rpm), load)


def _shaking(specs: Collection[ValueSpec], velocities_mm_s: dict[str, float]) -> Iterator[bool]:
    for spec in specs:
        yield spec.name in velocities_mm_s and velocities_mm_s[spec.name] >= spec.stopped_below_mm_s


def _baseline(state: MachineState, spec: ValueSpec) -> OverallBaseline:
    """A value whose numbers have changed their meaning learns anew."""
    known = state.overall.get(spec.name)
    return known if known and known.setup == spec.setup else OverallBaseline(spec.setup)
