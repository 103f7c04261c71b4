"""A slow value in a Report, such as a temperature. Fields may only be added, with a default."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

# In a Report's `unknown`, before a value's name.
REASON_PREFIX = "values."


@dataclass(frozen=True, slots=True)
class Value:
    """With no `value`, the Report's `unknown` gives the reason under `values.NAME`.

    `time` is when it was read, unless it was read with the Report's window. An overall velocity
    has an `iso_zone`.
    """

    value: float | None
    unit: str
    time: datetime | None = None
    iso_zone: str | None = None


def amount_text(number: float, unit: str) -> str:
    digits = f"{number:.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.5g}"
    return f"{digits} {unit}".rstrip()


def values_text(values: Mapping[str, Value]) -> str:
    """Such as "Values: oil 65 °C, torque not known."."""
    parts = (
        f"{name} {'not known' if each.value is None else amount_text(each.value, each.unit)}"
        for name, each in values.items()
    )
    return f"Values: {', '.join(parts)}."
