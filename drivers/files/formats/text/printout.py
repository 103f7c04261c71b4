"""A board's printout, saved to a file, as a plain table."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rigwatch.drivers.files.formats.labels import split_unit
from rigwatch.drivers.files.formats.recording import MOST_CHANNELS
from rigwatch.drivers.files.formats.text.cells import Dialect, Kind, unit_factor
from rigwatch.drivers.files.formats.text.cycle import Cycle, Joiner, cycle_of
from rigwatch.drivers.files.formats.text.fields import Line, UnreadableError, parse
from rigwatch.drivers.files.formats.text.layout import Layout
from rigwatch.drivers.files.formats.text.rows import is_comment
from rigwatch.drivers.files.formats.text.stamps import STAMP
from rigwatch.drivers.units import G_PER_UNIT, known_unit

# What no plain table has: a label before a value, a unit after one, or brackets around them.
_DECORATED = re.compile(
    r"""[^\W\d][)\]]?\d{0,3}["']? ?[:=][ "(\[]*[-+]?\.?\d"""
    r"|\.\d+ ?(?i:m?g|m?s|m?V|(?:[cm]?m|in)/s\S*)(?![\w.])"
    r"|^\(.*,.*\)$|^[A-Za-z]\w* -?\d*\.\d+,? [A-Za-z]"
)
_TERMINALS_STAMP = re.compile(r"^[\d :./T-]+->|^\[[\d :./T-]+\] *[^,;\t ]")
_SAMPLE_LINES = 400


@dataclass(frozen=True, slots=True)
class Printout:
    layout: Layout
    cycle: Cycle
    in_g: bool

    def plain(self, chunks: Iterable[str]) -> Iterator[str]:
        """With tabs between the values. A sample that cannot be read is a row of NaN."""
        joiner, stamped = Joiner(self.cycle), "stamp" in self.layout.kinds
        lost = "\t".join(["nan"] * len(self.layout.kinds))
        for chunk in chunks:
            lines = (_parsed(text, self.in_g) for text in chunk.split("\n") if not is_comment(text))
            yield "".join(
                "\t".join([*[sample.stamp or "nan"] * stamped, *map(repr, sample.values)]) + "\n"
                if sample
                else lost + "\n"
                for sample in joiner.samples(lines)
            )

    @property
    def notes(self) -> list[str]:
        labels = ", ".join(f'"{label}"' for label in self.cycle.remark_labels)
        return [f"left out {labels}, on lines that come less often"] if labels else []


def printout(lines: list[str]) -> Printout | None:
    """None for any other text."""
    sample = _sample(lines)
    if not _is_printed(sample):
        return None
    in_g = _changes_unit([_parsed(text, in_g=False) for text in sample])
    parsed = [_parsed(text, in_g) for text in sample]
    heard = cycle_of(parsed, from_start=False)
    read = [line for line in parsed if line is None or line.shape or line.tail]
    if heard is None or heard.count < 2 or 2 * heard.count * len(heard.shapes) <= len(read):
        return None
    first_row = next(
        n
        for n, text in enumerate(lines)
        if (line := _parsed(text, in_g)) and line.shape in heard.shapes
    )
    opening = [_parsed(text, in_g) for text in lines[first_row:][:_SAMPLE_LINES]]
    cycle = cycle_of(opening, from_start=True)
    cycle = cycle if cycle and set(cycle.shapes) == set(heard.shapes) else heard
    if len(cycle.fields) > MOST_CHANNELS:
        return None
    samples = [sample for sample in Joiner(cycle).samples(opening) if sample]
    stamped = any(sample.stamp for sample in samples)
    names, units = _labels(cycle, lines[:first_row], stamped=stamped)
    kinds: list[Kind] = ["number"] * len(names)
    if stamped:
        kinds, names, units = ["stamp", *kinds], ["time", *names], [None, *units]
    table = Layout(Dialect("\t", "point"), kinds, names, units, lines[:first_row], first_row)
    return Printout(table, cycle, in_g)


def complaint(lines: list[str]) -> str | None:
    """Why a text that looks like a printout is not read as one."""
    sample = _sample(lines)
    if len(sample) < 8 or not _is_printed(sample):
        return None
    problems = []
    for text in sample:
        try:
            parse(text)
        except UnreadableError as error:
            problems.append(f"in the line {text[:60]!r}, {error}")
    return problems[0] if 2 * len(problems) > len(sample) else None


def _is_printed(sample: list[str]) -> bool:
    spread = [text[:500] for text in sample[:40]]
    printed = sum(
        bool(_TERMINALS_STAMP.match(text) or _DECORATED.search(STAMP.sub("", text)))
        for text in spread
    )
    return 2 * printed > len(spread)


def _sample(lines: list[str]) -> list[str]:
    """The later half lies past any header."""
    filled = [text for text in lines if text.strip(" \t,[]{}") and not is_comment(text)]
    return filled[len(filled) // 2 :][:_SAMPLE_LINES]


def _changes_unit(lines: list[Line | None]) -> bool:
    """Whether a value comes in two units of acceleration, as from a meter that picks its range."""
    found = {
        ((place, field.label, field.group), unit)
        for shape in {line.shape for line in lines if line}
        for place, field in enumerate(shape)
        if (unit := known_unit(field.unit or "")) in G_PER_UNIT
    }
    return len(found) > len({whose for whose, _ in found})


def _parsed(text: str, in_g: bool) -> Line | None:
    try:
        line = parse(text)
    except UnreadableError:
        return None
    if not in_g:
        return line
    factors = [field.unit and unit_factor(field.unit, "g") for field in line.shape]
    fields = zip(line.shape, factors, strict=True)
    return line._replace(
        shape=tuple(field._replace(unit="g") if factor else field for field, factor in fields),
        values=[value * (factor or 1) for value, factor in zip(line.values, factors, strict=True)],
    )


def _labels(cycle: Cycle, above: list[str], *, stamped: bool) -> tuple[list[str], list[str | None]]:
    """Values with no labels of their own take them from a header that has one for each."""
    fields = cycle.fields
    names, units = [field.label for field in fields], [field.unit for field in fields]
    header = next((text for text in reversed(above) if text.strip()), "")
    header = re.sub(r"^#+|^.*->|^\[[\d :./-]+\]", "", header).strip()
    cells = re.split(r"\s*[,;\t|]\s*" if re.search(r"[,;\t|]", header) else r"\s+", header)
    cells = cells[1:] if stamped and len(cells) == len(fields) + 1 else cells
    worded = all(re.match(r'"?[^\W\d]', cell) for cell in cells)
    if not all(names) and len(cells) == len(fields) and worded:
        labels = [split_unit(cell.strip('"')) for cell in cells]
        names = [name for name, _ in labels]
        units = [own or unit for own, (_, unit) in zip(units, labels, strict=True)]
    return names, units
