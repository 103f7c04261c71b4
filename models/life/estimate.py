"""What is remembered of one bearing, and the life that follows from it."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal

from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.life.alarm import life_condition
from rigwatch.models.life.degradation import FailureLevel, Phase, trend_left_h
from rigwatch.models.life.experience import PUBLIC_RUNS, Experience
from rigwatch.models.life.indicator import Gauge
from rigwatch.models.life.odometer import Odometer
from rigwatch.models.life.prior import History, history, rating_left
from rigwatch.models.life.wear import STIRRING, Wear
from rigwatch.models.machine.description import Bearing
from rigwatch.models.machine.duty import Duty
from rigwatch.models.report.life import Life, Usage
from rigwatch.models.report.records import rounded

NO_WEAR = "no sign of wear"
# The age sets the time scale of a sudden fault. The shortest life tests outlast the first of these,
# and a bearing in service the second.
_LEAST_AGE_H, _BELIEVABLE_AGE_H = 0.5, 24.0
# Where past lives were shorter still, this share of a usual one will do for the first.
_LEAST_AGE_SHARE = 0.1
_TOO_BRIEF = "worn, but watched too briefly to tell how fast (`already_run_h` gives its age)"
_AGE_UNKNOWN = (
    "It was watched for under a day before it wore. If it had run before that, this is too short "
    "(set `already_run_h`)."
)


@dataclass(frozen=True, slots=True)
class PastRun:
    """`peak` is the highest level of its wear and `worn_h` how long that lasted, if it was
    followed from health.
    """

    life_h: float
    failed: bool
    rating_used: float | None = None
    peak: float | None = None
    worn_h: float | None = None


@dataclass(frozen=True, slots=True)
class BearingLife:
    """`earlier_h` it ran before it was watched, which cannot be so of a bearing `changed` since."""

    odometer: Odometer = field(default_factory=Odometer)
    gauge: Gauge = field(default_factory=Gauge)
    level: float | None = None
    healthy_rms: float = 0.0
    wear: Wear | None = None
    earlier_h: float = 0.0
    changed: bool = False
    past: tuple[PastRun, ...] = ()

    @property
    def age_h(self) -> float:
        return self.earlier_h + self.odometer.run_h


def assess(
    bearing: Bearing, state: BearingLife, experience: Experience = PUBLIC_RUNS
) -> tuple[Usage, Life | str, Condition | None]:
    """Its use, its life or the reason why it has none, and what that means for the life alarm."""
    odometer = state.odometer
    wear = state.wear if state.wear and state.wear.confirmed else None
    used = odometer.rating_used(state.age_h)
    usage = Usage(
        rounded(state.age_h, 9),
        rounded(state.earlier_h + odometer.assumed_h),
        round(odometer.revolutions * state.age_h / odometer.run_h)
        if odometer.revolutions
        else None,
        used and rounded(used),
        None if state.level is None else rounded(math.exp(state.level), 3),
        rounded(odometer.run_h - wear.start_h) if wear else None,
    )
    failure = _failure_level(bearing.duty, state, experience)
    life = _life(bearing.duty, state, wear, failure, experience)
    if isinstance(life, str):
        return usage, life, None
    lead_time_h = bearing.duty.lead_time_h
    return usage, life, life_condition(bearing.name, life, wear, failure, lead_time_h)


def _life(
    duty: Duty, state: BearingLife, wear: Wear | None, failure: FailureLevel, experience: Experience
) -> Life | str:
    past = history(
        duty.past_lives_h + tuple(run.life_h for run in state.past if run.failed),
        tuple(run.life_h for run in state.past if not run.failed),
    )
    if wear:
        return _trend(state, wear, failure, past, experience)
    odometer = state.odometer
    if past:
        return _rounded(past.left_h(state.age_h), "history")
    if duty.service and (used := odometer.rating_used(state.age_h)):
        left = rating_left(used, [run.rating_used or 0 for run in state.past])
        left_h = [lives / odometer.recent_use_per_h for lives in left]
        return _rounded(left_h, "rating", tuple(duty.service.warnings()))
    return NO_WEAR


def _trend(
    state: BearingLife,
    wear: Wear,
    failure: FailureLevel,
    past: History | None,
    experience: Experience,
) -> Life | str:
    """Each failure seen here weighs as much as all the `experience` from elsewhere."""
    if wear.found_worn and (state.level is None or wear.peak < min(STIRRING, failure.level)):
        return "damaged from the start, with no growth yet to carry forward"
    own = [
        run.worn_h / (run.life_h - run.worn_h) for run in state.past if run.failed and run.worn_h
    ]
    phase = Phase((experience.phase_ratio, *own), experience.phase_log_scale)
    onset_age_h = state.earlier_h + wear.start_h
    left_h = trend_left_h(wear, onset_age_h, failure, phase, past)
    usual_h = past.left_h(0)[1] if past else math.inf
    least_age_h = min(_LEAST_AGE_H, _LEAST_AGE_SHARE * usual_h)
    if any(left_h) and state.age_h < least_age_h and not wear.grown:
        return _TOO_BRIEF
    young = onset_age_h < _BELIEVABLE_AGE_H and not (
        state.earlier_h or state.changed or wear.found_worn
    )
    return _rounded(left_h, "trend", (_AGE_UNKNOWN,) * young)


def _rounded(
    left_h: list[float],
    basis: Literal["rating", "history", "trend"],
    warnings: tuple[str, ...] = (),
) -> Life:
    p10_h, p50_h, p90_h = (rounded(hours, 4) for hours in left_h)
    return Life(p10_h, p50_h, p90_h, basis, warnings)


def _failure_level(duty: Duty, state: BearingLife, experience: Experience) -> FailureLevel:
    """Unless the user has set it, each failure seen here weighs as much as the default."""
    if duty.failure_rms_g:
        return FailureLevel(math.log(duty.failure_rms_g) - state.healthy_rms)
    if duty.failure_ratio:
        return FailureLevel(math.log(duty.failure_ratio))
    peaks = [run.peak for run in state.past if run.failed and run.peak]
    level = fmean([math.log(experience.failure_ratio), *peaks])
    return FailureLevel(level, experience.failure_log_sd, experience.time_share)
