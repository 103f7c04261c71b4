"""Changes that have not reached the disk yet."""

import sqlite3
from collections import deque
from dataclasses import dataclass, field

from rigwatch.daemon.store.rows import Bookmark, EventRow, ReportRow


@dataclass(slots=True)
class Tail:
    """`replaced` are ids of reports, and `acted` of the inbox. A bookmark has its window's time."""

    reports: deque[ReportRow] = field(default_factory=deque)
    events: list[EventRow] = field(default_factory=list)
    replaced: list[int] = field(default_factory=list)
    states: dict[str, tuple[bytes, int]] = field(default_factory=dict)
    bookmarks: dict[tuple[str, str], tuple[Bookmark, float]] = field(default_factory=dict)
    counters: dict[str, int] = field(default_factory=dict)
    acted: list[int] = field(default_factory=list)
    former_names: dict[str, str] = field(default_factory=dict)
    size_bytes: int = 0

    def rename(self, old: str, new: str) -> None:
        """The files that a machine has taken go with it."""
        self.former_names[new] = self.former_names.pop(old, old)
        self.bookmarks = {
            (new if machine == old else machine, file): mark
            for (machine, file), mark in self.bookmarks.items()
        }

    def write(self, db: sqlite3.Connection) -> None:
        """All of it or none."""
        states = [(machine, *state) for machine, state in self.states.items()]
        marks = [
            (*key, mark.samples, mark.finished, time_s)
            for key, (mark, time_s) in self.bookmarks.items()
        ]
        with db:
            db.executemany("REPLACE INTO machines VALUES (?, ?, ?)", states)
            db.executemany("REPLACE INTO events VALUES (?, ?, ?, ?, ?)", self.events)
            db.executemany("REPLACE INTO reports VALUES (?, ?, ?, ?, ?, ?)", self.reports)
            db.executemany("DELETE FROM reports WHERE id = ?", [(n,) for n in self.replaced])
            move = "UPDATE OR IGNORE files SET machine = ? WHERE machine = ?"
            db.executemany(move, self.former_names.items())
            db.executemany("REPLACE INTO files VALUES (?, ?, ?, ?, ?)", marks)
            db.executemany("REPLACE INTO counters VALUES (?, ?)", self.counters.items())
            db.executemany("DELETE FROM inbox WHERE id = ?", [(n,) for n in self.acted])
