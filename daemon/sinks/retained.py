"""A record of the topics that a daemon has left retained on its broker.

Asking the broker is not enough. An ACL may forbid reading, AWS IoT gives a wildcard no retained
messages, and no broker knows which daemon a machine belonged to.
"""

import logging
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from rigwatch.daemon.sinks.file_format import NewerFormatError, format_of
from rigwatch.daemon.store.replacing import replacing

log = logging.getLogger(__name__)

FILE_NAME = "mqtt-retained.json"
# A file that states no format holds the topics alone.
FORMAT = 1
# The families of a machine's topics whose members come and go.
Family = Literal["alarm", "case", "life", "entity"]
_Topics = dict[str, dict[Family, set[str]]]


@dataclass(frozen=True, slots=True)
class _Stored:
    format: int
    machines: _Topics


_STORED = TypeAdapter(_Stored)


class Retained:
    """Without a `state_dir` it is kept in memory only."""

    def __init__(self, state_dir: Path | None) -> None:
        self.machines: _Topics = {}
        self._path = state_dir and state_dir / FILE_NAME
        self._saved: _Topics = {}
        self._saving = threading.Lock()
        self._failing = False

    def of(self, machine: str, family: Family) -> set[str]:
        return self.machines.setdefault(machine, {}).setdefault(family, set())

    def load(self) -> None:
        try:
            if self._path and self._path.exists():
                self.machines = _topics(self._path.read_bytes())
        except NewerFormatError as error:
            log.error(
                "%s %s. Until then it is left alone, and a removed machine's topics may stay",
                self._path,
                error,
            )
            self._path = None
        except (OSError, ValueError):
            log.warning("%s is unreadable; a removed machine's topics may stay", self._path)

    def unsaved(self) -> bytes | None:
        if self.machines == self._saved:
            return None
        return _STORED.dump_json(_Stored(FORMAT, self.machines))

    def save(self, text: bytes) -> None:
        """From any thread. A full disk must not stop the alarm that tells of it."""
        with self._saving:
            try:
                if self._path:
                    with replacing(self._path) as file:
                        file.write(text)
            except OSError as error:
                if not self._failing:
                    log.warning("cannot write %s: %s", self._path, error.strerror)
                self._failing = True
            else:
                self._saved, self._failing = _topics(text), False


def _topics(text: bytes) -> _Topics:
    if format_of(text, FORMAT):
        return _STORED.validate_json(text).machines
    return TypeAdapter(_Topics).validate_json(text)
