"""Says again what still holds, so that no dashboard has to look far back for the present.

InfluxDB 3 Core refuses a query over more than about three days, and an alarm may stand for months.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from rigwatch.daemon.sinks.case_points import CasePoints
from rigwatch.daemon.sinks.points import removal_line, repeated_summary_line, standing_line
from rigwatch.daemon.store.rows import StoredReport
from rigwatch.models.report.alarms import Event

_EVERY = timedelta(minutes=10)
# A summary is repeated this far in the past, so that it hides no report that is on its way.
# Less than InfluxDB's shortest retention, an hour.
_SETTLED = timedelta(minutes=30)


class Restatements:
    """The latest of each alarm and of each machine's reports, for one connection."""

    def __init__(self) -> None:
        self._alarms: dict[tuple[str, str], Event] = {}
        self._reports: dict[str, StoredReport] = {}
        self._repeated_ids: dict[str, int] = {}
        self._all_at: datetime | None = None
        self._cases = CasePoints()

    def take_events(self, events: Sequence[Event], now: datetime) -> list[str]:
        """The lines of the alarms and cases that they change."""
        changed = {(event.machine, event.id): event for event in events if event.level}
        self._alarms |= changed
        alarms = [standing_line(event, now) for event in changed.values()]
        return [*alarms, *self._cases.of_events(events, now)]

    def take_reports(self, rows: Sequence[StoredReport]) -> None:
        for row in (each for each in rows if not each.report.late):
            if row.id >= self._reports.get(row.report.machine, row).id:
                self._reports[row.report.machine] = row

    def due(self, machines: Sequence[str], now: datetime) -> Iterator[str]:
        """`machines` are those that are still watched."""
        for name in self._reports.keys() - machines:
            if (last := self._reports.pop(name).report).state == "no_data":
                yield removal_line(last)
        if self._all_at is None or abs(now - self._all_at) >= _EVERY:
            self._all_at, self._repeated_ids = now, {}
            alarms = [event for event in self._alarms.values() if event.machine in machines]
            yield from (standing_line(event, now) for event in alarms)
            self._alarms = {(e.machine, e.id): e for e in alarms if e.state != "normal"}
        for name in machines:
            if row := self._reports.get(name):
                yield from self._cases.of_report(row.report, now, again=self._all_at == now)
            if row and row.report.time < now - _SETTLED and self._repeated_ids.get(name) != row.id:
                self._repeated_ids[name] = row.id
                yield repeated_summary_line(row.report, now - _SETTLED)
