"""What one reading of an overall velocity says about its sensor's alarms."""

from collections.abc import Iterator
from dataclasses import replace

from rigwatch.models.alarms.conditions import change_from_baseline, zone_condition
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.machine.iso10816 import Severity
from rigwatch.models.report.sentences import measured

_NO_NAME = "An overall level cannot name the fault: have a spectrum taken."


def overall_conditions(
    name: str, iso: Severity, velocity_mm_s: float, normal_mm_s: float | None, *, steady: bool
) -> Iterator[Condition]:
    """Only a rise is a change. With no waveform, a fall cannot be told from a run-down."""
    zone = iso.zone(velocity_mm_s, 0.0)
    found = [zone_condition(name, name, iso, velocity_mm_s, 0.0, normal_mm_s, zone)]
    if steady and normal_mm_s is not None and velocity_mm_s > normal_mm_s:
        found.append(change_from_baseline(name, iso, name, velocity_mm_s, normal_mm_s))
    elif steady and (normal_mm_s is not None or found[0].holds is None):
        message = f"{name} reads ", measured("mm/s", velocity_mm_s), "."
        found.append(Condition("iso_change", name, None, None, message, ""))
    return (replace(each, advice=f"{each.advice} {_NO_NAME}") for each in found)
