"""Recordings that another program saves into a folder. They are only ever read."""

import logging
import math
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, fields, replace
from itertools import chain
from pathlib import Path
from typing import ClassVar

from rigwatch.drivers.block import Block
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.extras import MissingExtraError
from rigwatch.drivers.files.folder_names import listing, pattern_parts
from rigwatch.drivers.files.folder_watch import Mark, Watch, mark_of
from rigwatch.drivers.files.formats.recording import NotARecordingError, OptionError
from rigwatch.drivers.files.formats.registry import promises_recording
from rigwatch.drivers.files.load import FileOptions, file_key, load_pieces, peek_start_s, warn
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.drivers.files.order import Sequencer, Slot, in_order, moved
from rigwatch.drivers.files.pieces import Piece, block_end_s
from rigwatch.drivers.settings import ConfigPath, Positive
from rigwatch.drivers.source import Acquisition, Source

log = logging.getLogger(__name__)

# A file that is still being written holds up later ones for this many times `settle_s`.
_PATIENCE_LOOKS = 10
# A time further ahead than any mistaken time zone comes from a wrong clock.
FUTURE_S = 2 * 86400
# The check of a config reads at most this many of the latest files.
_PROBED_FILES = 20
# Files that may yet grow. A recorder has few open at once.
_GROWING_FILES = 100
# Enough of a recording's start to know it again.
_HEAD_SAMPLES = 64


@dataclass(frozen=True, slots=True)
class FileBlock(Block):
    """`key` names this stretch of this content. That of a file's last stretch is the file's.

    Unless it is `dated`, its time is only a guess from when the file was written.
    """

    key: str = ""
    dated: bool = True


class FolderSource(Source, FileOptions):
    live: ClassVar[bool] = False

    path: ConfigPath
    pattern: str = "*"
    settle_s: Positive = 2.0

    def files(self) -> list[Slot]:
        """The recordings, in time order."""
        written_s = {path: s for path, s in self._written_s().items() if not self._is_stray(path)}
        return in_order(written_s, self)

    def holds(self, path: Path) -> bool:
        """Whether a file lies in the folder, or in a sub-folder if the pattern reaches those."""
        folder, parents = self.path.resolve(), path.resolve().parents
        return folder in (parents if len(pattern_parts(self.pattern)) > 1 else parents[:1])

    def probe(self) -> Block | None:
        """One of the latest files that agrees with another, so that no odd one decides."""
        written_s = self._written_s()
        blocks: list[Block] = []
        misfits: list[InputError] = []
        layouts: Counter[object] = Counter()
        for path in sorted(written_s, key=written_s.__getitem__, reverse=True)[:_PROBED_FILES]:
            try:
                with closing(load_pieces(path, self)) as pieces:
                    blocks.append(next(pieces).longest)
            except (OptionError, MissingExtraError) as error:
                misfits.append(error)
            except InputError:
                continue
            else:
                layouts[blocks[-1].channels] += 1
                if layouts[blocks[-1].channels] > 1:
                    return blocks[-1]
        if misfits and not blocks:
            raise misfits[0]
        return max(blocks, key=lambda block: block.samples.size, default=None)

    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        """A file is complete once its size and times have stood still for `settle_s`."""
        intake = _Intake(self, acquisition)
        while True:
            yield from intake.look()
            if acquisition.stop.wait(self.settle_s):
                return

    def _written_s(self) -> dict[Path, float]:
        paths = (self.path / name for name in listing(self.path, self.pattern).names)
        return {path: mark.written_s for path in paths if (mark := mark_of(path))}

    def _is_stray(self, path: Path) -> bool:
        if promises_recording(path):
            return False
        try:
            peek_start_s(path, self)
        except (InputError, OSError) as error:
            return isinstance(error, NotARecordingError)
        return False


@dataclass(frozen=True, slots=True)
class _Progress:
    """How much of a file has been given out, its size then, and checksums of its first samples.

    `head` is of a few of them, and `opening` of the first piece.
    """

    head: int
    opening: int
    size: int
    start_s: float
    end_s: float


class _Intake:
    """One run of a folder source."""

    def __init__(self, source: FolderSource, acquisition: Acquisition) -> None:
        self._source, self._acquisition = source, acquisition
        self._watch = Watch(source.path, source.pattern)
        self._sequencer = Sequencer()
        self._marks: dict[str, Mark] = {}
        self._waits: Counter[str] = Counter()
        self._progress: dict[str, _Progress] = {}

    def look(self) -> Iterator[Block]:
        before, self._marks = self._marks, self._watch.look()
        self._waits = Counter({name: self._waits[name] + 1 for name in self._marks})
        written_s, names = {}, {}
        for name, mark in self._marks.items():
            path = self._source.path / name
            if self._acquisition.stop.is_set():
                return
            if self._waits[name] == 1 and self._taken(path):
                self._watch.close(name, mark)
                if time_in_name(path.name) is None and not before:
                    self._sequencer.took_earlier(mark.written_s)
            else:
                written_s[path], names[path] = mark.written_s, name
        if not any(before.get(name) == self._marks[name] for name in names.values()):
            return
        for slot in in_order(written_s, self._source):
            name = names[slot.path]
            if self._acquisition.stop.is_set():
                return
            if before.get(name) == self._marks[name]:
                yield from self._take(name, slot, self._marks[name])
            elif self._waits[name] <= _PATIENCE_LOOKS:
                return

    def _taken(self, path: Path) -> bool:
        try:
            return self._acquisition.taken(file_key(path))
        except OSError:
            return False

    def _take(self, name: str, slot: Slot, mark: Mark) -> Iterator[Block]:
        path = slot.path
        try:
            with closing(load_pieces(path, self._source)) as pieces:
                key, first = file_key(path), next(pieces)
                if mark_of(path) != mark:
                    return
                if not self._acquisition.taken(key):
                    yield from _keyed(self._new_blocks(first, pieces, slot), key, first.dated)
        except Exception as error:
            # Whatever went wrong, trying this file for ever would starve the rest.
            if mark_of(path) != mark:
                return
            if not isinstance(error, NotARecordingError) or promises_recording(path):
                said = error if isinstance(error, InputError) else f"{path}: {error!r}"
                log.error("%s; passed over", said)
        self._watch.close(name, mark)
        del self._waits[name]

    def _new_blocks(self, first: Piece, later: Iterator[Piece], slot: Slot) -> Iterator[Block]:
        """Of a file that has grown since it was taken, only what was added."""
        name, samples = str(slot.path), first.blocks[0].samples
        head, opening = (
            zlib.crc32(part.tobytes()) for part in (samples[:, :_HEAD_SAMPLES], samples)
        )
        now = _Progress(head, opening, slot.path.stat().st_size, 0.0, -math.inf)
        before = self._progress.pop(name, None)
        grown = before is not None and _has_grown(before, now, first)
        if before and grown:
            now = replace(now, start_s=before.start_s, end_s=before.end_s)
        for piece in chain([first], later):
            warn(piece)
            if grown:
                since_s = piece.blocks[0].start_s - first.blocks[0].start_s
                blocks = moved(piece.blocks, now.start_s + since_s)
                blocks = [rest for block in blocks if (rest := _after(block, now.end_s))]
            elif piece is first:
                blocks = self._sequencer.blocks(*_in_the_past(first, slot))
                now = replace(now, start_s=blocks[0].start_s)
            else:
                blocks = self._sequencer.later_blocks(piece)
            now = self._progress[name] = (
                replace(now, end_s=block_end_s(blocks[-1])) if blocks else now
            )
            if len(self._progress) > _GROWING_FILES:
                del self._progress[next(iter(self._progress))]
            yield from blocks


def _has_grown(before: _Progress, now: _Progress, first: Piece) -> bool:
    """Or is as it was, but for a header that its writer has finished since."""
    if first.done < 1:
        return before.head == now.head and now.size >= before.size
    longer = block_end_s(moved(first.blocks, before.start_s)[-1]) > before.end_s
    return (before.head == now.head and longer) or (before.opening, before.size) == (
        now.opening,
        now.size,
    )


def _in_the_past(first: Piece, slot: Slot) -> tuple[Piece, Slot]:
    now_s = time.time()
    if first.dated and first.blocks[0].start_s > now_s + FUTURE_S:
        log.warning("%s: its time is in the future; using the present", slot.path)
        return replace(first, dated=False), replace(slot, time_s=now_s)
    return first, slot


def _keyed(blocks: Iterator[Block], key: str, dated: bool) -> Iterator[FileBlock]:
    block, number = next(blocks, None), 1
    while block:
        after = next(blocks, None)
        values = {field.name: getattr(block, field.name) for field in fields(Block)}
        yield FileBlock(**values, key=f"{key}:{number}" if after else key, dated=dated)
        block, number = after, number + 1


def _after(block: Block, time_s: float) -> Block | None:
    done = max(round((time_s - block.start_s) * block.rate_hz), 0)
    if done >= block.samples.shape[1]:
        return None
    return replace(
        block, start_s=block.start_s + done / block.rate_hz, samples=block.samples[:, done:]
    )
