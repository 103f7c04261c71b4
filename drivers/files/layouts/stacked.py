"""Series that stand one below the other, with a column that says whose each row is."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rigwatch.drivers.files.formats.labels import is_unit, unit_of, words
from rigwatch.drivers.files.formats.recording import Column, Recording, Values
from rigwatch.drivers.files.formats.roles import roles
from rigwatch.drivers.files.formats.timeline import is_ramp
from rigwatch.dsp.arrays import Float64

_WHOSE = re.compile(
    r"(series|sensor|channel|ch|axis|signal|tag|field|variable|point|device|node|metric|direction"
    r"|location|position|measurement|bearing|kanal|messstelle|messpunkt)( (id|name|no|nr))?"
    r"|name|id"
)
# No window is shorter.
_FEWEST_ROWS = 64
_MOST_SERIES = 64
# The share of the rows that must belong to a series.
_MOST_ROWS = 0.8


def unstacked(recording: Recording) -> list[Recording]:
    """Series with the same times become columns. Others become a record each."""
    columns = recording.columns
    if (key := series_key(columns)) is None:
        return [replace(recording, columns=with_row_units(columns))]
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
    """The column that is named as telling series apart, or that changes where the times restart."""
    few = [place for place, column in enumerate(columns) if _has_few_values(column)]
    for place in few:
        if _WHOSE.fullmatch(words(columns[place].name)):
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
    """With the unit that a column of words gives in every row. Such columns lose their codes."""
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


def _has_few_values(column: Column) -> bool:
    values = column.values
    if column.labels is None and (column.unit or np.any(values[:_FEWEST_ROWS] % 1 > 0)):
        return False
    named = _WHOSE.fullmatch(words(column.name))
    if not named and np.count_nonzero(np.abs(np.diff(values)) > 0) >= _MOST_SERIES:
        return False
    codes = _series_codes(values)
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
