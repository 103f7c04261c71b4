"""What is done with a damaged store."""

import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rigwatch.daemon.records import codec
from rigwatch.daemon.store.database import FILE_NAME, DamageError, open_for_writing
from rigwatch.daemon.store.rows import UNREADABLE, EventRow, ReportRow
from rigwatch.daemon.store.specimens import TEST, unpacked_point
from rigwatch.daemon.store.states import read_state

# Well inside systemd's patience, and enough for about a day of reports.
_LONGEST_S = 15.0
# A bad page costs only the rows that are asked for together with its own.
_ROWS_AT_ONCE = 20
_READERS: dict[str, Callable[[Any], object]] = {
    "machines": lambda row: zlib.decompress(row[1]),
    "duties": lambda row: zlib.decompress(row[2]),
    "counters": lambda row: int(row[1]),
    "files": lambda row: row,
    "tests": lambda row: TEST.validate_json(row[2]),
    "test_log": lambda row: codec.EVENT.validate_json(row[3]),
    "test_points": lambda row: unpacked_point(row[2]),
    "events": lambda row: EventRow(*row).decode(),
    "reports": lambda row: ReportRow(*row).decode(),
}


def is_damage(error: BaseException) -> bool:
    """Text that is not UTF-8 is found by Python, so its error has no code."""
    if not hasattr(error, "sqlite_errorcode"):
        return isinstance(error, DamageError | sqlite3.OperationalError)
    return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def require_room(folder: Path) -> None:
    """Raises unless a new store can be made. Until then, a damaged one is better than none."""
    with TemporaryDirectory(dir=folder) as trial:
        open_for_writing(Path(trial), durable=False).close()


def set_aside(folder: Path) -> Path:
    """Renames the store with its journal. Nothing is ever deleted."""
    aside = folder / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}.sqlite"
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            (folder / f"{FILE_NAME}{suffix}").rename(f"{aside}{suffix}")
    return aside


def salvage(damaged: Path, db: sqlite3.Connection) -> None:
    """Copies what can still be read, the most precious first, for as long as it may take."""
    # Opening an empty file would delete its journal.
    if not (damaged.exists() and damaged.stat().st_size):
        return
    uri, deadline_s = f"{damaged.absolute().as_uri()}?mode=ro", time.monotonic() + _LONGEST_S
    with suppress(sqlite3.Error, UnicodeError), closing(sqlite3.connect(uri, uri=True)) as old:
        # Without this, a file that was cut short is refused whole.
        old.execute("PRAGMA writable_schema = ON")
        old.text_factory = lambda text: text.decode(errors="replace")
        for table, where in _parts(old):
            with suppress(sqlite3.Error):
                for row in old.execute(f"SELECT * FROM {table} WHERE {where}"):
                    with suppress(*UNREADABLE):
                        _READERS[table](row)
                        marks = ", ".join("?" * len(row))
                        db.execute(f"REPLACE INTO {table} VALUES ({marks})", row)
            if table != "reports":
                db.commit()
            if time.monotonic() > deadline_s:
                break
    _drop_senseless_states(db)
    db.commit()


def _drop_senseless_states(db: sqlite3.Connection) -> None:
    for (machine,) in db.execute("SELECT machine FROM machines").fetchall():
        try:
            read_state(db, machine)
        except UNREADABLE:
            db.execute("DELETE FROM machines WHERE machine = ?", (machine,))


def _parts(old: sqlite3.Connection) -> Iterator[tuple[str, str]]:
    yield "reports", "id IN (SELECT report_id FROM machines)"
    for table in ("machines", "duties", "counters", "files", "tests", "test_log"):
        yield table, "true"
    yield "events", "true"
    yield from _newest_first(old, "events", "SELECT max(id) FROM events")
    yield from _each_test(old)
    yield "reports", "grade >= 2"
    yield from _newest_first(old, "reports", "SELECT max(report_id) FROM machines")


def _each_test(old: sqlite3.Connection) -> Iterator[tuple[str, str]]:
    """A bad page costs only the rest of its own test's trend."""
    with suppress(sqlite3.Error):
        for (test,) in old.execute("SELECT quote(id) FROM tests ORDER BY rowid DESC").fetchall():
            yield "test_points", f"test = {test}"


def _newest_first(old: sqlite3.Connection, table: str, last: str) -> Iterator[tuple[str, str]]:
    first = 1
    with suppress(sqlite3.Error):
        first = old.execute(f"SELECT min(id) FROM {table}").fetchone()[0] or 1
    with suppress(sqlite3.Error):
        for top in range(old.execute(last).fetchone()[0] or 0, first - 1, -_ROWS_AT_ONCE):
            yield table, f"id > {top - _ROWS_AT_ONCE} AND id <= {top}"
