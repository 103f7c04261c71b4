"""Whether each unit, scale and rate that a header states agrees with how the file was read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose

import numpy as np

from rigwatch.drivers.block import Channel
from rigwatch.drivers.files.formats.labels import (
    names_rate,
    names_scale,
    names_step,
    names_unit,
    unit_of,
    words,
)
from rigwatch.drivers.files.formats.recording import Column, Statement
from rigwatch.drivers.files.formats.text.cells import number
from rigwatch.drivers.files.options import FileOptions
from rigwatch.drivers.units import MAY_VIBRATE, known_unit, quantity_of
from rigwatch.dsp.arrays import Float32

_NUMBER = re.compile(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?")
_CHAIN = re.compile(r"\b(sensitivity|sens|gain|calibration|cal|empfindlichkeit|lsb|conversion)\b")
_PER_COUNT = re.compile(r"(?i)(lsb|counts?|digits?) ?(/|per )|(/|per ) ?(lsb|count|digit|bit)")
_RATE = re.compile(r"\b(rate|sampling|sps)\b")
# These scale a plot, or are no part of the samples' chain.
_UNRELATED = re.compile(
    r"\b(full|vertical|horizontal|time|x|x axis|display|plot|crest|power|form|service|load|damping"
    r"|date|due|baud|bit|frame|flow|feed|update|refresh|speed|rpm|trigger|temp\w*|gyro\w*|mag\w*)\b"
)
# A header may round its rate or its step this far.
_SAME_RATE = 0.01
_COARSE_UNITS = ("g", "m/s2", "m/s", "in/s", "V")


@dataclass(frozen=True, slots=True)
class Reading:
    """How the file was read: its vibration channels, their first samples, and their rate.

    `columns` are all of the file's.
    """

    channels: Sequence[Channel]
    samples: Float32
    rate_hz: float
    columns: Sequence[Column]


def unexplained(
    header: Sequence[Statement], reading: Reading, options: FileOptions
) -> tuple[list[str], list[str]]:
    """Notes, and doubts. What the user's own options overrule is not questioned."""
    notes: list[str] = []
    doubts: list[str] = []
    for key, text in dict.fromkeys(header):
        found = None
        if _UNRELATED.search(words(key)):
            continue
        if names_unit(key):
            found = None if options.unit else _of_unit(text, reading)
        elif names_scale(key) or _CHAIN.search(words(key)) or _is_per_count(key, text):
            scaled = "scale" in options.model_fields_set
            found = None if scaled else _of_scale(key, text, reading)
        elif names_rate(key) or names_step(key) or _RATE.search(words(key)):
            found = None if options.rate_hz else _of_rate(key, text, reading.rate_hz)
        if found:
            why, doubtful = found
            said = f'the file states "{key.strip()}: {text.strip()[:60]}", {why}'
            (doubts if doubtful else notes).append(said)
    if not (doubts or options.unit or "scale" in options.model_fields_set):
        doubts += _of_counts(reading)
    return notes, doubts


def _is_per_count(key: str, text: str) -> bool:
    return bool(_PER_COUNT.search(f"{words(key)}; {text}"))


def _are_counts(values: Float32) -> bool:
    values = np.nan_to_num(values)
    return bool(np.ptp(values) and not np.any(values % 1 > 0))


def _of_counts(reading: Reading) -> list[str]:
    """However a file words its scale, no vibration is recorded in steps of a whole g or volt."""
    return [
        f'"{channel.name}" holds only whole numbers, which seem to be counts and not '
        f"{channel.unit}. Give --scale (`scale` in a config), even if it is 1"
        for channel, values in zip(reading.channels, reading.samples, strict=True)
        if channel.unit in _COARSE_UNITS and not channel.calibration and _are_counts(values)
    ][:1]


def _of_unit(text: str, reading: Reading) -> tuple[str, bool] | None:
    unit = known_unit(unit_of("", text.strip()) or "")
    used = {channel.unit for channel in reading.channels}
    written = {own for column in reading.columns if (own := column.unit or column.signal_unit)}
    if text in written or (unit and unit in map(known_unit, written)):
        return None
    if quantity_of(unit) in MAY_VIBRATE and quantity_of(unit) in map(quantity_of, used):
        others = ", ".join(sorted(filter(None, used)))
        return f"but its values are read as {others}. Give --unit to say which is right", True
    if quantity_of(unit) in MAY_VIBRATE or (None in used and unit is None):
        return "which is not taken as the unit. Give --unit if need be", False
    return None


def _of_scale(key: str, text: str, reading: Reading) -> tuple[str, bool] | None:
    values = _numbers(text)
    applied = [column.calibration for column in reading.columns if column.calibration]
    if not values or {0, 1} & values or any(isclose(a, v) for a in applied for v in values):
        return None
    if any(map(_are_counts, reading.samples)) or (names_scale(key) and not applied):
        return "which is not applied. Give --scale (`scale` in a config), even if it is 1", True
    return "which is not applied: the values are taken as they stand", False


def _of_rate(key: str, text: str, rate_hz: float) -> tuple[str, bool] | None:
    if not (values := _numbers(text) - {0}):
        return None
    meant = [rate * 1000.0**power for rate in (rate_hz, 1 / rate_hz) for power in range(-2, 4)]
    if any(isclose(value, each, rel_tol=_SAME_RATE) for value in values for each in meant):
        return None
    return f"but it is read at {rate_hz:g} Hz. Give --rate if that is wrong", names_rate(key)


def _numbers(text: str) -> set[float]:
    """The first, read with either decimal mark."""
    found = _NUMBER.match(text.strip(" \t\"'±"))
    readings = (number(found[0], "point"), number(found[0], "comma")) if found else ()
    return {value for value in readings if value is not None}
