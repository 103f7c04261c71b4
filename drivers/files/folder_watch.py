"""Which files of a folder are new or changed, at a cost that does not grow with the old ones."""

import os
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rigwatch.drivers.files.folder_names import listing

# A file that is rewritten in place does not change its folder's time. Each look therefore checks
# this many of the latest files, and as many of the others in turn.
_RECHECKED = 500
# Some network shares do not keep a folder's time, so it is listed after this many looks anyway.
_LOOKS_PER_LISTING = 15


@dataclass(frozen=True, slots=True)
class Mark:
    """Changes whenever the file is written."""

    size: int
    written_s: float
    changed_ns: int


def mark_of(path: Path | str) -> Mark | None:
    """None if the file has gone."""
    with suppress(OSError):
        status = os.stat(path)  # noqa: PTH116
        return Mark(status.st_size, status.st_mtime, status.st_ctime_ns)
    return None


class Watch:
    def __init__(self, folder: Path, pattern: str) -> None:
        self._folder, self._pattern = folder, pattern
        self._names: set[str] = set()
        self._open: set[str] = set()
        self._closed: dict[str, Mark] = {}
        self._latest: deque[str] = deque(maxlen=_RECHECKED)
        self._turn: list[str] = []
        self._folder_marks: deque[list[Mark | None]] = deque([[]], maxlen=2)
        self._folders = [folder]
        self._looks = 0

    def look(self) -> dict[str, Mark]:
        """Every file that has not been closed as it now stands."""
        self._list()
        self._turn = self._turn or list(self._closed)
        due = {*self._latest, *self._turn[-_RECHECKED:]}
        del self._turn[-_RECHECKED:]
        for name in due:
            if name in self._closed and self._closed[name] != self._mark(name):
                del self._closed[name]
                self._open.add(name)
        return {name: mark for name in self._open if (mark := self._mark(name))}

    def close(self, name: str, mark: Mark) -> None:
        """The file is dealt with until it changes."""
        self._open.discard(name)
        self._closed[name] = mark
        self._latest.append(name)

    def _mark(self, name: str) -> Mark | None:
        return mark_of(f"{self._folder}{os.sep}{name}")

    def _list(self) -> None:
        """Once more after each change, since the folder's time is too coarse to show the next."""
        marks = [mark_of(folder) for folder in self._folders]
        still = None not in marks and all(marks == before for before in self._folder_marks)
        self._folder_marks.append(marks)
        self._looks += 1
        if still and self._looks % _LOOKS_PER_LISTING:
            return
        found = listing(self._folder, self._pattern, self._names)
        names, self._folders = found.names, list(dict.fromkeys(found.folders))
        for gone in self._names - names:
            self._closed.pop(gone, None)
        self._open = (self._open & names) | (names - self._names)
        self._names = names
