"""Plain words for people who know nothing of spectra, on the page and in alerts alike."""

import re

from rigwatch.models.report.life import Life
from rigwatch.models.report.records import NO_ALL_CLEAR, Report

# Largest first, in hours. A unit is used from two of it upwards.
_UNITS_H = {"year": 8766.0, "month": 730.5, "day": 24.0, "hour": 1.0, "minute": 1 / 60}
# A rating can give centuries, which no grease or seal lives to see.
_LONGEST_YEARS = 20
# A message names a flag or a config key only in brackets, such as "(--rpm, or `rpm` in a config)".
_SETUP_HINT = re.compile(r" \((?:--[a-z]|[^()]*`\w+`)[^()]*\)")


def without_setup_hints(text: str) -> str:
    """For a technician, who has neither the command line nor the config at hand."""
    return _SETUP_HINT.sub("", text)


def cannot_tell(report: Report) -> tuple[str, ...]:
    """Each reason once, but for those of life, which go with their bearings."""
    reasons = [
        why
        for key, why in report.unknown.items()
        if key != NO_ALL_CLEAR and not key.startswith("life.")
    ]
    reasons += [why for channel in report.channels for why in channel.unknown.values()]
    return tuple(dict.fromkeys(reasons))


def no_all_clear(report: Report) -> str | None:
    """Why a running machine with no finding is not known to be well."""
    # A report that an earlier release stored has no such key.
    return report.unknown.get(NO_ALL_CLEAR) or report.unknown.get("speed_rpm")


def life_words(life: Life) -> str:
    """Such as "about 3 days of running left (1 to 9 days)"."""
    if life.p50_h > _LONGEST_YEARS * _UNITS_H["year"]:
        return f"more than {_LONGEST_YEARS} years of running left"
    if life.p90_h < _UNITS_H["minute"]:
        return "no running time left"
    unit = _unit(life.p90_h)
    low = _span(life.p10_h, unit if life.p10_h >= _UNITS_H[unit] else None)
    high, likely = _span(life.p90_h), _span(life.p50_h)
    words = f"{'about ' * likely[0].isdigit()}{likely} of running left"
    if low == high:
        return words
    if low[0].isdigit() and unit in low:
        low = low.split()[0]
    return f"{words} ({low} to {high})"


def _unit(value_h: float) -> str:
    return next((name for name, size_h in _UNITS_H.items() if value_h >= 2 * size_h), "minute")


def _span(value_h: float, unit: str | None = None) -> str:
    unit = unit or _unit(value_h)
    count = round(value_h / _UNITS_H[unit])
    return f"{count} {unit}{'s' * (count > 1)}" if count else "under a minute"
