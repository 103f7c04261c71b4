"""Remaining life as a technician says it, for alarms, alerts and the page alike."""

from rigwatch.models.report.life import Life

# Largest first, in hours. A unit is used from two of it upwards.
_UNITS_H = {"year": 8766.0, "month": 730.5, "day": 24.0, "hour": 1.0, "minute": 1 / 60}
# A rating can give centuries, which no grease or seal lives to see.
_LONGEST_YEARS = 20
# A worn bearing's P90 that is this many times its P50 is no figure to plan on.
_UNKNOWN_BEYOND = 10
_FAR_END_UNKNOWN = "the far end is unknown, as wear can level off"


def life_words(life: Life) -> str:
    """Such as "about 3 days of running left (1 to 9 days)"."""
    if life.p50_h > _LONGEST_YEARS * _UNITS_H["year"]:
        return f"more than {_LONGEST_YEARS} years of running left"
    if life.p90_h < _UNITS_H["minute"]:
        return "no running time left"
    likely, interval = _span(life.p50_h), _interval(life)
    words = f"about {likely}" if likely[0].isdigit() else likely
    return f"{words} of running left ({interval})" if interval else f"{words} of running left"


def _interval(life: Life) -> str | None:
    low, likely, high = _span(life.p10_h), _span(life.p50_h), _span(life.p90_h)
    if life.basis == "trend" and life.p90_h > _UNKNOWN_BEYOND * life.p50_h:
        if low == likely:
            return _FAR_END_UNKNOWN
        return f"perhaps {f'only {low}' if low[0].isdigit() else low}; {_FAR_END_UNKNOWN}"
    if not likely[0].isdigit():
        return f"perhaps up to {high}"
    unit = _unit(life.p90_h)
    if life.p10_h >= _UNITS_H[unit]:
        low = _span(life.p10_h, unit)
    if low == high:
        return None
    return f"{low.split()[0] if low[0].isdigit() and unit in low else low} to {high}"


def _unit(value_h: float) -> str:
    return next((name for name, size_h in _UNITS_H.items() if value_h >= 2 * size_h), "minute")


def _span(value_h: float, unit: str | None = None) -> str:
    unit = unit or _unit(value_h)
    count = round(value_h / _UNITS_H[unit])
    return f"{count} {unit}{'s' * (count > 1)}" if count else "under a minute"
