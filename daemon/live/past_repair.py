"""`change-bearing --at`: what the store knows of the time since."""

from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime

from rigwatch.daemon.config.root import Config
from rigwatch.daemon.records import codec
from rigwatch.daemon.store.database import FILE_NAME, StoreBusyError, exclusive, visit
from rigwatch.daemon.store.history import recent_events, reports_between, stored
from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.errors import InputError
from rigwatch.models.monitor.actions import Action, act
from rigwatch.models.monitor.state import MachineState

# Reports that came late, or that say "no data", have no hours.
_LOOKED_AT_REPORTS = 200


def left_for_import(config: Config, action: Action) -> bool:
    """It waits in the inbox if the machine has no data yet, and no daemon runs."""
    folder, name = config.state_dir, action.machine
    if (folder / FILE_NAME).exists() and stored(folder, name)[0].time_s is not None:
        return False
    act(config.machine[name].machine(name), MachineState(), action)
    with suppress(StoreBusyError), exclusive(folder):
        with closing(Store(folder)) as store:
            waiting = {(each.machine, each.target, each.at) for _, each in store.inbox()}
        if (name, action.target, action.at) not in waiting:
            with visit(folder) as db, db:
                db.execute("INSERT INTO inbox VALUES (NULL, ?)", (codec.ACTION.dump_json(action),))
        return True
    return False


def with_hours_since(config: Config, action: Action, at: datetime) -> Action:
    """Its `hours` are those that the new bearing has run."""
    folder, name, bearing = config.state_dir, action.machine, action.target or ""
    for event in recent_events(folder, name, -1, at.timestamp()):
        if (event.change, event.component) == ("bearing_changed", bearing):
            raise InputError(
                f"--at: a change of {bearing} is already recorded for {event.time:%Y-%m-%d %H:%M} "
                "UTC. Only a later one can be added"
            )
    if (life := stored(folder, name)[0].life.bearings.get(bearing)) is None:
        return action
    earlier = reports_between(folder, name, stop_s=at.timestamp(), most=_LOOKED_AT_REPORTS)
    hours = [
        row.report.usage[bearing].operating_h for row in earlier if bearing in row.report.usage
    ]
    if not hours:
        raise InputError(
            f"--at: all that is stored of {bearing} is later, and so is the new bearing's. "
            "Give the hours that it had run before as its `already_run_h`"
        )
    return replace(action, hours=max(life.age_h - hours[-1], 0.0))
