"""What people do to a machine's alarms, baselines and bearings. Each act is kept as an event."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal

from rigwatch.models.alarms.events import ENDED_BY, Stamp, alarm_event
from rigwatch.models.alarms.kinds import CHANGE_KINDS, LIFE_KIND
from rigwatch.models.alarms.tracks import Shelf, Track
from rigwatch.models.life.tracking import change_bearing
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.closing import close, close_with_bearing, end_alarms
from rigwatch.models.monitor.learned import reset
from rigwatch.models.monitor.specimens import end_test, note, start_test
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.stopping import reset_stop
from rigwatch.models.report.alarms import Alarm, Change, Event, Verdict

# ISA-18.2 wants every shelf to end. A month covers a wait for a spare part.
LONGEST_SHELF_H = 31 * 24.0
LONGEST_NOTE = 2000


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
    """`target` is an alarm's id, a bearing, a test, or for `relearn` one sensor or None for all."""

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

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.machine, self.time, self.note, self.by)


def act(machine: Machine, state: MachineState, action: Action) -> tuple[MachineState, list[Event]]:
    """Raises ModelError for an action that makes no sense now."""
    if max(len(action.note), len(action.by)) > LONGEST_NOTE:
        raise ModelError(f"a note or a name may have up to {LONGEST_NOTE} characters")
    if action.kind == "start_test":
        name = action.target or ""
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
        return close(machine, state, _open_alarm(state, action), action.verdict, action.stamp)
    return _handle_alarm(state, action)


def expire_shelves(
    machine: str, state: MachineState, now: datetime
) -> tuple[MachineState, list[Event]]:
    """Shelves run on people's time, not on the data's."""
    events = []
    for alarm_id, track in list(state.alarms.items()):
        if track.shelf and track.shelf.until <= now:
            if track.standing:
                state, more = _handle_alarm(state, Action("unshelve", machine, now, alarm_id))
                events += more
            else:
                state = _with_track(state, alarm_id, replace(track, shelf=None))
    return state, events


def _open_alarm(state: MachineState, action: Action) -> Alarm:
    alarms = {
        key: t.alarm for key, t in state.alarms.items() if t.alarm and t.alarm.state != "normal"
    }
    return alarms[_known("alarm", action.target, alarms)]


def _handle_alarm(state: MachineState, action: Action) -> tuple[MachineState, list[Event]]:
    alarm = _open_alarm(state, action)
    track, shelf = state.alarms[alarm.id], None
    alarm = replace(alarm, note=action.note, by=action.by, shelved_until=None)
    change: Change
    if action.kind == "acknowledge":
        alarm = replace(alarm, state="acknowledged" if track.standing else "normal")
        change = "acknowledged"
    elif not track.standing:
        raise ModelError(f'the alarm "{alarm.id}" has cleared; acknowledge it instead')
    elif action.kind == "shelve":
        if action.hours is None or not 0 < action.hours <= LONGEST_SHELF_H:
            raise ModelError(f"shelve for more than 0 and at most {LONGEST_SHELF_H:g} hours")
        shelf = Shelf(action.time + timedelta(hours=action.hours), alarm.level)
        alarm, change = replace(alarm, state="shelved", shelved_until=shelf.until), "shelved"
    elif track.shelf:
        alarm, change = replace(alarm, state="active"), "unshelved"
    else:
        raise ModelError(f'the alarm "{alarm.id}" is not shelved')
    state = _with_track(state, alarm.id, replace(track, alarm=alarm, shelf=shelf))
    return state, [alarm_event(alarm, action.machine, action.time, change)]


def _relearn(
    machine: Machine, state: MachineState, action: Action
) -> tuple[MachineState, list[Event]]:
    sensors = list(state.sensors)
    if action.target is not None:
        sensors = [_known("sensor", action.target, sensors)]
    places = {state.sensors[name] for name in sensors}
    # A bearing with no sensor of its own is followed through all of them.
    bearings = [
        b.name for b in machine.bearings if b.name in places or b.name not in state.sensors.values()
    ]
    state = reset(state, sensors=sensors, healthy=bearings, moved=True)
    subject = action.target or machine.name
    message = f"The baseline of {subject} is learned anew."
    ended = [
        key
        for key, t in state.alarms.items()
        if t.dismissal
        or (t.kind in (*CHANGE_KINDS, LIFE_KIND) and t.component in (machine.name, *bearings))
    ]
    state, events = end_alarms(state, ended, action.stamp, "cleared", f"{ENDED_BY} a new baseline.")
    for key, track in state.alarms.items():
        if track.repair:
            check = replace(track.repair, relearned=True)
            state = _with_track(state, key, replace(track, repair=check))
    return state, [action.stamp.record("relearned", "baseline", subject, message), *events]


def _change_bearing(
    machine: Machine, state: MachineState, action: Action
) -> tuple[MachineState, list[Event]]:
    name = _known("bearing", action.target, [bearing.name for bearing in machine.bearings])
    if action.failed is None:
        raise ModelError("say whether the old bearing had failed or was removed early")
    old = state.life.bearings.get(name)
    hours = f" after {_running_time(old.age_h)}" if old else ""
    message = f"{name} was changed{hours}: {'failed' if action.failed else 'removed early'}."
    state, events = close_with_bearing(machine, state, name, action.stamp)
    own = [sensor for sensor, bearing in state.sensors.items() if bearing == name]
    state = replace(state, life=change_bearing(state.life, name, failed=action.failed))
    state = reset(state, sensors=own or list(state.sensors), healthy=[name])
    return state, [action.stamp.record("bearing_changed", "bearing_change", name, message), *events]


def _running_time(hours: float) -> str:
    minutes = round(60 * hours)
    if minutes < 2:
        return "a minute or less"
    return f"{minutes} minutes" if hours < 2 else f"{hours:.0f} hours"


def _with_track(state: MachineState, alarm_id: str, track: Track) -> MachineState:
    alarms = state.alarms | {alarm_id: track}
    return replace(state, alarms={key: kept for key, kept in alarms.items() if not kept.idle})


def _known(what: str, name: str | None, choices: Collection[str]) -> str:
    if name is None or name not in choices:
        fix = f"Choose from: {', '.join(choices)}." if choices else "There are none."
        raise ModelError(f'no {what} "{name}". {fix}')
    return name
