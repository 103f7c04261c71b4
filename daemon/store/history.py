"""Looking back through the store, from any thread or process.

A machine's past includes what was stored under its former names.
"""

import math
import sqlite3
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from rigwatch.daemon.store.database import visit
from rigwatch.daemon.store.rows import (
    GRADE_PERIODS_S,
    EventRow,
    ReportRow,
    StoredReport,
    between_windows,
)
from rigwatch.daemon.store.states import former_names, read_state
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report

_GRADES = range(len(GRADE_PERIODS_S) + 1)
# Rows are fetched in batches, so that a slow reader keeps no transaction open.
_BATCH = 500
# Ids are cheap to list, and an even pick from several times too many keeps more detail.
_SPARE = 60
# Reports that say "no data" come singly, so one with data is among the last few.
_LAST_FEW = 20


def reports_between(
    folder: Path,
    machine: str,
    start_s: float = -math.inf,
    stop_s: float = math.inf,
    most: int | None = None,
    *,
    surveyed: bool = False,
    between: bool = False,
) -> Iterator[StoredReport]:
    """In time order: all, or an even sample of at `most`, the latest among them.

    With `between`, they are not the windows' reports but the values that were read between them.
    """
    with visit(folder) as db:
        limit = -1 if most is None else most * _SPARE
        found: list[tuple[float, int]] = []
        for name, grade in product(_names(db, machine), reversed(_GRADES[int(surveyed) :])):
            rows = db.execute(
                "SELECT time_s, id FROM reports WHERE machine = ? AND grade = ? "
                "AND time_s BETWEEN ? AND ? ORDER BY time_s DESC LIMIT ?",
                (between_windows(name) if between else name, grade, start_s, stop_s, limit),
            ).fetchall()
            found += rows[:1] if found and len(rows) == limit else rows
    ids = [row_id for _, row_id in sorted(found)]
    if most is not None and len(ids) > most:
        ids = ids[:: -math.ceil(len(ids) / most)][::-1]
    for first in range(0, len(ids), _BATCH):
        batch = ids[first : first + _BATCH]
        with visit(folder) as db:
            marks = ", ".join("?" * len(batch))
            query = f"SELECT * FROM reports WHERE id IN ({marks}) ORDER BY time_s, id"
            stored = [ReportRow(*row) for row in db.execute(query, batch)]
        yield from (row.decode() for row in stored if row.survey or not surveyed)


def span_heard(folder: Path, machine: str, span_s: float) -> tuple[float, float]:
    """The span that ends with the last data, however long ago that was recorded."""
    query = "SELECT * FROM reports WHERE machine = ? AND grade = ? ORDER BY time_s DESC LIMIT ?"
    with visit(folder) as db:
        rows = [
            ReportRow(*row)
            for name, grade in product(_names(db, machine), _GRADES)
            for row in db.execute(query, (name, grade, _LAST_FEW))
        ]
    rows.sort(key=lambda row: -row.time_s)
    stop_s = next((row.time_s for row in rows if row.decode().report.channels), 0.0)
    return stop_s - span_s, stop_s


def recent_events(
    folder: Path, machine: str | None = None, most: int = 200, since_s: float = -math.inf
) -> list[Event]:
    """Newest first."""
    with visit(folder) as db:
        names = [] if machine is None else _names(db, machine)
        whose = f"AND machine IN ({', '.join('?' * len(names))})" if names else ""
        query = f"SELECT * FROM events WHERE time_s >= ? {whose} ORDER BY id DESC LIMIT ?"
        return [EventRow(*row).decode().event for row in db.execute(query, (since_s, *names, most))]


def machine_names(folder: Path) -> list[str]:
    with visit(folder) as db:
        return [name for (name,) in db.execute("SELECT machine FROM machines ORDER BY machine")]


def stored(folder: Path, machine: str) -> tuple[MachineState, Report | None]:
    """Its state, and its latest report."""
    with visit(folder) as db:
        query = "SELECT report_id FROM machines WHERE machine = ?"
        row = db.execute(f"SELECT * FROM reports WHERE id = ({query})", (machine,)).fetchone()
        return read_state(db, machine), ReportRow(*row).decode().report if row else None


def _names(db: sqlite3.Connection, machine: str) -> list[str]:
    return [machine, *former_names(db, machine)]
