"""What people do to a machine's alarms, baselines and bearings. Each act is kept as an event."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal

from rigwatch.models.alarms.casebook import CaseFile
from rigwatch.models.alarms.events import Stamp, alarm_event
from rigwatch.models.alarms.kinds import LIFE_KIND, kind_of
from rigwatch.models.alarms.tracks import Shelf, Track
from rigwatch.models.life.tracking import change_bearing
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.choices import known, unknown
from rigwatch.models.monitor.closing import (
    close,
    close_with_bearing,
    end_alarms,
    files_ended_by,
    mended_at,
    sound_levels,
    with_new_baseline,
)
from rigwatch.models.monitor.learned import refit, reset
from rigwatch.models.monitor.past_repair import take_back, with_odometer
from rigwatch.models.monitor.rechecking import without_doubt
from rigwatch.models.monitor.specimens import end_test, note, start_test
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.stopping import reset_stop
from rigwatch.models.report.alarms import AlarmState, Change, Event, Verdict
from rigwatch.models.report.durations import duration_words, unit_for

# ISA-18.2 wants every shelf to end. A month covers a wait for a spare part.
LONGEST_SHELF_H = 31 * 24.0
LONGEST_NOTE = 2000
_ANSWERS: dict[str, tuple[Change, AlarmState]] = {
    "acknowledge": ("acknowledged", "acknowledged"),
    "shelve": ("shelved", "shelved"),
    "unshelve": ("unshelved", "active"),
}


ActionKind = Literal[
    "acknowledge",
    "shelve",
    "unshelve",
    "relearn",
    "change_bearing",
    "close",
    "start_test",
    "end_test",
    "reset_stop",
    "note",
]


@dataclass(frozen=True, slots=True)
class Action:
    """`target` is a case's id or an alarm's, a bearing, a test, or a sensor to `relearn`.

    `request_id` is the sender's own, and the same when it is sent again. `revision` is the one
    that the sender last saw.
    """

    kind: ActionKind
    machine: str
    time: datetime
    target: str | None = None
    note: str = ""
    by: str = ""
    hours: float | None = None
    failed: bool | None = None
    verdict: Verdict | None = None
    conditions: dict[str, str] = field(default_factory=dict)
    bearings: tuple[str, ...] = ()
    request_id: str | None = None
    revision: int | None = None
    # When a bearing was changed, if before `time`. The new one has run `hours` since.
    at: datetime | None = None

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.machine, self.time, self.note, self.by)


def act(machine: Machine, state: MachineState, action: Action) -> tuple[MachineState, list[Event]]:
    """Raises ModelError for an action that makes no sense now."""
    if max(len(action.note), len(action.by)) > LONGEST_NOTE:
        raise ModelError(f"a note or a name may have up to {LONGEST_NOTE} characters")
    if action.kind == "start_test":
        name = action.target or ""
        state = without_doubt(state)
        return start_test(machine, state, name, action.conditions, action.bearings, action.stamp)
    if action.kind == "end_test":
        return end_test(state, action.target, action.failed, action.hours, action.stamp)
    if action.kind == "reset_stop":
        return reset_stop(state, action.stamp)
    if action.kind == "note":
        return state, [note(action.stamp)]
    if action.kind == "relearn":
        return _relearn(machine, state, action)
    if action.kind == "change_bearing":
        return _change_bearing(machine, state, action)
    if action.kind == "close":
        if action.verdict is None:
            raise ModelError("give a `verdict`: repaired, false_alarm or normal")
        return close(machine, state, _open_file(state, action), action.verdict, action.stamp)
    return _answer(state, _open_file(state, action), action)


def expire_shelves(
    machine: str, state: MachineState, now: datetime
) -> tuple[MachineState, list[Event]]:
    """Shelves run on people's time, not on the data's."""
    events = []
    for file in state.casebook.files:
        if file.case.shelved_until and file.case.shelved_until <= now:
            state, more = _answer(state, file, Action("unshelve", machine, now, file.case.id))
            events += more
    # An alarm that has cleared, or that a release before cases shelved, has a shelf of its own.
    for track in list(state.alarms.values()):
        if track.shelf and track.shelf.until <= now:
            alarm = track.standing and replace(track.standing, state="active", shelved_until=None)
            state = _with_track(state, replace(track, alarm=alarm or track.alarm, shelf=None))
            events += [alarm_event(alarm, machine, now, "unshelved")] if alarm else []
    return state, events


def case_file(state: MachineState, target: str | None) -> CaseFile:
    """By the case's id, or by that of any of its alarms. Raises ModelError."""
    files = [file for file in state.casebook.files if file.case.state != "normal"]
    for file in files:
        if target in (file.case.id, *file.alarm_ids):
            return file
    alarms = [alarm.id for file in files for alarm in file.case.alarms]
    raise unknown("alarm or open case", target, [*alarms, *(file.case.id for file in files)])


def _open_file(state: MachineState, action: Action) -> CaseFile:
    file = case_file(state, action.target)
    if not file.case.alarms:
        raise ModelError(f'"{file.case.title}" is closed already, and its repair is being checked')
    return file


def _answer(
    state: MachineState, file: CaseFile, action: Action
) -> tuple[MachineState, list[Event]]:
    """Acknowledges, shelves or unshelves a case, and with it each of its alarms."""
    case, until = file.case, _shelved_until(file, action)
    change, answer = _ANSWERS[action.kind]
    events = []
    for track in file.tracks(state.alarms):
        if alarm := track.open:
            alarm = replace(alarm, state="normal", note=action.note, by=action.by)
            if track.standing:
                alarm = replace(alarm, state=answer, shelved_until=until)
            events.append(alarm_event(alarm, action.machine, action.time, change))
        shelf = Shelf(until, case.level) if until else None
        state = _with_track(state, replace(track, alarm=alarm or track.alarm, shelf=shelf))
    if case.stands:
        case = replace(case, state=answer, shelved_until=until, news="")
    file = replace(file, case=case, unshelved=action.kind == "unshelve")
    if action.note or action.by or not file.unshelved:
        file = file.noted(action.time, change, action.by, action.note)
    return replace(state, casebook=state.casebook.with_file(file)), events


def _shelved_until(file: CaseFile, action: Action) -> datetime | None:
    """Raises ModelError if the case is in no state for this."""
    if action.kind != "acknowledge" and not file.case.stands:
        raise ModelError(f'"{file.case.title}" has cleared; acknowledge it instead')
    if action.kind == "unshelve" and file.case.state != "shelved":
        raise ModelError(f'"{file.case.title}" is not shelved')
    if action.kind != "shelve":
        return None
    if action.hours is None or not 0 < action.hours <= LONGEST_SHELF_H:
        raise ModelError(f"shelve for more than 0 and at most {LONGEST_SHELF_H:g} hours")
    return action.time + timedelta(hours=action.hours)


def _relearn(
    machine: Machine, state: MachineState, action: Action
) -> tuple[MachineState, list[Event]]:
    sensors = list(state.sensors)
    if action.target is not None:
        sensors = [known("sensor", action.target, sensors)]
    places = {state.sensors[name] for name in sensors}
    # A bearing with no sensor of its own is followed through all of them.
    bearings = [
        b.name for b in machine.bearings if b.name in places or b.name not in state.sensors.values()
    ]
    state = without_doubt(with_new_baseline(state, sound_levels(state)))
    state = reset(state, sensors=sensors, healthy=bearings, moved=True)
    subject = action.target or machine.name
    message = f"The baseline of {subject} is learned anew."
    own = (machine.name, *bearings)
    ended = [
        key
        for key, t in state.alarms.items()
        if t.dismissal
        or (
            (kind_of(t.kind).needs_baseline or t.kind == LIFE_KIND)
            and t.component in own
            and not t.repair
        )
    ]
    state, events = end_alarms(state, ended, action.stamp, "cleared", "ended by a new baseline.")
    return state, [action.stamp.record("relearned", "baseline", subject, message), *events]


def _change_bearing(
    machine: Machine, state: MachineState, action: Action
) -> tuple[MachineState, list[Event]]:
    name = known("bearing", action.target, [bearing.name for bearing in machine.bearings])
    if action.failed is None:
        raise ModelError("say whether the old bearing had failed or was removed early")
    life, since = take_back(state.life, name, (action.at and action.hours) or 0.0)
    old = life.bearings.get(name)
    hours = f" after {duration_words(old.age_h, unit_for(old.age_h, 'hour'))}" if old else ""
    message = f"{name} was changed{hours}: {'failed' if action.failed else 'removed early'}."
    case_id = next((file.case.id for file in files_ended_by(name, state, action.at)), None)
    state, events = close_with_bearing(machine, state, name, action.stamp, action.at)
    life = change_bearing(life, name, failed=action.failed)
    state = replace(state, life=with_odometer(life, name, since))
    state = refit(state, name)
    stamp = replace(action.stamp, time=action.at or action.time)
    state = mended_at(state, stamp)
    record = stamp.record("bearing_changed", "bearing_change", name, message)
    return state, [replace(record, case_id=case_id), *events]


def _with_track(state: MachineState, track: Track) -> MachineState:
    alarms = state.alarms | {track.id: track}
    return replace(state, alarms={key: kept for key, kept in alarms.items() if not kept.idle})
