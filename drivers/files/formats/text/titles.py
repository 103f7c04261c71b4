"""What the lines above a table state, such as `Sample rate: 25.6 kHz`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

from rigwatch.drivers.files.formats.labels import is_unit, names_rate, names_rpm, role, seconds_per
from rigwatch.drivers.files.formats.text.cells import Dialect, number
from rigwatch.drivers.files.formats.text.stamps import DATE, STAMP, Clock
from rigwatch.drivers.files.formats.timeline import rate_from_step
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.drivers.units import MAY_VIBRATE, known_unit, quantity_of

# A word that follows a number is its unit, and no key to the next.
_STATEMENT = re.compile(
    r"(?<![^\W_])(?<!\d )([^\W\d][^\d:=,;\t]{0,40})([:=,;\t\" ]+)"
    r"(\d+(?:[., ]\d+)*(?:[eE][-+]?\d+)?)[,;\t\" ]*([\w/]*)"
)
_UNIT = re.compile(
    r"(?i)\W*(?:(?:y|vertical|data|signal|sensor|eng\w*|accel\w*)[ _]?)?units?[:=,;\t\" ]+"
    r"(?:CH\d+:)?([^,;\t\"]+)(?:[,;\t]+\1)*\W*"
)
_UNIT_IN_PROSE = re.compile(
    r"(?i)\b(?:accel\w*|vibration|velocity|values|data|amplitude|readings|samples)\b[a-z ]{0,24}?"
    r"(?: in |[:=] *| *[(\[])([^\s()\[\],;]+?)[)\].]?\s*(?:[,;]|$)"
)
_STEP = re.compile(
    r"(?i)(?<![a-z])(?:(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|increment|step)"
    r"|x?[ _]?increment|[tx] ?inc|dt|delta[ _]?[tx]|abtastintervall)"
    r"(?: *[(\[]([a-zµμ]+)[)\]])?[:=,;\t\" ]+(?:CH\d+:)?"
    r"(\d*[.,]?\d+(?:e[-+]?\d+)?)[,;\t\" ]*([a-zµμ]*)"
)
# With no unit, a longer step could as well be in ms.
_SURELY_SECONDS = 0.011
_PREFIXED = re.compile(r"(?i)\b([km])(hz|sps|sa?/s|samples)|\b(k)s?\b")
_PREFIXES = {"k": 1e3, "m": 1e6}


@dataclass(frozen=True, slots=True)
class Titles:
    rate_hz: float | None
    speeds_rpm: list[tuple[str, float]]
    unit: str | None
    start: datetime | None


def titles(lines: list[str], dialect: Dialect) -> Titles:
    lines = [line[:500] for line in lines]
    rate_hz, speeds_rpm, unit = None, [], None
    for line in lines:
        for key, value, after in _stated(line, dialect):
            if names_rate(key):
                tick_s = seconds_per(after)
                rate_hz = rate_from_step(value * tick_s) if tick_s else value
            elif known_unit(after) == "rpm":
                speeds_rpm += [(key, value)] * (role(key, None) == "speed")
            elif names_rpm(key) and not is_unit(after):
                speeds_rpm.append((key, value))
        unit = _unit(line) or unit
    rate_hz = rate_hz or next(filter(None, map(_rate_of_step, lines)), None)
    dated = [line for line in lines if re.match(r"(?i)\W*(start|date|time|recorded)", line)]
    return Titles(rate_hz, speeds_rpm, unit, next(filter(None, map(_start, _joined(dated))), None))


def _unit(line: str) -> str | None:
    if match := _UNIT.fullmatch(line):
        written = match[1].strip().strip("[]()")
        return written if is_unit(written) and not seconds_per(written) else None
    match = _UNIT_IN_PROSE.search(line)
    quantity = quantity_of(known_unit(match[1])) if match else None
    return match[1] if match and quantity in MAY_VIBRATE else None


def _rate_of_step(line: str) -> float | None:
    if not (match := _STEP.search(line)):
        return None
    step, tick_s = float(match[2].replace(",", ".")), seconds_per(match[1] or match[3])
    if tick_s is None and step >= _SURELY_SECONDS:
        return None
    return rate_from_step(step * (tick_s or 1))


def _stated(line: str, dialect: Dialect) -> Iterator[tuple[str, float, str]]:
    for key, joint, text, after in _STATEMENT.findall(line):
        prefix = names_rate(key) and _PREFIXED.search(f"{key} {after}")
        if not prefix and _is_thousands(text, dialect):
            text = re.sub("[.,]", "", text)
        elif dialect.separator == "," and "," in joint and '"' not in joint:
            text = text.partition(",")[0]
        decimal = ("comma" if "," in text else "point") if prefix else dialect.decimal
        if value := number(text, decimal):
            yield key, value * (_PREFIXES[(prefix[1] or prefix[3]).lower()] if prefix else 1), after


def _is_thousands(text: str, dialect: Dialect) -> bool:
    """Nobody means 25,600 Hz or 1.480 rpm as a fraction, whichever mark the table has."""
    grouping = r"\." if dialect.decimal == "comma" else ","
    return bool(re.fullmatch(rf"[1-9]([.,]\d{{3}}|\d[.,]\d00|\d{grouping}\d{{3}})", text))


def _joined(lines: list[str]) -> Iterator[str]:
    """The lines, and then a date and a time that stand on a line each, as one."""
    yield from lines
    dates, clocks = (filter(None, map(pattern.search, lines)) for pattern in (DATE, STAMP))
    if (date := next(dates, None)) and (clock := next(clocks, None)):
        yield f"{date[0]} {clock[0]}"


def _start(line: str) -> datetime | None:
    if stamp := STAMP.search(line):
        clock = Clock()
        try:
            time_s = clock(stamp[0])
            if clock.origin:
                return clock.origin + timedelta(seconds=time_s)
        except (ValueError, OverflowError):
            return None
    if (named_s := time_in_name(line)) is None:
        return None
    # Read in two zones, a stamp with a zone of its own gives one answer.
    start = datetime.fromtimestamp(named_s, UTC)
    zoned = named_s == time_in_name(line, timezone(timedelta(hours=1)))
    return start if zoned else start.replace(tzinfo=None)
