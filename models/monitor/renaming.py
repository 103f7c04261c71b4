"""Carrying what is known of a machine over to new names, and ending what has been removed."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from rigwatch.models.alarms.events import Stamp, alarm_event
from rigwatch.models.alarms.kinds import DAEMON_KINDS, SENSOR_KINDS, SPEED_KIND, is_symptom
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
        if is_symptom(track.kind) or track.kind in (*DAEMON_KINDS, SPEED_KIND):
            return fallback
        if track.kind in SENSOR_KINDS:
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
    tracks, events = {}, []
    for key, track in state.alarms.items():
        new_id, alarm = ids[key], track.alarm
        # A rename that is told late finds the alarm already raised under its new name.
        taken = new_id != key and new_id in state.alarms
        moved = alarm and _moved(alarm, components[key])
        if alarm and moved and alarm.state != "normal" and (new_id != key or former != stamp):
            if not taken:
                event = alarm_event(moved, stamp.machine, stamp.time, "renamed")
                events.append(replace(event, former_machine=former.machine, former_id=key))
            events.append(
                former.ending(alarm, "renamed", f"goes on as {new_id} on {stamp.machine}.")
            )
        if not taken:
            check = track.repair and replace(
                track.repair,
                followers=tuple(ids.get(each, each) for each in track.repair.followers),
            )
            tracks[new_id] = replace(track, component=components[key], alarm=moved, repair=check)
    return replace(state, alarms=tracks), events


def _moved(alarm: Alarm, component: str) -> Alarm:
    """A message names its component first or last. Elsewhere the name may be a common word."""
    old = re.escape(alarm.component)
    named = rf"^{old}(?= )|(?<=^Sensor ){old}(?=:)|(?<= at ){old}(?=\.$)"
    message = re.sub(named, lambda _: component, alarm.message, count=1)
    return replace(alarm, id=f"{alarm.kind}-{component}", component=component, message=message)
