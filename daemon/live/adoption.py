"""What a change to a machine's config does to what is known of it."""

from dataclasses import replace
from datetime import datetime

from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.live.renames import find_renames, renamed_digests
from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.kinds import kind_of, of_machine, of_sensor
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.alarms.values import is_of_value, is_watched
from rigwatch.models.monitor.actions import Action, act
from rigwatch.models.monitor.between_windows import outcome_of
from rigwatch.models.monitor.casework import filed
from rigwatch.models.monitor.learned import reset
from rigwatch.models.monitor.renaming import Renames, remove, rename
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report


def adopt(
    setup: Setup,
    state: MachineState,
    last: Report | None,
    now: datetime,
    former_machine: str | None = None,
) -> Outcome | None:
    """Follows renames, ends what was removed, and relearns what changed. None if nothing did."""
    stamp, renames = Stamp(setup.machine.name, now), find_renames(setup, state, former_machine)
    state = filed(state, last) if last else state
    state = replace(state, setup=renamed_digests(setup, state, renames))
    state, renamed = rename(state, renames, stamp)
    state, removed = _remove(setup, state, stamp)
    state, relearned = _relearn(setup, state, now)
    if not (events := [*renamed, *removed, *relearned]):
        return None
    last = last and _renamed_report(last, setup.machine.name, renames)
    return outcome_of(setup.machine, setup.noted_in(state), last, events, now)


def _remove(setup: Setup, state: MachineState, stamp: Stamp) -> tuple[MachineState, list[Event]]:
    table = setup.table
    # With no tables, the sensors are whatever channels come.
    sensors = [name for name in state.sensors if table.sensor and name not in table.sensor]
    bearings = [name for name in state.life.bearings if name not in table.bearing]
    present = {setup.machine.name, *table.bearing, *table.sensor, *setup.layout.parts}
    parts = {*sensors, *bearings, *state.layout.parts} - present
    limited = {*table.limits, *(key for each in table.sensor.values() for key in each.limits)}

    def gone(track: Track) -> bool:
        if is_of_value(setup.machine, track):
            return not is_watched(setup.machine, track)
        if kind_of(track.kind).sort == "symptom" and not setup.machine.has_waveform:
            return True
        if of_sensor(track.kind):
            return track.component in sensors
        if indicator := kind_of(track.kind).indicator:
            return indicator not in limited
        if kind_of(track.kind).needs_iso:
            return setup.machine.iso is None
        return of_machine(track.kind) and track.component in parts

    records = [
        stamp.record(
            "removed",
            "config",
            name,
            f"{what} {name} is no longer watched.",
            f"{what.lower()}-{name}",
        )
        for what, names in (("Bearing", bearings), ("Sensor", sensors))
        for name in names
        if what == "Sensor" or f"bearing.{name}" in state.setup
    ]
    state, events = remove(state, gone, stamp)
    if sensors:
        kept = {name: bearing for name, bearing in state.sensors.items() if name not in sensors}
        state = replace(reset(state, sensors=sensors), sensors=kept)
    return state, [*records, *events]


def _relearn(setup: Setup, state: MachineState, now: datetime) -> tuple[MachineState, list[Event]]:
    """Each sensor whose readings no longer mean what they did."""

    def changed(key: str) -> bool:
        return state.setup.get(key) != setup.digests.get(key)

    # Baselines that were filed by one measure of load would be looked up by another.
    by_load = any(duty.load is not None for duty in state.baselines)
    load = ["load"] if by_load and "load" in state.setup and "load" in setup.digests else []
    events: list[Event] = []
    for sensor, bearing in state.sensors.items():
        near = [f"bearing.{name}" for name in ([bearing] if bearing else setup.table.bearing)]
        own = f"source.{sensor}"
        source = own if own in state.setup and own in setup.digests else "source"
        if causes := [key for key in (source, f"sensor.{sensor}", *near, *load) if changed(key)]:
            note = f"The config of {causes[0]} has changed."
            action = Action("relearn", setup.machine.name, now, sensor, note)
            state, more = act(setup.machine, state, action)
            events += more
    return state, events


def _renamed_report(report: Report, machine: str, renames: Renames) -> Report:
    channels = (replace(c, name=renames.sensors.get(c.name, c.name)) for c in report.channels)
    return replace(report, machine=machine, channels=tuple(channels))
