"""ASAM MDF, through asammdf."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.formats.labels import unit_of
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    Recording,
    check_bytes,
    check_size,
)

# A master channel's sync type. The others are angle, distance and index.
_TIME = 1


def read(path: Path, hints: Hints) -> Recording:
    check_bytes(path)
    asammdf = import_extra("asammdf", "mdf")
    # It prints what it also raises.
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    with path.open("rb") as stream, asammdf.MDF(stream) as file:
        start = file.header.start_time
        if hints.peek:
            return Recording([], start)
        sizes = [(len(group.channels), group.channel_group.cycles_nr) for group in file.groups]
        check_size(sum(width for width, _ in sizes), sum(width * rows for width, rows in sizes))
        groups = [_group(file, place) for place, (_, rows) in enumerate(sizes) if rows]
    return Recording([column for group in groups for column in group], start)


def _group(file: Any, place: int) -> list[Column]:
    """Its time, and then its channels in their physical units."""
    channels, master = file.groups[place].channels, file.masters_db.get(place)
    if master is None or getattr(channels[master], "sync_type", _TIME) != _TIME:
        return [Column(c.name, np.empty(0), left_out="not sampled in time") for c in channels]
    columns = [Column(channels[master].name, file.get_master(place), "s")]
    for index in range(len(channels)):
        if index != master:
            signal = file.get(group=place, index=index, ignore_invalidation_bits=True)
            values = signal.samples
            if values.dtype.kind not in "fiu" or values.ndim > 1:
                columns.append(Column(signal.name, np.empty(0), left_out="no plain numbers"))
                continue
            if signal.invalidation_bits is not None:
                values = np.where(signal.invalidation_bits, np.nan, values)
            columns.append(Column(signal.name, values, unit_of(signal.name, signal.unit)))
    return columns
