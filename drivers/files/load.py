"""From a file of any format to Blocks."""

import logging
import time
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from rigwatch.drivers.block import Block
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import seconds_per
from rigwatch.drivers.files.formats.recording import Recording
from rigwatch.drivers.files.formats.registry import read
from rigwatch.drivers.files.options import FileOptions as FileOptions
from rigwatch.drivers.files.pieces import Piece, calendar_s, own_start_s, pieces, printable

log = logging.getLogger(__name__)

# Read from a file's start, middle and end to tell it from another of the same name.
_FINGERPRINT_BYTES = 4096
# Each piece of a long file may have gaps to tell of.
_MOST_NOTES = 20


def load_pieces(path: Path, options: FileOptions) -> Generator[Piece, None, None]:
    """A few seconds or minutes at a time. Each has a block or more, and only the last is `done`.

    Raises InputError, or the kind of it that the reader raised, with the path in front.
    """
    said: set[str] = set()
    with closing(read(path, options.hints())) as recordings:
        found = pieces(path, recordings, options)
        with _reading(path):
            piece = next(found)
        while True:
            with _reading(path):
                after = next(found, None)
            if after and not after.blocks:
                piece = replace(piece, notes=piece.notes + after.notes)
                continue
            last = replace(piece.blocks[-1], continues=bool(after and after.blocks[0].follows))
            done = min(piece.done, 0.999) if after else 1.0
            blocks, notes = [*piece.blocks[:-1], last], _news(piece.notes, said)
            closes = after is None or after.opens
            yield replace(piece, blocks=blocks, notes=notes, done=done, closes=closes)
            if after is None:
                return
            piece = after


def load_all(path: Path, options: FileOptions) -> Piece:
    """The whole file, in memory. Raises as `load_pieces` does."""
    return _whole(path, list(load_pieces(path, options)))


def load_table(name: str, table: Recording, options: FileOptions) -> Piece:
    """Columns that are in memory, read as a file's would be. If undated, they start now."""
    with _reading(Path(name)):
        found = list(pieces(Path(name), iter([table]), options, time.time()))
    return _whole(Path(name), found)


def _whole(path: Path, found: list[Piece]) -> Piece:
    stretches: list[list[Block]] = []
    for block in (block for piece in found for block in piece.blocks):
        if not block.follows:
            stretches.append([])
        stretches[-1].append(block)
    with _reading(path):
        blocks = [_joined(stretch) for stretch in stretches]
    return Piece(blocks, found[0].dated, [note for piece in found for note in piece.notes])


def load(path: Path, options: FileOptions) -> Block:
    """The file's longest unbroken stretch, which is all of it unless a warning says otherwise."""
    return longest_with_warnings(load_all(path, options))


def longest_with_warnings(piece: Piece) -> Block:
    warn(piece)
    block = piece.longest
    if len(piece.blocks) > 1:
        offset_s, count = block.start_s - piece.blocks[0].start_s, block.samples.shape[1]
        log.warning(
            "%s: using the longest stretch: %d samples from %.4g s", block.file, count, offset_s
        )
        share = count / sum(each.samples.shape[1] for each in piece.blocks)
        doubt = f"only the longest stretch between gaps was analysed, which is {share:.0%} of all"
        block = replace(block, doubt=block.doubt or doubt)
    return block


def records_of(piece: Piece) -> list[Piece]:
    """Its blocks, parted where a new record begins. The first has the notes."""
    starts = [place for place, block in enumerate(piece.blocks) if block.apart or not place]
    return [
        replace(piece, blocks=piece.blocks[start:stop], notes=[] if start else piece.notes)
        for start, stop in pairwise([*starts, len(piece.blocks)])
    ]


def warn(piece: Piece) -> None:
    for note in piece.notes:
        log.warning("%s: %s", piece.blocks[0].file, note)


def peek_start_s(path: Path, options: FileOptions) -> float | None:
    """The start that the file itself gives, without its samples. Raises InputError or OSError."""
    with np.errstate(all="ignore"), closing(read(path, options.hints(peek=True))) as recordings:
        recording = next(recordings)
    timed = [column for column in recording.columns if column.unit]
    firsts_s = (
        float(column.values[0]) * tick_s
        for column in timed
        if len(column.values) and (tick_s := seconds_per(column.unit))
    )
    first_s = calendar_s(replace(recording, columns=timed), 0) or next(firsts_s, 0)
    return own_start_s(recording, first_s, options)


def file_key(path: Path) -> str:
    """The same after a copy or a move, and different once the file holds new data."""
    size, checksum = path.stat().st_size, 0
    with path.open("rb", buffering=0) as stream:
        for start in sorted({0, size // 2, max(size - _FINGERPRINT_BYTES, 0)}):
            stream.seek(start)
            checksum = zlib.crc32(stream.read(_FINGERPRINT_BYTES), checksum)
    return f"{printable(path.name)}:{size}:{checksum:08x}"


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{path}: the file does not fit in memory. Split it") from None
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _news(notes: list[str], said: set[str]) -> list[str]:
    """Those that were not `said` yet, to which they are added."""
    news = []
    for note in notes:
        if note not in said and len(said) <= _MOST_NOTES:
            said.add(note)
            news.append(note if len(said) <= _MOST_NOTES else "there are more warnings like these")
    return news


def _joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    samples = np.concatenate([block.samples for block in blocks], axis=1)
    return replace(blocks[0], samples=samples, continues=False)
