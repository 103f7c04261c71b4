"""The order of a folder's files, and times for those that have none of their own."""

import re
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from rigwatch.drivers.block import Block
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, peek_start_s
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.drivers.files.pieces import Piece

# If this many files of a series give no time, the rest are not opened to look for one.
_PEEKS = 3


@dataclass(frozen=True, slots=True)
class Slot:
    path: Path
    time_s: float


def in_order(written_s: Mapping[Path, float], options: FileOptions) -> list[Slot]:
    """By the time in the name, or else in the file, or else by number within a series.

    Copying scrambles the times of writing, so a series' times are dealt out again in its order.
    """
    slots = []
    series: dict[str, list[Path]] = defaultdict(list)
    for path in sorted(written_s, key=_natural):
        if (named_s := time_in_name(path.name, options.timezone)) is None:
            series[re.sub(r"[\d\W_]+", "", path.stem).lower()].append(path)
        else:
            slots.append(Slot(path, named_s))
    now_s = time.time()
    for paths in series.values():
        undated: list[Path] = []
        for count, path in enumerate(paths):
            start_s = None if len(undated) == count >= _PEEKS else _peek(path, options)
            if start_s is None:
                undated.append(path)
            else:
                slots.append(Slot(path, start_s))
        slots += map(Slot, undated, sorted(min(written_s[path], now_s) for path in undated))
    return sorted(slots, key=lambda slot: slot.time_s)


class Sequencer:
    """Keeps a folder's recordings from landing on one time."""

    def __init__(self) -> None:
        self._end_s = self._shift_s = 0.0
        self._own_start_s: float | None = None
        self._earlier_s: list[float] = []

    def took_earlier(self, written_s: float) -> None:
        """Of a file from before a restart, which is taken to be as long as the next."""
        self._earlier_s.append(min(written_s, time.time()))

    def blocks(self, loaded: Piece, slot: Slot) -> list[Block]:
        """A file with no time, or with that of the file before, starts no sooner than that ends."""
        own_s = loaded.blocks[0].start_s
        duration_s = end_s(loaded.blocks[-1]) - own_s
        if not loaded.dated:
            for written_s in sorted(self._earlier_s):
                self._end_s = max(self._end_s, written_s) + duration_s / loaded.done
            start_s = max(slot.time_s, self._end_s)
        else:
            start_s = self._end_s if own_s == self._own_start_s else own_s
        self._own_start_s, self._shift_s, self._earlier_s = own_s, start_s - own_s, []
        self._end_s = start_s + duration_s
        return moved(loaded.blocks, start_s)

    def later_blocks(self, piece: Piece) -> list[Block]:
        """Of a further piece of the same file."""
        blocks = moved(piece.blocks, piece.blocks[0].start_s + self._shift_s)
        self._end_s = end_s(blocks[-1])
        return blocks


def end_s(block: Block) -> float:
    return block.start_s + float(block.samples.shape[1]) / block.rate_hz


def moved(blocks: list[Block], start_s: float) -> list[Block]:
    return [replace(b, start_s=start_s + (b.start_s - blocks[0].start_s)) for b in blocks]


def _natural(path: Path) -> str:
    return re.sub(
        r"\d+", lambda number: number[0].zfill(20), path.stem + "\0" + path.suffix
    ).lower()


def _peek(path: Path, options: FileOptions) -> float | None:
    try:
        return peek_start_s(path, options)
    except (InputError, OSError):
        return None
