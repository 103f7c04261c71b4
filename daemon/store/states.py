"""A machine's state as the store holds it: one small row, and two for each duty.

A window changes the small row and its own duty's counts. A duty's baselines are most of the bytes,
and change ever more seldom. Each row is written only when it has changed.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rigwatch.daemon.records import codec
from rigwatch.daemon.store.older_states import upgraded
from rigwatch.daemon.store.rows import pack
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.specimens import SpecimenTest

_SENSORS = " sensors"


def write_state(
    db: sqlite3.Connection,
    machine: str,
    state: MachineState,
    report_id: int,
    before: MachineState | None,
) -> None:
    """`before` is the state that these rows hold now, if that is known."""
    old = {_name(duty): duty for duty in before.baselines} if before else {}
    new = {_name(duty): duty for duty in state.baselines}
    head = codec.STATE.dump_json(state, exclude={"baselines"}).removesuffix(b"}")
    text = head + b',"duties":' + json.dumps(list(new)).encode() + b"}"
    # Unlike REPLACE, these upserts leave a row in its place, and its index as it is.
    db.execute(
        "INSERT INTO machines VALUES (?, ?, ?) ON CONFLICT (machine) "
        "DO UPDATE SET state = excluded.state, report_id = excluded.report_id",
        (machine, pack(text), report_id),
    )
    if before is None:
        db.execute("DELETE FROM duties WHERE machine = ?", (machine,))
    gone = [(machine, name + end) for name in old.keys() - new.keys() for end in ("", _SENSORS)]
    db.executemany("DELETE FROM duties WHERE machine = ? AND part = ?", gone)
    # With several duties, smaller rows mean fewer pages to write.
    db.executemany(
        "INSERT INTO duties VALUES (?, ?, ?) "
        "ON CONFLICT (machine, part) DO UPDATE SET content = excluded.content",
        [
            (machine, part, _padded(pack(text, tight=len(new) > 1)))
            for name, duty in new.items()
            for part, text in _changed_parts(name, duty, old.get(name))
        ],
    )


def read_state(db: sqlite3.Connection, machine: str) -> MachineState:
    """From a store of any format. A duty whose rows were lost to damage is learned anew."""
    with _snapshot(db):
        head = _head(db, machine)
        if "duties" not in head:
            return upgraded(head)
        parts = dict(db.execute("SELECT part, content FROM duties WHERE machine = ?", (machine,)))
    duties = tuple(
        replace(
            codec.DUTY.validate_json(zlib.decompress(parts[name])),
            sensors=codec.BASELINES.validate_json(zlib.decompress(parts[name + _SENSORS])),
        )
        for name in head["duties"]
        if name in parts and name + _SENSORS in parts
    )
    return replace(codec.STATE.validate_json(json.dumps(head)), baselines=duties)


def latest_test(db: sqlite3.Connection, machine: str) -> SpecimenTest | None:
    return codec.STATE.validate_json(json.dumps({"test": _head(db, machine).get("test")})).test


def former_names(db: sqlite3.Connection, machine: str) -> list[str]:
    """Not a name that another machine has taken since."""
    names = dict.fromkeys(_head(db, machine).get("former_names", ()))
    return [name for name in names if name != machine and _head(db, name).get("time_s") is None]


def _head(db: sqlite3.Connection, machine: str) -> dict[str, Any]:
    row = db.execute("SELECT state FROM machines WHERE machine = ?", (machine,)).fetchone()
    return dict(json.loads(zlib.decompress(row[0]))) if row else {}


@contextmanager
def _snapshot(db: sqlite3.Connection) -> Iterator[None]:
    """So that a daemon's commit cannot fall between two reads."""
    db.execute("SAVEPOINT reading")
    try:
        yield
    finally:
        db.execute("RELEASE reading")


def _name(duty: Duty) -> str:
    return json.dumps(duty.key)


def _changed_parts(name: str, duty: Duty, before: Duty | None) -> Iterator[tuple[str, bytes]]:
    if duty is before:
        return
    yield name, codec.DUTY.dump_json(duty, exclude={"sensors"})
    if before is None or duty.sensors != before.sensors:
        yield name + _SENSORS, codec.BASELINES.dump_json(duty.sensors, exclude_defaults=True)


def _padded(blob: bytes) -> bytes:
    """To the next of eight sizes in each doubling. zlib reads no further than its stream's end.

    SQLite overwrites a row that keeps its size. Any other it moves, and its neighbours with it.
    """
    step = 1 << max(len(blob).bit_length() - 4, 0)
    return blob + bytes(-len(blob) % step)
