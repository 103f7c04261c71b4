"""A text file as a recording."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import role, stated_rpm, stem
from rigwatch.drivers.files.formats.recording import Column, Hints, NotARecordingError, Recording
from rigwatch.drivers.files.formats.text.cells import Dialect, kind_of, measure, number
from rigwatch.drivers.files.formats.text.decoding import (
    HEAD_CHARS,
    is_text,
    open_text,
    stream_chunks,
)
from rigwatch.drivers.files.formats.text.header import BARE_KEY, has_fraction
from rigwatch.drivers.files.formats.text.layout import Layout, layout
from rigwatch.drivers.files.formats.text.lists import refuse_lists
from rigwatch.drivers.files.formats.text.printout import complaint, printout
from rigwatch.drivers.files.formats.text.rows import RowReader
from rigwatch.drivers.files.formats.text.scope import with_time_base_as_title, within_range
from rigwatch.drivers.files.formats.text.stamps import DATE, counted_digits, day_of
from rigwatch.drivers.files.formats.text.titles import Titles, is_statement, titles
from rigwatch.drivers.files.formats.timeline import is_ramp
from rigwatch.dsp.arrays import Float64

# More lines of numbers than this above a table are data, and no list of settings.
_MANY_LINES = 64


@dataclass(frozen=True, slots=True)
class _Table:
    """`chunks` are its rows as plain text, and `first_cells` the first of them as written."""

    shape: Layout
    first_cells: list[str]
    chunks: Iterable[str]
    notes: list[str]


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    with open_text(path, hints.encoding) as stream:
        head = stream.read(HEAD_CHARS)
        if not is_text(head):
            raise NotARecordingError("not a known kind of recording; docs/files.md lists them")
        head += stream.readline(HEAD_CHARS)
        table = _table(head, stream_chunks(stream), hints)
        shape, notes = table.shape, table.notes
        if stream.encoding == "cp1252" and not hints.encoding:
            doubt = "names were read as Windows-1252. If they look wrong, give --encoding"
            notes += [doubt] * bool(re.search("[À-ÿ]{3}", "".join(shape.names)))
        stated = titles(shape.titles, shape.dialect)
        speed_rpm, speeds = stated_rpm(stated.speeds_rpm)
        digits = counted_digits(head) if "stamp" in shape.kinds else None
        reader = RowReader(shape.dialect, shape.kinds, digits, shape.units, ragged=_repeats(shape))
        above, unplaced = _numbers_above(shape, head.count("\n"))
        fraction_s, file_bytes = None, path.stat().st_size
        for count, values in enumerate(reader.pieces(table.chunks)):
            columns, clipped = _columns(shape, stated, reader, values)
            fraction_s = fraction_s if count else _clock_fraction_s(columns)
            columns = _with_clock_joined(columns, fraction_s) if fraction_s else columns
            timed = any(role(c.name, c.unit) in ("time", "index") for c in columns)
            start, undated = _start(table, stated, reader)
            said = reader.notes(timed=timed) + notes + above + clipped + undated + speeds
            said += _numbers_among_words(columns, said)
            done = 1.0 if reader.finished else min(stream.buffer.tell() / file_bytes, 0.999)
            yield Recording(
                columns, start, speed_rpm, said, done, unplaced, header=stated.statements
            )


def _table(head: str, rest: Iterable[str], hints: Hints) -> _Table:
    lines = with_time_base_as_title(head.lstrip("\ufeff").split("\n"))
    printed = None if _has_units_in_cells(lines) else printout(lines)
    if not printed:
        refuse_lists(lines)
    shape = printed.layout if printed else _plain_layout(lines, hints)
    if "number" not in shape.kinds:
        raise InputError("the table has no column of numbers")
    rows = lines[shape.first_row :]
    peeked = len(printed.cycle.shapes) if printed else 1
    chunks = ["\n".join(rows[:peeked])] if hints.peek else chain(["\n".join(rows)], rest)
    if printed:
        first = next(printed.plain(["\n".join(rows[:peeked])]))
        return _Table(shape, first.split("\t"), printed.plain(chunks), printed.notes)
    return _Table(shape, shape.dialect.split(rows[0]), chunks, _words_passed_over(shape, rows[0]))


def _has_units_in_cells(lines: list[str]) -> bool:
    """Whether it is a table whose numbers each fill a cell, with their unit or without."""
    filled = [line for line in lines if line.strip()]
    line = filled[len(filled) * 3 // 4] if filled else ""
    for separator in (mark for mark in "\t;," if mark in line):
        cells = Dialect(separator).split(line)
        words = [cell for cell in cells if kind_of(cell) == "text"]
        if any(map(measure, cells)) and not any(re.search(r"\d[.,]\d|[:=(\[]", w) for w in words):
            return True
    return False


def _repeats(shape: Layout) -> bool:
    """Whether its header names a time more than once. The last set of columns may then be short."""
    times = sum(role(*label) == "time" for label in zip(shape.names, shape.units, strict=True))
    return times > 1 and len({*map(stem, shape.names)}) <= len(shape.names) / 2


def _numbers_above(shape: Layout, lines: int) -> tuple[list[str], list[str]]:
    """A note of lines of numbers that do not fit the table, or a doubt if they are many."""
    count = sum(
        {kind_of(cell) for cell in shape.dialect.split(line)} - {None, "stamp"} == {"number"}
        for before, line in pairwise(["", *shape.titles])
        if not BARE_KEY.fullmatch(before)
    )
    last = shape.dialect.split(shape.titles[-1]) if shape.titles else []
    spoilt = len(last) == len(shape.kinds) > 1 and has_fraction(last)
    count = count or int(spoilt and not is_statement(shape.titles[-1]))
    said = [f"left out {count:,} line{'s' * (count > 1)} of numbers above the table"] * bool(count)
    return ([], said) if count > min(_MANY_LINES, lines / 10) else (said, [])


def _numbers_among_words(columns: list[Column], said: list[str]) -> list[str]:
    """Of a column with no name, which would else be left out unseen."""
    return [
        f"column {place} is left out: it is mostly empty or text"
        for place, column in enumerate(columns, 1)
        if not column.name
        and any(number(word) is not None for word in column.labels or ())
        and not any(note.startswith(f"column {place} ") for note in said)
    ]


def _plain_layout(lines: list[str], hints: Hints) -> Layout:
    """A printout that cannot be read may still be a table, with some odd words in it."""
    why = complaint(lines)
    try:
        shape = layout(lines, hints.decimal)
        if why and lines[shape.first_row].lstrip().startswith("{"):
            raise NotARecordingError
    except NotARecordingError:
        if why:
            raise NotARecordingError(f"the text holds no table of numbers: {why}") from None
        raise
    return shape


def _words_passed_over(shape: Layout, row: str) -> list[str]:
    """Of the columns that are taken as text, those that should have been read."""
    notes = []
    cells = shape.dialect.split(row)
    for place, (name, kind, cell) in enumerate(zip(shape.names, shape.kinds, cells, strict=False)):
        if kind == "text" and role(name, None) == "time" and "stamp" not in shape.kinds:
            notes.append(f'the times in "{name}" are in no known form, so gaps cannot be seen')
        elif kind == "text" and re.search(r"(?<![\w.:])\d+\.\d+(?![\d.])", cell):
            why = "it is mostly empty" if number(cell) else f'"{cell[:40]}" is not a number alone'
            notes.append(f"column {place + 1} is left out: {why}")
    return notes


def _columns(
    shape: Layout, stated: Titles, reader: RowReader, table: Float64
) -> tuple[list[Column], list[str]]:
    values, columns, notes = dict(zip(reader.places, table, strict=True)), [], []
    for place, (name, own, kind) in enumerate(
        zip(shape.names, shape.units, shape.kinds, strict=True)
    ):
        if kind == "text":
            words = tuple(reader.labels[place].words) if place in values else None
            columns.append(Column(name, values.get(place, np.empty(0)), labels=words))
            continue
        if not own and role(name, None) == "time":
            own = stated.time_unit
        column = Column(
            name,
            values[place],
            "s" if kind == "stamp" else own,
            stated.rate_hz,
            signal_unit=stated.unit,
            stamps=kind == "stamp",
        )
        if role(name, column.unit) == "signal":
            column, clipped = within_range(column)
            notes += clipped
        columns.append(column)
    unnamed = [n for n, c in enumerate(columns) if not c.name and not is_ramp(c.values)]
    if stated.name and len(unnamed) == 1:
        columns[unnamed[0]] = replace(columns[unnamed[0]], name=stated.name)
    return columns, notes


def _start(table: _Table, stated: Titles, reader: RowReader) -> tuple[datetime | None, list[str]]:
    """Stamps count from their own day's midnight, or else from that of a date near them."""
    if not reader.clocks:
        return stated.start, []
    date = next((cell for cell in table.first_cells if DATE.match(cell)), None)
    midnight = stated.start and stated.start.replace(hour=0, minute=0, second=0, microsecond=0)
    start = next(iter(reader.clocks.values())).origin or (day_of(date) if date else midnight)
    doubt = f'"{date}" may have its day or its month first, so its date is not used'
    return start, [doubt] if date and not start else []


def _clock_fraction_s(columns: list[Column]) -> float | None:
    """Where four leading columns are hour, minute, second and ms or µs: the last one's unit."""
    parts = [column.values for column in columns[:4]]
    if len(columns) < 5 or any(len(c.values) < 2 or c.labels is not None for c in columns[:4]):
        return None
    for part, limit in zip(parts, (24, 60, 61, 1_000_001), strict=True):
        if np.any((part < 0) | (part >= limit) | (part % 1 > 0)):
            return None
    if np.mean(np.diff(parts[2]) != 0) > 0.1 or np.mean(np.diff(parts[3]) >= 0) < 0.9:
        return None
    fraction_s = 1e-3 if np.nanmax(parts[3], initial=0) < 1000 else 1e-6
    time_s = _with_clock_joined(columns, fraction_s)[0].values
    return fraction_s if np.nanmax(time_s, initial=0) > time_s[0] else None


def _with_clock_joined(columns: list[Column], fraction_s: float) -> list[Column]:
    hour, minute, second, fraction = (column.values for column in columns[:4])
    time_s = 3600.0 * hour + 60.0 * minute + second + fraction_s * fraction
    time_s[time_s < time_s[:1] - 43200] += 86400
    spent = [Column("", np.empty(0))] * 3
    return [Column("time", time_s, "s", columns[0].rate_hz), *spent, *columns[4:]]
