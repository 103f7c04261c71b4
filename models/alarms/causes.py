"""Alarms gathered by cause: what the page shows as one entry, and what one verdict closes."""

from collections.abc import Iterable, Mapping

from rigwatch.models.alarms.kinds import LIFE_KIND, is_fault, is_symptom, is_wear
from rigwatch.models.machine.description import Machine
from rigwatch.models.report.alarms import Alarm
from rigwatch.models.report.life import Life


def by_cause(
    machine: Machine, alarms: Iterable[Alarm], life: Mapping[str, Life]
) -> list[list[Alarm]]:
    """Give `alarms` most urgent first. Each list's first names its cause; the rest follow it."""
    bearings = {bearing.name for bearing in machine.bearings}
    groups: dict[tuple[str, str], list[Alarm]] = {}
    symptoms = []
    for alarm in alarms:
        if is_symptom(alarm.kind):
            symptoms.append(alarm)
        elif alarm.component in bearings and is_wear(alarm.kind):
            groups.setdefault(("bearing", alarm.component), []).append(alarm)
        else:
            groups.setdefault((alarm.kind, alarm.component), []).append(alarm)
    causes = [
        sorted(group, key=lambda alarm: (alarm.kind == LIFE_KIND, "unlocated" in alarm.kind))
        for group in groups.values()
    ]
    if faults := [cause for cause in causes if _explains_vibration(cause[0], life)]:
        faults[0] += symptoms
    elif symptoms:
        causes.append(symptoms)
    return causes


def _explains_vibration(alarm: Alarm, life: Mapping[str, Life]) -> bool:
    """A bearing that is merely old explains none."""
    wearing = alarm.component in life and life[alarm.component].basis == "trend"
    return is_fault(alarm.kind) or (alarm.kind == LIFE_KIND and wearing)
