"""Apache Parquet, through pyarrow."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.formats import json_arrays, variables
from rigwatch.drivers.files.formats.recording import Hints, Recording, check_bytes, check_size

# The libraries' own bookkeeping.
_THEIRS = (b"pandas", b"ARROW:schema")
# A DataFrame's index, which often holds its times.
_UNNAMED_INDEX = re.compile(r"^__index_level(_0__)?")


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    check_bytes(path)
    types = import_extra("pyarrow", "parquet").types
    with path.open("rb") as stream:
        file = import_extra("pyarrow.parquet", "parquet").ParquetFile(stream)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        chunks = (group.column(n) for group in groups for n in range(group.num_columns))
        check_size(file.metadata.num_columns, sum(chunk.num_values for chunk in chunks))
        # Threads would outlive the read, and the commands fork their workers afterwards.
        table = file.read(use_threads=False).flatten()
    stated = _stated(table.schema.metadata, "")
    for field in table.schema:
        stated |= _stated(field.metadata, f"{field.name}.")
    table = table.rename_columns([_UNNAMED_INDEX.sub("index", name) for name in table.column_names])
    if any(types.is_nested(field.type) for field in table.schema):
        rows = json.loads(json.dumps(table.to_pylist(), default=str))
        yield from json_arrays.recording([stated | row for row in rows], hints)
        return
    arrays = {name: _array(table[name], types) for name in table.column_names}
    zoned = any(types.is_timestamp(field.type) and field.type.tz for field in table.schema)
    for piece in variables.recording({k: np.asarray(v) for k, v in stated.items()} | arrays, hints):
        yield (
            replace(piece, start=piece.start.replace(tzinfo=UTC))
            if zoned and piece.start
            else piece
        )


def _array(column: Any, types: ModuleType) -> NDArray[Any]:
    kind = column.type
    if types.is_decimal(kind) or types.is_boolean(kind):
        column = column.cast("float64")
    elif not (types.is_primitive(kind) and not types.is_time(kind)):
        return np.array(["" if value is None else str(value) for value in column.to_pylist()])
    return np.asarray(column.to_numpy())


def _stated(metadata: Mapping[bytes, bytes] | None, prefix: str) -> dict[str, float | str]:
    """A value may itself be a JSON object, as a DataFrame's `attrs` are."""
    stated: dict[str, float | str] = {}
    for key, value in (metadata or {}).items():
        if key not in _THEIRS:
            entries = {key.decode(errors="replace"): value.decode(errors="replace")}
            with suppress(ValueError, TypeError):
                entries = {**json.loads(value)}
            stated |= {
                prefix + k: v for k, v in entries.items() if isinstance(v, int | float | str)
            }
    return stated
