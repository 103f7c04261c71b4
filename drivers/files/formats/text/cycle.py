"""Which lines make one sample. Most boards print one; some print a line for each axis or sensor."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rigwatch.drivers.files.formats.labels import role
from rigwatch.drivers.files.formats.text.fields import Field, Line

Shape = tuple[Field, ...]

# Lines of one sample come equally often, but for those that were garbled.
_AS_OFTEN = 0.8
# A line with other labels that comes this often is a slower reading, and no garbled sample.
_RECURS = 3


@dataclass(frozen=True, slots=True)
class Cycle:
    """`count` is how often it was seen. `remarks` are lines that come between samples."""

    shapes: tuple[Shape, ...]
    count: int
    remarks: frozenset[Shape]

    @property
    def fields(self) -> list[Field]:
        """A label that comes again takes its group's name as well."""
        found: list[Field] = []
        for field in (field for shape in self.shapes for field in shape):
            if field.group and any(other.label == field.label for other in found):
                field = field._replace(label=f"{field.group} {field.label}")
            found.append(field)
        return found

    @property
    def remark_labels(self) -> list[str]:
        return sorted({field.label for shape in self.remarks for field in shape})


def cycle_of(lines: Sequence[Line | None], *, from_start: bool) -> Cycle | None:
    """A stream is not heard `from_start`, so its labels must say which line comes first."""
    shapes = [line.shape for line in lines if line and line.shape]
    if not (counts := Counter(shapes)):
        return None
    [(commonest, most)] = counts.most_common(1)
    labelled = [shape for shape in counts if all(field.label for field in shape)]
    often = [shape for shape in labelled if counts[shape] >= _AS_OFTEN * most]
    turn = _in_turn([shape for shape in shapes if shape in often]) if commonest in often else None
    turn = turn or [commonest]
    if not from_start:
        first = turn.index(min(turn, key=_precedence))
        turn = turn[first:] + turn[:first]
    taken = {field.label for shape in turn for field in shape}
    remarks = (
        shape
        for shape in labelled
        if counts[shape] >= _RECURS and not taken & {field.label for field in shape}
    )
    return Cycle(tuple(turn), min(counts[shape] for shape in turn), frozenset(remarks))


def _in_turn(shapes: list[Shape]) -> list[Shape] | None:
    """Their order, if they do take turns."""
    size = len(set(shapes))
    turns = Counter(tuple(shapes[at : at + size]) for at in range(0, len(shapes), size))
    [(turn, _)] = turns.most_common(1)
    if len(set(turn)) < size:
        return None
    first = turn.index(shapes[0])
    return [*turn[first:], *turn[:first]]


def _precedence(shape: Shape) -> tuple[bool, bool, str]:
    label, unit, group = shape[0]
    timed = role(label, unit) in ("time", "index")
    return not timed, not label.lower().endswith("x"), f"{group} {label}".lower()


class Joiner:
    """Gathers lines into samples."""

    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        self._parts: list[Line] = []

    def samples(self, lines: Iterable[Line | None]) -> Iterator[Line | None]:
        """None stands for what cannot be read, since it may have been a sample."""
        shapes = self._cycle.shapes
        for line in lines:
            if line and (line.shape in self._cycle.remarks or not (line.shape or line.tail)):
                continue
            if not line or line.shape != shapes[len(self._parts)]:
                yield None
                self._parts = []
                if not line or line.shape != shapes[0]:
                    continue
            if len(shapes) == 1:
                yield line
                continue
            self._parts.append(line)
            if len(self._parts) == len(shapes):
                parts, self._parts = self._parts, []
                stamp = next((part.stamp for part in parts if part.stamp), None)
                yield Line((), [value for part in parts for value in part.values], stamp)
