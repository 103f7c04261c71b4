"""One line as boards print it, from a file or a serial port: values, labels, units and a stamp."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from math import nan
from typing import NamedTuple

from rigwatch.drivers.files.formats.labels import is_unit, role, split_unit
from rigwatch.drivers.files.formats.text.stamps import STAMP, is_stamp

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_BETWEEN = r"""\s,;|>()\[\]{}"'"""
_TOKEN = re.compile(
    rf"[{_BETWEEN}]*(?:"
    rf"(?P<number>{NUMBER}|(?i:[-+]?(?:nan|inf))\b)(?![\d.:])"
    r"""|(?P<label>[^\W\d][\w .-]{0,31}?(?: ?[(\[][^\s()\[\]]{1,9}[)\]])?)["']?\s*[:=]"""
    r"|(?P<word>[^\W\d][\w./-]*))"
)
_AFTER_NUMBER = re.compile(rf"( *)([^{_BETWEEN}\d.:=+-][^{_BETWEEN}:=]*+)(?!\s*[:=])")
_END = re.compile(rf"[{_BETWEEN}]*")
_LEADING_STAMP = re.compile(rf"\s*\[?{STAMP.pattern}\]?\s*(?:->|[:,;|])?\s*")
_SEPARATORS = str.maketrans(",;|()[]", "       ")
# Between semicolons or tabs, a comma among digits is the decimal mark.
_DECIMAL_COMMAS = re.compile(r"(?:[^,;\t]*(?:\d,\d[^,;\t]*)?[;\t])+[^,;\t]*(?:\d,\d[^,;\t]*)?")
_AXIS = re.compile(r"(?i)[xyz]")
# In JSON, text under such a key tells whose values these are.
_WHOSE = re.compile(r"(?i)(sensor|channel|axis|device|node)[ _]?(id|name)?|name|type")
# More numbers under one key are a batch of samples, and not a sensor's axes.
_MOST_AXES = 4


class UnreadableError(ValueError):
    """Its text names the part of the line that cannot be read."""


class Field(NamedTuple):
    """`group` is what the line said before: the Gyro of `Gyro X: 1 Y: 2`, for both."""

    label: str = ""
    unit: str | None = None
    group: str = ""


class Line(NamedTuple):
    """Lines that are `shaped` alike hold the same quantities. `tail` is words after the values."""

    shape: tuple[Field, ...]
    values: list[float]
    stamp: str | None = None
    tail: str = ""


def parse(text: str) -> Line:
    """Raises UnreadableError. A line may hold no values."""
    if (";" in text or "\t" in text) and "," in text and _DECIMAL_COMMAS.fullmatch(text):
        text = text.replace(",", ".")
    with suppress(ValueError):
        values = [float(cell) for cell in text.translate(_SEPARATORS).split()]
        return Line((Field(),) * len(values), values)
    stamp = None
    if found := _LEADING_STAMP.match(text):
        stamp, text = found[0].strip(" \t[]->:,;|"), text[found.end() :]
    if (bare := text.strip(" \t,[]")).startswith("{"):
        with suppress(json.JSONDecodeError, RecursionError):
            return _from_json(json.loads(bare), stamp)
    return _from_words(text, stamp)


def _from_words(text: str, stamp: str | None) -> Line:
    labels: list[str] = []
    units: list[str | None] = []
    values: list[float] = []
    said: list[str] = []
    at = 0
    while token := _TOKEN.match(text, at):
        at = token.end()
        if not token["number"]:
            said.append(token["label"] or token["word"])
            continue
        after, unit = _AFTER_NUMBER.match(text, at), None
        if after and _is_unit(after[2]):
            at, unit = after.end(), after[2]
        elif after and not after[1]:
            raise UnreadableError(f'"{(token["number"] + after[2])[:24]}" is no number')
        labels.append(" ".join(said))
        units.append(unit)
        values.append(float(token["number"]))
        said = []
    if not _END.fullmatch(text, at):
        word = re.split(r"[\s,;]", text[at:].lstrip(" \t,;|>"))[0]
        raise UnreadableError(f'"{word[:24]}" is no number, label or unit')
    return Line(_shape(tuple(labels), tuple(units)), values, stamp, " ".join(said))


@lru_cache(maxsize=256)
def _is_unit(text: str) -> bool:
    return is_unit(text)


@lru_cache(maxsize=256)
def _shape(labels: tuple[str, ...], units: tuple[str | None, ...]) -> tuple[Field, ...]:
    """A name before a sensor's first axis, and a unit after its last, hold for all of them."""
    sensors: list[list[int]] = []
    for place, label in enumerate(labels):
        before = labels[place - 1] if place else ""
        further_axis = _AXIS.fullmatch(label) and _AXIS.fullmatch(before[-1:])
        listed = not label and sensors and labels[sensors[-1][0]] and not units[place - 1]
        if (further_axis and label.lower() > before[-1:].lower()) or listed:
            sensors[-1].append(place)
        else:
            sensors.append([place])
    shape = []
    for places in sensors:
        name, named_unit = split_unit(labels[places[0]]) if labels[places[0]] else ("", None)
        for number, place in enumerate(places, 1):
            label, own = split_unit(labels[place]) if labels[place] else ("", None)
            unit = units[place] or own or units[places[-1]] or named_unit
            if len(places) > 1 and not labels[places[1]]:
                shape.append(Field(f"{name}_{number}", unit))
            else:
                shape.append(Field(label, unit, name[:-1].strip(" _") if number > 1 else ""))
    return tuple(shape)


def _from_json(record: dict[str, object], stamp: str | None) -> Line:
    labels, values, whose, unit = [], [], [], None
    for key, value in _leaves(record, ""):
        if isinstance(value, str) and re.fullmatch(NUMBER, value):
            value = float(value)
        if value is None or isinstance(value, int | float):
            labels.append(f"{key} [true/false]" if isinstance(value, bool) else key)
            values.append(nan if value is None else float(str(value + 0)))
        elif isinstance(value, str) and is_stamp(value):
            stamp = value
        elif key.lower() in ("unit", "units") and _is_unit(str(value)):
            unit = str(value)
        elif _WHOSE.fullmatch(key):
            whose.append(str(value))
    return Line(_keyed(tuple(labels), unit, " ".join(whose)), values, stamp)


@lru_cache(maxsize=256)
def _keyed(keys: tuple[str, ...], unit: str | None, whose: str) -> tuple[Field, ...]:
    named = [split_unit(key) if key else ("", None) for key in keys]
    return tuple(
        Field(name, own or (unit if role(name, None) == "signal" else None), whose)
        for name, own in named
    )


def _leaves(value: object, path: str) -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        if len(value) > _MOST_AXES:
            raise UnreadableError(f'"{path}" is a list of {len(value)}. Write a line per sample')
        for number, inner in enumerate(value, 1):
            yield from _leaves(inner, f"{path}_{number}")
    else:
        yield path, value
