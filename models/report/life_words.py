"""Remaining life as a technician says it, for alarms, alerts and the page alike."""

from rigwatch.models.report.durations import UNITS_H, duration_words, unit_for
from rigwatch.models.report.life import Life

# A rating can give centuries, which no grease or seal lives to see.
_LONGEST_YEARS = 20
# A worn bearing's P90 that is this many times its P50 is no figure to plan on.
_UNKNOWN_BEYOND = 10
_FAR_END_UNKNOWN = "the far end is unknown, as wear can level off"


def life_words(life: Life, ending: str = " left") -> str:
    """Such as "about 3 days of running left (1 to 9 days)"."""
    if life.p50_h > _LONGEST_YEARS * UNITS_H["year"]:
        return f"more than {_LONGEST_YEARS} years of running{ending}"
    if life.p90_h < UNITS_H["minute"]:
        return f"no running time{ending}"
    likely, interval = duration_words(life.p50_h), _interval(life)
    words = f"about {likely}" if likely[0].isdigit() else likely
    return f"{words} of running{ending} ({interval})" if interval else f"{words} of running{ending}"


def _interval(life: Life) -> str | None:
    low, likely, high = (
        duration_words(life.p10_h),
        duration_words(life.p50_h),
        duration_words(life.p90_h),
    )
    if life.basis == "trend" and life.p90_h > _UNKNOWN_BEYOND * life.p50_h:
        if low == likely:
            return _FAR_END_UNKNOWN
        return f"perhaps {f'only {low}' if low[0].isdigit() else low}; {_FAR_END_UNKNOWN}"
    if not likely[0].isdigit():
        return f"perhaps up to {high}"
    unit = unit_for(life.p90_h)
    if life.p10_h >= UNITS_H[unit]:
        low = duration_words(life.p10_h, unit)
    if low == high:
        return None
    return f"{low.split()[0] if low[0].isdigit() and unit in low else low} to {high}"


def life_row(bearing: str, life: Life) -> str:
    """As a report is printed."""
    return f"Life left, {bearing}: {life_words(life, ending='')}, by {life.basis}"
