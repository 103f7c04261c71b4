"""The daemon's side of the store.

Every change goes first to a short tail in memory, and from there to disk in one transaction. When
the disk refuses, the tail grows, and sinks read on through it as if nothing had happened.

Any transaction writes some eight pages, however little it holds, and an edge computer's card wears
by the page. So reports that bring no news share one.
"""

import logging
import sqlite3
import threading
import time
import zlib
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from rigwatch.daemon.records import codec
from rigwatch.daemon.store.latest import Latest, read_latest
from rigwatch.daemon.store.recovery import RecoveringFile
from rigwatch.daemon.store.rows import (
    UNREADABLE,
    Bookmark,
    EventRow,
    PackedOutcome,
    ReportRow,
    StoredEvent,
    StoredReport,
)
from rigwatch.daemon.store.specimens import kept_bytes
from rigwatch.daemon.store.tail import Tail
from rigwatch.daemon.store.thinning import forget_files, forgotten_counter, thin_once, used_bytes
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.records import Report

log = logging.getLogger(__name__)

Stream = Literal["events", "reports"]

# About five hours of a six-channel rig. Past it the oldest reports go; events are all kept.
_MOST_HELD_BYTES = 32 << 20
_RETRY_S = 5.0
# A machine's reports wait for one another up to this many, and this long.
_GATHERED_REPORTS, _GATHERED_S = 8, 8.0
# Counters of losses.
DROPPED, REFUSED, DAMAGED = "dropped_unsent", "refused_points", "damaged_stores"


class Store:
    """Safe to use from any thread. A scratch store need not be `durable` against power loss.

    `problem` says why the disk is not being written.
    """

    def __init__(self, folder: Path, *, durable: bool = True) -> None:
        self.folder = folder
        self.problem: str | None = None
        self.size_bytes = 0
        self._lock = threading.RLock()
        self._written: dict[str, MachineState] = {}
        self._flushed_at_s = time.monotonic()
        self._last_late: dict[str, ReportRow] = {}
        self._arrivals: deque[tuple[PackedOutcome, Bookmark | None, int | None]] = deque()
        self._tail = Tail()
        self._latest = Latest()
        self._counters: dict[str, int] = {}
        self._followed: Mapping[Stream, Collection[str]] = {}
        self._machines: Collection[str] | None = None
        self._salvaged = False
        self._retry_at_s = 0.0
        self._last_ids: dict[Stream, int] = {}
        self._unreadable: set[tuple[type, int]] = set()
        self._file = RecoveringFile(folder, self._refill, durable=durable)
        self._file.open(self._load)

    def close(self) -> None:
        with self._lock:
            self.flush(whole=True)
            self._file.db.close()

    def serve(self, machines: Collection[str], sinks: Mapping[Stream, Collection[str]]) -> None:
        """Names the machines of today, and the sinks that need every row of each stream."""
        self._machines, self._followed = machines, sinks

    def commit(
        self, outcome: Outcome, bookmark: Bookmark | None = None, inbox_id: int | None = None
    ) -> None:
        """An event, an action or the end of a file is on disk when this returns.

        Commits that wait for the lock together share one transaction, and so one sync.
        """
        self._arrivals.append((PackedOutcome.of(outcome), bookmark, inbox_id))
        with self._lock:
            if not self._arrivals:
                return
            while self._arrivals:
                self._stage(*self._arrivals.popleft())
            # A long tail is too dear to try with every window.
            if self._tail.is_due(_GATHERED_REPORTS) and time.monotonic() >= self._retry_at_s:
                self.flush()

    def commit_rename(self, last: Outcome, first: Outcome) -> None:
        """A machine's `last` under its old name and `first` under its new, with its files."""
        old, new = last.report.machine, first.report.machine
        with self._lock:
            self._stage(PackedOutcome.of(last))
            self._stage(PackedOutcome.of(first))
            self._tail.rename(old, new)
            if forgotten := self.count(forgotten_counter(old)):
                counter = forgotten_counter(new)
                self.add(counter, max(forgotten - self.count(counter), 0))
            self.flush()

    @property
    def overdue(self) -> bool:
        """Whether it is time to flush what no later window has taken along. Takes no lock."""
        return time.monotonic() - self._flushed_at_s > _GATHERED_S

    def flush(self, *, whole: bool = False) -> None:
        """Unless it is `whole`, the latest points of a test's trend may wait for the next one."""
        with self._lock:
            self._flushed_at_s = time.monotonic()
            if self._tail == Tail():
                return
            try:
                later = self._file.guarded(lambda db: self._write(db, whole))
            except (OSError, sqlite3.Error) as error:
                if self.problem is None:
                    log.error("cannot write the store (%s); results are held in memory", error)
                self.problem, self._retry_at_s = str(error), time.monotonic() + _RETRY_S
                return
            if self.problem:
                log.info("the store is being written again")
            self._written |= {machine: state for machine, (state, _) in self._tail.states.items()}
            self._tail, self.problem, self._retry_at_s = later, None, 0.0
            self._file.admit_visitors()

    def thin(self, most_bytes: int) -> bool:
        """Deletes a little if the store is too large, and says whether it did."""
        with self._lock, suppress(OSError, sqlite3.Error):
            self._file.renew_if_deleted()
            self.size_bytes = self._file.guarded(used_bytes)
            if self._salvaged:
                self._count_unsalvaged()
            if self.size_bytes - self._file.guarded(kept_bytes) > most_bytes:
                if forgotten := self._file.guarded(lambda db: forget_files(db, most_bytes)):
                    self._counters |= forgotten
                    return True
                sent = self._sent("reports"), self._sent("events")
                deleted, unsent = self._file.guarded(lambda db: thin_once(db, *sent))
                self.add(DROPPED, unsent)
                self.flush()
                return deleted > 0
        return False

    @property
    def dropped_unsent(self) -> int:
        return self.count(DROPPED)

    def count(self, counter: str) -> int:
        return self._counters.get(counter, 0)

    def add(self, counter: str, more: int) -> None:
        """It is written with the next flush."""
        with self._lock:
            if more:
                self._tail.counters[counter] = self._counters[counter] = self.count(counter) + more

    def state(self, machine: str) -> MachineState:
        with self._lock:
            held = self._latest.states.get(machine)
            return held[0] if held else MachineState()

    def machines(self) -> list[str]:
        """Every one that has a state, whether or not it is in today's config."""
        with self._lock:
            return list(self._latest.states)

    def bookmark(self, machine: str, file: str) -> Bookmark:
        with self._lock:
            if held := self._tail.bookmarks.get((machine, file)):
                return held[0]
            # The column holds samples. The count of windows in an older store is merely too low.
            query = "SELECT windows, finished FROM files WHERE machine IN (?, ?) AND file = ?"
            former = self._tail.former_names.get(machine, machine)
            samples, finished = max(
                self._file.rows(query, machine, former, file), default=(0, False)
            )
            return Bookmark(file, samples, bool(finished))

    def forgets(self, machine: str, time_s: float) -> bool:
        """Whether files of that time have been thinned out of the list of those taken."""
        until_s = self._counters.get(forgotten_counter(machine))
        return until_s is not None and int(time_s) <= until_s

    def inbox(self) -> list[tuple[int, Action]]:
        """Actions that the command line has left. One that cannot be read is discarded."""
        actions = []
        with self._lock, suppress(OSError, sqlite3.Error):
            for inbox_id, text in self._file.rows("SELECT id, action FROM inbox ORDER BY id"):
                try:
                    if inbox_id not in self._tail.acted:
                        actions.append((inbox_id, codec.ACTION.validate_json(text)))
                except UNREADABLE:
                    log.warning("an action is not understood. Was rigwatch upgraded? Restart it")
                    self.discard(inbox_id)
        return actions

    def discard(self, inbox_id: int) -> None:
        with self._lock:
            self._tail.acted.append(inbox_id)
            self.flush()

    def cursor(self, sink: str, stream: Stream) -> int | None:
        """None for a sink that has never been followed."""
        return self._counters.get(f"{sink}.{stream}")

    def advance(self, sink: str, stream: Stream, row_id: int | None = None) -> None:
        """To a row, or past them all. It is written with the next flush: a repeat does no harm."""
        with self._lock:
            name = f"{sink}.{stream}"
            self._tail.counters[name] = self._counters[name] = (
                self._last_ids[stream] if row_id is None else row_id
            )

    def backlog(self, sink: str) -> int:
        """Takes no lock, so the event loop may ask."""
        return sum(max(last - (self.cursor(sink, s) or 0), 0) for s, last in self._last_ids.items())

    def has_unsent(self, sink: str, stream: Stream) -> bool:
        """Takes no lock either."""
        return self._last_ids[stream] > (self.cursor(sink, stream) or 0)

    def reports_after(
        self, row_id: int, limit: int, *, written: bool = False
    ) -> list[StoredReport]:
        """With `written`, none that a crash could still take back, unless the disk is failing."""
        return self._after("reports", row_id, limit, held=not written or self.problem is not None)

    def events_after(self, row_id: int, limit: int) -> list[StoredEvent]:
        return self._after("events", row_id, limit)

    def latest_report(self, machine: str) -> Report | None:
        with self._lock:
            row = self._latest.reports.get(machine)
        return next((stored.report for stored in self._decode([row] if row else [])), None)

    def latest_reports(self) -> list[StoredReport]:
        """One per machine."""
        with self._lock:
            rows = sorted(row for row in self._latest.reports.values() if self._serves(row.machine))
        return self._decode(rows)

    def latest_events(self, *, records: bool = False) -> list[StoredEvent]:
        """One per alarm, and with `records` one per subject of those too."""
        with self._lock:
            rows = sorted(row for row in self._latest.events.values() if self._serves(row.machine))
        return [stored for stored in self._decode(rows) if records or stored.event.level]

    def _write(self, db: sqlite3.Connection, whole: bool) -> Tail:
        """Returns what is left for later."""
        now, later = (self._tail, Tail()) if whole else self._tail.split()
        now.write(db, self._written)
        return later

    def _stage(
        self, packed: PackedOutcome, bookmark: Bookmark | None = None, inbox_id: int | None = None
    ) -> None:
        tail, outcome, machine = self._tail, packed.outcome, packed.machine
        for event, text in zip(outcome.events, packed.events, strict=True):
            time_s = event.time.timestamp()
            entry = EventRow(self._new_id("events"), event.machine, event.id, time_s, text)
            tail.events.append(entry)
            self._latest.events[event.machine, event.id] = entry
        last = self._latest.reports.get(machine)
        if outcome.report.late:
            row = packed.report_row(self._new_id("reports"), self._last_late.get(packed.series))
            self._last_late[packed.series] = row
        else:
            row = packed.report_row(self._new_id("reports"), last)
        if outcome.amended and last:
            tail.replaced.append(last.id)
        self._hold(row)
        # A late report is history, and the present one stays the machine's latest.
        latest = last if last and outcome.report.late else row
        self._latest.reports[machine] = latest
        tail.states[machine] = self._latest.states[machine] = (outcome.state, latest.id)
        tail.specimens.stage(outcome)
        if bookmark:
            tail.bookmarks[machine, bookmark.file] = (bookmark, packed.time_s)
        if inbox_id is not None:
            tail.acted.append(inbox_id)

    def _after(self, stream: Stream, row_id: int, limit: int, *, held: bool = True) -> list[Any]:
        kind = ReportRow if stream == "reports" else EventRow
        query = f"SELECT * FROM {stream} WHERE id > ? ORDER BY id LIMIT ?"
        while True:
            with self._lock:
                stored: Iterator[Any] = map(kind._make, self._file.rows(query, row_id, limit))
                tail = (row for row in getattr(self._tail, stream) if held and row.id > row_id)
                rows, db = [*stored, *tail][:limit], self._file.db
            try:
                if (decoded := self._decode(rows)) or not rows:
                    return decoded
                row_id = rows[-1].id
            except (zlib.error, TypeError) as error:
                with self._lock:
                    if db is self._file.db:
                        self._file.start_anew(error)

    def _decode(self, rows: list[Any]) -> list[Any]:
        """A record that makes no sense is passed over and counted, so that it blocks nothing."""
        decoded = []
        for row in rows:
            try:
                decoded.append(row.decode())
            except ValueError as error:
                if (key := (type(row), row.id)) not in self._unreadable:
                    log.error("a stored record of %s cannot be read: %s", row.machine, error)
                    self._unreadable.add(key)
                    self.add(DROPPED, 1)
        return decoded

    def _serves(self, machine: str) -> bool:
        return self._machines is None or machine in self._machines

    def _new_id(self, stream: Stream) -> int:
        self._last_ids[stream] += 1
        return self._last_ids[stream]

    def _sent(self, stream: Stream) -> int:
        """The last row that every sink has taken."""
        cursors = (self.cursor(sink, stream) or 0 for sink in self._followed.get(stream, ()))
        return min(cursors, default=self._last_ids[stream])

    def _hold(self, row: ReportRow) -> None:
        tail = self._tail
        tail.reports.append(row)
        tail.size_bytes += row.size_bytes
        while tail.size_bytes > _MOST_HELD_BYTES:
            oldest = tail.reports.popleft()
            tail.size_bytes -= oldest.size_bytes
            self.add(DROPPED, oldest.id > self._sent("reports"))

    def _count_unsalvaged(self) -> None:
        """Only once the sinks are known. A report that was amended may be counted too."""
        self.flush()
        self._salvaged = False
        for stream, last in self._last_ids.items():
            sent = self._sent(stream)
            [(kept,)] = self._file.rows(f"SELECT count(*) FROM {stream} WHERE id > ?", sent)
            self.add(DROPPED, max(last - sent - kept, 0))

    def _load(self) -> None:
        db = self._file.db
        self.size_bytes, latest = used_bytes(db), read_latest(db)
        [stored_id] = db.execute("SELECT max(id) FROM reports").fetchone()
        self._counters = dict(db.execute("SELECT * FROM counters")) | self._tail.counters
        self._latest = latest
        used: dict[Stream, list[int]] = {
            "reports": [stored_id or 0, *(row_id for _, row_id in latest.states.values())],
            "events": [0, *(row.id for row in latest.events.values())],
        }
        # Ids go on above every cursor, whatever has been lost.
        for stream, ids in used.items():
            cursors = [n for name, n in self._counters.items() if name.endswith(f".{stream}")]
            self._last_ids[stream] = max(ids + cursors)

    def _refill(self) -> None:
        """After damage, monitoring goes on in a new file, which gets all that is in memory."""
        self._counters = dict(self._file.db.execute("SELECT * FROM counters")) | self._counters
        self.add(DAMAGED, 1)
        tail, self._salvaged, self._written = self._tail, True, {}
        tail.states, tail.counters, tail.acted = dict(self._latest.states), dict(self._counters), []
        tail.reports = deque(sorted({*tail.reports, *self._latest.reports.values()}))
        tail.events = sorted({*tail.events, *self._latest.events.values()})
        self.flush()
