"""A slow value in a Report, such as a temperature. Fields may only be added, with a default."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Value:
    """With no `value`, the Report's `unknown` gives the reason under `values.NAME`."""

    value: float | None
    unit: str
