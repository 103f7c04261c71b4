"""What is normal for a sensor that gives only its overall velocity."""

import math
from dataclasses import dataclass, replace
from statistics import median

from rigwatch.models.baseline.bands import RISE_DB
from rigwatch.models.baseline.duties import FEWEST_WINDOWS, MOST_DUTIES, Place
from rigwatch.models.baseline.neighbours import whole_gain_db


@dataclass(frozen=True, slots=True)
class OverallDuty:
    """The first readings at one speed and load, until their median has become `normal_mm_s`."""

    speed_rpm: float | None
    load: float | None
    readings_mm_s: tuple[float, ...] = ()
    normal_mm_s: float | None = None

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
    the last of a standstill at `still_s`.
    """

    setup: str = ""
    duties: tuple[OverallDuty, ...] = ()
    heard_s: float | None = None
    still_s: float | None = None

    def duty(self, speed_rpm: float | None, load: float | None) -> OverallDuty:
        new = OverallDuty(speed_rpm, load)
        return next((each for each in self.duties if new.place.is_near(each.place, 0)), new)

    def most_mm_s(self, duty: OverallDuty) -> float:
        """What the strictest of the other duties allows, while this one is being learned."""
        most_mm_s = math.inf
        for other in self.duties if duty.normal_mm_s is None else ():
            speed, load = duty.place.offsets(other.place, 0)
            if other is not duty and other.so_far_mm_s and speed is not None and load is not None:
                rise_db = RISE_DB + whole_gain_db(speed, load)
                most_mm_s = min(most_mm_s, other.so_far_mm_s * 10 ** (rise_db / 20))
        return most_mm_s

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
