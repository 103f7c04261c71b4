"""Columns that could pass for a vibration sensor, and are none."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from rigwatch.drivers.files.formats.labels import names_sensor, words
from rigwatch.drivers.files.formats.recording import Column
from rigwatch.drivers.units import known_unit, quantity_of
from rigwatch.dsp.arrays import Float64
from rigwatch.dsp.wrapping import is_wrapped

TREND = "a trend of levels"

# Enough for several turns of a slow shaft, and it bounds the work on a wide table.
_ROWS = 1 << 16
# Rounding to three digits leaves a derived column this close, as a share of its own swing.
_DERIVED = 0.02
# A sine spends a third of its time in the middle half of its swing; pulses, only their edges.
_BETWEEN_LEVELS = 0.08
_FEWEST_PULSES = 4
# These hold whatever the unit: a G may be a gauss, and recorders give every input one unit.
_ALWAYS = {
    "a magnetometer": r"(mag|magn|magnet|magnetic|magnetometer|compass)( field)? ?[xyz]",
    "gravity alone": r"grav(ity)? ?[xyz]",
    "a tachometer": r"(tacho?|tachometer|keyphasor|trigger)( ?\d+)?",
}
_BY_NAME = {
    "an orientation": r"roll|pitch|yaw|heading|azimuth|q ?[0-3xyzw]"
    r"|(angle|euler|orientation|quat|quaternion) ?([xyzw0-3]|roll|pitch|yaw)?",
    "a position": r"lat|latitude|lon|lng|longitude|alt|altitude",
    "a flag": r"(int|irq|flags?|marker|event|valid|sync|fifo|overflow|overrun|errors?|state)"
    r"( ?\d+)?",
    "an identifier": r"(sensor|device|node|machine|asset|motor|run|test|trial|session|channel) ?id",
    "the sample rate": r"(fs|odr|sampl(e|ing) ?(rate|freq|frequency))( hz)?",
    "a supply or a link": r"(v ?)?(batt?|battery|supply|vcc|vdd|rssi)( (level|voltage|m?v))?",
}
# Beside ax, ay and az these are the rest of an inertial unit. Alone, gx may be an axis in g.
_INERTIAL = {
    "a gyroscope": r"([gw]|gyr|rot|rotation) ?[xyz]",
    "a magnetometer": r"[mbh] ?[xyz]",
}
_LEVEL = re.compile(
    r"\b([av]?rms|peak|pk|p2p|pp|overall|crest|kurtosis|avg|average|mean|max|min|std)\b"
)
_REMARK = re.compile(
    r"\b(notes?|remarks?|comments?|annotations?|events?|markers?|tags?|memo|info|text|description"
    r"|messages?|errors?|warnings?|alarms?|operator|unnamed|bemerkung|kommentar|notiz|remarque)\b"
)
_MAGNITUDE = re.compile(r"\b(abs|absolute|magnitude|mag|total|norm|resultant|svm|betrag)\b")


def reasons_aside(columns: Mapping[int, Column]) -> dict[int, str]:
    """Of the columns that may be vibration, by their place: why each that is none is not."""
    values = {n: np.asarray(c.values[:_ROWS], np.float64) for n, c in columns.items()}
    stated = [n for n, column in columns.items() if _in_acceleration(column)]
    sensed = bool(stated) or any(re.match(r"(?i)acc|a_?[xyz]$", c.name) for c in columns.values())
    reasons = {}
    for place, column in columns.items():
        own = values[place][np.isfinite(values[place])]
        if len(own) and (reason := _by_itself(column, own, bool(stated), sensed=sensed)):
            reasons[place] = reason
        elif 2 * len(own) < len(values[place]) and not _promises_signal(column, bool(stated)):
            reasons[place] = "mostly empty" if len(own) else "empty"
    for place, column in columns.items():
        for other in stated:
            twin = columns[other].name == column.name != "" and columns[other].unit != column.unit
            earlier_twin = twin and other < place
            if (place not in stated or earlier_twin) and _is_copy(values[place], values[other]):
                reasons.setdefault(place, f"a copy of column {other + 1} in another unit")
    rest = {place: row for place, row in values.items() if place not in reasons}
    for place in _magnitudes(rest, columns):
        reasons[place] = "the magnitude of other columns"
    if len(reasons) == len(columns):
        # With nothing else to read, a doubtful sensor is better judged than refused.
        return {place: reason for place, reason in reasons.items() if reason == TREND}
    return reasons


def _promises_signal(column: Column, stated: bool) -> bool:
    """An empty column that does is a dead sensor, and must be reported.

    `stated` is whether any column is in a unit of acceleration, as a sensor's then would be.
    """
    remark = _REMARK.search(words(column.name)) or (stated and not column.unit)
    return names_sensor(column.name) or not remark


def _in_acceleration(column: Column) -> bool:
    return quantity_of(known_unit(column.unit or "")) == "acceleration"


def _by_itself(column: Column, values: Float64, stated: bool, *, sensed: bool) -> str | None:
    """`stated` is whether any column is in a unit of acceleration, `sensed` whether any seems."""
    name = words(column.name)
    # What vibrates comes back, so its velocity has both signs.
    one_way = quantity_of(column.unit) == "velocity" and np.ptp(values) > 0
    if values.min() >= 0 and (one_way or _LEVEL.search(name)):
        return TREND
    tables = [_ALWAYS, *([] if _in_acceleration(column) else [_BY_NAME, *[_INERTIAL] * sensed])]
    for reason, names in (entry for table in tables for entry in table.items()):
        if re.fullmatch(names, name):
            return reason
    if names_sensor(column.name) or is_wrapped(values, np.ptp(values)):
        return None
    if _is_pulses(values):
        return "pulses, as of a tachometer"
    # Beside columns with no unit, a constant one may be a dead sensor, and must be reported.
    if not column.unit and np.isin(values, (0, 1)).all() and (stated or np.ptp(values)):
        return "a flag"
    return None


def _is_pulses(values: Float64) -> bool:
    """Two levels in a steady rhythm. An even square wave about zero is a clipped sensor."""
    low, high = values.min(), values.max()
    share = (values - low) / ((high - low) or 1)
    decided = np.flatnonzero(np.abs(share - 0.5) > 0.25)
    up = share[decided] > 0.5
    rises = decided[1:][up[1:] & ~up[:-1]]
    if len(rises) < _FEWEST_PULSES or np.median(intervals := np.diff(rises)) < 4:
        return False
    square = len(decided) >= (1 - _BETWEEN_LEVELS) * len(values)
    # Rounded pulses leave one level, always as far. A knock would ring to both sides of it.
    swings = np.maximum.reduceat(share, rises) - np.minimum.reduceat(share, rises)
    if not (square or (abs(np.median(share) - 0.5) > 0.45 and np.median(swings) > 0.9)):
        return False
    steady = np.mean(np.abs(intervals[1:] / intervals[:-1] - 1) < 0.25) > 0.8
    clipped = abs(low + high) < 0.2 * (high - low) and 0.3 < up.mean() < 0.7
    return bool(steady and not clipped)


def _is_copy(values: Float64, other: Float64) -> bool:
    if len(values) != len(other):
        return False
    both = np.isfinite(values + other)
    if both.sum() < 16 or not (np.ptp(values[both]) and np.ptp(other[both])):
        return False
    return bool(1 - np.corrcoef(values[both], other[both])[0, 1] ** 2 < _DERIVED**2)


def _magnitudes(values: Mapping[int, Float64], columns: Mapping[int, Column]) -> list[int]:
    """Each is the root of the squares of the two or three columns beside it, or named so."""
    places, misfits = list(values), {}
    for at, place in enumerate(places):
        if not len(values[place]) or np.any(values[place] < 0):
            continue
        if len(places) > 2 and _MAGNITUDE.search(words(columns[place].name)):
            misfits[place] = (0.0, places[:0])
            continue
        others = places[max(at - 9, 0) : at] + places[at + 1 : at + 4]
        groups = [others[n : n + size] for size in (3, 2) for n in range(len(others) - size + 1)]
        fits = ((_misfit(values[place], [values[n] for n in g]), g) for g in groups)
        misfits[place] = min(fits, default=(np.inf, []))
    found: list[int] = []
    # Under gravity the vertical axis nearly is the magnitude, so the best fit goes first.
    for place, (misfit, group) in sorted(misfits.items(), key=lambda item: item[1]):
        if misfit < _DERIVED and not set(group) & set(found):
            found.append(place)
    return found


def _misfit(values: Float64, parts: Sequence[Float64]) -> float:
    """As a share of the column's swing, or of its distance from its nearest part."""
    if any(len(part) != len(values) for part in parts):
        return np.inf
    table = np.array([row[:2048] for row in (values, *parts)])
    table = table[:, np.isfinite(table).all(axis=0)]
    if table.shape[1] < 16 or not (swing := table[0].std()):
        return np.inf
    error = np.abs(table[0] - np.linalg.norm(table[1:], axis=0)).mean()
    nearest = np.abs(table[0] - np.abs(table[1:])).mean(axis=1).min()
    return float(error / swing) if error < nearest / 2 else np.inf
