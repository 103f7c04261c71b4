"""Values from outside a machine's channels are watched also while no window comes."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.daemon.channels.reported import Reported, needs_live
from rigwatch.daemon.live.pacing import paced
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.values import after_values, as_history, why_blind
from rigwatch.models.report.records import Report

# A look counts as a window. A little under the second, so that the daemon's ticks meet it.
_LOOK_EVERY_S = 0.9
# Windows that come this close together need no looks between them.
_WINDOWS_SERVE_S = 2.5
# New readings that raise no event are reported this seldom, which spares the disk.
_REPORT_EVERY_S = 10.0


class ValueWatch:
    """One machine's. Times are monotonic. `blindness` says why the last look found no level."""

    def __init__(self) -> None:
        self.blindness: str | None = None
        self._looked_s = -math.inf
        self._reported_s = time.monotonic()
        self._brought_s: dict[str, float] = {}
        self._reported: dict[str, SlowValue] = {}
        self._fresh: dict[str, SlowValue] = {}

    def completed(self, window: Window, reported: Sequence[Reported]) -> Window:
        """Its report shows the present of the values that it lacks, each with its own time."""
        self._brought_s |= dict.fromkeys(window.values, time.monotonic())
        lacking = [x for x in reported if x.value not in window.values and not needs_live(x)]
        # The present speed or load may not be this window's.
        values = {
            name: replace(value, role=value.role if value.is_velocity else None)
            for name, value in self._present(lacking).items()
        }
        return replace(window, values=window.values | values) if values else window

    def look(
        self,
        machine: Machine,
        state: MachineState,
        last: Report | None,
        reported: Sequence[Reported],
    ) -> Outcome | None:
        """None if no look is due."""
        now_s = time.monotonic()
        if now_s - self._looked_s < _LOOK_EVERY_S:
            return None
        brought = {
            name for name, at_s in self._brought_s.items() if now_s - at_s < _WINDOWS_SERVE_S
        }
        if machine.has_waveform:
            brought |= {each.value for each in reported if needs_live(each)}
        if all(each.value in brought for each in reported):
            return None
        state = paced(state, reported)
        values = self._present(reported)
        self._fresh = {
            name: value
            for name, value in values.items()
            if name not in self._reported or not _same_reading(self._reported[name], value)
        }
        self._looked_s, self.blindness = now_s, why_blind(machine, values)
        return after_values(machine, state, last, datetime.now(UTC), values, brought)

    def is_news(self, outcome: Outcome, last: Report | None) -> bool:
        """Whether it is to be stored and published. If so, it is taken that it will be."""
        now_s, known = time.monotonic(), _known(outcome.report)
        due = now_s - self._reported_s >= _REPORT_EVERY_S and outcome.report != last
        # After a start, the first message must get a moment to come, and so must the first window.
        came = last is not None and bool(known - _known(last))
        if news := bool(outcome.events) or came or due or is_measurement(outcome):
            self._reported_s = now_s
            self._reported |= self._fresh
        return news

    def history(self, outcome: Outcome) -> Report | None:
        """The last look's readings that no report has had before, if it has any."""
        values = outcome.report.values
        fresh = {name: each for name, each in values.items() if each.time and name in self._fresh}
        if not fresh:
            return None
        return as_history(replace(outcome, report=replace(outcome.report, values=fresh)))

    def _present(self, reported: Sequence[Reported]) -> dict[str, SlowValue]:
        """A reading that is only held keeps the time that it was first reported with."""
        now_s, unix_s, values = time.monotonic(), time.time(), {}
        for each in reported:
            value, old = each.present(now_s), self._reported.get(each.value)
            time_s = old.time_s if old and _same_reading(old, value) else unix_s
            values[each.value] = replace(value, time_s=time_s)
        return values


def is_measurement(outcome: Outcome) -> bool:
    """Whether a look has brought new overall levels to a machine with no waveform."""
    return not outcome.amended and bool(outcome.report.channels)


def _same_reading(one: SlowValue, other: SlowValue) -> bool:
    return (one.number, one.heard_s, one.reason) == (other.number, other.heard_s, other.reason)


def _known(report: Report) -> set[str]:
    return {name for name, value in report.values.items() if value.value is not None}
