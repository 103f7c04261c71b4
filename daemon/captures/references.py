"""Reference recordings: which windows are kept as one, and which of those go with age."""

from collections.abc import Sequence
from typing import Literal

from rigwatch.daemon.channels.speed_range import changing, speeds_rpm
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import Outcome

DAY_S = 86_400
# From each age on, one is kept in so many days. Each period holds a whole number of the last.
_PERIODS_DAYS = ((182, 28), (28, 7), (0, 1))


class References:
    """Watches one machine's windows."""

    def __init__(self) -> None:
        self._day: float | None = None
        self._learned: set[tuple[str, str]] = set()

    def due(
        self, machine: Machine, window: Window, outcome: Outcome
    ) -> Literal["baseline", "daily"] | None:
        duties, report = outcome.state.baselines, outcome.report
        if report.state != "running" or not duties or changing(speeds_rpm(window)):
            return None
        # The duty that this window taught comes first.
        fresh = {
            (duty_name(duties[0]), sensor)
            for sensor in duties[0].sensors
            if (profile := duties[0].spectrum(sensor))
            and profile.learned
            and profile.taken == machine.baseline_windows
            and not profile.damaged
        }
        new, self._learned = fresh - self._learned, fresh
        before, day = self._day, window.start_s // DAY_S
        if not any(duty.learned for duty in duties):
            return None
        self._day = day
        # A profile stands still while a change or a fault does, and so may only seem fresh.
        if new and not report.changes and not outcome.state.learned_damage:
            return "baseline"
        return "daily" if day != before else None


def duty_name(duty: Duty) -> str:
    return " ".join(map(str, duty.key))


def outdated(times_s: Sequence[float]) -> list[float]:
    """Of one machine's daily references, those that are not the first in their period."""
    newest_s, seen, doomed = max(times_s, default=0), set(), []
    for time_s in sorted(times_s):
        days = next(days for age, days in _PERIODS_DAYS if newest_s - time_s >= age * DAY_S)
        if (period := (days, time_s // (days * DAY_S))) in seen:
            doomed.append(time_s)
        seen.add(period)
    return doomed


def worth(time_s: float, times_s: Sequence[float]) -> float:
    """The gap that a daily reference would leave among its machine's, for its age."""
    before_s = max((each for each in times_s if each < time_s), default=None)
    after_s = min((each for each in times_s if each > time_s), default=None)
    if before_s is None or after_s is None:
        return float("inf")
    return (after_s - before_s) / (max(times_s) - time_s + DAY_S)
