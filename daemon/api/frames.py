"""A table with named columns, such as a pandas DataFrame, as a file's columns."""

from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import split_unit
from rigwatch.drivers.files.formats.recording import Column, Recording
from rigwatch.drivers.files.formats.variables import from_other


def is_frame(samples: object) -> bool:
    """One that is wider than it is long has a row for each channel, and is taken as an array."""
    shape: tuple[int, ...] = getattr(samples, "shape", ())
    return hasattr(samples, "columns") and len(shape) == 2 and shape[0] > shape[1] > 0


def table_of(frame: Any) -> Recording:
    """An index of times comes last, so that the columns keep their numbers."""
    keys = list(getattr(frame, "column_names", frame.columns))
    if len(set(keys)) < len(keys):
        raise InputError("samples: two columns have the same name. Give each its own")
    arrays = [(key if isinstance(key, str) else "", _array(frame[key])) for key in keys]
    if (index := getattr(frame, "index", None)) is not None:
        name, values = getattr(index, "name", None), _array(index)
        if values.dtype.kind in "Mmf" or isinstance(name, str):
            arrays.append((name if isinstance(name, str) else "time", values))
    columns: list[Column] = []
    start: datetime | None = None
    for label, values in arrays:
        name, unit = split_unit(label)
        if values.dtype.kind in "fiu":
            columns.append(Column(name, values, unit))
        else:
            column, origin = from_other(name, values)
            columns.append(column)
            start = start or origin
    return Recording(columns, start)


def _array(column: Any) -> NDArray[Any]:
    """Times with a zone are given in UTC."""
    zoned = getattr(getattr(column, "dtype", None), "tz", None)
    array = np.asarray(column, "datetime64[ns]" if zoned else None)
    if array.dtype.kind not in "Ob":
        return array
    with suppress(ValueError, TypeError):
        return array.astype(np.float64)
    return array.astype(str)
