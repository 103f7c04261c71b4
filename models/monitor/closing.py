"""Ending alarms by hand: with a verdict, or because what they were about is gone."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from statistics import median

from rigwatch.models.alarms.causes import by_cause
from rigwatch.models.alarms.change import CHANGE_KIND
from rigwatch.models.alarms.events import ENDED_BY, Stamp
from rigwatch.models.alarms.kinds import (
    CHANGE_KINDS,
    DAEMON_KINDS,
    LIFE_KIND,
    SENSOR_KINDS,
    is_fault,
    is_symptom,
    is_wear,
)
from rigwatch.models.alarms.tracks import Track, standing
from rigwatch.models.alarms.verdicts import Dismissal, RepairCheck
from rigwatch.models.life.tracking import prognose
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.learned import accept_as_normal, forget_wear, reset
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import VERDICTS, Alarm, Change, Event, Verdict

_HOW: dict[Verdict, str] = {
    "repaired": "closed as repaired. The next {windows} running windows will show if that worked.",
    "false_alarm": "closed as a false alarm. It returns on clearly stronger evidence.",
    "normal": "closed as normal. The next running windows are learned into the baseline.",
}


def close(
    machine: Machine, state: MachineState, alarm: Alarm, verdict: Verdict, stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    """Ends the alarm and those that follow from it. Raises ModelError if it may not be."""
    if refusal := _refusal(alarm, verdict, standing(state.alarms)):
        raise ModelError(f'"{alarm.id}" cannot be closed as {verdict.replace("_", " ")}: {refusal}')
    followers = _followers(machine, state, alarm)
    if verdict == "false_alarm" and not is_symptom(alarm.kind):
        # The diagnosis was wrong, but the vibration was measured.
        followers = [each for each in followers if not is_symptom(each.kind)]
    closed = [alarm, *(each for each in followers if each.level != "trip")]
    before, check = state.alarms, _repair_check(machine, followers)
    how = _HOW[verdict].format(windows=check.needed_windows)
    state, events = end_alarms(state, [each.id for each in closed], stamp, "closed", how)

    if verdict == "repaired":
        left = {alarm.id: _emptied(before[alarm.id], repair=check)}
    else:
        left = {
            each.id: _emptied(
                before[each.id], dismissal=_dismissal(state, before[each.id], each, verdict)
            )
            for each in closed
            if verdict == "false_alarm" or each.kind not in CHANGE_KINDS
        }
    state = _unlearn(replace(state, alarms=state.alarms | left), closed, verdict)
    return _counted(state, events, verdict)


def close_with_bearing(
    machine: Machine, state: MachineState, bearing: str, stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    """A new bearing ends the old one's alarms. If they told of damage, it is their repair."""
    own = {
        key: track
        for key, track in state.alarms.items()
        if track.component == bearing and (is_fault(track.kind) or track.kind == LIFE_KIND)
    }
    # A change that was called harmless may have been the old bearing's.
    dismissed = [k for k, t in state.alarms.items() if t.dismissal and t.kind in CHANGE_KINDS]
    state, _ = end_alarms(state, dismissed, stamp, "cleared", "")
    damage = next((alarm for alarm in standing(own) if alarm.kind.startswith("bearing_")), None)
    how = f"{ENDED_BY} the new bearing."
    if damage is None:
        return end_alarms(state, own, stamp, "cleared", how)
    check = _repair_check(machine, [a for a in _followers(machine, state, damage) if a.id in own])
    state, events = end_alarms(state, dict.fromkeys([damage.id, *own]), stamp, "cleared", how)
    checked = _emptied(own[damage.id], repair=replace(check, relearned=True))
    alarms = state.alarms | {damage.id: checked}
    return _counted(replace(state, alarms=alarms), events, "repaired")


def end_alarms(
    state: MachineState, alarm_ids: Collection[str], stamp: Stamp, change: Change, how: str
) -> tuple[MachineState, list[Event]]:
    """Forgets these tracks, with an event for each whose alarm was still open."""
    events = [
        stamp.ending(alarm, change, how)
        for key in alarm_ids
        if (alarm := state.alarms[key].alarm) and alarm.state != "normal"
    ]
    alarms = {key: track for key, track in state.alarms.items() if key not in alarm_ids}
    return replace(state, alarms=alarms), events


def verdicts_for(alarm: Alarm, alarms: Sequence[Alarm]) -> tuple[Verdict, ...]:
    """Those that it may be closed with, while `alarms` stand on its machine."""
    return tuple(verdict for verdict in VERDICTS if not _refusal(alarm, verdict, alarms))


def _refusal(alarm: Alarm, verdict: Verdict, alarms: Sequence[Alarm]) -> str | None:
    if alarm.kind in DAEMON_KINDS:
        return "it is about rigwatch itself, and ends with its cause. Acknowledge or shelve it"
    if alarm.level == "trip" and (alarm.state != "cleared" or verdict != "repaired"):
        return "no verdict silences a trip. It ends when the machine is measured below it"
    if verdict == "normal" and any(other.level == "trip" for other in alarms):
        return "a trip stands, and vibration that strong is never normal"
    if alarm.kind in SENSOR_KINDS and verdict != "repaired":
        return "the machine would go unwatched in silence. Repair the sensor, or shelve the alarm"
    if alarm.kind == LIFE_KIND and verdict == "repaired":
        return "only a new bearing has more life left. Record the bearing change instead"
    return None


def _followers(machine: Machine, state: MachineState, alarm: Alarm) -> list[Alarm]:
    """The rest of its cause, if it names that cause or no alarm does."""
    for cause in by_cause(machine, standing(state.alarms), prognose(machine, state.life).life):
        if alarm in cause and (alarm == cause[0] or is_symptom(cause[0].kind)):
            return [other for other in cause if other != alarm]
    return []


def _repair_check(machine: Machine, followers: Sequence[Alarm]) -> RepairCheck:
    """A life that is short by age alone says nothing of a repair."""
    watched = [alarm.id for alarm in followers if alarm.kind != LIFE_KIND]
    return RepairCheck.begin(machine.confirm_windows, watched)


def _emptied(
    track: Track, *, repair: RepairCheck | None = None, dismissal: Dismissal | None = None
) -> Track:
    return Track(
        track.kind, track.component, track.confirm_windows, repair=repair, dismissal=dismissal
    )


def _dismissal(state: MachineState, track: Track, alarm: Alarm, verdict: Verdict) -> Dismissal:
    strength = median(track.strengths) if track.strengths else None
    bands = state.change.episode.risen if state.change.episode and alarm.kind == CHANGE_KIND else ()
    return Dismissal(verdict, alarm.level, track.grade[1] if track.grade else 0, strength, bands)


def _unlearn(state: MachineState, closed: Sequence[Alarm], verdict: Verdict) -> MachineState:
    """Drops what was concluded from the evidence that has now been judged."""
    worn = {alarm.component for alarm in closed if is_wear(alarm.kind)}
    if verdict == "normal":
        return accept_as_normal(reset(state, healthy=worn))
    if verdict == "repaired":
        state = reset(state)
        # Wear that had no alarm of its own yet may have been what was repaired.
        alarmed = {alarm.component for alarm in standing(state.alarms) if is_wear(alarm.kind)}
        worn |= state.life.bearings.keys() - alarmed
    return forget_wear(state, worn)


def _counted(
    state: MachineState, events: list[Event], verdict: Verdict
) -> tuple[MachineState, list[Event]]:
    verdicts = state.verdicts | {verdict: state.verdicts.get(verdict, 0) + 1}
    return replace(state, verdicts=verdicts), [replace(events[0], verdict=verdict), *events[1:]]
