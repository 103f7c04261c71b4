"""The newest record of each kind, which is always at hand in memory."""

import sqlite3
from dataclasses import dataclass, field

from rigwatch.daemon.store.rows import EventRow, ReportRow
from rigwatch.daemon.store.states import read_state
from rigwatch.models.monitor.state import MachineState


@dataclass(frozen=True, slots=True)
class Latest:
    """By machine, and events by subject too. A state comes with the id of its report."""

    states: dict[str, tuple[MachineState, int]] = field(default_factory=dict)
    reports: dict[str, ReportRow] = field(default_factory=dict)
    events: dict[tuple[str, str], EventRow] = field(default_factory=dict)


def read_latest(db: sqlite3.Connection) -> Latest:
    """Reads each record through once, so that damage shows now."""
    machines = db.execute("SELECT machine, report_id FROM machines").fetchall()
    states = {machine: (read_state(db, machine), report_id) for machine, report_id in machines}
    last = "SELECT * FROM reports WHERE id IN (SELECT report_id FROM machines)"
    reports = {row.machine: row for row in map(ReportRow._make, db.execute(last))}
    last = "SELECT max(id), machine, subject, time_s, event FROM events GROUP BY 2, 3"
    events = {(row.machine, row.subject): row for row in map(EventRow._make, db.execute(last))}
    for report in reports.values():
        report.decode()
    for event in events.values():
        event.decode()
    return Latest(states, reports, events)
