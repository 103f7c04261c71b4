"""The shape of a table, from its first lines: separator, decimal mark, columns and header."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import is_unit, role, seconds_per, split_unit
from rigwatch.drivers.files.formats.recording import (
    MOST_CHANNELS,
    Decimal,
    NotARecordingError,
)
from rigwatch.drivers.files.formats.text.cells import (
    Dialect,
    Kind,
    ask_decimal,
    decimal_mark,
    kind_of,
    number,
)
from rigwatch.drivers.files.formats.text.rows import is_comment
from rigwatch.drivers.files.formats.text.stamps import DATE

# Where two fit equally well, the earlier is meant. None is any run of blanks.
_SEPARATORS = ("\t", ";", "|", ",", None)
# Enough to outvote a footer or a damaged row.
_SAMPLE_ROWS = 24
_VALUES = ("number", "stamp")
# A list of events or settings above the header is no longer than this.
_PREAMBLE_ROWS = 50
# Shows a turn of up to 16 sensors three times over.
_TURN_ROWS = 48
# As capitals these are directions: horizontal, vertical, axial, north, south and so on.
_DIRECTION = re.compile("[A-Z]")
_SETTING = re.compile(r"(=|: )\s*[-+]?\d|:$")
_SENSOR_COLUMN = re.compile(r"(?i)id|(sensor|channel|ch|axis|device|node)[ _]?(id|no|nr)?")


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
    _refuse_units_in_cells(rows[0])
    first_row = next((n for n, line in enumerate(lines) if _is_data(line, dialect, seen)), None)
    if first_row is None:
        raise NotARecordingError("the text holds no table of numbers")
    first_row = _past_preamble(lines, first_row, dialect, seen)
    if _counts_columns(dialect.split(lines[first_row]), rows):
        first_row += 1
    names, units, titles = _header(lines[:first_row], dialect, seen, rows)
    refuse_turns(names, [dialect.split(line) for line in lines[first_row:][:_TURN_ROWS] if line])
    # A named column that starts empty may fill later.
    kinds: list[Kind] = [
        kind or ("number" if name and role(name, None) != "other" else "text")
        for kind, name in zip(seen, names, strict=True)
    ]
    numeric = [place for place, kind in enumerate(kinds) if kind == "number"]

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
    values = sum(kind in _VALUES for kind in kinds)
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


def _refuse_units_in_cells(row: list[str]) -> None:
    """Such a column would otherwise be passed over as words."""
    for cell in row:
        match = re.fullmatch(r"[-+]?\d*[.,]\d+ ?(\D.{0,8})", cell)
        if match and is_unit(match[1]):
            raise InputError(
                f'"{cell}" has a unit in it. Write the unit in the header: x [{match[1]}]'
            )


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


def _is_data(line: str, dialect: Dialect, kinds: list[Kind | None]) -> bool:
    cells = dialect.split(line)
    places = [place for place, kind in enumerate(kinds) if kind in _VALUES]
    if not places or len(cells) <= places[-1] or is_comment(line):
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
            and sum(map(bool, cells)) >= sum(kind in _VALUES for kind in kinds)
            and any(split_unit(cell)[1] or role(cell, None) == "time" for cell in cells)
        ):
            later = (n for n in range(index, len(lines)) if _is_data(lines[n], dialect, kinds))
            return next(later, first_row)
    return first_row


def refuse_turns(names: list[str], rows: list[list[str]]) -> None:
    """Sensors that take turns in one column would read as one, at a multiple of the rate."""
    for name, cells in zip(names, zip(*rows, strict=False), strict=False):
        count = len(set(cells))
        numbered = _SENSOR_COLUMN.fullmatch(name) and "".join(cells).isdecimal()
        if (
            1 < count <= len(cells) // 3
            and cells[count:] == cells[:-count]
            and (kind_of(cells[0]) == "text" or numbered)
        ):
            raise InputError(
                f'the rows take turns between "{cells[0]}" and "{cells[1]}". '
                "Save a column for each sensor"
            )


def _counts_columns(cells: list[str], rows: list[list[str]]) -> bool:
    """A header of 0, 1, 2, as pandas writes it, over numbers that are not whole."""
    numbers = [cell for cell in cells if cell]
    counted = any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))
    whole = all(re.fullmatch(r"-?\d*", row[-1]) for row in rows)
    return counted and len(numbers) > 1 and not whole


def _header(
    lines: list[str], dialect: Dialect, kinds: list[Kind | None], rows: list[list[str]]
) -> tuple[list[str], list[str | None], list[str]]:
    """Names and units for each column, and the other lines."""
    needed = 1 + max(place for place, kind in enumerate(kinds) if kind in _VALUES)
    dated = dialect.separator is None and bool(DATE.fullmatch(rows[0][0]))
    columns = zip(kinds, zip_longest(*rows, fillvalue=""), strict=False)
    signals = sum(kind == "number" and not _climbs(cells) for kind, cells in columns)
    fitting = {}
    for index, line in enumerate(lines):
        if re.search(r"[^\W\d_]", line) and not _is_title(line, dialect, needed):
            cells = _labels(line, dialect, needed - dated)
            cells = ["date", *cells] if dated and len(cells) == needed - 1 else cells
            worded = sum(kind_of(cell) == "text" for cell in cells)
            fits = len(cells) >= needed - 1 > 0 or len(cells) == needed
            # A lone word over several signals, such as BEGIN DATA, names none of them.
            lone = signals > 1 and not any(cells[1:]) and not is_unit(cells[0].strip("[]() "))
            if fits and not lone and not any(cells[len(kinds) + 1 :]) and 2 * worded >= needed - 1:
                fitting[index] = _aligned(cells, rows, len(kinds))
    unit_row = next((n for n in reversed(fitting) if _are_units(fitting[n])), None)
    above = [n for n in fitting if unit_row is None or n < unit_row]
    timed = [n for n, cells in fitting.items() if n != unit_row and _names_time(cells)]
    below = [n for n in timed if n not in above and not set(timed) & set(above)]
    name_row = max(below or above or fitting.keys() - {unit_row}, default=None)
    blank = [""] * len(kinds)
    cells = blank if name_row is None else fitting[name_row]
    # Beside a horizontal (H), a (V) is vertical, not volts.
    directed = any(cell.rstrip().endswith("(H)") for cell in cells)
    labels = [
        (cell.strip(), None) if directed and cell.rstrip().endswith("(V)") else split_unit(cell)
        for cell in cells
    ]
    written = blank if unit_row is None else fitting[unit_row]
    written = ["" if re.search(r"(?i)\bunits?\b", cell) else cell for cell in written]
    units = [
        unit or (bare if kind_of(bare := cell.strip("[](){} ")) == "text" else None)
        for (_, unit), cell in zip(labels, written, strict=True)
    ]
    titles = [line for n, line in enumerate(lines) if n not in (name_row, unit_row)]
    return [name for name, _ in labels], units, titles


def _names_time(cells: list[str]) -> bool:
    return any(role(*split_unit(cell)) == "time" for cell in cells if cell)


def _is_title(line: str, dialect: Dialect, needed: int) -> bool:
    """Such as `Gain: 10` or `[Data]`. A name such as `Motor:1:+Z` makes no title."""
    if (section := re.fullmatch(r"\s*[\[(<]([^\[\]()<>]*)[\])>][\s,;]*", line)) and not is_unit(
        section[1]
    ):
        return True
    if dialect.separator is None or needed == 1:
        return bool(re.search(r"[:=][\s,;]*\d(?!\d*:[^\d\s])", line))
    cells = dialect.split(line)
    named = [cell for cell in cells if kind_of(cell) == "text" and not _SETTING.search(cell)]
    full = len(named) == sum(map(bool, cells)) >= needed - (not cells[0])
    return not full and bool(re.search(r"[:=][\s,;]*\d", line))


def _aligned(cells: list[str], rows: list[list[str]], width: int) -> list[str]:
    """A header may lack a name for the row numbers, as R's does, or start with a caption.

    It is moved by one only if that puts its times over the columns that climb.
    """
    choices = [(cells + [""] * width)[:width]]
    if len(cells) == width - 1:
        choices.append(["", *cells])
    elif len(cells) == width + 1 and cells[-1]:
        choices.append(cells[1:])
    else:
        return choices[0]
    climbing = [_climbs(column) for column in zip_longest(*rows, fillvalue="")]

    def fit(labels: list[str]) -> int:
        timed = (
            not label or bool(seconds_per(label)) or role(*split_unit(label)) in ("time", "index")
            for label in labels
        )
        return sum(a == b for a, b in zip(timed, climbing, strict=False))

    return max(choices, key=fit)


def _climbs(cells: tuple[str, ...]) -> bool:
    values = [value for cell in cells if (value := number(cell)) is not None]
    return kind_of(cells[0]) == "stamp" or (len(set(values)) > 3 and values == sorted(values))


def _labels(line: str, dialect: Dialect, count: int) -> list[str]:
    line = re.sub(r"^(?:#+|%+|//)(?![,;\t])", "", line)
    line = re.sub(r"(?i)^\s*(?:units?|columns?|names?)\s*[:=]", "", line)
    if dialect.separator:
        return dialect.split(line)
    if count == 1:
        return [line.strip().strip('"')]
    spaced = re.split(r"\s{2,}|\s*[\t,;]\s*", line.strip())
    if len(spaced) == count:
        return [cell.strip('"') for cell in spaced]
    cells = dialect.split(line)
    return cells if len(cells) <= count else dialect.split(re.sub(r"\s+(?=[\[(])", "", line))


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if kind_of(cell) == "text"]
    letters = all(_DIRECTION.fullmatch(cell) for cell in filled) and len({*filled}) == len(filled)
    if letters and not all(map(is_unit, filled)):
        return False
    units = sum(is_unit(cell) or (cell[0] + cell[-1] in ("[]", "()")) for cell in filled)
    return 2 * units > len(filled)
