"""From lines to numbers. NumPy reads the plain stretches, and the rest goes cell by cell."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf, nan

import numpy as np

from rigwatch.drivers.files.formats.pieces import LEAST_LAST, piece_rows
from rigwatch.drivers.files.formats.recording import MOST_CHANNELS
from rigwatch.drivers.files.formats.text.cells import (
    Dialect,
    Kind,
    decimal_mark,
    measure,
    number,
    unit_factor,
)
from rigwatch.drivers.files.formats.text.stamps import Clock
from rigwatch.dsp.arrays import Float64

COMMENTS = ("#", "%", "//")
# So many columns of words are kept, since they may say whose a row is, or in what unit.
LABELLED_COLUMNS = 8
_THOUSANDS_POINT = re.compile(r"\.\d{3}(?!\d)")
_BEYOND = re.compile(r"(?i)[-+−]?(∞|inf|infinity)")
_WITH_COMMA = re.compile(r"[-\d.]{1,30},[\d.,]{1,30}")


def is_comment(line: str) -> bool:
    """A spreadsheet's #N/A and #DIV/0! are cells."""
    return line.lstrip().startswith(COMMENTS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


class Labels(dict[str, float]):
    """Numbers a column's words as they come. An empty cell is NaN, as is one word too many."""

    def __init__(self) -> None:
        self.words: list[str] = []

    def __missing__(self, cell: str) -> float:
        if len(self) > MOST_CHANNELS:
            return nan
        if (word := cell.strip()) in ("", "nan"):
            return self.setdefault(cell, nan)
        self.words += [word] * (word not in self.words)
        return self.setdefault(cell, self.words.index(word))


class RowReader:
    """What cannot be read becomes NaN, so that nothing is ever closed up unseen."""

    def __init__(
        self,
        dialect: Dialect,
        kinds: Sequence[Kind],
        counted_digits: int | None = None,
        units: Sequence[str | None] = (),
        *,
        ragged: bool = False,
    ) -> None:
        """A cell with a unit is given in its column's. `ragged` rows lack only their last cells."""
        self.dialect = dialect
        self.clocks = {
            place: Clock(counted_digits) for place, kind in enumerate(kinds) if kind == "stamp"
        }
        texts = [place for place, kind in enumerate(kinds) if kind == "text"]
        self.labels = {place: Labels() for place in texts[:LABELLED_COLUMNS]}
        self.places = [n for n, kind in enumerate(kinds) if kind != "text" or n in self.labels]
        self.finished = False
        self._kinds, self._units, self._ragged = kinds, dict(enumerate(units)), ragged
        self._last_value = max(place for place, kind in enumerate(kinds) if kind != "text")
        self._blank_inside = self._blank_last = self._ends_mid_row = False

    def read(self, chunks: Iterable[str]) -> Float64:
        """A row for each of the columns at `places`."""
        return np.concatenate(list(self.pieces(chunks)), axis=1)

    def pieces(self, chunks: Iterable[str]) -> Iterator[Float64]:
        """As `read`, a piece at a time."""
        rows, parts = piece_rows(len(self.places)), [np.empty((0, len(self.places)))]
        self._blank_last = False
        for chunk in filter(None, chunks):
            self._learn_decimal(chunk)
            parts.append(self._part(chunk))
            while sum(map(len, parts)) > (1 + LEAST_LAST) * rows:
                table = np.concatenate(parts)
                parts = [table[rows:].copy()]
                yield table[:rows].T
        self.finished = True
        yield np.concatenate(parts).T

    def notes(self, timed: bool = True) -> list[str]:
        """Times would show whether a blank row stands for a sample."""
        said = {
            "the last row is cut short": self._ends_mid_row,
            "blank rows among the numbers were taken as spacing, not as lost samples": (
                self._blank_inside and not timed
            ),
        }
        return [note for note, holds in said.items() if holds]

    def _learn_decimal(self, chunk: str) -> None:
        separator = self.dialect.separator
        if self.dialect.decimal is None and "," in chunk and (separator != "," or '"' in chunk):
            cells = chunk.split('"')[1::2] if separator == "," else _WITH_COMMA.findall(chunk)
            if any("," in cell for cell in cells):
                lines = chunk.split("\n")
                cells = [cell for line in lines for cell in self.dialect.split(line)]
                self.dialect = replace(self.dialect, decimal=decimal_mark(cells, separator))

    def _part(self, chunk: str) -> Float64:
        body = chunk.rstrip("\n").replace("∞", "inf")
        if body.strip() and (plain := self._plain(body)) is not None:
            lines = plain.count("\n") + 1
            table = self._within_a_minute(plain, lines)
            table = self._quickly(plain, self.clocks) if table is None else table
            table = self._with_empty_cells(plain) if table is None else table
            if table is not None:
                self._blank_inside |= self._blank_last or len(table) < lines
                self._blank_last = chunk.endswith("\n\n")
                return table
        return self._slowly(chunk)

    def _within_a_minute(self, text: str, lines: int) -> Float64 | None:
        """Spares a call for every stamp."""
        if len(self.clocks) != 1:
            return None
        [(place, clock)] = self.clocks.items()
        bare = clock.seconds_only(text, lines, self.dialect.separator or " ")
        if bare is None or (table := self._quickly(bare[0], {})) is None:
            return None
        table[:, self.places.index(place)] += bare[1]
        return table

    def _with_empty_cells(self, text: str) -> Float64 | None:
        if not (separator := self.dialect.separator):
            return None
        text = f"\n{text}\n".replace(separator + "\n", f"{separator}nan\n")
        for _ in range(2):
            text = text.replace(separator * 2, f"{separator}nan{separator}")
        table = self._quickly(
            text.replace("\n" + separator, f"\nnan{separator}")[1:-1], self.clocks
        )
        return None if table is None or np.isnan(table).all(axis=1).any() else table

    def _plain(self, text: str) -> str | None:
        """With no quotes, and with decimal points. None if that is not safely done."""
        separator, comma = self.dialect.separator, self.dialect.decimal == "comma"
        if comma and "." in text and _THOUSANDS_POINT.search(text):
            return None
        if '"' in text:
            pieces = text.split('"')
            quoted = "\0".join(pieces[1::2])
            quoted = quoted.replace(",", ".") if comma else quoted
            if "\0" in text or "\n" in quoted or (separator or " ") in quoted:
                return None
            pieces[1::2] = quoted.split("\0")
            text = "".join(pieces)
        return text.replace(",", ".") if comma and separator != "," else text

    def _quickly(self, text: str, clocks: dict[int, Clock]) -> Float64 | None:
        separator, lines = self.dialect.separator, text.split("\n")
        width = len(lines[0].split(separator))
        every = width == len(self.places) == len(self._kinds)
        extra = lines[0].split(separator)[len(self._kinds) :]
        if any(cell != "nan" and number(cell.strip()) is not None for cell in extra):
            return None
        converters: dict[int | str, Callable[[str], float]] = dict(clocks.items())
        converters |= {place: labels.__getitem__ for place, labels in self.labels.items()}
        with suppress(ValueError):
            table = np.loadtxt(
                lines,
                delimiter=separator,
                comments=None,
                usecols=None if every else self.places,
                converters=converters or None,
                ndmin=2,
            )
            # Told which columns to read, NumPy does not notice a row with too many.
            cells = (
                0
                if every
                else text.count(separator) + len(table)
                if separator
                else len(text.split())
            )
            if every or cells == width * len(table):
                return table
        return None

    def _slowly(self, chunk: str) -> Float64:
        rows = []
        lines = chunk.removesuffix("\n").split("\n")
        for line in lines:
            cells = self.dialect.split(line.strip("\0\x1a\ufeff"))
            if not any(cells) and line != '""':
                self._blank_last = True
            elif not is_comment(line):
                self._blank_inside |= self._blank_last
                self._blank_last = False
                unfinished = line is lines[-1] and not chunk.endswith("\n")
                rows.append(self._row(cells, unfinished))
        return np.array(rows, np.float64).reshape(-1, len(self.places))

    def _row(self, cells: list[str], unfinished: bool) -> list[float]:
        short = len(cells) <= self._last_value and not self._ragged
        self._ends_mid_row |= short and unfinished
        spare = any(number(cell) is not None for cell in cells[len(self._kinds) :])
        # A footer's `Overload: 0` is no sample.
        setting = self._kinds[0] != "text" and "".join(cells[:1]).endswith(":")
        # In the others, there is no telling which cell belongs to which column.
        if setting or spare or (short and (unfinished or self.dialect.separator is None)):
            return [nan] * len(self.places)
        return [
            self._cell(cells[place], place) if place < len(cells) else nan for place in self.places
        ]

    def _cell(self, cell: str, place: int) -> float:
        if place in self.clocks:
            with suppress(ValueError):
                return self.clocks[place](cell)
            return nan
        if place in self.labels:
            return self.labels[place][cell]
        if _BEYOND.fullmatch(cell):
            return -inf if cell[0] in "-−" else inf
        value = number(cell, self.dialect.decimal)
        if value is None and (found := measure(cell)):
            value = number(found[0], self.dialect.decimal)
            factor = unit_factor(found[1], self._units.get(place))
            return nan if value is None or factor is None else value * factor
        return nan if value is None else value
