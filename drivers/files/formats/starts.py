"""When each of a file's arrays was recorded, and which of them make one record."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from rigwatch.drivers.files.formats.labels import role, seconds_per, split_unit, words
from rigwatch.drivers.files.formats.pieces import Series
from rigwatch.drivers.files.formats.recording import Statement
from rigwatch.drivers.files.formats.stretches import epoch_tick_s
from rigwatch.drivers.files.formats.text.stamps import Clock, day_of

_START = re.compile(
    r"(\w+ )?start(ed)?( ?(date ?)?time( ?stamp)?| at| date)?( (utc|unix|[mun]?s))?"
    r"|t0|recorded( at)?|created( at)?|(acquisition|measurement|recording) (time|date)"
)
# Channels that are stamped one after the other by a computer's clock are this far apart at most.
_SAME_START_S = 0.05


@dataclass(frozen=True, slots=True)
class Span:
    """Of an array. `start_s` serves only to compare it with others. A length of 0 is unknown.

    `origin` is when its times read 0, if the file gives a date.
    """

    start_s: float
    length_s: float
    origin: datetime | None


def names_start(key: str) -> bool:
    return bool(role(key, None) == "time" or _START.fullmatch(words(key)))


def moment(value: object) -> datetime | None:
    """Of a stamp with a date, or of Unix time in any unit."""
    if isinstance(value, int | float) and (tick_s := epoch_tick_s(value)):
        return datetime.fromtimestamp(value * tick_s, UTC)
    clock = Clock()
    with suppress(ValueError, OverflowError):
        time_s = clock(str(value))
        return clock.origin and clock.origin + timedelta(seconds=time_s)
    return None


def first_of_several(stated: Mapping[str, object]) -> datetime | None:
    """The earliest start among values by their paths, if several groups state their own."""
    found = {
        start
        for path, value in stated.items()
        if "." in path and names_start(path.rpartition(".")[2])
        if (
            start := moment(value.decode("utf-8", "replace") if isinstance(value, bytes) else value)
        )
    }
    return min(found, key=_seconds) if len(found) > 1 else None


def span_of(
    own: Series, beside: Sequence[Series], stated: Sequence[Statement], origin: datetime | None
) -> Span | None:
    """From what is `stated` of it, nearest first, and from the times `beside` it in its group.

    `origin` is what those times count from, if they are stamps.
    """
    origin, start_s = (origin, _seconds(origin)) if origin else _stated_start(stated)
    times = [s for s in beside if s.count == own.count > 1 and is_time(s)]
    if len(times) == 1:
        first, last = (float(times[0].take(row, row + 1)[0]) for row in (0, own.count - 1))
        tick_s = seconds_per(times[0].column.unit) or epoch_tick_s(first) or 1
        if last > first:
            return Span((start_s or 0) + first * tick_s, (last - first) * tick_s, origin)
    length_s = own.count / own.column.rate_hz if own.column.rate_hz else 0
    return None if start_s is None else Span(start_s, length_s, origin)


def is_time(series: Series) -> bool:
    return role(series.column.name.rpartition(".")[2], series.column.unit) == "time"


def records(spans: Mapping[str, Span]) -> list[list[str]]:
    """In time order, the paths of the arrays that mostly overlap."""
    found: list[list[str]] = []
    until_s = 0.0
    for path in sorted(spans, key=lambda path: spans[path].start_s):
        span = spans[path]
        if not found or span.start_s > until_s:
            found.append([])
            until_s = span.start_s
        until_s = max(until_s, span.start_s + (span.length_s / 2 or _SAME_START_S))
        found[-1].append(path)
    return found


def _stated_start(stated: Sequence[Statement]) -> tuple[datetime | None, float | None]:
    """A date and a time of day may be stated apart. A plain number counts from an unknown zero."""
    day, since_s = None, None
    for key, text in stated:
        if not (names_start(key) or words(key) == "date"):
            continue
        value: float | str = text
        with suppress(ValueError):
            value = float(text)
        if start := moment(value):
            if day or since_s is not None:
                day = day or start.replace(hour=0, minute=0, second=0, microsecond=0)
                continue
            return start, _seconds(start)
        day = day or day_of(text)
        since_s = _since_s(key, value) if since_s is None else since_s
    if day is None:
        return None, since_s
    start = day + timedelta(seconds=since_s or 0)
    return start, _seconds(start)


def _since_s(key: str, value: float | str) -> float | None:
    if isinstance(value, str):
        with suppress(ValueError):
            return Clock()(value)
    elif re.match(r"start|t0", words(key)) and abs(value) < 1e9:
        return value * (seconds_per(split_unit(key)[1] or words(key).rpartition(" ")[2]) or 1)
    return None


def _seconds(start: datetime) -> float:
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp()
