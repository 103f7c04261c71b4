"""What one reading of an overall velocity says about its sensor's alarms."""

from collections.abc import Iterator
from dataclasses import replace

from rigwatch.models.alarms.conditions import HYSTERESIS, change_from_baseline, zone_condition
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.machine.iso10816 import Severity
from rigwatch.models.report.alarms import Level
from rigwatch.models.report.sentences import measured

_NO_NAME = "An overall level cannot name the fault: have a spectrum taken."


def overall_conditions(
    name: str,
    iso: Severity,
    velocity_mm_s: float,
    normal_mm_s: float | None,
    most_mm_s: float,
    *,
    steady: bool,
) -> Iterator[Condition]:
    """Only a rise is a change. With no waveform, a fall cannot be told from a run-down.

    A speed or a load with no normal level yet may have the `most_mm_s` that the known ones allow.
    """
    zone = iso.zone(velocity_mm_s, 0.0)
    found = [zone_condition(name, name, iso, velocity_mm_s, 0.0, normal_mm_s, zone)]
    if steady and normal_mm_s is not None and velocity_mm_s > normal_mm_s:
        found.append(change_from_baseline(name, iso, name, velocity_mm_s, normal_mm_s))
    elif steady and velocity_mm_s > HYSTERESIS * most_mm_s:
        found.append(_over_known_duties(name, velocity_mm_s, most_mm_s))
    elif steady and (normal_mm_s is not None or found[0].holds is None):
        message = f"{name} reads ", measured("mm/s", velocity_mm_s), "."
        found.append(Condition("iso_change", name, None, None, message, ""))
    return (replace(each, advice=f"{each.advice} {_NO_NAME}") for each in found)


def _over_known_duties(name: str, velocity_mm_s: float, most_mm_s: float) -> Condition:
    now, most = measured("mm/s", velocity_mm_s), measured("mm/s", most_mm_s)
    message = f"{name} reads ", now, " at a new speed or load. The known ones allow ", most, "."
    advice = "If this speed meets a resonance, close this as normal. If not, inspect the machine."
    level: Level | None = "warning" if velocity_mm_s > most_mm_s else None
    return Condition("iso_change", name, level, "warning", message, advice, strength=velocity_mm_s)
