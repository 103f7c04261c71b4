"""How soon a problem must be seen to, and advice that agrees with it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from rigwatch.models.alarms.kinds import ZONE_KIND, is_damage, kind_of, of_machine
from rigwatch.models.machine.description import Machine
from rigwatch.models.report.alarms import Alarm, Level
from rigwatch.models.report.durations import duration_words
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import Finding

# By urgency. At 0 there is no deadline, and a finding's own advice stands.
WHEN = {
    1: "Plan to change the bearing before its time left runs out",
    2: "Plan a stop within days to change the bearing",
    3: "Change the bearing as soon as the machine can be stopped",
}
MOST_URGENT = max(WHEN)
_BY_LEVEL: dict[Level, str] = {
    "trip": "Stop the machine now",
    "alarm": "Repair at the next chance",
    "warning": "See to it at the next planned stop",
}
# Too near for a stop that is planned by the month, and too near for any plan.
_DAYS_H, _NOW_H = 14 * 24.0, 24.0


def urgency_of(life: Life) -> int:
    """Only a trend speaks for a damaged bearing. The deadline is its P10."""
    return 1 + (life.p10_h < _DAYS_H) + (life.p10_h < _NOW_H) if life.basis == "trend" else 0


def urgencies(
    machine: Machine, life: Mapping[str, Life], alarms: Iterable[Alarm]
) -> dict[str, int]:
    """By bearing. With no deadline of its own, it is as urgent as the machine's ISO zone."""
    rough = any(alarm.kind == ZONE_KIND and alarm.level != "warning" for alarm in alarms)
    own = {name: urgency_of(left) for name, left in life.items()}
    return {b.name: own.get(b.name) or (MOST_URGENT if rough else 0) for b in machine.bearings}


def urgency_for(finding: Finding, due: Mapping[str, int]) -> int:
    return due.get(finding.component, 0) if is_damage(finding.fault) else 0


def advised(finding: Finding, due: Mapping[str, int]) -> Finding:
    """A bearing's advice says when, and what to look for. A deadline takes the first's place."""
    if not (urgency := urgency_for(finding, due)):
        return finding
    return replace(finding, advice=_with_look_for(WHEN[urgency], finding))


def task_of(finding: Finding, due: Mapping[str, int]) -> str:
    """A bearing's advice with no word of when. Slight damage with no deadline is only watched."""
    to_change = urgency_for(finding, due) or finding.severity != "slight"
    changed = to_change and is_damage(finding.fault)
    return _with_look_for("Change the bearing", finding) if changed else ""


def deadline(kind: str, level: Level, urgency: int, life: Life | None) -> str:
    """Of a case. No hours are given while they disagree with the urgency that was told."""
    if level == "trip":
        return _BY_LEVEL[level]
    if not of_machine(kind):
        return "See to it today"
    if kind_of(kind).sort == "value":
        return "See to it now" if level == "alarm" else "See to it today"
    if life and urgency_of(life) == urgency:
        verb = "Change" if level == "alarm" or urgency > 1 else "Be ready to change"
        return f"{verb} it within {_running_time(life.p10_h)} of running"
    told = WHEN[urgency] if urgency else _BY_LEVEL[level]
    nearer = life and urgency_of(life) > urgency
    return f"{told}, or sooner if the new forecast holds" if nearer else told


def _with_look_for(words: str, finding: Finding) -> str:
    return f"{words}; {finding.look_for}" if finding.look_for else f"{words}."


def _running_time(hours: float) -> str:
    """Rounded down, as a deadline must be."""
    return duration_words(hours, down=True) if hours >= 2 / 60 else "a minute"
