"""What a machine needs, and by when: its alarms gathered by cause, in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from rigwatch.daemon.records.units import Units
from rigwatch.daemon.records.verdicts import follow_ups, repair_results, verdict_words
from rigwatch.daemon.records.wording import (
    cannot_tell,
    life_words,
    no_all_clear,
    without_setup_hints,
)
from rigwatch.models.alarms.causes import by_cause
from rigwatch.models.alarms.change import CHANGE_KIND
from rigwatch.models.alarms.deadline import urgency_of
from rigwatch.models.alarms.kinds import DAEMON_KINDS, LIFE_KIND, heading, is_wear, of_machine
from rigwatch.models.machine.description import Machine
from rigwatch.models.monitor.closing import verdicts_for
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Alarm, Event, Level, Verdict, rank
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import Finding, Report

Standing = Literal["trip", "alarm", "warning", "no_data", "stale", "unsure", "stopped", "good"]
# Worst first. A machine that nobody is watching comes before one that is known to be well.
_ORDER: tuple[Standing, ...] = (
    *("trip", "alarm", "no_data", "warning"),
    *("stale", "unsure", "stopped", "good"),
)
_BY_WHEN: dict[Level, str] = {
    "trip": "Stop the machine now",
    "alarm": "Repair at the next chance",
    "warning": "See to it at the next planned stop",
}
_LIFE_BASES = {
    "rating": "the bearing's load rating",
    "history": "how long earlier ones lasted",
    "trend": "how fast it is wearing",
}


@dataclass(frozen=True, slots=True)
class Cause:
    """One thing to see to. The first of its `alarms` names it, and the rest follow from it.

    `verdicts` are those that may close it, and `bearing` is one whose change would end it.
    """

    title: str
    component: str
    level: Level
    when: str
    advice: str
    life: str | None
    has_signal: bool
    alarms: tuple[Alarm, ...]
    verdicts: tuple[Verdict, ...]
    bearing: str | None


@dataclass(frozen=True, slots=True)
class Over:
    """An alarm that ended before anyone acknowledged it."""

    title: str
    reading: str
    event: Event
    verdicts: tuple[Verdict, ...]


@dataclass(frozen=True, slots=True)
class Summary:
    """`repairs` are the recent results of checks, and `verdicts` is their count in words."""

    machine: str
    standing: Standing
    headline: str
    stale: bool
    causes: tuple[Cause, ...]
    cleared: tuple[Over, ...]
    bearings: tuple[str, ...]
    life: dict[str, str]
    cannot_tell: tuple[str, ...]
    report: Report | None
    follow_ups: tuple[str, ...]
    repairs: tuple[Event, ...]
    verdicts: str
    suspected: tuple[str, ...]

    @property
    def urgency(self) -> tuple[int, float]:
        """The lowest is the most urgent."""
        lives = self.report.life if self.report else {}
        left_h = [lives[c.component].p10_h for c in self.causes if c.component in lives]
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
    state, causes = state or MachineState(), _causes(machine, report) if report else ()
    standing, headline = _standing(report, causes, state, stale)
    cleared = [
        _over(machine, e, verdicts_for(alarm, report.alarms if report else ()))
        for e in latest
        if e.state == "cleared" and (track := state.alarms.get(e.id)) and (alarm := track.alarm)
    ]
    return Summary(
        machine.name,
        standing,
        headline,
        stale,
        causes,
        tuple(cleared),
        tuple(bearing.name for bearing in machine.bearings),
        {b.name: _life(report, b.name) for b in machine.bearings} if report else {},
        tuple(map(without_setup_hints, cannot_tell(report))) if report else (),
        report,
        tuple(follow_ups(machine.name, state)),
        tuple(repair_results(latest, state, report)),
        verdict_words(state.verdicts),
        tuple(_title(machine, finding) for finding in report.suspected) if report else (),
    )


def _standing(
    report: Report | None, causes: Sequence[Cause], state: MachineState, stale: bool
) -> tuple[Standing, str]:
    if causes and causes[0].level != "warning":
        return causes[0].level, causes[0].title
    if report is None:
        return "no_data", "Waiting for the first data"
    if report.state == "no_data":
        return "no_data", "The machine is not being watched"
    if causes:
        return "warning", causes[0].title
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
    if any(track.repair for track in state.alarms.values()):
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


def _causes(machine: Machine, report: Report) -> tuple[Cause, ...]:
    causes = [
        _cause(machine, report, each) for each in by_cause(machine, report.alarms, report.life)
    ]
    return tuple(sorted(causes, key=lambda cause: (-rank(cause.level), cause.has_signal)))


def _cause(machine: Machine, report: Report, alarms: list[Alarm]) -> Cause:
    first, worst = alarms[0], max(alarms, key=lambda alarm: rank(alarm.level))
    life = report.life.get(first.component) if of_machine(first.kind) else None
    # Damage that no trend has followed yet makes a healthy bearing's forecast meaningless.
    if life and life.basis != "trend" and first.kind != LIFE_KIND:
        life = None
    if not of_machine(first.kind):
        when = "See to it today"
    elif life and worst.level != "trip":
        pressing = worst.level == "alarm" or urgency_of(life) > 1
        verb = "Change" if pressing else "Be ready to change"
        when = f"{verb} it within {_running_time(life.p10_h)} of running"
    else:
        when = _BY_WHEN[worst.level]
    advice = worst.advice if worst.level == "trip" else first.advice
    worn = is_wear(first.kind)
    return Cause(
        _title(machine, first),
        first.component,
        worst.level,
        when,
        advice,
        _forecast(life) if life else None,
        first.kind not in DAEMON_KINDS,
        tuple(alarms),
        verdicts_for(first, report.alarms),
        next((b.name for b in machine.bearings if worn and b.name == first.component), None),
    )


def _over(machine: Machine, event: Event, verdicts: tuple[Verdict, ...]) -> Over:
    named = event.message.startswith(heading(event.kind, event.component, machine.name))
    return Over(_title(machine, event), "" if named else event.message, event, verdicts)


def _title(machine: Machine, about: Alarm | Event | Finding) -> str:
    kind = about.fault if isinstance(about, Finding) else about.kind
    return heading(kind, about.component, machine.name, joint=": ")


def _life(report: Report, bearing: str) -> str:
    if life := report.life.get(bearing):
        return without_setup_hints(" ".join((_forecast(life), *life.warnings)))
    reason = report.unknown.get(f"life.{bearing}", "there is no data yet")
    return f"No forecast: {without_setup_hints(reason)}."


def _forecast(life: Life) -> str:
    words = life_words(life)
    return f"{words[0].upper()}{words[1:]}, judged by {_LIFE_BASES[life.basis]}."


def _running_time(hours: float) -> str:
    """Rounded down, as a deadline must be."""
    for unit, unit_h in (("year", 8760), ("day", 24), ("hour", 1), ("minute", 1 / 60)):
        if hours >= 2 * unit_h:
            return f"{int(hours / unit_h)} {unit}s"
    return "a minute"
