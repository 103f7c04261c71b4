"""A message in its pieces, so that each reader can have its measures in their own units."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Unit = Literal["mm/s", "µm", "Hz"]
# A message names this many sensors or bands, and counts the rest.
MOST_NAMED = 3


@dataclass(frozen=True, slots=True)
class Measure:
    """One value, or several that share a unit. Velocities and displacements are RMS."""

    values: tuple[float, ...]
    unit: Unit
    joint: str = " to "

    def __str__(self) -> str:
        return f"{self.joint.join(f'{value:g}' for value in self.values)} {self.unit}"


Sentence: TypeAlias = tuple[str | Measure, ...]


def measured(unit: Unit, *values: float) -> Measure:
    """To three digits, as a reading is told."""
    return Measure(tuple(float(f"{value:.3g}") for value in values), unit)


def plain(sentence: Sentence) -> str:
    """In the units of the records."""
    return "".join(map(str, sentence))
