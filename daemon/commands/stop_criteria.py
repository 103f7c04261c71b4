"""What `check` prints about a machine's stop criteria."""

from collections.abc import Iterator

from rich.text import Text

from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.stop import StopCriterion


def stop_lines(machine: Machine) -> Iterator[Text]:
    for criterion in machine.stops:
        yield Text(f"Stop {criterion.name}: {_words(machine, criterion)}")
    if machine.stops and all(criterion.subject != "no_data" for criterion in machine.stops):
        doubt = 'a dead sensor or recorder would ask for no stop. Add one with of = "no_data"'
        yield Text(f"Warning: {doubt}.", "yellow")


def _words(machine: Machine, criterion: StopCriterion) -> str:
    unit = next((f" {spec.unit}" for spec in machine.values if spec.name == criterion.of), "")
    bounds = " or ".join(
        f"{side} {bound:.15g}{unit}".rstrip()
        for side, bound in (("above", criterion.above), ("below", criterion.below))
        if bound is not None
    )
    place = criterion.sensor or criterion.bearing
    parts = [criterion.of, place and f"at {place}", bounds]
    if criterion.subject == "fault":
        parts.append(f"({criterion.severity} or worse)")
    if criterion.subject == "usage" and not machine.bearings:
        parts.append("(only during a test, as no bearing is described)")
    needed, latest = criterion.needed_windows, criterion.latest_windows
    count = f"{needed} of the last {latest} windows" if latest > 1 else "any one window"
    return f"{' '.join(filter(None, parts))}, in {count}"
