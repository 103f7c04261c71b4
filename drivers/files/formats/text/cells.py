"""How a line divides into cells, and how numbers are written in them."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from rigwatch.drivers.files.formats.labels import is_unit, seconds_per
from rigwatch.drivers.files.formats.recording import Decimal, OptionError
from rigwatch.drivers.files.formats.text.stamps import is_stamp
from rigwatch.drivers.units import UNITS, known_unit

Kind = Literal["number", "stamp", "text"]
VALUES = ("number", "stamp")

_SPACES = "' ’\u00a0\u202f\u2009"  # noqa: RUF001
_NUMBER = re.compile(
    rf"[-+−]?(?:(?:[1-9]\d{{0,2}}(?:[.,{_SPACES}]\d{{3}})+|\d+)(?:[.,]\d*)?|[.,]\d+)"
    r"(?:[eEdD][-+−]?\d+)?"
)
_BARE_EXPONENT = re.compile(r"^([-+]?\d?[.,]\d+|[-+]?\d\.)([-+]\d{1,3})$")
_MEASURE = re.compile(rf"({_NUMBER.pattern}) ?([^\d\s.,:+-]\S{{0,9}})")
_PLAIN = str.maketrans("−dD", "-ee", _SPACES)
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_MISSING = re.compile(r"(?i)|[-+]?(nan|inf|infinity|∞)|#?n/?a|null|none|-+|\?|#[\w/]+[!?]")
# No number or stamp is longer, and the patterns above stay quick.
_LONGEST_CELL = 64


@dataclass(frozen=True, slots=True)
class Dialect:
    """A `separator` of None is any run of blanks. `decimal` is None until a number has shown it."""

    separator: str | None
    decimal: Decimal | None = None

    def split(self, line: str) -> list[str]:
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.separator)]
        if self.separator is None:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]


def kind_of(cell: str) -> Kind | None:
    """None for an empty cell, or a mark for one."""
    if len(cell) > _LONGEST_CELL:
        return "text"
    if _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_usual(cell)) or measure(cell):
        return "number"
    if _MISSING.fullmatch(cell):
        return None
    return "stamp" if is_stamp(cell) else "text"


def number(cell: str, decimal: Decimal | None = None) -> float | None:
    """`decimal` settles only what the cell leaves open, such as 1,234."""
    if len(cell) > _LONGEST_CELL:
        return None
    if not (_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell := _usual(cell))):
        return None
    cell = cell.translate(_PLAIN)
    grouping = "." if decimal == "comma" else ","
    if "." in cell and "," in cell:
        cell = cell.replace(min(".,", key=cell.rindex), "")
    elif _GROUPED[grouping].fullmatch(cell):
        cell = cell.replace(grouping, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _usual(cell: str) -> str:
    """With ASCII digits, and a leading minus for (1.5) or 1.5-, and an e in Fortran's 4.1-5."""
    cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", unicodedata.normalize("NFKC", cell))
    return _BARE_EXPONENT.sub(r"\1e\2", cell)


def measure(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell such as `8.5 mg`."""
    found = _MEASURE.fullmatch(cell) if len(cell) <= _LONGEST_CELL else None
    return (found[1], found[2]) if found and _is_unit(found[2]) else None


@lru_cache(maxsize=256)
def _is_unit(text: str) -> bool:
    return is_unit(text)


@lru_cache(maxsize=256)
def unit_factor(unit: str, wanted: str | None) -> float | None:
    """What turns a value in `unit` into one in the `wanted` unit. None if nothing does."""
    if unit == wanted:
        return 1.0
    if (tick_s := seconds_per(unit)) and (wanted_s := seconds_per(wanted)):
        return tick_s / wanted_s
    one, other = (UNITS.get(known_unit(text or "") or "") for text in (unit, wanted))
    if one and other and (one.quantity, one.offset) == (other.quantity, other.offset):
        return one.factor / other.factor
    return None


def decimal_mark(cells: Iterable[str], separator: str | None) -> Decimal | None:
    """None if no number has a mark. Asks where every mark could also divide thousands."""
    bare = ((measure(cell) or [cell])[0] for cell in cells if kind_of(cell) == "number")
    numbers = [_usual(cell).translate(_PLAIN) for cell in bare]
    marked = [(cell, max(".,", key=cell.rfind)) for cell in numbers if "." in cell or "," in cell]
    sure = {mark for cell, mark in marked if not _GROUPED[mark].fullmatch(cell)}
    if not marked:
        return None
    if len(sure) == 1:
        return "comma" if "," in sure else "point"
    commas = [cell for cell, mark in marked if mark == ","]
    # Where points divide thousands, cells are not divided by commas, and small numbers have none.
    if not commas and (separator == "," or len(marked) == len(numbers)):
        return "point"
    if sure and not any(_GROUPED[mark].fullmatch(cell) for cell, mark in marked):
        return None
    raise ask_decimal((commas or [marked[0][0]])[0])


def ask_decimal(cell: str) -> OptionError:
    return OptionError(
        f'cannot tell the decimal mark from "{cell}". '
        "Give --decimal point or --decimal comma (`decimal` in a config)"
    )
