"""Local times in the hour that comes twice, when the clocks go back in autumn."""

from collections.abc import Sequence
from datetime import datetime, tzinfo


def repeat_s(time_s: float, zone: tzinfo) -> float:
    """How much later the zone's clocks show this time again. It is 0 for most times."""
    local = datetime.fromtimestamp(time_s, zone)
    return local.replace(fold=1).timestamp() - local.timestamp()


def first_pass_count(times_s: Sequence[float]) -> int | None:
    """How many of these times, in the order of writing, came before the clocks went back.

    None unless they step back exactly once. More steps are the work of a copy, and tell nothing.
    """
    backs = [place for place in range(1, len(times_s)) if times_s[place] <= times_s[place - 1]]
    return backs[0] if len(backs) == 1 else None


def in_second_pass(first_s: float, second_s: float, begun_s: float, previous_s: float) -> bool:
    """Whether a recording that may start at either time starts at the second.

    `begun_s` is its start going by when it was written, which a copy spoils. `previous_s` is the
    start of the recording that came before it.
    """
    half_s = (second_s - first_s) / 2
    if first_s - half_s < begun_s < second_s + half_s:
        return begun_s > first_s + half_s
    return first_s < previous_s < second_s
