"""Values from outside a machine's channels are watched also while no window comes."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.daemon.channels.reported import Reported, needs_live
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.values import after_values
from rigwatch.models.report.records import Report

# A look counts as a window. A little under the second, so that the daemon's ticks meet it.
_LOOK_EVERY_S = 0.9
# Windows that come this close together need no looks between them.
_WINDOWS_SERVE_S = 2.5
# Readings that bring no news are reported this seldom, which spares the disk.
_REPORT_EVERY_S = 10.0


class ValueWatch:
    """One machine's. Times are monotonic."""

    def __init__(self) -> None:
        self._look_at_s = -math.inf
        self._reported_s = time.monotonic()

    def completed(self, window: Window, reported: Sequence[Reported]) -> Window:
        """A recording's report shows the present values, each with its own time."""
        lacking = [each for each in reported if each.value not in window.values]
        if len(lacking) < len(reported):
            self._look_at_s = time.monotonic() + _WINDOWS_SERVE_S
        return replace(window, values=window.values | _present(lacking)) if lacking else window

    def look(
        self,
        machine: Machine,
        state: MachineState,
        last: Report | None,
        reported: Sequence[Reported],
    ) -> Outcome | None:
        """None if no look is due."""
        if time.monotonic() < self._look_at_s or not (values := _present(reported)):
            return None
        self._look_at_s = time.monotonic() + _LOOK_EVERY_S
        return after_values(machine, state, last, datetime.now(UTC), values)

    def is_news(self, outcome: Outcome, last: Report | None) -> bool:
        """Whether it is to be stored and published. If so, it is taken that it will be."""
        now_s, known = time.monotonic(), _known(outcome.report)
        due = now_s - self._reported_s >= _REPORT_EVERY_S
        # After a start, the first message must get a moment to come, and so must the first window.
        came = last is not None and bool(known - _known(last))
        if news := bool(outcome.events) or came or due:
            self._reported_s = now_s
        return news


def _present(reported: Sequence[Reported]) -> dict[str, SlowValue]:
    now_s, unix_s = time.monotonic(), time.time()
    return {
        each.value: replace(each.present(now_s), time_s=unix_s)
        for each in reported
        if not needs_live(each)
    }


def _known(report: Report) -> set[str]:
    return {name for name, value in report.values.items() if value.value is not None}
