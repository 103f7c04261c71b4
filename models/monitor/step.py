"""The one step from a window to a report, shared by `run`, `replay`, `demo` and `analyze`."""

from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.dsp.arrays import small_buffers
from rigwatch.models.alarms.change import change_condition
from rigwatch.models.alarms.conditions import (
    fault_conditions,
    iso_conditions,
    limit_conditions,
    sensor_conditions,
    speed_conditions,
)
from rigwatch.models.alarms.deadline import advised, urgencies
from rigwatch.models.alarms.kinds import (
    CHANGE_KIND,
    SPEED_KIND,
    is_damage,
    is_fault,
    kind_of,
    of_daemon,
    of_sensor,
)
from rigwatch.models.alarms.tracks import Track, standing, update_alarms
from rigwatch.models.alarms.values import is_of_value
from rigwatch.models.baseline.duties import Baseline
from rigwatch.models.diagnosis.bearings.diagnose import SEARCH_EVERY_S
from rigwatch.models.diagnosis.scene import Verdict
from rigwatch.models.life.tracking import Prognosis, pass_time, prognose, update_life
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement, indicators, third_octave_bands
from rigwatch.models.measure.operating_point import find_operating_point
from rigwatch.models.measure.screening import screen
from rigwatch.models.measure.sensor_health import UNUSABLE
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.before_repair import place_unless_predated
from rigwatch.models.monitor.between_windows import with_present
from rigwatch.models.monitor.blind_spots import (
    blind_spots,
    dismissed_zone,
    life_reasons,
    unconfirmed,
)
from rigwatch.models.monitor.casework import after_window
from rigwatch.models.monitor.former_levels import file_former_levels
from rigwatch.models.monitor.judgement import Judgement
from rigwatch.models.monitor.learned import learn_from
from rigwatch.models.monitor.origins.turn import begin_turn, end_turn, judge_in_turn
from rigwatch.models.monitor.origins.votes import vote
from rigwatch.models.monitor.rechecking import with_duty_met
from rigwatch.models.monitor.specimens import count_window, with_test
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.stopping import stop_after_window
from rigwatch.models.monitor.values import judge_values, with_values
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import (
    MOST_LISTED,
    NO_ALL_CLEAR,
    ChannelReport,
    Finding,
    Report,
    Survey,
    rounded,
)


@small_buffers()
def step(machine: Machine, state: MachineState, window: Window, *, alone: bool = False) -> Outcome:
    """Analyse one window. Returns the new state, the report and any events.

    With `alone`, no baseline is awaited, and the report says why each candidate was dismissed.
    """
    state, elapsed = place_unless_predated(state, window)
    if elapsed is None:
        outcome = _as_history(machine, state, window)
    else:
        own = begin_turn(file_former_levels(machine, state, window), window)
        outcome = end_turn(state, window, _as_present(machine, own, window, elapsed, alone=alone))
    return with_test(after_window(stop_after_window(machine, outcome)))


def _as_present(
    machine: Machine, state: MachineState, window: Window, elapsed: Elapsed, *, alone: bool
) -> Outcome:
    thorough = _thorough_due(state, window)
    damaged = frozenset(a.component for a in standing(state.alarms) if is_damage(a.kind))
    screened = screen(machine, window, state.operation.running, state.operation.hum)
    operation, point = find_operating_point(
        machine, screened, state.operation, elapsed, thorough=thorough
    )
    measurement = indicators(machine, screened, point)
    state, judged = judge_in_turn(
        machine,
        replace(state, operation=operation),
        measurement,
        elapsed,
        damaged,
        thorough=thorough,
    )
    life, gaps_s = pass_time(state.life, judged.measurement.point, elapsed)
    state = count_window(machine, state, judged.measurement, elapsed.seen_s, gaps_s)
    life, lessons = update_life(machine, life, judged.observation(elapsed, damaged), gaps_s)
    prognosis = prognose(machine, life)
    state, alarms, events = _update_alarms(machine, state, judged, prognosis)
    alarms, more = judge_values(machine, alarms, window, running=judged.point.running)
    state = learn_from(machine, replace(state, life=life), judged.sample(lessons))

    report = _report(machine, judged, alarms, prognosis, damaged, alone=alone)
    report, events = with_values(machine, report, window.values), [*events, *more]
    sensors = {sensor.name: sensor.bearing for sensor in window.sensors}
    state = replace(state, time_s=window.start_s, sensors=sensors, alarms=alarms)
    return Outcome(state, report, prognosis.attach(events), _survey(judged) if thorough else None)


def _as_history(machine: Machine, state: MachineState, window: Window) -> Outcome:
    """A late window is measured and diagnosed. Its alarms, life and hours are the present's."""
    apart = MachineState(state.time_s, operation=state.operation, baselines=state.baselines)
    outcome = _as_present(machine, apart, window, Elapsed(), alone=False)
    report = with_present(outcome.report, state, prognose(machine, state.life))
    unknown = report.unknown | {NO_ALL_CLEAR: "this window came late, and is kept only as history"}
    rough = any((channel.iso_zone or "") >= "C" for channel in report.channels)
    if state.timeline and (rough or report.findings or report.changes):
        # If the recorder's clock was set back, this is the machine as it is now.
        state = replace(state, timeline=replace(state.timeline, late_trouble=True))
    return Outcome(state, replace(report, unknown=unknown, late=True), (), outcome.survey)


def _thorough_due(state: MachineState, window: Window) -> bool:
    """For the slow work: the survey, and the hunt for a shaft that shows no line."""
    return state.time_s is None or (
        state.time_s // SEARCH_EVERY_S != window.start_s // SEARCH_EVERY_S
    )


def _update_alarms(
    machine: Machine, state: MachineState, judged: Judgement, prognosis: Prognosis
) -> tuple[MachineState, dict[str, Track], list[Event]]:
    measurement, readings = judged.measurement, judged.measurement.readings
    duty, point = judged.comparison.duty, judged.point
    # A change that rose in another duty is not over until that duty has been seen again.
    compared = judged.comparison.compared and bool(judged.change.cause or not state.change.episode)
    conditions = [*sensor_conditions(measurement), *speed_conditions(machine.name, point)]
    if point.running:
        conditions += limit_conditions(machine.name, readings)
        due = urgencies(machine, prognosis.life, standing(state.alarms))
        conditions += fault_conditions(judged.verdict.findings, due)
        if machine.iso:
            conditions += iso_conditions(machine.name, machine.iso, readings, duty)
        if compared:
            conditions.append(change_condition(machine.name, judged.change))
    if point.passing:
        conditions = [c for c in conditions if c.level == "trip" or not _is_for_steady(c.kind)]
    unheard = _unheard(machine, measurement)
    unusable = {channel.name for channel in measurement.channels if channel.sensor in UNUSABLE}

    usual = any("velocity_rms_mm_s" in duty.of(r.sensor.name).normal for r in readings)
    known = {CHANGE_KIND: compared, "iso_change": usual or not machine.iso}

    suspected = {f"{f.fault}-{f.component}" for f in judged.verdict.suspected if is_damage(f.fault)}

    def checked(track: Track) -> bool:
        # Damage does not heal because a speed has put its line where something else might be.
        if is_of_value(machine, track) or (track.standing and track.id in suspected):
            return False
        if point.passing and _is_for_steady(track.kind):
            return False
        if of_sensor(track.kind):
            # A sensor that is unusable in another way has not recovered.
            return track.kind == SPEED_KIND or track.component not in unusable
        heard = track.component not in unheard and not of_daemon(track.kind)
        told = known.get(track.kind, point.speed or not is_fault(track.kind))
        # A change that was repaired would be back in the spectrum, which a new duty compares too.
        rechecked = compared and track.kind in known and track.repair and not track.standing
        return bool(point.running and heard and (told or rechecked))

    conditions += prognosis.conditions
    voted = vote(state.origins, measurement.window.origin, state.alarms, conditions, checked)
    alarms, events = update_alarms(
        state.alarms,
        voted.conditions,
        judged=voted.judged,
        machine=machine.name,
        time=datetime.fromtimestamp(measurement.window.start_s, UTC),
        confirm_windows=machine.confirm_windows,
        # A cold machine is allowed more, so a repair is judged warm, if the machine ever is.
        repairs_wait=point.cold and not all(each.cold for each in state.baselines),
        steady=measurement.is_steady,
    )
    if compared and not judged.change.cause and not judged.change.knock:
        alarms = with_duty_met(alarms, judged.comparison)
    return replace(state, origins=voted.origins), alarms, events


def _is_for_steady(kind: str) -> bool:
    """Whether a mount's resonance would pass for it in a run-up, as it cannot for impacts."""
    return kind_of(kind).needs_iso or (is_fault(kind) and kind_of(kind).group is None)


def _report(
    machine: Machine,
    judged: Judgement,
    alarms: dict[str, Track],
    prognosis: Prognosis,
    damaged: frozenset[str],
    *,
    alone: bool,
) -> Report:
    duty, measurement, point = judged.comparison.duty, judged.measurement, judged.point
    window, speed = measurement.window, point.speed if point.running else None
    findings, unheard = judged.verdict.findings, _unheard(machine, measurement)
    due = urgencies(machine, prognosis.life, standing(alarms))
    return Report(
        time=datetime.fromtimestamp(window.start_s, UTC),
        machine=machine.name,
        file=window.file,
        state=point.state,
        speed_rpm=point.speed_rpm if speed else None,
        speed_from=speed.origin if speed else None,
        duration_s=rounded(window.duration_s),
        channels=tuple(_with_levels(machine, c, duty.of(c.name)) for c in measurement.channels),
        findings=tuple(advised(finding, due) for finding in findings),
        dismissed=_dismissed(judged.verdict) if alone else (),
        suspected=judged.verdict.suspected,
        changes=judged.change.bands[:MOST_LISTED],
        alarms=standing(alarms),
        peaks=judged.peaks,
        life=prognosis.life,
        usage=prognosis.usage,
        unknown=_doubts(machine, judged, alarms, alone=alone)
        | life_reasons(machine, prognosis.unknown, judged, damaged, unheard),
    )


def _doubts(
    machine: Machine, judged: Judgement, alarms: dict[str, Track], *, alone: bool
) -> dict[str, str]:
    reasons = blind_spots(machine, judged, alone=alone) if judged.point.running else {}
    if disagreement := judged.point.disagreement:
        reasons |= dict.fromkeys(("speed_rpm", NO_ALL_CLEAR), disagreement)
    why = unconfirmed(machine.name, alarms, running=judged.point.running)
    why = why or dismissed_zone(machine.name, alarms, judged)
    if why and (NO_ALL_CLEAR not in reasons or judged.point.passing):
        reasons[NO_ALL_CLEAR] = why
    return reasons


def _dismissed(verdict: Verdict) -> tuple[Finding, ...]:
    told = {(each.fault, each.component) for each in (*verdict.findings, *verdict.suspected)}
    return tuple(each for each in verdict.dismissed if (each.fault, each.component) not in told)


def _survey(judged: Judgement) -> Survey:
    return replace(third_octave_bands(judged.measurement), defects=judged.verdict.defects)


def _unheard(machine: Machine, measurement: Measurement) -> set[str]:
    """Components with a dead sensor. Their alarms must not clear for want of a signal."""
    heard = {reading.sensor.name for reading in measurement.readings}
    unheard = {bearing.name for bearing in machine.bearings if not heard}
    for sensor, channel in zip(measurement.window.sensors, measurement.channels, strict=True):
        if sensor.name not in heard:
            unheard |= {machine.name, sensor.name, sensor.bearing or sensor.name}
        elif channel.sensor == "ski_slope":
            unheard.add(machine.name)
    return unheard


def _with_levels(machine: Machine, channel: ChannelReport, baseline: Baseline) -> ChannelReport:
    if machine.iso is None:
        return channel
    return replace(
        channel,
        iso_alarm_mm_s=rounded(machine.iso.alarm_mm_s(baseline.normal.get("velocity_rms_mm_s"))),
        iso_trip_mm_s=machine.iso.trip_mm_s,
    )
