"""What a machine needs, and by when: its cases and how it stands, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from rigwatch.daemon.records.units import Units
from rigwatch.daemon.records.verdicts import follow_ups, repair_results, verdict_words
from rigwatch.daemon.records.wording import (
    cannot_tell,
    no_all_clear,
    without_setup_hints,
)
from rigwatch.models.alarms.description import title_of
from rigwatch.models.alarms.kinds import CHANGE_KIND, heading, is_wear, kind_of
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.sensor_health import UNUSABLE
from rigwatch.models.monitor.casework import cases_of
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Case, Event
from rigwatch.models.report.life import Life
from rigwatch.models.report.life_words import life_words
from rigwatch.models.report.records import Finding, Report

Standing = Literal["trip", "alarm", "warning", "no_data", "stale", "unsure", "stopped", "good"]
# Worst first. A machine that nobody is watching comes before one that is known to be well.
_ORDER: tuple[Standing, ...] = (
    *("trip", "alarm", "no_data", "warning"),
    *("stale", "unsure", "stopped", "good"),
)
_LIFE_BASES = {
    "rating": "the bearing's load rating",
    "history": "how long earlier ones lasted",
    "trend": "how fast it is wearing",
}


@dataclass(frozen=True, slots=True)
class ShownCase(Case):
    """With its life in words, whether it has plots, and a `bearing` whose change would end it."""

    forecast: str | None = None
    has_signal: bool = False
    bearing: str | None = None


@dataclass(frozen=True, slots=True)
class Summary:
    """`cases` stand, and those that are `over` wait for an acknowledgement or a repair's check.

    `repairs` are the recent results of checks, and `verdicts` is their count in words. An action
    that gives this `revision` is refused if it is out of date.
    """

    machine: str
    standing: Standing
    headline: str
    stale: bool
    cases: tuple[ShownCase, ...]
    over: tuple[ShownCase, ...]
    bearings: tuple[str, ...]
    life: dict[str, str]
    cannot_tell: tuple[str, ...]
    report: Report | None
    follow_ups: tuple[str, ...]
    repairs: tuple[Event, ...]
    verdicts: str
    suspected: tuple[str, ...]
    revision: int

    @property
    def urgency(self) -> tuple[int, float]:
        """The lowest is the most urgent."""
        left_h = [case.life.p10_h for case in self.cases if case.life]
        return _ORDER.index(self.standing), min(left_h, default=float("inf"))


@dataclass(frozen=True, slots=True)
class Overview:
    """`problems` are the daemon's own, with its sinks."""

    node: str
    time: datetime
    machines: list[Summary]
    problems: list[str]
    units: Units


def summarise(
    machine: Machine,
    report: Report | None,
    latest: Sequence[Event] = (),
    state: MachineState | None = None,
    *,
    stale: bool = False,
) -> Summary:
    """`latest` is the last event of each of the machine's alarms and records."""
    state = state or MachineState()
    plain = cases_of(state, report)
    cases = [_shown(machine, case) for case in plain]
    standing, headline = _standing(report, cases, state, stale)
    repairs = repair_results(latest, cases, report)
    if standing == "good" and any(event.change == "repair_unproven" for event in repairs):
        standing, headline = "unsure", "No alarm, but a repair is not proven"
    return Summary(
        machine.name,
        standing,
        headline,
        stale,
        tuple(case for case in cases if case.stands),
        tuple(case for case in cases if not case.stands),
        tuple(bearing.name for bearing in machine.bearings),
        {b.name: _life(report, b.name) for b in machine.bearings} if report else {},
        tuple(map(without_setup_hints, cannot_tell(report))) if report else (),
        report,
        tuple(follow_ups(machine.name, state, plain)),
        tuple(repairs),
        verdict_words(state.verdicts),
        tuple(_title(machine, finding) for finding in report.suspected) if report else (),
        max([state.casebook.revision, *(case.revision for case in cases)]),
    )


def _standing(
    report: Report | None, cases: Sequence[Case], state: MachineState, stale: bool
) -> tuple[Standing, str]:
    worst = next((case for case in cases if case.stands), None)
    if worst and worst.level != "warning":
        return worst.level, worst.title
    if report is None:
        return "no_data", "Waiting for the first data"
    if report.state == "no_data":
        return "no_data", "The machine is not being watched"
    if report.channels and all(channel.sensor in UNUSABLE for channel in report.channels):
        return "no_data", "No sensor works, so the machine is not being watched"
    if worst:
        return "warning", worst.title
    if state.casebook.predated:
        return "unsure", "Waiting for data from after the repair"
    if stale:
        return "stale", "No alarm in the last data, but nothing new has come"
    if state.timeline and state.timeline.late_trouble:
        return (
            "unsure",
            "No alarm, but files that came late show trouble. Check the recorder's clock",
        )
    if report.state == "stopped" and (reason := no_all_clear(report)):
        return "unsure", f"Stopped, but {reason}"
    if report.state == "stopped":
        return "stopped", "No alarm. It is checked again when it runs"
    if report.state != "running":
        return "unsure", "Cannot tell whether it is running"
    dismissed = {(t.kind, t.component) for t in state.alarms.values() if t.dismissal}
    if any(case.state == "checking" for case in cases):
        return "unsure", "Checking a repair"
    if any((finding.fault, finding.component) not in dismissed for finding in report.findings):
        return "unsure", "Checking a possible fault"
    if any((finding.fault, finding.component) not in dismissed for finding in report.suspected):
        return "unsure", "No alarm, but a fault is suspected"
    if reason := no_all_clear(report):
        return "unsure", f"No alarm, but {without_setup_hints(reason)}"
    if report.changes and (CHANGE_KIND, report.machine) not in dismissed:
        return "unsure", "Checking a possible change"
    return "good", "No alarm" if dismissed else "No fault found"


def _shown(machine: Machine, case: Case) -> ShownCase:
    case = replace(case, title=title_of(case, case.alarms, machine.name, ": "))
    values = {name: getattr(case, name) for name in Case.__slots__}
    worn = is_wear(case.kind) and any(b.name == case.component for b in machine.bearings)
    return ShownCase(
        **values,
        forecast=_forecast(case.life) if case.life else None,
        has_signal=kind_of(case.kind).sort not in ("daemon", "value"),
        bearing=case.component if worn else None,
    )


def _title(machine: Machine, finding: Finding) -> str:
    return heading(finding.fault, finding.component, machine.name, joint=": ")


def _life(report: Report, bearing: str) -> str:
    if life := report.life.get(bearing):
        return without_setup_hints(" ".join((_forecast(life), *life.warnings)))
    reason = report.unknown.get(f"life.{bearing}", "there is no data yet")
    return f"No forecast: {without_setup_hints(reason)}."


def _forecast(life: Life) -> str:
    words = life_words(life)
    return f"{words[0].upper()}{words[1:]}, judged by {_LIFE_BASES[life.basis]}."
