"""The shape of a table, from its first lines: separator, decimal mark, columns and header."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import (
    STATED_SENSITIVITY,
    is_unit,
    names_sensor,
    role,
    split_unit,
)
from rigwatch.drivers.files.formats.recording import (
    MOST_CHANNELS,
    TURN_ROWS,
    Decimal,
    NotARecordingError,
    taking_turns,
)
from rigwatch.drivers.files.formats.text.cells import (
    VALUES,
    Dialect,
    Kind,
    ask_decimal,
    decimal_mark,
    kind_of,
    measure,
    unit_factor,
)
from rigwatch.drivers.files.formats.text.header import BARE_KEY, header
from rigwatch.drivers.files.formats.text.rows import LABELLED_COLUMNS, is_comment
from rigwatch.drivers.files.formats.text.stamps import DATE
from rigwatch.drivers.files.formats.text.titles import is_statement

# Where two fit equally well, the earlier is meant. None is any run of blanks.
_SEPARATORS = ("\t", ";", "|", ",", None)
# Enough to outvote a footer or a damaged row.
_SAMPLE_ROWS = 24
# A list of events or settings above the header is no longer than this.
_PREAMBLE_ROWS = 50


@dataclass(frozen=True, slots=True)
class Layout:
    """`titles` are the lines above the names, and `first_row` is the index of the first of data."""

    dialect: Dialect
    kinds: list[Kind]
    names: list[str]
    units: list[str | None]
    titles: list[str]
    first_row: int


def layout(lines: list[str], decimal: Decimal | None) -> Layout:
    filled = [line for line in lines if line.strip(' \t;,|"\0\x1a') and not is_comment(line)]
    # The later half lies past any header.
    later = filled[len(filled) // 2 :]
    sample = later[:: max(len(later) // _SAMPLE_ROWS, 1)]
    dialect = Dialect(_separator(sample, filled, decimal))
    rows = [dialect.split(line) for line in sample]
    if (width := max(map(len, rows))) > MOST_CHANNELS:
        raise InputError(
            f"{width:,} columns are over the limit of {MOST_CHANNELS:,}. Save a row per sample"
        )
    seen = _kinds(rows)
    first_row = _first_row(lines, dialect, seen, rows)
    early = [dialect.split(line) for line in lines[first_row:][:_SAMPLE_ROWS] if line.strip()]
    if (wider := _with_early_columns(seen, early)) != seen:
        seen, rows = wider, early
    names, units, titles = header(lines[:first_row], dialect, seen, rows)
    units = [_cells_unit(own, place, rows) for place, own in enumerate(units)]
    # A named column that starts empty may fill later.
    kinds: list[Kind] = [
        kind or ("number" if name and role(name, None) != "other" else "text")
        for kind, name in zip(seen, names, strict=True)
    ]
    numeric = [place for place, kind in enumerate(kinds) if kind == "number"]
    opening = [dialect.split(line) for line in lines[first_row:][:TURN_ROWS] if line]
    _refuse_unkept_turns(kinds, opening)

    def mark(rows: list[list[str]]) -> Decimal | None:
        cells = (row[place] for row in rows for place in numeric if place < len(row))
        return decimal_mark(cells, dialect.separator)

    try:
        decimal = decimal or mark(rows)
    except InputError:
        decimal = mark([dialect.split(line) for line in lines[first_row:]])
    return Layout(Dialect(dialect.separator, decimal), kinds, names, units, titles, first_row)


def _separator(sample: list[str], filled: list[str], decimal: Decimal | None) -> str | None:
    """The one that leaves the fewest numbers mangled, as the comma does in `0,5 1,5`."""
    mangled = {}
    for separator in _SEPARATORS:
        if separator and 2 * sum(separator in line for line in sample) <= len(sample):
            continue
        rows = [Dialect(separator).split(line)[: MOST_CHANNELS + 1] for line in sample]
        kinds = [[kind_of(cell) for cell in row] for row in rows]
        numeric = sum("number" in row and _is_table_row(row, separator) for row in kinds)
        if 2 * numeric > len(rows):
            mangled[separator] = sum(
                kind == "text"
                and bool(re.match(r"[-+.,;]?\d|.{0,9}[,;]-?\d", cell))
                and not DATE.fullmatch(cell)
                for row, row_kinds in zip(rows, kinds, strict=True)
                for cell, kind in zip(row, row_kinds, strict=True)
            ) // (len(rows) // 2 + 1)
    if not mangled:
        raise NotARecordingError("the text holds no table of numbers")
    best = min(mangled, key=lambda separator: mangled[separator])
    if best == "," and all(
        re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", s) for s in sample
    ):
        return None if _is_one_column(sample, filled, decimal) else ","
    return best


def _is_table_row(kinds: list[Kind | None], separator: str | None) -> bool:
    """Prose has numbers too, among many more words."""
    values = sum(kind in VALUES for kind in kinds)
    return kinds.count("text") <= (1 if separator is None else 3) * values


def _is_one_column(sample: list[str], filled: list[str], decimal: Decimal | None) -> bool:
    """Whether `12,5` is one number or two."""
    if decimal:
        return decimal == "comma"
    if any(re.search(r",0\d|-0,|[eE]", line) for line in sample):
        return True
    words = [line for line in filled[:100] if re.search(r"[^\W\d]", line)]
    if not words:
        raise ask_decimal(sample[0].strip())
    return "," not in words[-1]


def _kinds(rows: list[list[str]]) -> list[Kind | None]:
    """None for an empty column. One of numbers may be strewn with words such as OVER."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    counts = [
        Counter(filter(None, (kind_of(cell) for cell in column)))
        for column in zip_longest(*rows, fillvalue="")
    ]
    return [
        "number"
        if 4 * count["number"] >= count["text"] > 0
        else max(count, key=count.__getitem__, default=None)
        for count in counts[:width]
    ]


def _with_early_columns(kinds: list[Kind | None], early: list[list[str]]) -> list[Kind | None]:
    """A column may end long before the others, as a spectrum beside a waveform does.

    A few numbers beside the first rows are settings or results, and no column.
    """
    found = _kinds(early) if len(early) > _SAMPLE_ROWS // 2 else []
    for place, cells in enumerate(list(zip_longest(*early, fillvalue=""))[: len(found)]):
        if 2 * sum(kind_of(cell) in VALUES for cell in cells) <= len(early):
            found[place] = None
    while found and found[-1] not in VALUES:
        found.pop()
    if len(found) > MOST_CHANNELS:
        return kinds
    return [late or first for late, first in zip_longest(kinds, found)]


def _cells_unit(own: str | None, place: int, rows: list[list[str]]) -> str | None:
    """The header's, unless the cells have one of another quantity."""
    measures = filter(None, (measure(row[place]) for row in rows if place < len(row)))
    unit = next((unit for _, unit in measures), None)
    return unit if unit and unit_factor(unit, own) is None else own


def _first_row(
    lines: list[str], dialect: Dialect, kinds: list[Kind | None], rows: list[list[str]]
) -> int:
    starts = (
        index
        for index, line in enumerate(lines)
        if _is_data(line, dialect, kinds) and not _is_keys_value(lines, index, dialect, kinds)
    )
    if (first_row := next(starts, None)) is None:
        raise NotARecordingError("the text holds no table of numbers")
    first_row = _past_preamble(lines, first_row, dialect, kinds)
    if _counts_columns(dialect.split(lines[first_row]), rows):
        return first_row + 1
    return _with_spoilt_rows(lines, first_row, dialect, kinds)


def _is_keys_value(
    lines: list[str], index: int, dialect: Dialect, kinds: list[Kind | None]
) -> bool:
    """Whether a lone line of numbers belongs to a key such as `dt:` on the line before."""
    after = next((line for line in lines[index + 1 : index + 4] if line.strip()), "")
    keyed = index > 0 and BARE_KEY.fullmatch(lines[index - 1])
    return bool(keyed and re.match(r"\W*[^\W\d]", after) and not _is_data(after, dialect, kinds))


def _with_spoilt_rows(
    lines: list[str], first_row: int, dialect: Dialect, kinds: list[Kind | None]
) -> int:
    """Rows of values with a word among them are no header, if the true one stands above them."""
    needed = sum(kind in VALUES for kind in kinds)
    for index in reversed(range(max(first_row - _SAMPLE_ROWS, 0), first_row)):
        cells = dialect.split(lines[index])
        found = Counter(map(kind_of, cells))
        if not found["number"] + found["stamp"]:
            labelled = any(split_unit(c)[1] or is_unit(c) or role(c, None) == "time" for c in cells)
            return (
                index + 1
                if found["text"] >= needed
                and (labelled or needed > 2 or any(map(names_sensor, cells)))
                else first_row
            )
        spoilt = found["text"] - (len(kinds) - needed)
        if len(cells) < needed or spoilt > max(needed / 2, 1) or is_statement(lines[index]):
            break
    return first_row


def _is_data(line: str, dialect: Dialect, kinds: list[Kind | None]) -> bool:
    cells = dialect.split(line)
    places = [place for place, kind in enumerate(kinds) if kind in VALUES]
    if not places or len(cells) <= places[-1] or is_comment(line):
        return False
    if STATED_SENSITIVITY.match(line):
        return False
    found = [kind_of(cells[place]) for place in places]
    fitting = sum(kind == kinds[place] for kind, place in zip(found, places, strict=True))
    return found[0] != "text" and fitting > found.count("text")


def _past_preamble(
    lines: list[str], first_row: int, dialect: Dialect, kinds: list[Kind | None]
) -> int:
    """Rows of numbers are not yet data if a new header, with a time or a unit, soon follows."""
    for index in range(first_row, min(first_row + _PREAMBLE_ROWS, len(lines) // 2)):
        cells = dialect.split(lines[index])
        if (
            len(cells) >= len(kinds)
            and not is_comment(lines[index])
            and lines[index] not in lines[:first_row]
            and all(kind_of(cell) == "text" for cell in cells[: len(kinds)] if cell)
            and sum(map(bool, cells)) >= sum(kind in VALUES for kind in kinds)
            and any(split_unit(cell)[1] or role(cell, None) == "time" for cell in cells)
        ):
            later = (n for n in range(index, len(lines)) if _is_data(lines[n], dialect, kinds))
            return next(later, first_row)
    return first_row


def _refuse_unkept_turns(kinds: list[Kind], rows: list[list[str]]) -> None:
    """Only the first columns of words are kept, so a later one cannot part its sensors."""
    unkept = [place for place, kind in enumerate(kinds) if kind == "text"][LABELLED_COLUMNS:]
    for place, cells in enumerate(zip(*rows, strict=False)):
        count = len(set(cells))
        if place in unkept and 1 < count <= len(cells) // 3 and cells[count:] == cells[:-count]:
            raise taking_turns(cells[0], cells[1])


def _counts_columns(cells: list[str], rows: list[list[str]]) -> bool:
    """A header of 0, 1, 2, as pandas writes it, over numbers that are not whole."""
    numbers = [cell for cell in cells if cell]
    counted = any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))
    whole = all(re.fullmatch(r"-?\d*", row[-1]) for row in rows)
    return counted and len(numbers) > 1 and not whole
