"""Whether one machine's data is coming and being analysed, and the alarms if it is not."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rigwatch.daemon.channels.reported import Reported
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.records.status import MachineStatus
from rigwatch.models.alarms.tracks import Condition

# Long enough for a device to restart, and for a USB port to come back.
_LIVE_SILENCE_S = 10.0
# An IEPE input's offset may take this long to settle before its first block.
_SETTLING_S = 30.0
# Recorders save at their own pace, so a folder is given an hour, or three of its usual waits.
_FOLDER_SILENCE_S = 3600.0
_MISSED = 3
# A folder that fails is tried every few seconds, so one that has not failed for this long is back.
_RECOVERED_S = 10.0
# An overload is over once nothing has been dropped for this long.
_CALM_S = 60.0
# One odd window is logged. This many in a row leave the machine unwatched.
_FAILED_WINDOWS = 3
# No window takes this long unless something has hung.
_STUCK_S = 120.0


def daemon_condition(kind: str, component: str, message: str, advice: str) -> Condition:
    return Condition(kind, component, "warning", "warning", message, advice, immediate=True)


class LaneHealth:
    """Times are monotonic, so that a step of the system clock raises nothing."""

    def __init__(self) -> None:
        self.source_problem: str | None = None
        self.shared: Sequence[Condition] = ()
        self.reported: Sequence[Reported] = ()
        self._started_at_s = self._heard_at_s = self._present_at_s = time.monotonic()
        self._heard = self._late = False
        self._failing_since_s = self._failed_at_s = 0.0
        self._longest_wait_s = 0.0
        self._dropped_at_s = -math.inf
        self._busy_since_s: float | None = None
        self._windows = self._dropped_windows = self._failed_windows = 0
        self.failure: str | None = None
        self._lag_s = self._window_s = 0.0

    def heard(self) -> None:
        now_s = time.monotonic()
        if self._heard:
            # The longest wait is slowly forgotten, so that one holiday does not blind it for good.
            self._longest_wait_s = max(now_s - self._heard_at_s, 0.99 * self._longest_wait_s)
        self._heard_at_s, self._heard, self.source_problem = now_s, True, None

    def placed(self, *, late: bool) -> None:
        """Late data says nothing of the present, so a machine that gets no other is not watched."""
        self._late = late
        if not late:
            self._present_at_s = time.monotonic()

    def source_failed(self, problem: str) -> None:
        self._failed_at_s = time.monotonic()
        if self.source_problem is None:
            self._failing_since_s = self._failed_at_s
        self.source_problem = problem

    def dropped(self) -> None:
        self._dropped_windows += 1
        self._dropped_at_s = time.monotonic()

    def analysed(self, failure: str | None, *, grave: bool = False) -> None:
        """A `grave` failure raises the alarm by itself."""
        self.failure, weight = failure, _FAILED_WINDOWS if grave else 1
        self._failed_windows = self._failed_windows + weight if failure else 0
        self._windows += failure is None

    @contextmanager
    def working(self, offered_at_s: float) -> Iterator[None]:
        self._busy_since_s = began_s = time.monotonic()
        yield
        self._busy_since_s, now_s = None, time.monotonic()
        self._lag_s, self._window_s = now_s - offered_at_s, now_s - began_s

    @property
    def busy_s(self) -> float:
        """How long the present window has taken so far."""
        return 0.0 if self._busy_since_s is None else time.monotonic() - self._busy_since_s

    @property
    def stuck(self) -> bool:
        return self.busy_s > _STUCK_S

    def status(self) -> MachineStatus:
        own = "the analysis has hung" if self.stuck else self.source_problem or self.failure
        problems = filter(None, (own, *(each.problem for each in self.reported)))
        return MachineStatus(
            self._windows,
            self._dropped_windows,
            round(self._lag_s, 4),
            round(1e3 * self._window_s, 2),
            round(time.monotonic() - self._heard_at_s, 1),
            "; ".join(problems) or None,
        )

    def conditions(self, setup: Setup) -> tuple[list[Condition], set[str]]:
        """Also the kinds that it is too soon after a start to call over."""
        now_s, name = time.monotonic(), setup.machine.name
        found = list(self.shared)
        if not setup.source.live and now_s - self._failed_at_s > _RECOVERED_S:
            self.source_problem = None
        if now_s - (self._present_at_s if self._late else self._heard_at_s) > self._patience_s(
            setup
        ):
            problem = self.source_problem or self._late * "its latest files are dated in the past"
            cause = f": {problem}" if problem else ""
            found.append(
                daemon_condition(
                    "no_data",
                    name,
                    f"No data from the source {setup.source_name}{cause}.",
                    "The machine is not being watched. Check the device, its cable and its power, "
                    "or the program that saves the files.",
                )
            )
        if now_s - self._dropped_at_s < _CALM_S:
            found.append(
                daemon_condition(
                    "overload",
                    name,
                    f"The computer cannot keep up: {self._dropped_windows} windows dropped.",
                    "Lower the sample rate or the number of channels, or free the CPU or the disk.",
                )
            )
        if self._failed_windows >= _FAILED_WINDOWS:
            found.append(
                daemon_condition(
                    "analysis_failed",
                    name,
                    f"The analysis fails: {self.failure}.",
                    "The machine is not being watched. Report this, with the daemon's log.",
                )
            )
        too_soon = {
            "no_data": not self._heard,
            "analysis_failed": self._windows == 0,
            "overload": now_s - self._started_at_s < _CALM_S,
        }
        return found, {kind for kind, soon in too_soon.items() if soon}

    def _patience_s(self, setup: Setup) -> float:
        if setup.source.silent_after_s:
            return setup.source.silent_after_s
        if self.source_problem and self._failed_at_s - self._failing_since_s > _LIVE_SILENCE_S:
            return _LIVE_SILENCE_S
        if setup.source.live:
            settling_s = 0.0 if self._heard else _SETTLING_S
            return settling_s + max(_LIVE_SILENCE_S, _MISSED * setup.table.window_length_s())
        return max(_FOLDER_SILENCE_S, _MISSED * self._longest_wait_s)
