"""What is normal for a sensor that gives only its overall velocity."""

from dataclasses import dataclass, replace
from statistics import median

from rigwatch.models.baseline.duties import MOST_DUTIES, Place


@dataclass(frozen=True, slots=True)
class OverallDuty:
    """The first readings at one speed and load, until their median has become `normal_mm_s`."""

    speed_rpm: float | None
    load: float | None
    readings_mm_s: tuple[float, ...] = ()
    normal_mm_s: float | None = None

    def covers(self, speed_rpm: float | None, load: float | None) -> bool:
        return Place(speed_rpm or None, load).is_near(Place(self.speed_rpm or None, self.load), 0)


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
        known = (each for each in self.duties if each.covers(speed_rpm, load))
        return next(known, OverallDuty(speed_rpm, load))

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
