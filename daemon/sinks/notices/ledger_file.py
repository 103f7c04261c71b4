"""One [notice.NAME] table's ledgers on disk, so that a restart neither loses nor repeats."""

import hashlib
import logging
import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import TypeAdapter

from rigwatch.daemon.sinks.file_format import NewerFormatError, format_of
from rigwatch.daemon.sinks.notices.ledger import Ledger

log = logging.getLogger(__name__)

# A file that states no format is read in the same way.
FORMAT = 1


@dataclass(frozen=True, slots=True)
class _Stored(Ledger):
    """A file with no `recipients` is one ledger for them all."""

    recipients: dict[str, Ledger] = field(default_factory=dict)
    format: int = FORMAT


_STORED = TypeAdapter(_Stored)


class LedgerFile:
    """`ledgers` are by recipient. It is `unsaved` while the disk refuses it."""

    def __init__(self, state_dir: Path, name: str) -> None:
        self.ledgers: dict[str, Ledger] = {}
        self.unsaved = False
        digest = hashlib.sha256(name.encode()).hexdigest()[:16]
        self._path, self._name = state_dir / "notices" / f"{digest}.json", f"notice.{name}"
        self._saving = threading.Lock()
        self._newer = False

    def load(self, recipients: Sequence[str]) -> None:
        """A new recipient takes over from one that has gone, whose address was perhaps mistyped."""
        stored = self._read()
        known = stored.recipients
        gone = [ledger for key, ledger in known.items() if key not in recipients]
        shared = Ledger(stored.waiting, stored.sent_s, stored.taken_ids)
        if known:
            shared = replace(next(iter(known.values())), waiting=(), told=())
        inherited = max(gone, key=lambda ledger: len(ledger.waiting), default=shared)
        self.ledgers = {key: known.get(key, inherited) for key in recipients}

    def save(self) -> None:
        """A full disk must not stop the alert that tells of it."""
        if self._newer:
            return
        with self._saving:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                partial = self._path.with_suffix(".partial")
                with partial.open("wb") as stream:
                    stream.write(_STORED.dump_json(_Stored(recipients=dict(self.ledgers))))
                    stream.flush()
                    os.fsync(stream.fileno())
                partial.replace(self._path)
                self.unsaved = False
            except OSError as error:
                if not self.unsaved:
                    log.error("%s: alerts are held in memory only: %s", self._name, error)
                self.unsaved = True

    def _read(self) -> _Stored:
        try:
            format_of(text := self._path.read_bytes(), FORMAT)
            return _STORED.validate_json(text)
        except NewerFormatError as error:
            log.error(
                "%s: %s %s. Until then its alerts wait, and new ones are held in memory only",
                self._name,
                self._path,
                error,
            )
            self._newer = True
            return _Stored()
        except FileNotFoundError:
            return _Stored()
        except (OSError, ValueError):
            log.error("%s: %s is unreadable; alerts in it are lost", self._name, self._path)
            return _Stored()
