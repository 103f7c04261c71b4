"""The daemon's connection to the store, which outlasts damage to the file."""

import logging
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from rigwatch.daemon.store import database, salvage
from rigwatch.daemon.store.rows import UNREADABLE
from rigwatch.daemon.store.thinning import used_bytes
from rigwatch.drivers.errors import InputError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

# A larger store would take too long to check at each start. Its damage shows when it is read.
_CHECKED_BYTES = 200 << 20


class RecoveringFile:
    """A damaged file is set aside, and `db` is then a new one with what could be salvaged.

    `refill` is called at that point, to add what is still in memory. For one thread at a time.
    """

    def __init__(self, folder: Path, refill: Callable[[], None], *, durable: bool) -> None:
        self._folder, self._refill, self._durable = folder, refill, durable
        self.db: sqlite3.Connection

    def open(self, load: Callable[[], None]) -> None:
        """Damage that `load` meets is mended too. Raises InputError if there can be no store."""
        try:
            self._open(load)
        except (OSError, sqlite3.Error) as error:
            self._close_if_open()
            raise InputError(f"cannot open the store in {self._folder}: {error}") from None

    def guarded(self, work: Callable[[sqlite3.Connection], Result]) -> Result:
        """Work that meets damage is done again, in the new file."""
        try:
            return work(self.db)
        except sqlite3.DatabaseError as error:
            if not salvage.is_damage(error):
                raise
            self.start_anew(error)
            return work(self.db)

    def rows(self, query: str, *values: object) -> list[Any]:
        return self.guarded(lambda db: db.execute(query, values).fetchall())

    def renew_if_deleted(self) -> None:
        """SQLite would go on writing to a deleted file, and all would be gone at the next start."""
        if not (self._folder / database.FILE_NAME).exists():
            self.start_anew(database.DamageError("its file has been deleted"))

    def admit_visitors(self) -> None:
        """A store that was opened on a full disk has shut them out."""
        if database.shuts_out_visitors(self.db):
            self.db.close()
            self._connect()

    def start_anew(self, error: BaseException) -> None:
        salvage.require_room(self._folder)
        self._close_if_open()
        aside = salvage.set_aside(self._folder)
        log.error("the store is damaged (%s); what is left was set aside as %s", error, aside)
        self._connect()
        salvage.salvage(aside, self.db)
        self._refill()

    def _open(self, load: Callable[[], None]) -> None:
        try:
            self._connect()
            if used_bytes(self.db) <= _CHECKED_BYTES:
                [verdict] = self.db.execute("PRAGMA quick_check(1)").fetchone()
                if verdict != "ok":
                    raise ValueError(verdict)
            load()
        except InputError:
            raise
        except (sqlite3.DatabaseError, *UNREADABLE) as error:
            if isinstance(error, sqlite3.Error) and not salvage.is_damage(error):
                raise
            self.start_anew(error)
            load()

    def _connect(self) -> None:
        self.db = database.open_for_writing(self._folder, durable=self._durable)

    def _close_if_open(self) -> None:
        with suppress(AttributeError, sqlite3.Error):
            self.db.close()
