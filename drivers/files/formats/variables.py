"""From named arrays, as MATLAB, NumPy, HDF5 and JSON keep them, to columns."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import starts
from rigwatch.drivers.files.formats.descriptions import (
    Description,
    Descriptions,
    Single,
    shared_steps,
)
from rigwatch.drivers.files.formats.labels import role, split_unit
from rigwatch.drivers.files.formats.pieces import Series, held, in_pieces
from rigwatch.drivers.files.formats.recording import (
    MOST_CHANNELS,
    Column,
    Hints,
    Recording,
    Values,
    check_size,
    not_a_time_record,
)
from rigwatch.drivers.files.formats.text.cells import kind_of, number
from rigwatch.drivers.files.formats.text.stamps import Clock

# A variable with more values is worth leaving in its file until they are needed.
LONG_VALUES = 1 << 16
# A shorter list is of settings, such as each channel's unit or scale: no window is so short.
FEWEST_VALUES = 64


@dataclass(frozen=True, slots=True)
class Stored:
    """A long vector or matrix that is still in its file. `take` reads the part at an index."""

    shape: tuple[int, ...]
    take: Callable[[tuple[int | slice, ...]], NDArray[Any]]


def recording(
    variables: Mapping[str, NDArray[Any] | Stored], hints: Hints, start: datetime | None = None
) -> Iterator[Recording]:
    """A struct's fields are named `struct.field`. A matrix's longer side is time.

    Arrays that start at different times are a record each.
    """
    found = _Sorted(variables)
    said = Descriptions(found.singles, {path: _width(m) for path, m in found.matrices.items()})
    everything = _read(found, said, found.paths, hints)
    spans = _spans(everything, said)
    dated = starts.records(spans)
    if len(dated) < 2:
        return _pieces(everything, said, start)
    records = [
        (_read(found, said, paths, hints), spans[own[0]].origin or start)
        for own, paths in zip(dated, _with_undated(dated, everything), strict=True)
    ]
    return (
        replace(piece, done=(number + piece.done) / len(records))
        for number, (record, origin) in enumerate(records)
        for piece in _pieces(record, said, origin, apart=True)
    )


@dataclass(frozen=True, slots=True)
class _Record:
    """By path: each array's channels, and the moment that an array of stamps counts from."""

    series: dict[str, list[Series]]
    origins: dict[str, datetime]
    notes: list[str]


def _read(found: "_Sorted", said: Descriptions, paths: Sequence[str], hints: Hints) -> _Record:
    leaves = Counter(path.rpartition(".")[2] for path in paths)
    record = _Record({path: [] for path in paths}, {}, [])
    for path, series in record.series.items():
        leaf = path.rpartition(".")[2]
        name = leaf if leaves[leaf] == 1 else path
        if path in found.others:
            column, origin = from_other(name, found.others[path])
            series.append(held(column))
            if origin:
                record.origins[path] = origin
        elif matrix := found.matrices.get(path):
            takes = _channels(matrix)
            for channel, take in enumerate(takes):
                first = take(0, FEWEST_VALUES)
                about = said.of(path, channel, whole_numbers=not np.any(first % 1 > 0))
                if about.factor and hints.scaled:
                    record.notes.append("the file's own scale is not used, since a scale is given")
                    about = replace(about, factor=None, offset=0.0)
                label = f"{name}_{channel + 1}" if name and len(takes) > 1 else name
                series.append(_series(label, path, about, max(matrix.shape), take))
    return record


def _pieces(
    record: _Record, said: Descriptions, start: datetime | None, *, apart: bool = False
) -> Iterator[Recording]:
    paths = list(record.series)
    speed_rpm, doubts = said.speed_rpm(paths)
    start = next(reversed(record.origins.values()), start)
    notes, header = record.notes + doubts, said.statements(paths)
    about = Recording([], start, speed_rpm, notes, apart=apart, header=header)
    return in_pieces(about, [each for series in record.series.values() for each in series])


def _spans(everything: _Record, said: Descriptions) -> dict[str, starts.Span]:
    """Of the arrays of signals whose start the file gives."""
    groups: dict[str, list[Series]] = {}
    for path, series in everything.series.items():
        groups.setdefault(_group(path), []).extend(filter(starts.is_time, series))
    origins = {_group(path): origin for path, origin in everything.origins.items()}
    spans = {
        path: starts.span_of(
            series[-1], groups[_group(path)], said.nearest(path), origins.get(_group(path))
        )
        for path, series in everything.series.items()
        if _is_signal(series[-1])
    }
    return {path: span for path, span in spans.items() if span}


def _with_undated(dated: list[list[str]], everything: _Record) -> list[list[str]]:
    """Times and the like go with every record that is nearest, and a signal with the first."""
    records = [set(paths) for paths in dated]
    known = set[str]().union(*records)
    for path in (path for path in everything.series if path not in known):
        near = [max(shared_steps(path, other) for other in paths) for paths in dated]
        nearest = [record for record, n in zip(records, near, strict=True) if n == max(near)]
        for record in nearest[:1] if _is_signal(everything.series[path][-1]) else nearest:
            record.add(path)
    return [[path for path in everything.series if path in record] for record in records]


def _is_signal(series: Series) -> bool:
    column = series.column
    numbers = series.count > 1 and column.labels is None
    return numbers and role(column.name.rpartition(".")[2], column.unit) == "signal"


def _group(path: str) -> str:
    return path.rpartition(".")[0]


class _Sorted:
    """Variables by what they are: single values, vectors and matrices of numbers, and others."""

    def __init__(self, variables: Mapping[str, NDArray[Any] | Stored]) -> None:
        self.singles: dict[str, Single] = {}
        self.matrices: dict[str, Stored] = {}
        self.others: dict[str, NDArray[Any]] = {}
        self.paths: list[str] = []
        arrays = {path: np.squeeze(v) for path, v in variables.items() if not isinstance(v, Stored)}
        stored = len(arrays) < len(variables)
        self._has_long = stored or any(array.size >= FEWEST_VALUES for array in arrays.values())
        for path, variable in variables.items():
            if isinstance(variable, Stored):
                self.matrices[path] = variable
                self.paths.append(path)
            elif not path.startswith("__"):
                self._add(path, arrays[path])
        if not self.matrices:
            if any(array.dtype.kind == "c" for array in arrays.values()):
                raise not_a_time_record("complex data, such as a spectrum")
            shapes = [
                f'"{path}" has {a.ndim} dimensions' for path, a in arrays.items() if a.ndim > 2
            ]
            raise InputError(
                ": ".join(["the file holds no vector or matrix of numbers", *shapes[:1]])
            )
        check_size(sum(map(_width, self.matrices.values())), sum(a.size for a in arrays.values()))

    def _add(self, path: str, array: NDArray[Any]) -> None:
        if array.dtype.names:
            for field in array.dtype.names:
                self._add(f"{path}.{field}".lstrip("."), np.squeeze(array[field]))
            return
        if array.dtype.kind in "SO" and all(isinstance(v, bytes | str) for v in array.flat[:1]):
            texts = [
                v.decode("utf-8", "replace") if isinstance(v, bytes) else v for v in array.flat
            ]
            array = np.array(texts, str).reshape(array.shape)
        kind = array.dtype.kind
        settings = array.ndim == 1 and array.size < FEWEST_VALUES and self._has_long
        if kind in "fiuU" and (array.ndim == 0 or settings):
            for place, value in enumerate(np.atleast_1d(array).tolist(), 1):
                self.singles[f"{path}_{place}" if settings else path] = value
            return
        if kind == "U" and array.ndim == 1 and _is_numbers(array):
            array, kind = np.array([number(text, "point") for text in array], np.float64), "f"
        if kind in "fiu" and array.ndim <= 2 and array.size:
            self.matrices[path] = Stored(array.shape, array.__getitem__)
        elif array.size >= FEWEST_VALUES:
            self.others[path] = array
        else:
            return
        self.paths.append(path)


def _is_numbers(texts: NDArray[np.str_]) -> bool:
    return {kind_of(text) for text in texts[:FEWEST_VALUES]} - {None} == {"number"}


def from_other(name: str, array: NDArray[Any]) -> tuple[Column, datetime | None]:
    """A column of times or of words, with the moment that its times count from."""
    if array.ndim == 1 and array.dtype.kind in "Mm":
        zero: Any = np.datetime64(0, "s") if array.dtype.kind == "M" else np.timedelta64(0, "s")
        first = next(iter(array[~np.isnat(array)]), zero)
        times_s = (array - first) / np.timedelta64(1, "s")
        if array.dtype.kind == "m":
            return Column(name, times_s, "s"), None
        origin = datetime.fromtimestamp((first - zero) / np.timedelta64(1, "s"), UTC)
        return Column(name, times_s, "s", stamps=True), origin.replace(tzinfo=None)
    if array.ndim == 1 and array.dtype.kind == "U":
        if kind_of(array[len(array) // 2]) == "stamp":
            clock, times_s = Clock(), np.full(len(array), np.nan)
            for row, text in enumerate(array.tolist()):
                with suppress(ValueError):
                    times_s[row] = clock(text)
            return Column(name, times_s, "s", stamps=True), clock.origin
        labels, codes = np.unique(array, return_inverse=True)
        if len(labels) > MOST_CHANNELS:
            return Column(name, np.empty(0)), None
        return Column(name, codes, labels=tuple(labels.tolist())), None
    reason = f"an array of {array.ndim} dimensions" if array.ndim > 2 else "no real numbers"
    return Column(name, np.empty(0), left_out=reason), None


def _series(
    label: str, path: str, about: Description, count: int, take: Callable[[int, int], Values]
) -> Series:
    leaf = path.rpartition(".")[2]
    named_unit = split_unit(about.name or leaf)[1]
    unit = about.unit if about.own_unit else named_unit
    # A scale that is stated for all the arrays is not that of their times.
    factor = about.factor if role(about.name or leaf, unit) == "signal" else None

    def scaled(start: int, stop: int) -> Values:
        values = take(start, stop)
        if about.missing is not None:
            values = np.where(values == about.missing, np.nan, values)
        return values * np.float64(factor) + about.offset if factor else values

    column = Column(
        about.name or label,
        np.empty(0),
        unit or named_unit,
        about.rate_hz,
        signal_unit=about.unit,
        calibration=factor,
        alias=label if about.name else path,
    )
    return Series(column, count, scaled)


def _width(matrix: Stored) -> int:
    return min(matrix.shape) if len(matrix.shape) > 1 else 1


def _channels(matrix: Stored) -> list[Callable[[int, int], NDArray[Any]]]:
    """What reads each channel. They share one read of the file."""

    @lru_cache(maxsize=1)
    def rows(start: int, stop: int) -> NDArray[Any]:
        if matrix.shape[0] >= matrix.shape[-1]:
            return np.atleast_2d(matrix.take((slice(start, stop),)).T)
        return matrix.take((slice(None), slice(start, stop)))

    def reader(place: int) -> Callable[[int, int], NDArray[Any]]:
        return lambda start, stop: np.asarray(rows(start, stop)[place])

    return [reader(place) for place in range(_width(matrix))]
