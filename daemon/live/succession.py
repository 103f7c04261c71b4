"""Machines that have left the config: each goes on under a new name, or its alarms end."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.live.adoption import adopt
from rigwatch.daemon.live.renames import pair_up
from rigwatch.daemon.store.outbox import Store
from rigwatch.models.alarms.events import Stamp
from rigwatch.models.monitor.casework import with_cases
from rigwatch.models.monitor.renaming import remove
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report

log = logging.getLogger(__name__)


def succeed(store: Store, setups: Mapping[str, Setup], running: Collection[str]) -> list[Outcome]:
    """Commits what it returns. The states of machines that are `running` are their lanes' own."""
    now, states = datetime.now(UTC), {name: store.state(name) for name in store.machines()}
    gone = {name: state for name, state in states.items() if name not in setups}
    starting = {name: states.get(name, MachineState()) for name in setups if name not in running}
    heirs = pair_up(
        [name for name, state in gone.items() if state.time_s is not None],
        [name for name, state in starting.items() if state.time_s is None],
        {name: setups[name].table.renamed_from for name in starting},
        lambda old, name: not gone[old].retired and _wired_alike(gone[old], setups[name]),
    )
    outcomes = []
    for old, state in gone.items():
        name = heirs.get(old)
        if name and _hours(starting[name]) > _hours(state):
            log.warning("%s: not renamed from %s, whose record is shorter than its own", name, old)
        elif name:
            outcomes.append(_hand_over(store, old, setups[name], now))
            continue
        if not state.retired:
            stamp = Stamp(old, now)
            state, events = remove(state, lambda _: True, stamp)
            record = stamp.record(
                "removed", "config", old, f"Machine {old} is no longer watched.", f"machine-{old}"
            )
            outcomes.append(_farewell(stamp, state, (record, *events)))
            store.commit(outcomes[-1])
    return outcomes


def awaits_rename(store: Store, setup: Setup) -> bool:
    """Whether `renamed_from` names a machine whose record has not been handed over."""
    old = setup.table.renamed_from
    return old is not None and store.state(old).time_s is not None


def _hand_over(store: Store, old: str, setup: Setup, now: datetime) -> Outcome:
    name = setup.machine.name
    stamp = Stamp(name, now)
    state, events = remove(store.state(name), lambda _: True, stamp)
    ended = _farewell(stamp, state, tuple(events)).events
    first = adopt(setup, store.state(old), store.latest_report(old), now, former_machine=old)
    assert first, "a rename always makes an event"
    first = replace(first, events=(*ended, *first.events), amended=False)
    store.commit_rename(_farewell(Stamp(old, now), MachineState(), ()), first)
    return first


def _farewell(stamp: Stamp, state: MachineState, events: tuple[Event, ...]) -> Outcome:
    report = Report(stamp.time, stamp.machine, None, "no_data", None, 0.0, ())
    return with_cases(Outcome(replace(state, retired=True), report, events), stamp.time)


def _wired_alike(state: MachineState, setup: Setup) -> bool:
    """The same channels of the same source, on the same types of bearing."""

    def wiring(digests: Mapping[str, str], channels: Mapping[str, str]) -> list[list[str]]:
        fixed = [digest for key, digest in digests.items() if not key.startswith("sensor.")]
        return [sorted(fixed), sorted(channels.values())]

    now = wiring(setup.digests, setup.layout.channels)
    return state.setup == setup.digests or wiring(state.setup, state.layout.channels) == now


def _hours(state: MachineState) -> float:
    return sum(life.odometer.run_h for life in state.life.bearings.values())
