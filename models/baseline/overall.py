"""What is normal for a sensor that gives only its overall velocity."""

import math
from dataclasses import dataclass, replace
from statistics import median

from rigwatch.models.baseline.bands import RISE_DB
from rigwatch.models.baseline.duties import FEWEST_WINDOWS, MOST_DUTIES, TOUCHING_REACHES, Place
from rigwatch.models.baseline.neighbours import whole_gain_db


@dataclass(frozen=True, slots=True)
class OverallDuty:
    """The first readings at one speed and load, until their median has become `normal_mm_s`."""

    speed_rpm: float | None
    load: float | None
    readings_mm_s: tuple[float, ...] = ()
    normal_mm_s: float | None = None
    excused: bool = False

    @property
    def place(self) -> Place:
        return Place(self.speed_rpm or None, self.load)

    @property
    def so_far_mm_s(self) -> float | None:
        enough = len(self.readings_mm_s) >= FEWEST_WINDOWS
        return median(self.readings_mm_s) if enough else self.normal_mm_s


@dataclass(frozen=True, slots=True)
class OverallBaseline:
    """It is stored, so new fields need defaults. The duty that was used last comes first.

    `setup` is the value's, as it was when this was learned. Its last reading came at `heard_s`, and
    the last of a standstill at `still_s`. The last change showed at the place `changed_at`.
    """

    setup: str = ""
    duties: tuple[OverallDuty, ...] = ()
    heard_s: float | None = None
    still_s: float | None = None
    changed_at: Place | None = None

    def duty(self, speed_rpm: float | None, load: float | None) -> OverallDuty:
        new = OverallDuty(speed_rpm, load)
        return next((each for each in self.duties if new.place.is_near(each.place, 0)), new)

    def most_mm_s(self, duty: OverallDuty, stopped_below_mm_s: float) -> float:
        """What the strictest of the other duties allows, while this one is being learned.

        One that a user has excused, such as a resonance, speaks only for those that touch it.
        """
        if duty.normal_mm_s is not None or duty.excused:
            return math.inf
        ordinary_mm_s, excused_mm_s = [], []
        for other in self.duties:
            speed, load = duty.place.offsets(other.place, 0)
            level_mm_s = other.so_far_mm_s or 0
            if other is duty or speed is None or load is None or level_mm_s < stopped_below_mm_s:
                continue
            allowed_mm_s = level_mm_s * 10 ** ((RISE_DB + whole_gain_db(speed, load)) / 20)
            if not other.excused:
                ordinary_mm_s.append(allowed_mm_s)
            elif duty.place.reaches(other.place, 0) <= TOUCHING_REACHES:
                excused_mm_s.append(allowed_mm_s)
        return max([min(ordinary_mm_s, default=math.inf), *excused_mm_s])

    def sound_mm_s(self) -> float | None:
        """The level of the known duty that is nearest to where the last change showed."""
        known = [each for each in self.duties if each.so_far_mm_s]
        if not ((place := self.changed_at) and known):
            return None
        return min(known, key=lambda each: place.reaches(each.place, 0)).so_far_mm_s

    def accepted(self) -> "OverallBaseline":
        """The duty of the last change is learned anew, with no regard to the others."""
        if self.changed_at is None:
            return self
        duty = self.duty(self.changed_at.speed_rpm, self.changed_at.load)
        others = (each for each in self.duties if each is not duty)
        anew = OverallDuty(duty.speed_rpm, duty.load, excused=True)
        return replace(self, duties=(anew, *others)[:MOST_DUTIES], changed_at=None)

    def learn(self, duty: OverallDuty, velocity_mm_s: float, needed: int) -> "OverallBaseline":
        """A duty that is learned stays as it is, so that slow wear cannot become normal."""
        others = (each for each in self.duties if each is not duty)
        if duty.normal_mm_s is None:
            readings_mm_s = (*duty.readings_mm_s, velocity_mm_s)
            if len(readings_mm_s) < needed:
                learned = replace(duty, readings_mm_s=readings_mm_s)
            else:
                learned = replace(duty, readings_mm_s=(), normal_mm_s=median(readings_mm_s))
        else:
            learned = duty
        return replace(self, duties=(learned, *others)[:MOST_DUTIES])
