"""A spectrum that stands beside the waveform in one table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rigwatch.drivers.files.formats.labels import role
from rigwatch.drivers.files.formats.recording import Column, Recording

# A spectrum's columns that take both signs.
_SIGNED = re.compile(r"(?i)phase|\b(db\w*|deg\w*|rad|real|imag\w*|re|im)\b|°")


def spectrum_places(columns: Sequence[Column]) -> set[int]:
    """Empty unless a waveform is there too. A table of spectra alone is refused later."""
    places = {place for start in range(len(columns)) for place in _spectrum_from(start, columns)}
    rest = [c for place, c in enumerate(columns) if place not in places and len(c.values)]
    counts = {_count(columns[place]) for place in places}
    timed = any(role(column.name, column.unit) == "time" for column in rest)
    signals = (column for column in rest if role(column.name, column.unit) == "signal")
    return places if places and any(timed or _count(c) not in counts for c in signals) else set()


def without_spectrum(recording: Recording, places: set[int]) -> Recording:
    if not places:
        return recording
    kept = [c.values for place, c in enumerate(recording.columns) if place not in places]
    # The spectrum may have been the longer of the two.
    end = 1 + max(np.flatnonzero(np.isfinite(values)).max(initial=0) for values in kept)
    columns = [
        Column(column.name, np.empty(0), left_out="a spectrum")
        if place in places
        else replace(column, values=column.values[:end])
        for place, column in enumerate(recording.columns)
    ]
    return replace(recording, columns=columns)


def _spectrum_from(start: int, columns: Sequence[Column]) -> Iterator[int]:
    axis = columns[start]
    if role(axis.name, axis.unit) != "frequency":
        return
    hz = axis.values[np.isfinite(axis.values)]
    if len(hz) < 3 or not np.all(hz[1:] > hz[:-1]):
        return
    rows = max(map(_count, columns))
    for place, column in enumerate(columns[start + 1 :], start + 1):
        if role(column.name, column.unit) in ("time", "frequency") or _count(column) != len(hz):
            return
        signed = _SIGNED.search(f"{column.name} {column.unit}")
        if not (len(hz) < rows or signed or not np.any(column.values < 0)):
            return
        yield from (start, place)


def _count(column: Column) -> int:
    return int(np.count_nonzero(np.isfinite(column.values)))
