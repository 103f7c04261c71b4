"""Messages whose analysis has failed, which are kept since the broker will not send them again.

Each is a file: one line of JSON that describes the message, and then its payload as it came.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from rigwatch.daemon.sinks.file_format import NewerFormatError, format_of
from rigwatch.daemon.store.replacing import replacing, sync

log = logging.getLogger(__name__)

FORMAT = 1
# Some thousand snapshots. A fault that lasts must not fill the store's disk.
_MOST_BYTES = 100_000_000


class Part(NamedTuple):
    """One of the windows that a message gives a machine's input, counted from 0."""

    machine: str
    input: str
    window: int


@dataclass(frozen=True, slots=True)
class Arrival:
    """`failed` is None until the message has been tried."""

    topic: str
    received_s: float
    failed: tuple[Part, ...] | None = None
    format: int = FORMAT


_ARRIVAL = TypeAdapter(Arrival)


class Unanalysed:
    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir / "unanalysed"

    def keep(self, arrival: Arrival, payload: bytes) -> Path:
        """It is on the disk when this returns. Raises OSError."""
        path = self._path(arrival)
        self._folder.mkdir(exist_ok=True)
        others = (each for each in self._folder.iterdir() if each != path)
        if len(payload) + sum(each.stat().st_size for each in others) > _MOST_BYTES:
            raise OSError(f"{self._folder} has reached its {_MOST_BYTES / 1e6:g} MB")
        with replacing(path) as file:
            file.write(_ARRIVAL.dump_json(arrival) + b"\n" + payload)
        sync(self._folder)
        return path

    def kept(self) -> Iterator[tuple[Path, Arrival, bytes]]:
        """Oldest first. A file that cannot be read is logged and left alone."""
        for path in sorted(self._folder.glob("*.message")):
            try:
                line, _, payload = path.read_bytes().partition(b"\n")
                format_of(line, FORMAT)
                arrival = _ARRIVAL.validate_json(line)
            except (OSError, ValueError, NewerFormatError) as error:
                log.error("%s cannot be read: %s", path, error)
            else:
                yield path, arrival, payload

    def _path(self, arrival: Arrival) -> Path:
        received = datetime.fromtimestamp(arrival.received_s, UTC)
        return self._folder / f"{received:%Y%m%dT%H%M%S.%fZ}.message"
