"""The names and units of a table's columns, among the lines above it."""

import re
from itertools import zip_longest

from rigwatch.drivers.files.formats.labels import (
    STATED_SENSITIVITY,
    is_unit,
    names_unit,
    role,
    seconds_per,
    split_unit,
)
from rigwatch.drivers.files.formats.text.cells import VALUES, Dialect, Kind, kind_of, number
from rigwatch.drivers.files.formats.text.stamps import DATE

# As capitals these are directions: horizontal, vertical, axial, north, south and so on.
_DIRECTION = re.compile("[A-Z]")
_SETTING = re.compile(r"(=|: )\s*[-+]?\d|:$")
# A key whose value is on the next line.
BARE_KEY = re.compile(r"\W*([^\W\d][\w ()\[\]/-]{0,40}):[\s,;]*")
_KEY_OF_LABELS = re.compile(
    r"(?i).*\b(names?|channels?|columns?|units?|data|values|samples|results?)"
)
# So many lines of a key and one value make a list of settings, in which none names a column.
_FEWEST_PAIRS = 3


def header(
    lines: list[str], dialect: Dialect, kinds: list[Kind | None], rows: list[list[str]]
) -> tuple[list[str], list[str | None], list[str]]:
    """Names and units for each column, and the other lines."""
    needed = 1 + max(place for place, kind in enumerate(kinds) if kind in VALUES)
    dated = dialect.separator is None and bool(DATE.fullmatch(rows[0][0]))
    columns = zip(kinds, zip_longest(*rows, fillvalue=""), strict=False)
    signals = sum(kind == "number" and not _climbs(cells) for kind, cells in columns)
    fitting, settings = {}, _settings(lines, dialect, signals)
    for index, line in enumerate(lines):
        has_words = re.search(r"[^\W\d_]", line)
        if has_words and index not in settings and not _is_title(line, dialect, needed):
            cells = _labels(line, dialect, needed - dated)
            cells = ["date", *cells] if dated and len(cells) == needed - 1 else cells
            worded = sum(kind_of(cell) == "text" for cell in cells)
            fits = len(cells) >= needed - 1 > 0 or len(cells) == needed
            # A lone word over several signals, such as BEGIN DATA, names none of them.
            lone = signals > 1 and not any(cells[1:]) and not is_unit(cells[0].strip("[]() "))
            if fits and not lone and not any(cells[len(kinds) + 1 :]) and 2 * worded >= needed - 1:
                fitting[index] = _aligned(cells, rows, len(kinds))
    # A row of values with a word in it names nothing, unless no other row does.
    fitting = {n: cells for n, cells in fitting.items() if not has_fraction(cells)} or fitting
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


def _settings(lines: list[str], dialect: Dialect, signals: int) -> set[int]:
    """The lines that state one thing for the whole table, though they might fit its columns."""
    pairs, found = set(), set()
    for index, line in enumerate(lines):
        cells = dialect.split(line)
        filled = [cell for cell in cells if cell]
        if key := BARE_KEY.fullmatch(line):
            value = dialect.split(lines[index + 1]) if index + 1 < len(lines) else []
            one_unit = names_unit(key[1]) and sum(map(bool, value)) == 1
            labels = _KEY_OF_LABELS.fullmatch(key[1]) and not one_unit
            found |= {index} if labels else {index, index + 1}
        elif len(filled) == 2 and filled[0].endswith(":") and not filled[1].endswith(":"):
            pairs.add(index)
        unit = re.fullmatch(r"\W*([\w ]+?)\s*([:=,;\t])\s*([^,;\t\s]+)[\s,;]*", line)
        if unit and names_unit(unit[1]) and (signals > 1 or unit[2] in ":="):
            found.add(index)
    return found | (pairs if len(pairs) >= _FEWEST_PAIRS else set())


def has_fraction(cells: list[str]) -> bool:
    return any((number(cell, "comma" if "," in cell else "point") or 0) % 1 for cell in cells)


def _names_time(cells: list[str]) -> bool:
    return any(role(*split_unit(cell)) == "time" for cell in cells if cell)


def _is_title(line: str, dialect: Dialect, needed: int) -> bool:
    """Such as `Gain: 10` or `[Data]`. A name such as `Motor:1:+Z` makes no title."""
    if STATED_SENSITIVITY.match(line):
        return True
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
