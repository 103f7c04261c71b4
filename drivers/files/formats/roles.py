"""What each column is. Its name and unit propose, and its values decide."""

import re
from collections.abc import Sequence

import numpy as np

from rigwatch.drivers.files.formats.labels import Role, role
from rigwatch.drivers.files.formats.recording import Column, Values, not_a_time_record
from rigwatch.drivers.files.formats.timeline import is_ramp

# Pulses are of 24 V at most, and no shaft halves and regains its speed so often in one record.
_PULSE_V, _FEWEST_PULSES = 30, 4
# No axis rests beyond gravity in m/s², unless it is in counts, and then its neighbours do too.
_GRAVITY = 11
# A temperature or a direct current moves by less than this share of its level.
_STEADY = 0.05
# A temperature may only rise, but in few of the rows.
_SELDOM = 0.01


def roles(columns: Sequence[Column]) -> list[Role]:
    """Raises InputError for a spectrum."""
    named = [role(column.name, column.unit) for column in columns]
    signals = [c.values for c, kind in zip(columns, named, strict=True) if kind == "signal"]
    found: list[Role] = []
    for place, (column, kind) in enumerate(zip(columns, named, strict=True)):
        values = column.values
        if re.search(r"(?i)(/|sqrt|√)\(?hz", column.unit or ""):
            raise not_a_time_record("a spectral density")
        if kind == "frequency":
            if place < 2 and len(values) > 2 and np.all(values[1:] > values[:-1]):
                raise not_a_time_record("a spectrum")
            doubtful = column.name.lower() in ("f", "hz") or _swings(values)
            kind = _misnamed(column, signals) if doubtful else "other"
        elif kind in ("time", "index") and not _may_count(column):
            kind = _misnamed(column, signals)
        elif kind == "speed" and _swings(values):
            # No shaft turns both ways at once: this is a sensor named for a shaft or its speed.
            kind = "signal"
        elif kind == "speed" and not column.unit and _is_low_pulses(values):
            kind = "other"
        elif kind == "signal" and not column.unit and len(columns) > 1 and is_ramp(values):
            kind = "index" if np.median(np.diff(values[:1000])) == 1 else "time"
        found.append(kind)
    return found


def live_role(column: Column, columns: Sequence[Column]) -> Role:
    """Of a stream's column that is no clock. A moment of it is too short to show a ramp."""
    kind = role(column.name, column.unit)
    if kind in ("time", "index", "frequency"):
        signals = [c.values for c in columns if role(c.name, c.unit) == "signal"]
        return _misnamed(column, signals)
    return "signal" if kind == "speed" and _swings(column.values) else kind


def _misnamed(column: Column, signals: Sequence[Values]) -> Role:
    reading = not _swings(column.values) if column.unit else _is_reading(column.values, signals)
    return "other" if reading else "signal"


def _may_count(column: Column) -> bool:
    """A name alone may mislead: T is as often tangential or a temperature, and I a current."""
    values = column.values
    if len(values) <= 2 or column.stamps:
        return True
    falls, rises = np.sum(values[1:] < values[:-1]), np.sum(values[1:] > values[:-1])
    if not rises:
        return len(column.name) > 1 or bool(column.unit)
    if column.name == "T" and not column.unit and rises < len(values) * _SELDOM:
        return False
    # Late stamps fall back too, but the column climbs further than any one of them.
    finite = values[np.isfinite(values)].astype(np.float64)
    climbs = finite[-1] - finite[0] > max(0.9 * np.ptp(finite), -4 * np.diff(finite).min())
    return bool(falls < rises / 5 or (climbs and (column.unit or falls < len(values) / 10)))


def _swings(values: Values) -> bool:
    return bool(min(np.sum(values < 0), np.sum(values > 0)) > len(values) / 4)


def _is_reading(values: Values, signals: Sequence[Values]) -> bool:
    """Whether it rests at a level that neither gravity nor the sensors beside it explain."""
    finite = values[np.isfinite(values)].astype(np.float64)
    level = abs(finite.mean()) if len(finite) else 0.0
    beside = (np.nanmax(np.abs(signal, dtype=np.float64), initial=0) for signal in signals)
    if not signals or level < max(_GRAVITY, 2 * max(beside)):
        return False
    return bool(finite.std() < _STEADY * level)


def _is_low_pulses(values: Values) -> bool:
    """A tachometer's own signal is often labelled RPM."""
    top = np.nanmax(values, initial=0)
    rises = np.count_nonzero((values[:-1] < top / 2) & (values[1:] >= top / 2))
    return bool(top < _PULSE_V and rises >= _FEWEST_PULSES)
