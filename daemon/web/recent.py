"""What pages have lately been shown. A live window is gone a second later, so it is kept here."""

import secrets
from typing import Generic, TypeVar

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.models.measure.window import Window

Item = TypeVar("Item")

# Five minutes of one page's plots at 51.2 kHz, or two minutes of its windows with eight sensors.
_MOST_BYTES, _MOST_ITEMS = 64_000_000, 200


class Recent(Generic[Item]):
    """Items by key, of which the oldest make room. It belongs to the page's one worker thread.

    `pinned` items have room of their own, so a page that follows new data cannot push them out.
    """

    def __init__(self) -> None:
        self._passing: dict[str, tuple[Item, int]] = {}
        self._pinned: dict[str, tuple[Item, int]] = {}

    def add(self, item: Item, size_bytes: int, *, pinned: bool = False) -> str:
        """Returns the item's key."""
        key = secrets.token_hex(8)
        _put(self._pinned if pinned else self._passing, key, (item, size_bytes))
        return key

    def get(self, key: str, *, pin: bool = False) -> Item:
        entry = self._pinned.get(key) or self._passing.get(key)
        if entry is None:
            raise InputError("that window is no longer held. Plot it again")
        if pin:
            self._passing.pop(key, None)
            _put(self._pinned, key, entry)
        return entry[0]


def size_bytes(window: Window) -> int:
    """The memory that a window keeps alive: it may be a view of a whole file."""
    base = window.samples_g.base
    return int((base if isinstance(base, np.ndarray) else window.samples_g).nbytes)


def _put(entries: dict[str, tuple[Item, int]], key: str, entry: tuple[Item, int]) -> None:
    entries.pop(key, None)
    held_bytes = sum(size for _, size in entries.values())
    while held_bytes > _MOST_BYTES or len(entries) >= _MOST_ITEMS:
        held_bytes -= entries.pop(next(iter(entries)))[1]
    entries[key] = entry
