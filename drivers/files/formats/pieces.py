"""A long recording as a series of short ones with the same columns, so that memory is bounded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

from rigwatch.drivers.files.formats.recording import NEARLY_AS_LONG, Column, Recording, Values

# 16 MB as float32, and some 200 MB while it is analysed. It is 10 s of 8 channels at 51.2 kHz.
PIECE_VALUES = 1 << 22
# A last piece under this share of the others joins the one before.
LEAST_LAST = 1 / 8


@dataclass(frozen=True, slots=True)
class Series:
    """A column that is still in its file. `take` reads the values from one row up to another."""

    column: Column
    count: int
    take: Callable[[int, int], Values]


def held(column: Column) -> Series:
    return Series(column, len(column.values), lambda start, stop: column.values[start:stop])


def piece_rows(columns: int) -> int:
    return max(PIECE_VALUES // max(columns, 1), 1)


def piece_edges(count: int, columns: int) -> list[int]:
    """The first row of each piece, and then the count."""
    rows = piece_rows(columns)
    return [0, *range(rows, count - int(LEAST_LAST * rows), rows), count]


def in_pieces(about: Recording, series: Sequence[Series]) -> Iterator[Recording]:
    """Each piece spans the same time in every column, whatever the column's rate."""
    longest = max((each.count for each in series), default=0)
    width = ceil(sum(each.count for each in series) / max(longest, 1))
    paces = _paces(series)
    for start, stop in pairwise(piece_edges(longest, width)):
        columns = []
        for each, pace in zip(series, paces, strict=True):
            first, last = (min(ceil(row * pace), each.count) for row in (start, stop))
            values = each.take(first, each.count if stop == longest else last)
            columns.append(replace(each.column, values=values))
        done = stop / longest if longest else 1.0
        yield replace(about, columns=columns, done=done, apart=about.apart and not start)


def _paces(series: Sequence[Series]) -> list[float]:
    """Each column's rows for one of the longest's. Those of one clock share a pace."""
    counts = sorted({each.count for each in series}, reverse=True)
    leads: dict[int, int] = {}
    lead = counts[0] if counts else 0
    for count in counts:
        lead = lead if count >= NEARLY_AS_LONG * lead else count
        leads[count] = lead
    return [leads[each.count] / max(counts[0], 1) for each in series]
