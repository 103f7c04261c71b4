"""Carrying what is known of a machine over to new names, and ending what has been removed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from rigwatch.models.alarms.casebook import CaseFile
from rigwatch.models.alarms.events import Stamp, alarm_event
from rigwatch.models.alarms.kinds import SPEED_KIND, heading, is_symptom, of_daemon, of_sensor
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.life.estimate import BearingLife
from rigwatch.models.monitor.closing import end_alarms
from rigwatch.models.monitor.learned import rekeyed, rename_learned
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Alarm, Event


@dataclass(frozen=True, slots=True)
class Renames:
    """Old names to new ones. `former_machine` is given if the machine itself was renamed."""

    sensors: Mapping[str, str] = field(default_factory=dict)
    bearings: Mapping[str, str] = field(default_factory=dict)
    former_machine: str | None = None

    def component(self, track: Track, machine: str) -> str:
        old = track.component
        fallback = machine if old == self.former_machine else old
        if is_symptom(track.kind) or of_daemon(track.kind) or track.kind == SPEED_KIND:
            return fallback
        if of_sensor(track.kind):
            return self.sensors.get(old, old)
        # A fault is put at a bearing, or failing that at its sensor or its machine.
        return self.bearings.get(old) or self.sensors.get(old) or fallback


def rename(state: MachineState, renames: Renames, stamp: Stamp) -> tuple[MachineState, list[Event]]:
    """Each open alarm gets an event under its new name, and then a last one under its old."""
    records = [
        stamp.record(
            "renamed", "config", new, f"{what} {old} is now called {new}.", f"{what.lower()}-{new}"
        )
        for what, names in (
            ("Machine", {renames.former_machine: stamp.machine} if renames.former_machine else {}),
            ("Bearing", renames.bearings),
            ("Sensor", renames.sensors),
        )
        for old, new in names.items()
    ]
    state, events = _rename_alarms(state, renames, stamp)
    sensors = {
        sensor: bearing and renames.bearings.get(bearing, bearing)
        for sensor, bearing in rekeyed(state.sensors, renames.sensors).items()
    }
    life = replace(state.life, bearings=_rename_lives(state.life.bearings, renames.bearings))
    if renames.sensors or renames.bearings:
        state = rename_learned(state, renames.sensors, renames.bearings)
    former = (*state.former_names, *filter(None, [renames.former_machine]))
    return replace(state, sensors=sensors, life=life, former_names=former), [*records, *events]


def remove(
    state: MachineState, gone: Callable[[Track], bool], stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    """Hours and baselines are kept, in case it comes back or turns out to have been renamed."""
    ended = [key for key, track in state.alarms.items() if gone(track)]
    return end_alarms(
        state, ended, stamp, "removed", "no longer watched, as the config has changed."
    )


def _rename_lives(
    lives: Mapping[str, BearingLife], names: Mapping[str, str]
) -> dict[str, BearingLife]:
    """Where a rename is told late and both names have a record, the longer one is kept."""
    outdated = {
        old
        for old, new in names.items()
        if old in lives
        and new in lives
        and (lives[new].changed > lives[old].changed or lives[new].age_h > lives[old].age_h)
    }
    return rekeyed({name: life for name, life in lives.items() if name not in outdated}, names)


def _rename_alarms(
    state: MachineState, renames: Renames, stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    former = replace(stamp, machine=renames.former_machine or stamp.machine)
    components = {key: renames.component(t, stamp.machine) for key, t in state.alarms.items()}
    ids = {key: f"{t.kind}-{components[key]}" for key, t in state.alarms.items()}
    # A rename that is told late finds the alarm already raised under its new name.
    taken = {key for key, new_id in ids.items() if new_id != key and new_id in state.alarms}
    tracks, events = {}, []
    for key, track in state.alarms.items():
        new_id, alarm = ids[key], track.alarm
        moved = alarm and _moved(alarm, components[key], stamp.machine)
        if alarm and moved and alarm.state != "normal" and (new_id != key or former != stamp):
            if key not in taken:
                event = alarm_event(moved, stamp.machine, stamp.time, "renamed")
                events.append(replace(event, former_machine=former.machine, former_id=key))
            events.append(
                former.ending(alarm, "renamed", f"goes on as {new_id} on {stamp.machine}.")
            )
        if key not in taken:
            tracks[new_id] = replace(track, component=components[key], alarm=moved)
    files = tuple(
        _moved_file(file, {key: ids[key] for key in ids.keys() - taken}, components)
        for file in state.casebook.files
    )
    return replace(state, alarms=tracks, casebook=replace(state.casebook, files=files)), events


def _moved_file(file: CaseFile, ids: Mapping[str, str], components: Mapping[str, str]) -> CaseFile:
    """The case keeps its id."""
    case = file.case
    component = components.get(f"{case.kind}-{case.component}", case.component)
    alarm_ids = tuple(ids.get(key, key) for key in file.alarm_ids)
    return replace(file, case=replace(case, component=component), alarm_ids=alarm_ids)


def _moved(alarm: Alarm, component: str, machine: str) -> Alarm:
    """A message that has the part's old name gives way to a heading, until the next window."""
    moved = replace(alarm, id=f"{alarm.kind}-{component}", component=component)
    if component in (alarm.component, machine):
        return moved
    return replace(moved, message=f"{heading(alarm.kind, component, machine)}.", sentence=())
