"""Series one below the other or in turn, with a column that says whose each row is."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rigwatch.drivers.files.formats.labels import is_unit, role, unit_of, words
from rigwatch.drivers.files.formats.recording import (
    TURN_ROWS,
    Column,
    Recording,
    Values,
    taking_turns,
)
from rigwatch.drivers.files.formats.roles import roles
from rigwatch.drivers.files.formats.timeline import is_ramp
from rigwatch.dsp.arrays import Float64

_WHOSE = re.compile(
    r"(series|sensor|channel|ch|axis|signal|tag|field|variable|point|device|node|metric|direction"
    r"|location|position|measurement|bearing|kanal|messstelle|messpunkt)( ?(id|name|no|nr))?"
    r"|name|id"
)
# No window is shorter.
_FEWEST_ROWS = 64
_MOST_SERIES = 64
# The share of the rows that must belong to a series.
_MOST_ROWS = 0.8
# Columns that change in steps during one series.
_CONDITION = re.compile(
    r"\b(state|status|mode|phase|stage|step|gear|flags?|valid|quality|alarms?|errors?|events?"
    r"|markers?|notes?|remarks?|comments?|batt?|battery|rssi|year|month|day|hour|min|minute)\b"
)
_OF_SERIES = re.compile(r"label|class")
# By judgement: series of one export are as long as this, or else differ this much in level.
_AS_LONG, _OTHER_LEVEL = 0.98, 1.5


def unstacked(recording: Recording) -> list[Recording]:
    """Series with the same times become columns. Others become a record each."""
    columns = recording.columns
    if (key := series_key(columns)) is None:
        return [replace(recording, columns=with_row_units(columns))]
    recording = _in_whole_turns(recording, columns[key])
    columns = recording.columns
    codes, rows = _series_codes(columns[key].values), len(columns[key].values)
    firsts = np.sort(np.unique(codes, return_index=True)[1])
    series = {
        _label(columns[key], code): with_row_units(
            [
                replace(c, values=c.values[codes == code]) if len(c.values) == rows else c
                for place, c in enumerate(columns)
                if place != key
            ]
        )
        for code in codes[firsts]
        if np.isfinite(code)
    }
    first = next(iter(series.values()))
    kinds = roles(first)
    axes = [n for n, kind in enumerate(kinds) if kind in ("time", "index") and len(first[n].values)]
    signals = [n for n, column in enumerate(first) if n not in axes and len(column.values)]
    varying = [n for n in signals if any(_varies(own[n]) for own in series.values())]
    tags = [n for n in signals if varying and n not in varying and kinds[n] == "signal"]
    left_out = [Column(first[n].name, np.empty(0), left_out="fixed in each series") for n in tags]
    signals = [place for place in signals if place not in tags]
    only = [n for n in signals if kinds[n] == "signal"]
    named = {
        label: [_named(own[n], label, alone=only == [n]) for n in signals]
        for label, own in series.items()
    }
    unlabelled = int(np.count_nonzero(np.isnan(codes)))
    notes = recording.notes + [f"rows that name no series are left out: {unlabelled:,}"] * bool(
        unlabelled
    )
    recording = replace(recording, notes=notes)
    timed = [n for n in axes if kinds[n] == "time"] or axes
    if all(_same_rows(first, own, timed, signals) for own in series.values()):
        wide = [first[n] for n in timed] + [column for own in named.values() for column in own]
        return [replace(recording, columns=wide + left_out)]
    return [
        replace(
            recording,
            columns=[own[n] for n in timed] + named[label] + left_out,
            apart=True,
            done=number / len(series),
        )
        for number, (label, own) in enumerate(series.items(), 1)
    ]


def series_key(columns: Sequence[Column]) -> int | None:
    """The column that is named for series, takes turns, or changes where the times restart."""
    few = [place for place, column in enumerate(columns) if _has_few_values(column)]
    for place in few:
        if _WHOSE.fullmatch(words(columns[place].name)):
            return place
    for place in few:
        if _takes_turns(columns[place]):
            return place
    for place in few:
        codes = _series_codes(columns[place].values)
        known = np.isfinite(codes)
        first = codes == codes[known][0]
        changes = codes[known][1:] != codes[known][:-1]
        for axis in (c.values for c in columns if len(c.values) == len(codes)):
            if is_ramp(axis[first]) and np.all(np.diff(axis[known])[changes] <= 0):
                return place
    return None


def with_row_units(columns: Sequence[Column]) -> list[Column]:
    """With the unit that a column of words gives in every row. Such columns lose their codes.

    Raises InputError if sensors still take turns, since they would read as one.
    """
    for column in filter(_takes_turns, columns):
        raise taking_turns(*(_label(column, code) for code in column.values[:2]))
    units = {
        column.labels[int(code)]
        for column in columns
        if column.labels and words(column.name) in ("unit", "units")
        for code in np.unique(column.values[np.isfinite(column.values)])
    }
    unit = units.pop() if len(units) == 1 and all(map(is_unit, units)) else None
    return [
        Column(column.name, np.empty(0))
        if column.labels is not None
        else replace(column, signal_unit=unit or column.signal_unit)
        for column in columns
    ]


def unnamed_series_doubts(columns: Sequence[Column]) -> list[str]:
    """Of a column that may part series on one running clock, though its name does not say so."""
    for key in filter(_may_name_series, columns):
        codes = _series_codes(key.values)
        parts = [codes == code for code in np.unique(codes[np.isfinite(codes)])]
        counts = [int(part.sum()) for part in parts]
        signals = [c for c in columns if _is_waveform(c, len(codes))]
        differ = any(_differ([signal.values[part] for part in parts]) for signal in signals)
        if signals and (differ or min(counts) >= _AS_LONG * max(counts)):
            name = f'"{key.name}"' if key.name else "a column with no name"
            return [
                f"{name} seems to part the rows into {len(parts)} series, which were read as one. "
                'If it does, name that column "series". If not, give --channel '
                "(`columns` in a config)"
            ]
    return []


def _in_whole_turns(recording: Recording, key: Column) -> Recording:
    """Without an unfinished last turn, which would leave the series of unequal length."""
    rows, count = len(key.values), len(np.unique(key.values[:TURN_ROWS]))
    regular = _takes_turns(key) and np.array_equal(key.values[count:], key.values[:-count])
    if not (regular and rows % count):
        return recording
    columns = [
        replace(c, values=c.values[: rows - rows % count]) if len(c.values) == rows else c
        for c in recording.columns
    ]
    note = "the last rows are left out, since not every sensor has one"
    return replace(recording, columns=columns, notes=[*recording.notes, note])


def _may_name_series(column: Column) -> bool:
    name = words(column.name)
    unknown = role(column.name, column.unit) == "signal" and not _CONDITION.search(name)
    if not (unknown or _OF_SERIES.fullmatch(name)):
        return False
    # Words may change often, as between packets. Numbers that do are a signal.
    return _has_few_codes(column) if column.labels else _has_few_values(column)


def _is_waveform(column: Column, rows: int) -> bool:
    if column.labels is not None or len(column.values) != rows:
        return False
    signal = role(column.name, column.unit) == "signal" and not is_ramp(column.values)
    return signal and int(np.count_nonzero(np.diff(column.values))) >= _MOST_SERIES


def _differ(parts: Sequence[Values]) -> bool:
    """In level, or in their means, as axes do under gravity."""
    finite = [part[np.isfinite(part)] for part in parts]
    levels, means = [float(part.std()) for part in finite], [part.mean() for part in finite]
    return bool(max(levels) > _OTHER_LEVEL * min(levels) or np.ptp(means) > max(levels))


def _takes_turns(column: Column) -> bool:
    """Whether it starts with a cycle of words, or of numbers under a name such as `sensor`."""
    if column.labels is None and (column.unit or not _WHOSE.fullmatch(words(column.name))):
        return False
    codes = column.values[:TURN_ROWS]
    count = len(np.unique(codes))
    cyclic = 1 < count <= len(codes) // 3 and np.array_equal(codes[count:], codes[:-count])
    return cyclic and not np.any(codes % 1 > 0)


def _has_few_values(column: Column) -> bool:
    values = column.values
    if column.labels is None and (column.unit or np.any(values[:_FEWEST_ROWS] % 1 > 0)):
        return False
    named = _WHOSE.fullmatch(words(column.name)) or _takes_turns(column)
    if not named and np.count_nonzero(np.abs(np.diff(values)) > 0) >= _MOST_SERIES:
        return False
    return _has_few_codes(column)


def _has_few_codes(column: Column) -> bool:
    codes = _series_codes(column.values)
    count = len(np.unique(codes[np.isfinite(codes)]))
    return bool(1 < count <= _MOST_SERIES and np.isfinite(codes).mean() > _MOST_ROWS)


def _series_codes(values: Values) -> Float64:
    """NaN in place of a value that is too rare to be a series, as a footer's word is."""
    found, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return np.where(np.isin(values, found[counts >= _FEWEST_ROWS]), values, np.nan).astype(float)


def _varies(column: Column) -> bool:
    return bool(np.any(np.abs(np.diff(column.values)) > 0))


def _label(key: Column, code: float) -> str:
    return key.labels[int(code)] if key.labels else f"{key.name or 'series'} {code:g}"


def _named(column: Column, label: str, *, alone: bool) -> Column:
    name = label if alone else f"{label} {column.name}".strip()
    return replace(column, name=name, unit=column.unit or (unit_of(label, None) if alone else None))


def _same_rows(
    one: Sequence[Column], other: Sequence[Column], axes: list[int], signals: list[int]
) -> bool:
    """Whether they were sampled together, to within a step."""
    if any(len(one[place].values) != len(other[place].values) for place in (*axes, *signals)):
        return False
    for place in axes[:1]:
        times, others = (np.asarray(each[place].values, np.float64) for each in (one, other))
        if np.any(np.abs(times - others) > (times[-1] - times[0]) / (len(times) - 1)):
            return False
    return True
