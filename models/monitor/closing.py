"""Ending cases by hand: with a verdict, or because what they were about is gone."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from statistics import median

from rigwatch.models.alarms.casebook import CaseFile
from rigwatch.models.alarms.description import refusal
from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.filing import is_vibration_case, of_vibration, precedence
from rigwatch.models.alarms.kinds import (
    CASE_KIND,
    CHANGE_KIND,
    is_symptom,
    is_wear,
    kind_of,
)
from rigwatch.models.alarms.tracks import Track, standing
from rigwatch.models.alarms.verdicts import Dismissal, RepairCheck, SoundLevels
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.learned import accept_as_normal, after_repair, forget_wear
from rigwatch.models.monitor.rechecking import without_doubt
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import LEVELS, Change, Event, Verdict, rank

_HOW: dict[Verdict, str] = {
    "repaired": "closed as repaired. The next {windows} running windows will show if that worked.",
    "false_alarm": "closed as a false alarm. It returns on clearly stronger evidence.",
    "normal": "closed as normal. The next running windows are learned into the baseline.",
}
_BY_NEW_BEARING = "ended by the new bearing."


def close(
    machine: Machine, state: MachineState, file: CaseFile, verdict: Verdict, stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    """Ends all of a case's alarms. Raises ModelError if it may not be."""
    case, own = file.case, _open_tracks(state, file)
    if why := refusal(case.alarms, verdict, state.alarms, at_rest=state.casebook.at_rest):
        raise ModelError(f'"{case.title}" cannot be closed as {verdict.replace("_", " ")}: {why}')
    check = RepairCheck.begin(machine.confirm_windows, state.time_s)
    if (episode := state.episode) and is_vibration_case(file):
        check = replace(check, places=episode.places, band=episode.worst)
    how = _HOW[verdict].format(windows=check.needed_windows)
    ended = [track.id for track in (*own, *file.tracks(state.alarms))]
    state, events = end_alarms(state, dict.fromkeys(ended), stamp, "closed", how)
    if verdict == "repaired":
        state = _with_check(machine, state, file, own, check, stamp)
    else:
        state = _with_dismissals(state, file, own, verdict)
    if is_vibration_case(file):
        state = _unlearn(state, own, verdict)
    return _judged(state, file.noted(stamp.time, "closed", stamp.by, stamp.note), events, verdict)


def close_with_bearing(
    machine: Machine, state: MachineState, bearing: str, stamp: Stamp, at: datetime | None
) -> tuple[MachineState, list[Event]]:
    """A new bearing ends the old one's cases, and is the repair of those that stood.

    If it was fitted `at` an earlier time, a case that has arisen since is its own.
    """
    events: list[Event] = []
    sound_g = sound_levels(state)
    for file in files_ended_by(bearing, state, at):
        state, more = _end_with_bearing(machine, state, file, stamp)
        events += more
    # A change that was called harmless may have been the old bearing's.
    own = {key for file in state.casebook.files if _is_since(file, at) for key in file.alarm_ids}
    leftovers = [
        key
        for key, track in state.alarms.items()
        if (track.dismissal and kind_of(track.kind).needs_baseline)
        or (_is_at(bearing, track) and not (track.repair or key in own))
    ]
    state, more = end_alarms(state, leftovers, stamp, "cleared", _BY_NEW_BEARING)
    return with_new_baseline(state, sound_g), [*events, *more]


def files_ended_by(bearing: str, state: MachineState, at: datetime | None) -> list[CaseFile]:
    earlier = (file for file in state.casebook.files if not _is_since(file, at))
    return [file for file in earlier if _is_ended_by(bearing, file, state)]


def end_alarms(
    state: MachineState, alarm_ids: Collection[str], stamp: Stamp, change: Change, how: str
) -> tuple[MachineState, list[Event]]:
    """Forgets these tracks, with an event for each whose alarm was still open."""
    events = [
        stamp.ending(alarm, change, how) for key in alarm_ids if (alarm := state.alarms[key].open)
    ]
    alarms = {key: track for key, track in state.alarms.items() if key not in alarm_ids}
    return replace(state, alarms=alarms), events


def with_new_baseline(state: MachineState, sound_g: SoundLevels) -> MachineState:
    """The checks of repairs go on, and their results will say that they had less to go by."""
    checked = {
        key: replace(track, repair=replace(track.repair, relearned=True, sound_g=sound_g))
        for key, track in state.alarms.items()
        if track.repair
    }
    return replace(state, alarms=state.alarms | checked)


def sound_levels(state: MachineState) -> SoundLevels:
    """Of the baselines, or of a check whose baselines have gone with another new bearing."""
    kept = (each for t in state.alarms.values() if t.repair for each in t.repair.sound_g)
    learned = (
        (
            duty.speed_rpm,
            duty.load,
            {
                name: baseline.normal["rms_g"]
                for name, baseline in duty.sensors.items()
                if "rms_g" in baseline.normal and "rms_g" not in baseline.damaged
            },
        )
        for duty in state.baselines
        if not (duty.on_trial or duty.hushed)
    )
    levels: list[tuple[float | None, float | None, dict[str, float]]] = []
    for each in state.casebook.sound_g or (*kept, *learned):
        levels += [each] if each[-1] and each not in levels else []
    return tuple(levels)


def _open_tracks(state: MachineState, file: CaseFile) -> list[Track]:
    """The one that names the case comes first."""
    own = (track for track in file.tracks(state.alarms) if track.open)
    return sorted(own, key=lambda track: (not track.standing, precedence(track)))


def _is_since(file: CaseFile, time: datetime | None) -> bool:
    return time is not None and file.case.stands and file.case.since > time


def _is_at(bearing: str, track: Track) -> bool:
    return track.component == bearing and kind_of(track.kind).sort in ("fault", "life")


def _is_ended_by(bearing: str, file: CaseFile, state: MachineState) -> bool:
    """Its own case, one that names no part, or a trip that the machine was stopped for."""
    own = file.tracks(state.alarms)
    if not is_vibration_case(file):
        return False
    if any(_is_at(bearing, track) for track in own):
        return True
    case = file.case
    if is_symptom(case.kind):
        return case.stands or case.state == "checking"
    return case.stands and case.level == "trip" and state.casebook.at_rest


def _end_with_bearing(
    machine: Machine, state: MachineState, file: CaseFile, stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    """A trip on a running machine stays, until it is measured to be over."""
    file = file.noted(stamp.time, "bearing_changed", stamp.by, stamp.note)
    own = _open_tracks(state, file)
    checked = [track for track in file.tracks(state.alarms) if track.repair]
    kept = [t.id for t in own if _is_trip(t) and not state.casebook.at_rest]
    ended = [track.id for track in own if track.id not in kept]
    state, events = end_alarms(state, ended, stamp, "cleared", _BY_NEW_BEARING)
    state = replace(state, casebook=state.casebook.with_file(file))
    if not (checked or any(track.standing and of_vibration(track) for track in own)):
        return state, events
    check = RepairCheck.begin(machine.confirm_windows, state.time_s)
    state = _with_check(machine, state, file, [*checked, *own], check, stamp)
    if not events and not checked:
        # Only its trip stands, and nothing else could carry the verdict.
        message = f"{file.case.title}: the new bearing is being checked."
        record = stamp.record(
            "bearing_changed", CASE_KIND, file.case.component, message, file.case.id
        )
        events = [replace(record, case_id=file.case.id)]
    return _judged(state, file, events, "repaired")


def _is_trip(track: Track) -> bool:
    return track.standing is not None and track.standing.level == "trip"


def _with_check(
    machine: Machine,
    state: MachineState,
    file: CaseFile,
    own: Sequence[Track],
    check: RepairCheck,
    stamp: Stamp,
) -> MachineState:
    """The alarm that named the case has the check. Of several sensors, each has one."""
    alarms = dict(state.alarms)
    for track in own[:1] if is_vibration_case(file) else own:
        alarms[track.id] = replace(alarms.get(track.id) or _emptied(track), repair=check)
    for track in (each for each in own if _is_trip(each)):
        left = alarms.get(track.id) or _emptied(track)
        alarms[track.id] = replace(left, probation_windows=machine.confirm_windows)
    return mended_at(replace(state, alarms=alarms), stamp)


def mended_at(state: MachineState, stamp: Stamp) -> MachineState:
    """Recordings from before that time are of the machine as it was."""
    return replace(state, casebook=replace(state.casebook, mended_s=stamp.time.timestamp()))


def _with_dismissals(
    state: MachineState, file: CaseFile, own: Sequence[Track], verdict: Verdict
) -> MachineState:
    """What is normal goes into the baseline, so a change from it needs no dismissal.

    A symptom that was on its way to an alarm of its own has been judged with the rest.
    """
    others = any(of_vibration(track) and track.standing for track in state.alarms.values())
    coming = [
        track
        for track in state.alarms.values()
        if is_symptom(track.kind) and track.unconfirmed and not track.sightings.count(rank("trip"))
    ]
    left = {
        track.id: replace(_emptied(track), dismissal=_dismissal(state, track, verdict, own[0]))
        for track in (*own, *(coming if is_vibration_case(file) and not others else ()))
        if verdict == "false_alarm" or not kind_of(track.kind).needs_baseline
    }
    return replace(state, alarms=state.alarms | left)


def _emptied(track: Track) -> Track:
    return Track(track.kind, track.component, track.confirm_windows)


def _dismissal(state: MachineState, track: Track, verdict: Verdict, lead: Track) -> Dismissal:
    strength = median(track.strengths) if track.strengths else None
    bands = state.change.episode.risen if state.change.episode and track.kind == CHANGE_KIND else ()
    level = track.open.level if track.open else LEVELS[max(track.sightings.ranks) - 1]
    # A trip that is over may be among them, and no dismissal may cover its return.
    level = "alarm" if level == "trip" else level
    return Dismissal(verdict, level, track.severity, strength, bands, track is not lead)


def _unlearn(state: MachineState, closed: Sequence[Track], verdict: Verdict) -> MachineState:
    """Drops what was concluded from the evidence that has now been judged."""
    worn = {track.component for track in closed if is_wear(track.kind)}
    if verdict == "normal":
        return accept_as_normal(without_doubt(state), worn)
    if verdict == "repaired":
        state = after_repair(state)
        # Wear that had no alarm of its own yet may have been what was repaired.
        alarmed = {alarm.component for alarm in standing(state.alarms) if is_wear(alarm.kind)}
        worn |= state.life.bearings.keys() - alarmed
    return forget_wear(state, worn)


def _judged(
    state: MachineState, file: CaseFile, events: list[Event], verdict: Verdict
) -> tuple[MachineState, list[Event]]:
    """The first event has the verdict, unless that was counted when its check began."""
    counted = file.case.repair == "checking"
    case = replace(file.case, verdict=verdict, repair="checking" if verdict == "repaired" else None)
    state = replace(state, casebook=state.casebook.with_file(replace(file, case=case)))
    if counted and verdict == "repaired":
        return state, events
    verdicts = state.verdicts | {verdict: state.verdicts.get(verdict, 0) + 1}
    return replace(state, verdicts=verdicts), [replace(events[0], verdict=verdict), *events[1:]]
