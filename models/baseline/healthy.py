"""A bearing's healthy levels in one duty, which its wear is measured from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from rigwatch.models.baseline.bands import RISE_DB


class Lesson(NamedTuple):
    """One window's levels, as heard with one `setup` of sensors and rate.

    They are among the `first` if the healthy levels are not in use yet.
    """

    setup: str
    values: tuple[float, ...]
    first: bool


@dataclass(frozen=True, slots=True)
class HealthyLevels:
    """Natural logarithms of RMS. They are `damaged` if first learned while an alarm stood."""

    values: tuple[float, ...]
    windows: int = 0
    damaged: bool = False

    def learn(self, lesson: Lesson, *, damaged: bool) -> "HealthyLevels":
        # Double weight on each of the first windows soon forgets a run-up.
        weight = 2 if lesson.first else 1
        # No single window moves a level as if it had risen by more than a band may.
        clip = RISE_DB * math.log(10) / 20
        share = weight / (self.windows + weight)
        return HealthyLevels(
            tuple(
                usual + share * min(max(value - usual, -clip), clip)
                for usual, value in zip(self.values, lesson.values, strict=True)
            ),
            self.windows + 1,
            self.damaged or (damaged and lesson.first),
        )
