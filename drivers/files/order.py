"""The order of a folder's files, and times for those that have none of their own."""

import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from rigwatch.drivers.block import Block
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, peek_start_s
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.drivers.files.pieces import Piece, block_end_s
from rigwatch.drivers.files.repeated_hour import first_pass_count, in_second_pass, repeat_s

# If this many files of a series give no time, the rest are not opened to look for one.
_PEEKS = 3
# A time that reads the same in both of these names its own zone.
_TWO_ZONES = ("UTC", "Etc/GMT-1")
_DAY_S = 86400


@dataclass(frozen=True, slots=True)
class Slot:
    """A file's place in time. The last three are for a local time in the hour that comes twice.

    `late_s` is added to the file's own time. Or else that may be `or_late_s` later, which the
    time that it was `written_s` can tell once its length is known.
    """

    path: Path
    time_s: float
    late_s: float = 0.0
    or_late_s: float = 0.0
    written_s: float = 0.0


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
    return sorted(_with_repeated_hours(slots, written_s, options), key=lambda slot: slot.time_s)


def _with_repeated_hours(
    slots: list[Slot], written_s: Mapping[Path, float], options: FileOptions
) -> Iterator[Slot]:
    nights: dict[float, list[Slot]] = defaultdict(list)
    for slot in slots:
        if not (or_late_s := repeat_s(slot.time_s, options.timezone)):
            yield slot
            continue
        one, other = (
            _own_s(slot.path, options.model_copy(update={"timezone": ZoneInfo(zone)}))
            for zone in _TWO_ZONES
        )
        if one == other:
            yield replace(slot, time_s=one or slot.time_s)
        else:
            day = datetime.fromtimestamp(slot.time_s - _DAY_S / 2, options.timezone).toordinal()
            nights[day].append(replace(slot, or_late_s=or_late_s, written_s=written_s[slot.path]))
    for night in nights.values():
        night.sort(key=lambda slot: (slot.written_s, slot.time_s))
        if (count := first_pass_count([slot.time_s for slot in night])) is None:
            yield from night
            continue
        for place, slot in enumerate(night):
            late_s = slot.or_late_s if place >= count else 0.0
            yield Slot(slot.path, slot.time_s + late_s, late_s)


class Sequencer:
    """Keeps a folder's recordings from landing on one time."""

    def __init__(self) -> None:
        self._end_s = self._shift_s = self._dated_s = 0.0
        self._earlier_s: list[float] = []

    def took_earlier(self, written_s: float) -> None:
        """Of a file from before a restart, which is taken to be as long as the next."""
        self._earlier_s.append(min(written_s, time.time()))

    def blocks(self, loaded: Piece, slot: Slot) -> list[Block]:
        """A file with no time, or with that of the file before, starts no sooner than that ends."""
        own_s = loaded.blocks[0].start_s
        duration_s = block_end_s(loaded.blocks[-1]) - own_s
        if not loaded.dated:
            for written_s in sorted(self._earlier_s):
                self._end_s = max(self._end_s, written_s) + duration_s / loaded.done
            start_s = max(slot.time_s, self._end_s)
            self._dated_s = 0.0
        else:
            dated_s = own_s + slot.late_s
            begun_s, second_s = slot.written_s - duration_s / loaded.done, own_s + slot.or_late_s
            if slot.or_late_s and in_second_pass(own_s, second_s, begun_s, self._dated_s):
                dated_s = second_s
            start_s = self._end_s if dated_s == self._dated_s else dated_s
            self._dated_s = dated_s
        self._shift_s, self._earlier_s = start_s - own_s, []
        self._end_s = start_s + duration_s
        return moved(loaded.blocks, start_s)

    def later_blocks(self, piece: Piece) -> list[Block]:
        """Of a further piece of the same file."""
        blocks = moved(piece.blocks, piece.blocks[0].start_s + self._shift_s)
        self._end_s = block_end_s(blocks[-1])
        return blocks


def moved(blocks: list[Block], start_s: float) -> list[Block]:
    return [replace(b, start_s=start_s + (b.start_s - blocks[0].start_s)) for b in blocks]


def _natural(path: Path) -> str:
    name = f"{path.parent}\0{path.stem}\0{path.suffix}"
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name).lower()


def _own_s(path: Path, options: FileOptions) -> float | None:
    return _peek(path, options) or time_in_name(path.name, options.timezone)


def _peek(path: Path, options: FileOptions) -> float | None:
    try:
        return peek_start_s(path, options)
    except (InputError, OSError):
        return None
