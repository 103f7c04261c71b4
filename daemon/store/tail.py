"""Changes that have not reached the disk yet."""

import sqlite3
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from rigwatch.daemon.store.rows import Bookmark, EventRow, ReportRow
from rigwatch.daemon.store.specimens import SpecimenTail
from rigwatch.daemon.store.states import write_state
from rigwatch.models.monitor.state import MachineState


@dataclass(slots=True)
class Tail:
    """`replaced` are ids of reports, and `acted` of the inbox. A bookmark has its window's time."""

    reports: deque[ReportRow] = field(default_factory=deque)
    events: list[EventRow] = field(default_factory=list)
    replaced: list[int] = field(default_factory=list)
    states: dict[str, tuple[MachineState, int]] = field(default_factory=dict)
    bookmarks: dict[tuple[str, str], tuple[Bookmark, float]] = field(default_factory=dict)
    counters: dict[str, int] = field(default_factory=dict)
    acted: list[int] = field(default_factory=list)
    former_names: dict[str, str] = field(default_factory=dict)
    specimens: SpecimenTail = field(default_factory=SpecimenTail)
    size_bytes: int = 0

    def rename(self, old: str, new: str) -> None:
        """The files that a machine has taken go with it, and so do its tests."""
        self.former_names[new] = self.former_names.pop(old, old)
        self.bookmarks = {
            (new if machine == old else machine, file): mark
            for (machine, file), mark in self.bookmarks.items()
        }

    @property
    def has_news(self) -> bool:
        finished = any(mark.finished for mark, _ in self.bookmarks.values())
        return bool(self.events or self.acted or self.replaced or finished)

    def is_due(self, most_reports: int) -> bool:
        """Whether it holds news, a machine's first report in 10 minutes, or that many of one's."""
        if self.has_news or any(row.grade > 1 for row in self.reports):
            return True
        if len(self.reports) < most_reports:
            return False
        counts = Counter(row.machine for row in self.reports)
        return max(counts.values(), default=0) >= most_reports

    def split(self) -> tuple["Tail", "Tail"]:
        """What is to be written now, and what can wait for the next time."""
        if self.has_news or self.bookmarks:
            return self, Tail()
        now, later = self.specimens.split()
        return replace(self, specimens=now), Tail(specimens=later)

    def write(self, db: sqlite3.Connection, written: Mapping[str, MachineState]) -> None:
        """All of it or none. Of a state, only what differs from the one that was `written` last."""
        marks = [
            (*key, mark.samples, mark.finished, time_s)
            for key, (mark, time_s) in self.bookmarks.items()
        ]
        with db:
            for machine, (state, report_id) in self.states.items():
                write_state(db, machine, state, report_id, written.get(machine))
            db.executemany("REPLACE INTO events VALUES (?, ?, ?, ?, ?)", self.events)
            db.executemany("REPLACE INTO reports VALUES (?, ?, ?, ?, ?, ?)", self.reports)
            db.executemany("DELETE FROM reports WHERE id = ?", [(n,) for n in self.replaced])
            self.specimens.write(db)
            for table in ("files", "tests"):
                move = f"UPDATE OR IGNORE {table} SET machine = ? WHERE machine = ?"
                db.executemany(move, self.former_names.items())
            db.executemany("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", marks)
            db.executemany("REPLACE INTO counters VALUES (?, ?)", self.counters.items())
            db.executemany("DELETE FROM inbox WHERE id = ?", [(n,) for n in self.acted])
