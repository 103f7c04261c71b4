"""A length of time in words."""

from typing import Literal

TimeUnit = Literal["year", "month", "day", "hour", "minute"]
# Largest first.
UNITS_H: dict[TimeUnit, float] = {
    "year": 8766.0,
    "month": 730.5,
    "day": 24.0,
    "hour": 1.0,
    "minute": 1 / 60,
}


def unit_for(hours: float, largest: TimeUnit = "year") -> TimeUnit:
    """A unit is used from two of it upwards."""
    fitting = (
        unit for unit, size_h in UNITS_H.items() if size_h <= min(hours / 2, UNITS_H[largest])
    )
    return next(fitting, "minute")


def duration_words(hours: float, unit: TimeUnit | None = None, *, down: bool = False) -> str:
    """Such as "3 days", or "under a minute". A deadline is rounded `down`."""
    unit = unit or unit_for(hours)
    count = int(hours / UNITS_H[unit]) if down else round(hours / UNITS_H[unit])
    return f"{count} {unit}{'s' * (count > 1)}" if count else "under a minute"
