"""Specimens from a table with the columns `life` and `failed`. Other columns are conditions."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from rigwatch.daemon.offline.weibull.batches import Specimen
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.recording import Decimal
from rigwatch.drivers.files.formats.text.cells import decimal_mark, number
from rigwatch.drivers.files.formats.text.decoding import is_text, open_text

_LIFE = re.compile(r"life(?:\s*[\[(](.+)[\])]|_(h))?", re.IGNORECASE)
_FAILED = dict.fromkeys(("1", "true", "yes", "y", "failed", "f"), True)
_FAILED |= dict.fromkeys(("0", "false", "no", "n", "suspended", "s"), False)
# Far wider than hours or revolutions need.
_SHORTEST, _LONGEST = 1e-9, 1e15


@dataclass(frozen=True, slots=True)
class _Table:
    """`rows` are by the number of their line. `life` and `failed` are places in the `header`."""

    separator: str
    header: list[str]
    life: int
    failed: int
    unit: str | None
    rows: dict[int, list[str]]


def csv_specimens(path: Path, decimal: Decimal | None) -> tuple[list[Specimen], str | None]:
    """Also the unit of their lives, if the header gives one, as in `life [h]`."""
    try:
        with open_text(path, None) as stream:
            table = _table(stream.read())
        lives = (cell for row in table.rows.values() for cell in row[table.life : table.life + 1])
        decimal = decimal or decimal_mark(lives, table.separator)
        return [_specimen(table, line, decimal) for line in table.rows], table.unit
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _table(text: str) -> _Table:
    """Whatever stands above the header is passed over."""
    if not is_text(text):
        raise InputError("this is not text. Save it as CSV")
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        stripped = ([cell.strip() for cell in row] for row in reader)
        for header in stripped:
            lives = {place: m for place, cell in enumerate(header) if (m := _LIFE.fullmatch(cell))}
            failed = [place for place, cell in enumerate(header) if cell.lower() == "failed"]
            if not (lives and failed):
                continue
            if len(lives) + len(failed) > 2:
                raise InputError("there must be just one column `life` and one `failed`")
            if not (rows := [(reader.line_num, row) for row in stripped if any(row)]):
                raise InputError("there is no specimen under the header")
            [(life, title)] = lives.items()
            return _Table(separator, header, life, failed[0], title[1] or title[2], dict(rows))
    raise InputError("no header has the columns `life` and `failed`. Begin with: life,failed")


def _specimen(table: _Table, line: int, decimal: Decimal | None) -> Specimen:
    header, row = table.header, table.rows[line]
    if any(row[len(header) :]):
        raise InputError(f"line {line} has {len(row)} cells, and the header {len(header)}")
    row = (row + [""] * len(header))[: len(header)]
    life, result = number(row[table.life], decimal), row[table.failed]
    failed = _FAILED.get(re.sub(r"[.,]0+$", "", result.lower()))
    if failed is None:
        raise InputError(f'line {line}: `failed` is "{result}". Write 1, or 0 for a suspension')
    if life is None or not (_SHORTEST <= life <= _LONGEST or (life == 0 and not failed)):
        raise InputError(
            f'line {line}: `life` is "{row[table.life]}". '
            f"Write a number from {_SHORTEST:g} to {_LONGEST:g}, with no unit"
        )
    conditions = {
        title: cell
        for place, (title, cell) in enumerate(zip(header, row, strict=True))
        if title and place not in (table.life, table.failed)
    }
    return Specimen(conditions.get("name") or f"line {line}", life, failed, conditions)
