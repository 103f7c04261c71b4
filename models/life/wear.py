"""The onset of wear, and its course since. Times are the bearing's operating hours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.life.indicator import MEDIAN_WINDOWS, Rise
from rigwatch.models.machine.growth import BEYOND_DUTY, GROWTH, WANDER

# The course of a rise is kept from here on.
STIRRING = math.log(WANDER)
# A named fault has grown once it has lifted the level by this much, and by twice its scatter.
_GROWN = math.log(1.1)
# Half as much again in most bands is beyond the scatter of a bearing under steady duty.
RAISED = math.log(CLEARLY_STRONGER)
# A housing that gains three times the amplitude of any other is where the vibration is made.
_SOURCE_POWER = 9
# The mean level of a steady machine moves by less than this.
_CREEP = math.log(1.05)
# To be more than a disturbance, a rise must last this many windows, and this share of the hours
# watched, though never more than this many hours.
_LASTING_WINDOWS, _LASTING_SHARE, _LASTING_H = 5, 0.003, 0.25
# A spall's vibration ebbs, but not to the healthy level. A rise that has been gone for this share
# of the time that it lasted was something else.
_DISPROVED_SHARE = 1 / 3
# A step may fall inside a window, and so be spread over two.
_STEP_WINDOWS = 2
# The course is kept as this many means, however long it runs.
_POINTS = 12

Point = tuple[float, float, int]


@dataclass(frozen=True, slots=True)
class Wear:
    """A rise that began at `start_h`. It is wear once `confirmed`, or `named` by a diagnosis.

    `course` holds (hours since the start, level, windows). `level` is the latest, smoothed, and
    `peak` the highest. A bearing `found_worn` was never seen healthy. `step` is the most that its
    strength has risen over the `recent` windows. It has been gone since `stirred_h`, for
    `quiet_windows`. It has `grown` once it has gone on rising after any step that began it.
    """

    start_h: float
    course: tuple[Point, ...] = ()
    level: float = 0.0
    peak: float = 0.0
    last_h: float = 0.0
    stirred_h: float = 0.0
    suspect_h: float = 0.0
    suspect_windows: int = 0
    confirmed: bool = False
    named: bool = False
    found_worn: bool = False
    step: float = 0.0
    recent: tuple[float, ...] = ()
    quiet_windows: int = 0
    grown: bool = False

    @property
    def disproved(self) -> bool:
        quiet_h = self.last_h - self.stirred_h
        return (
            self.quiet_windows >= _LASTING_WINDOWS and quiet_h > _DISPROVED_SHARE * self.stirred_h
        )


def looks_worn(
    rise: Rise, neighbours: Sequence[Rise], wear: Wear | None, *, impulsive: bool, of_duty: bool
) -> bool:
    """Whether a rise is this bearing's own, and not the work of load, speed or a neighbour.

    Duty lifts every band and every bearing alike, mostly in steps. Damage changes the spectrum's
    shape, is loudest at its own housing, and creeps up. A step is `of_duty` if it is within the
    baseline, or looks like a load to it.
    """
    if _strength(rise) < RAISED:
        return False
    uneven = max(rise.bands) - min(rise.bands) > max(RAISED, STIRRING + 3 * rise.scatter)
    # A bearing can fail in one step, but that changes the shape, and strikes or is great.
    sudden = (
        uneven
        and not neighbours
        and (impulsive or (_strength(rise) > math.log(GROWTH) and not of_duty))
    )
    if _strength(rise) - _step(rise, wear) < STIRRING and not sudden:
        return False
    if any(n.overall > STIRRING and n.added_power > rise.added_power for n in neighbours):
        return False
    if rise.broad > math.log(BEYOND_DUTY):
        return True
    if neighbours:
        alone = rise.overall - min(n.overall for n in neighbours) > RAISED + rise.scatter
        source = rise.added_power > _SOURCE_POWER * max(n.added_power for n in neighbours)
        return alone or (source and wear is not None and _creeping(wear.course))
    return uneven


def stirs(rise: Rise) -> bool:
    return _strength(rise) > STIRRING


def least_growth(rise: Rise) -> float:
    return max(_GROWN, 2 * rise.scatter)


def begin(now_h: float, step_h: float) -> Wear:
    """A median lags by two windows, and so does an alarm's confirmation."""
    lag_h = min(MEDIAN_WINDOWS // 2 * step_h, now_h / 2)
    return Wear(now_h - lag_h, last_h=lag_h)


def follow(wear: Wear, now_h: float, rise: Rise, level: float, suspect: bool) -> Wear | None:
    """The next state, or None for a healthy bearing."""
    # What a great rise leaves behind must be enough for wear by itself, since a duty drifts.
    left = min(RAISED, wear.peak / 4) if wear.confirmed else 0.0
    stirring = _strength(rise) > max(STIRRING, left) or (
        wear.named and rise.overall > least_growth(rise) / 2
    )
    if not stirring and not wear.confirmed:
        return None
    since_h = now_h - wear.start_h
    step_h = since_h - wear.last_h
    if wear.course:
        lag_h = min(_LASTING_SHARE * since_h, _LASTING_H)
        level += (wear.level - level) * (math.exp(-step_h / lag_h) if lag_h else 0)
    # A window of doubt takes one back, and does not start the count again.
    vote = 1 if suspect else -1
    suspect_h = min(max(wear.suspect_h + vote * step_h, 0.0), since_h)
    suspect_windows = max(wear.suspect_windows + vote, 0)
    lasted = suspect_windows >= _LASTING_WINDOWS and suspect_h >= min(
        _LASTING_SHARE * now_h, _LASTING_H
    )
    course, peak = _thinned((*wear.course, (since_h, level, 1))), max(wear.peak, level)
    growing = len(course) == _POINTS and peak - course[_POINTS // 3][1] > STIRRING
    return replace(
        wear,
        course=course,
        level=level,
        peak=peak,
        grown=wear.grown or growing,
        step=_step(rise, wear),
        recent=(*wear.recent[1 - _STEP_WINDOWS :], round(_strength(rise), 3)),
        last_h=since_h,
        stirred_h=since_h if stirring else wear.stirred_h,
        quiet_windows=0 if stirring else wear.quiet_windows + 1,
        suspect_h=suspect_h,
        suspect_windows=suspect_windows,
        confirmed=wear.confirmed or lasted,
    )


def _step(rise: Rise, wear: Wear | None) -> float:
    """A load or a sensor's gain changes at once and then holds. Wear goes on growing."""
    before = wear.recent[0] if wear and len(wear.recent) == _STEP_WINDOWS else 0.0
    return max(wear.step if wear else 0.0, _strength(rise) - before)


def _strength(rise: Rise) -> float:
    """A rise in one or two bands counts too, once it is too great for duty to explain."""
    return max(rise.broad, rise.overall - math.log(BEYOND_DUTY) + RAISED)


def _creeping(course: tuple[Point, ...]) -> bool:
    """The level has risen from each third of a full course to the next."""
    if len(course) < _POINTS:
        return False
    first, middle, last = (
        median(p[1] for p in course[i : i + _POINTS // 3]) for i in range(0, _POINTS, _POINTS // 3)
    )
    return min(middle - first, last - middle) > _CREEP


def _thinned(course: tuple[Point, ...]) -> tuple[Point, ...]:
    """Merges the two points closest in time, which keeps them evenly spread."""
    if len(course) <= _POINTS:
        return course
    at = min(range(len(course) - 1), key=lambda i: course[i + 1][0] - course[i][0])
    (time_a, level_a, count_a), (time_b, level_b, count_b) = course[at : at + 2]
    share = count_b / (count_a + count_b)
    merged = (time_a + share * (time_b - time_a), level_a + share * (level_b - level_a))
    return (*course[:at], (*merged, count_a + count_b), *course[at + 2 :])
