"""Cases as InfluxDB line protocol, for a list of those that stand."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from rigwatch.daemon.sinks.points import Fields, line
from rigwatch.models.report.alarms import Case, Event, rank
from rigwatch.models.report.records import Report


class CasePoints:
    """The cases that one connection has last told of as standing."""

    def __init__(self) -> None:
        self._told: dict[str, dict[str, Case]] = {}

    def of_events(self, events: Iterable[Event], now: datetime) -> list[str]:
        latest = {}
        for event in events:
            if case := event.case:
                if event.former_machine:
                    latest[event.former_machine, case.id] = replace(case, state="normal")
                latest[event.machine, case.id] = case
        for (machine, _), case in latest.items():
            self._told.setdefault(machine, {})[case.id] = case
        return [case_line(machine, case, now) for (machine, _), case in latest.items()]

    def of_report(self, report: Report, now: datetime, *, again: bool) -> Iterator[str]:
        """Those that no event has told of so, or with `again` all."""
        told = self._told.get(report.machine, {})
        present = {case.id: case for case in report.cases}
        for case in present.values():
            old = told.get(case.id)
            # A report may be older than an event that has gone before it.
            newer = old is None or case.revision > old.revision
            if newer or (old and case.revision == old.revision and (again or _differ(case, old))):
                told[case.id] = case
                yield case_line(report.machine, case, now)
        self._told[report.machine] = {k: c for k, c in told.items() if c.stands or k in present}


def case_line(machine: str, case: Case, time: datetime) -> str:
    fields: Fields = {
        "rank": rank(case.level) if case.stands else 0,
        "state": case.state,
        "kind": case.kind,
        "component": case.component,
        "title": case.title,
        "message": case.message,
        "deadline": case.deadline,
        "advice": case.advice,
        "note": next((note.text for note in reversed(case.notes) if note.text), ""),
        "since_s": case.since.timestamp(),
    }
    return line("case", time, {"machine": machine, "case": case.id}, fields)


def _differ(one: Case, other: Case) -> bool:
    return (one.level, one.title, one.deadline) != (other.level, other.title, other.deadline)
