"""Actions from the command line, whether or not the daemon is running."""

import time
from contextlib import closing, suppress

from rigwatch.daemon.config.root import Config
from rigwatch.daemon.records import codec
from rigwatch.daemon.store.database import StoreBusyError, exclusive, visit
from rigwatch.daemon.store.history import stored
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.rows import EventRow
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.report.alarms import Event

_WAIT_S = 15.0


def choose_machine(config: Config, name: str | None) -> str:
    """A lone machine need not be named."""
    if name is None and len(config.machine) == 1:
        return next(iter(config.machine))
    if name not in config.machine:
        said = f'no machine "{name}"' if name else "missing"
        raise InputError(f"--machine: {said}. {suggest(name or '', config.machine)}")
    return name


def request(config: Config, action: Action) -> tuple[Event, ...]:
    """Through the store's inbox, which the daemon empties; or this does, if there is none.

    An action that has been done already gives no events.
    """
    # Tried on the stored state first, so that a mistake is explained here and now.
    tried = after_action(
        _machine(config, action), *stored(config.state_dir, action.machine), action
    )
    if not tried.events:
        return ()
    with visit(config.state_dir) as db:
        with db:
            text = codec.ACTION.dump_json(action)
            entry = db.execute("INSERT INTO inbox VALUES (NULL, ?)", (text,)).lastrowid
        deadline_s = time.monotonic() + _WAIT_S
        while db.execute("SELECT 1 FROM inbox WHERE id = ?", (entry,)).fetchall():
            if time.monotonic() > deadline_s:
                raise TimeoutError("the daemon has not answered yet. It will act when it can")
            with suppress(StoreBusyError):
                _empty_inbox(config)
            time.sleep(0.05)
        query = "SELECT * FROM events WHERE machine = ? AND time_s IN (?, ?) ORDER BY id"
        times_s = (each.timestamp() for each in (action.time, action.at or action.time))
        rows = db.execute(query, (action.machine, *times_s)).fetchall()
    if not rows:
        raise InputError("the daemon refused it. Its log says why")
    return tuple(EventRow(*row).decode().event for row in rows)


def _empty_inbox(config: Config) -> None:
    with exclusive(config.state_dir), closing(Store(config.state_dir)) as store:
        for inbox_id, action in store.inbox():
            try:
                machine = _machine(config, action)
                outcome = after_action(machine, *stored(config.state_dir, action.machine), action)
            except (InputError, ModelError):
                store.discard(inbox_id)
            else:
                store.commit(outcome, inbox_id=inbox_id)


def _machine(config: Config, action: Action) -> Machine:
    return config.machine[choose_machine(config, action.machine)].machine(action.machine)
