"""The store's file: its format, its migrations and its lock."""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rigwatch.daemon.store.replacing import sync
from rigwatch.drivers.errors import InputError

FILE_NAME = "rigwatch.sqlite"
# The script at each index takes a store of that format to the next. Released ones never change.
MIGRATIONS = (
    """
    CREATE TABLE reports (
        id INTEGER PRIMARY KEY, machine TEXT NOT NULL, time_s REAL NOT NULL,
        grade INTEGER NOT NULL, report BLOB NOT NULL, survey BLOB
    );
    CREATE INDEX reports_by_time ON reports (machine, grade, time_s);
    CREATE INDEX reports_by_grade ON reports (grade);
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, machine TEXT NOT NULL, subject TEXT NOT NULL,
        time_s REAL NOT NULL, event BLOB NOT NULL
    );
    CREATE TABLE machines (
        machine TEXT PRIMARY KEY, state BLOB NOT NULL, report_id INTEGER NOT NULL
    );
    CREATE TABLE files (
        machine TEXT, file TEXT, windows INTEGER NOT NULL, finished INTEGER NOT NULL,
        time_s REAL NOT NULL, PRIMARY KEY (machine, file)
    ) WITHOUT ROWID;
    CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE inbox (id INTEGER PRIMARY KEY AUTOINCREMENT, action BLOB NOT NULL);
    """,
    # The same tables. Their records hold values that a reader of format 1 would take for damage.
    "",
    # A machine's duties leave its state. Older states keep theirs until they are next written.
    """
    CREATE TABLE duties (
        machine TEXT NOT NULL, part TEXT NOT NULL, content BLOB NOT NULL,
        PRIMARY KEY (machine, part)
    );
    """,
    # Endurance tests. Events, states and actions also gain values that format 3 does not know.
    """
    CREATE TABLE tests (
        id TEXT PRIMARY KEY, machine TEXT NOT NULL, summary BLOB NOT NULL,
        size_bytes INTEGER NOT NULL
    );
    CREATE TABLE test_points (
        test TEXT NOT NULL, second INTEGER NOT NULL, point BLOB NOT NULL, PRIMARY KEY (test, second)
    );
    CREATE TABLE test_log (
        test TEXT NOT NULL, subject TEXT NOT NULL, test_h REAL NOT NULL, event BLOB NOT NULL,
        PRIMARY KEY (test, subject)
    );
    """,
)


class StoreBusyError(InputError):
    """Another daemon has the state folder."""


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite itself lets pass."""


@contextmanager
def exclusive(folder: Path, patience_s: float = 0.0) -> Iterator[None]:
    """The kernel lets go of the lock when its process ends, however it ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # The folder itself is locked, so that no file is left behind with the wrong owner.
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"state_dir: cannot use {folder}: {error.strerror}") from None
    deadline_s = time.monotonic() + patience_s
    try:
        while not _locked(descriptor):
            if time.monotonic() >= deadline_s:
                raise StoreBusyError(f"another rigwatch is already running on {folder}")
            time.sleep(0.05)
        yield
    finally:
        os.close(descriptor)


def open_for_writing(folder: Path, *, durable: bool) -> sqlite3.Connection:
    """Creates the store, or brings it up to this format after saving a copy of it.

    On a disk too full for the file that it shares with visitors, it `shuts_out_visitors`.
    """
    path = folder / FILE_NAME
    if _is_empty(path):
        # SQLite would take it for a new store, and delete its journal.
        raise DamageError("its file is empty")
    try:
        return _open(folder, durable, "NORMAL")
    except sqlite3.OperationalError:
        return _open(folder, durable, "EXCLUSIVE")
    finally:
        # A store that could not be made must not look like one that was lost.
        if _is_empty(path):
            path.unlink()


def shuts_out_visitors(db: sqlite3.Connection) -> bool:
    return bool(db.execute("PRAGMA locking_mode").fetchone() == ("exclusive",))


def _open(folder: Path, durable: bool, locking: str) -> sqlite3.Connection:
    db = sqlite3.connect(folder / FILE_NAME, check_same_thread=False, timeout=2)
    try:
        db.execute(f"PRAGMA locking_mode = {locking}")
        version = _version(db, folder)
        _check_tables(db, version)
        if version == 0:
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA journal_size_limit = 8388608")
        # Some builds would write every freed page again, as zeros.
        db.execute("PRAGMA secure_delete = FAST")
        db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        if 0 < version < len(MIGRATIONS):
            _save_copy(db, folder / f"{FILE_NAME}.format-{version}")
        if scripts := MIGRATIONS[version:]:
            # As one, so that a kill never leaves a format that neither release has.
            steps = ";".join(scripts)
            db.executescript(f"BEGIN; {steps}; PRAGMA user_version = {len(MIGRATIONS)}; COMMIT;")
    except BaseException:
        db.close()
        raise
    return db


def _save_copy(db: sqlite3.Connection, path: Path) -> None:
    """It appears whole or not at all, since a failed upgrade puts it in the store's place."""
    unfinished = path.with_name(f"{FILE_NAME}.copying")
    unfinished.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(unfinished)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            db.backup(copy)
        sync(unfinished)
        unfinished.replace(path)
        sync(path.parent)
    except sqlite3.OperationalError as error:
        raise InputError(
            f"cannot copy the store to {path} before upgrading it: {error}. "
            "The store is unchanged. Is there room for the copy?"
        ) from None
    finally:
        unfinished.unlink(missing_ok=True)


@contextmanager
def visit(folder: Path) -> Iterator[sqlite3.Connection]:
    """A connection beside the daemon's. Its reading never holds the daemon up."""
    path = folder / FILE_NAME
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises for a folder it may not read
        raise InputError(f"no store at {path}. Has the daemon run, and may this user read it?")
    try:
        with closing(sqlite3.connect(path, timeout=10)) as db:
            _version(db, folder)
            yield db
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}") from None


def _is_empty(path: Path) -> bool:
    return path.exists() and path.stat().st_size == 0


def _check_tables(db: sqlite3.Connection, version: int) -> None:
    """Tables that someone has added do no harm."""
    query = (
        "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c "
        "WHERE t.type = 'table'"
    )
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript(";".join(MIGRATIONS[:version]))
        wanted, found = set(model.execute(query)), set(db.execute(query))
    if wanted - found or (found and version < 1):
        raise DamageError(f"its tables are not those of format {version}")


def _locked(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _version(db: sqlite3.Connection, folder: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise InputError(
            f"{folder / FILE_NAME} has format {version}, which is newer than this rigwatch reads "
            f"({len(MIGRATIONS)}). Upgrade rigwatch"
        )
    return version
