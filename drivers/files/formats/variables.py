"""From named arrays, as MATLAB and NumPy keep them, to columns."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import names_rate, names_rpm, split_unit, stated_rpm
from rigwatch.drivers.files.formats.pieces import Series, in_pieces
from rigwatch.drivers.files.formats.recording import (
    Column,
    Recording,
    check_size,
    not_a_time_record,
)
from rigwatch.drivers.files.formats.timeline import rate_from_step

# A variable called just `rate` is a shaft's turns a second under this, and samples over it.
_FASTEST_SHAFT_HZ = 500.0
# A variable with more values is worth leaving in its file until they are needed.
LONG_VALUES = 1 << 16


@dataclass(frozen=True, slots=True)
class Stored:
    """A long vector or matrix that is still in its file. `take` reads the part at an index."""

    shape: tuple[int, ...]
    take: Callable[[tuple[int | slice, ...]], NDArray[Any]]


def recording(variables: Mapping[str, NDArray[Any] | Stored]) -> Iterator[Recording]:
    """A struct's fields are named `struct.field`. A matrix's longer side is time."""
    matrices: dict[str, Stored] = {}
    scalars: dict[str, dict[str, float]] = defaultdict(dict)
    units: dict[str, str] = {}
    arrays = {path: np.squeeze(v) for path, v in variables.items() if not isinstance(v, Stored)}
    for path, variable in variables.items():
        owner, _, leaf = path.rpartition(".")
        if isinstance(variable, Stored):
            matrices[path] = variable
        elif (array := arrays[path]).dtype.kind == "U" and array.size == 1:
            units |= {owner: str(array)} if leaf.lower() in ("unit", "units") else {}
        elif array.dtype.kind in "fiu" and array.ndim == 0 and 0 < array < np.inf:
            scalars[owner].setdefault(leaf, float(array))
        elif array.dtype.kind in "fiu" and array.ndim in (1, 2) and array.size:
            matrices[path] = Stored(array.shape, array.__getitem__)
    if not matrices:
        if any(array.dtype.kind == "c" for array in arrays.values()):
            raise not_a_time_record("complex data, such as a spectrum")
        raise InputError("the file holds no vector or matrix of numbers")
    check_size(sum(map(_width, matrices.values())), sum(array.size for array in arrays.values()))

    rates_hz = {owner: rate_hz for owner, own in scalars.items() if (rate_hz := _rate_hz(own))}
    holders = {owner for path in matrices for owner in _owners(path)}
    # A struct with no samples of its own, such as `info`, speaks for all.
    common_unit = next((unit for owner, unit in units.items() if owner not in holders), None)
    leaves = [path.rpartition(".")[2] for path in variables]
    series: list[Series] = []
    for path, matrix in matrices.items():
        leaf, owners = path.rpartition(".")[2], _owners(path)
        name = leaf if leaves.count(leaf) == 1 else path
        rate_hz = next((rates_hz[o] for o in (*owners, *rates_hz) if o in rates_hz), None)
        unit = units.get(path) or split_unit(leaf)[1]
        shared = next((units[o] for o in owners if o in units), common_unit)
        takes = _channels(matrix)
        for number, take in enumerate(takes, 1):
            label = f"{name}_{number}" if name and len(takes) > 1 else name
            column = Column(label, np.empty(0), unit, rate_hz, signal_unit=shared)
            series.append(Series(column, max(matrix.shape), take))
    speed_rpm, notes = stated_rpm(s for own in scalars.values() for s in _speeds_rpm(own))
    return in_pieces(Recording([], speed_rpm=speed_rpm, notes=notes), series)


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


def _owners(path: str) -> list[str]:
    """The variable itself, each struct around it, and the file."""
    parts = path.split(".")
    return [".".join(parts[:count]) for count in range(len(parts), -1, -1)]


def _rate_hz(scalars: Mapping[str, float]) -> float | None:
    scalars = {name.lower(): value for name, value in scalars.items()}
    rates_hz = (v * (1e3 if "khz" in k else 1) for k, v in scalars.items() if names_rate(k))
    bare_hz = scalars.get("rate", 0)
    named_hz = next(rates_hz, None) or rate_from_step(scalars.get("dt", 0))
    return named_hz or (bare_hz if bare_hz >= _FASTEST_SHAFT_HZ else None)


def _speeds_rpm(scalars: Mapping[str, float]) -> Iterable[tuple[str, float]]:
    named = [(name, value) for name, value in scalars.items() if names_rpm(name)]
    return named or [
        (name, 60 * value)
        for name, value in scalars.items()
        if name.lower() == "rate"
        and value < _FASTEST_SHAFT_HZ
        and _rate_hz(scalars) not in (None, value)
    ]
