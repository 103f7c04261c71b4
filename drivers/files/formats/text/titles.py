"""What the lines above a table state, such as `Sample rate: 25.6 kHz`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

from rigwatch.drivers.files.formats.labels import (
    FASTEST_SHAFT_HZ,
    STATED_SENSITIVITY,
    SURELY_SECONDS,
    is_unit,
    names_rate,
    names_rpm,
    names_scale,
    names_step,
    names_unit,
    role,
    seconds_per,
    unit_of,
    words,
)
from rigwatch.drivers.files.formats.recording import Statement, not_a_time_record
from rigwatch.drivers.files.formats.text.cells import Dialect, kind_of, number
from rigwatch.drivers.files.formats.text.header import BARE_KEY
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
    r"(?i)\W*([\w -]{0,16}?(?:units?|einheit))[:=,;\t\" ]+(?:CH\d+:)?([^,;\t\"]+)(?:[,;\t]+\2)*\W*"
)
_PAIR = re.compile(
    r"([^\W\d][\w ./()\[\]-]{0,40}?)(?: *[:=,;\t][\s\",;:=]*| +(?=[-+.\d]))"
    r"(\d+,\d[^,;\t]*|(?:(?!  )[^,;\t\"])+)"
)
_OF_TIME_AXIS = re.compile(r"(?i)(x|x.axis|time|horizontal)[ _]?units?")
_NAME = re.compile(r"(?i)signal( ?name)?")
_UNIT_IN_PROSE = re.compile(
    r"(?i)\b(?:accel\w*|vibration|velocity|values|data|amplitude|readings|samples)\b[a-z ]{0,24}?"
    r"(?: in |[:=] *| *[(\[])([^\s()\[\],;]+?)[)\].]?(?: (?:peak|pk))?\s*(?:[,;]|$)"
)
_STEP = re.compile(
    r"(?i)(?<![a-z])(?:(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|increment|step)"
    r"|x?[ _]?increment|x.axis (?:delta|step)|[tx] ?inc|dt|delta[ _]?[tx]|abtastintervall)"
    r"(?: *[(\[]([a-zµμ]+)[)\]])?[:=,;\t\" ]+(?:CH\d+:)?"
    r"(\d*[.,]?\d+(?:e[-+]?\d+)?)[,;\t\" ]*([a-zµμ]*)"
)
_PREFIXED = re.compile(r"(?i)\b([km])(hz|sps|sa?/s|samples)|\b(k)s?\b")
_PREFIXES = {"k": 1e3, "m": 1e6}


@dataclass(frozen=True, slots=True)
class Titles:
    rate_hz: float | None
    speeds_rpm: list[tuple[str, float]]
    unit: str | None
    start: datetime | None
    time_unit: str | None
    name: str | None
    statements: list[Statement]


def is_statement(line: str) -> bool:
    """Whether it gives a setting, such as `Sample rate,1000`."""
    keys = (key for key, _ in _PAIR.findall(line[:500]))
    known = (names_rate, names_step, names_scale, names_rpm)
    return bool(re.search(r"[^\W\d] ?[:=]", line)) or any(test(k) for k in keys for test in known)


def titles(lines: list[str], dialect: Dialect) -> Titles:
    lines = _with_values_joined(_with_rows_paired([line[:500] for line in lines], dialect))
    statements = [(key, value.strip()) for line in lines for key, value in _PAIR.findall(line)]
    bare = (found[0] for found in map(STATED_SENSITIVITY.search, lines) if found)
    keyed = {value for _, value in statements}
    statements += [("sensitivity", text) for text in bare if text not in keyed]
    axis_unit = next((value for key, value in statements if _OF_TIME_AXIS.fullmatch(key)), "")
    if axis_unit.lower() in ("hz", "khz", "cpm"):
        raise not_a_time_record("a spectrum")
    time_unit = axis_unit if seconds_per(axis_unit) else None
    rate_hz, speeds_rpm, unit = None, [], None
    for line in lines:
        for key, value, after in _stated(line, dialect):
            bare_rate = words(key) == "rate" and after in ("", "Hz")
            if names_rate(key) or (bare_rate and value >= FASTEST_SHAFT_HZ):
                tick_s = seconds_per(after)
                rate_hz = rate_from_step(value * tick_s) if tick_s else value
            elif known_unit(after) == "rpm":
                speeds_rpm += [(key, value)] * (role(key, None) == "speed")
            elif names_rpm(key) and not is_unit(after):
                speeds_rpm.append((key, value))
        unit = _unit(line) or unit
    rate_hz = rate_hz or next(
        filter(None, (_rate_of_step(each, time_unit) for each in lines)), None
    )
    unit = unit or _only_unit(statements)
    dated = [line for line in lines if re.match(r"(?i)\W*(start|date|time|recorded)", line)]
    start = next(filter(None, map(_start, _joined(dated))), None)
    name = next((value for key, value in statements if _NAME.fullmatch(key)), None)
    return Titles(rate_hz, speeds_rpm, unit, start, time_unit, name, statements)


def _with_rows_paired(lines: list[str], dialect: Dialect) -> list[str]:
    """A row of keys, one of them a rate, above a row of their values gives a line for each."""
    for at, (keys, values) in enumerate(pairwise(map(dialect.split, lines))):
        only_keys = len(keys) == len(values) > 1 and all(kind_of(k) != "number" for k in keys)
        pairs = list(zip(keys, values, strict=True)) if only_keys else []
        if any(names_rate(key) and kind_of(value) == "number" for key, value in pairs):
            return [*lines[:at], *(f"{key}: {value}" for key, value in pairs), *lines[at + 2 :]]
    return lines


def _only_unit(statements: list[Statement]) -> str | None:
    """One that shares its line with other settings."""
    units = {value for key, value in statements if names_unit(key)}
    unit = units.pop() if len(units) == 1 else ""
    return unit if quantity_of(known_unit(unit)) in MAY_VIBRATE else None


def _with_values_joined(lines: list[str]) -> list[str]:
    """A key that stands alone takes the next line as its value."""
    joined: list[str] = []
    for line in filter(str.strip, lines):
        if joined and BARE_KEY.fullmatch(joined[-1]) and not re.match(r"\W*[^\W\d][^:]*:", line):
            joined[-1] = f"{joined[-1].rstrip(' ,;')} {line}"
        else:
            joined.append(line)
    return joined


def _unit(line: str) -> str | None:
    if (match := _UNIT.fullmatch(line)) and names_unit(match[1]):
        written = unit_of("", match[2].strip()) or ""
        return written if is_unit(written) and not seconds_per(written) else None
    match = _UNIT_IN_PROSE.search(line)
    quantity = quantity_of(known_unit(match[1])) if match else None
    return match[1] if match and quantity in MAY_VIBRATE else None


def _rate_of_step(line: str, time_unit: str | None) -> float | None:
    if not (match := _STEP.search(line)):
        return None
    step, tick_s = float(match[2].replace(",", ".")), seconds_per(match[1] or match[3])
    tick_s = tick_s or seconds_per(time_unit)
    if tick_s is None and step >= SURELY_SECONDS:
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
