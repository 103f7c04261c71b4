"""NI's TDMS, through npTDMS."""

import logging
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.formats.labels import names_rate, names_rpm, seconds_per, stated_rpm
from rigwatch.drivers.files.formats.pieces import Series, in_pieces
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    Recording,
    Values,
    check_size,
    not_a_time_record,
)
from rigwatch.drivers.files.formats.timeline import rate_from_step

# LabVIEW gives a waveform with no time of its own this year.
_YEAR_ZERO = 1904


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    nptdms = import_extra("nptdms", "tdms")
    _quieten(nptdms)
    # Given a stream, npTDMS does not go by a .tdms_index file, which may be stale.
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        start = next(filter(None, map(_start, channels)), None)
        if hints.peek:
            yield Recording([], start)
            return
        check_size(len(channels), 0)
        shared = dict(file.properties)
        for group in file.groups():
            shared.update(group.properties)
        stated = {k: float(v) for k, v in shared.items() if isinstance(v, int | float) and v > 0}
        rate_hz = next((v for k, v in stated.items() if names_rate(k) and "kHz" not in k), None)
        names = Counter(channel.name for channel in channels)
        counts = _whole_counts(channels, file.file_status)
        series = [
            _series(channel, count, names[channel.name] > 1, rate_hz)
            for channel, count in zip(channels, counts, strict=True)
        ]
        speed_rpm, notes = stated_rpm((k, v) for k, v in stated.items() if names_rpm(k))
        if file.file_status.incomplete_final_segment:
            if not any(counts):
                raise InputError("the file is cut short in its first segment. Copy it again")
            notes.append(
                "the file is cut short or was not closed; "
                f"reading the {max(counts):,} samples before its unfinished part"
            )
        yield from in_pieces(Recording([], start, speed_rpm, notes), series)


def _quieten(nptdms: ModuleType) -> None:
    """npTDMS prints its warnings as well as logging them, and tells of a cut in its own terms."""
    nptdms.log.log_manager.console_handler.setLevel(logging.CRITICAL)
    for name in ("reader", "tdms_segment", "base_segment"):
        logging.getLogger(f"nptdms.{name}").setLevel(logging.ERROR)


def _whole_counts(channels: list[Any], status: Any) -> list[int]:
    """Without the last chunk if it is unfinished, so that all channels end at one instant."""
    last = status.channel_statuses or {}
    read = {path: chunk.read_length for path, chunk in last.items()}
    finished = all(chunk.read_length == chunk.expected_length for chunk in last.values())
    # An interleaved chunk ends at one instant wherever it is cut.
    if finished or not status.incomplete_final_segment or len(set(read.values())) == 1:
        return [len(channel) for channel in channels]
    return [len(channel) - read.get(channel.path, 0) for channel in channels]


def _series(channel: Any, count: int, with_group: bool, rate_hz: float | None) -> Series:
    properties, nothing = channel.properties, np.empty(0)
    name = f"{channel.group_name}/{channel.name}" if with_group else channel.name

    def take(start: int, stop: int) -> Values:
        # npTDMS reads whole chunks, and a slice of one would keep all of it in memory.
        values: Any = np.array(channel[start:stop]) if stop > start else nothing
        if values.dtype.kind == "M":
            return np.asarray((values - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        return np.asarray(values)

    if channel.dtype.kind == "M" and count:
        return Series(Column(name, nothing, "s"), count, take)
    axis_unit = properties.get("wf_xunit_string", "s")
    if axis_unit.lower() == "hz":
        raise not_a_time_record("a spectrum")
    step_s = properties.get("wf_increment", 0) * (seconds_per(axis_unit) or 1)
    # A step of exactly 1 is what LabVIEW writes when it was given none.
    own_hz = None if step_s == 1 else rate_from_step(step_s)
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or None
    column = Column(name, nothing, unit, own_hz or rate_hz)
    return Series(column, count if channel.dtype.kind in "fiu" else 0, take)


def _start(channel: Any) -> datetime | None:
    for key in ("wf_start_time", "NI_ExpStartTimeStamp"):
        if isinstance(stamp := channel.properties.get(key), np.datetime64):
            start = stamp.astype("datetime64[us]").item()
            if isinstance(start, datetime) and start.year > _YEAR_ZERO:
                offset = timedelta(seconds=channel.properties.get("wf_start_offset", 0))
                return start.replace(tzinfo=UTC) + offset
    return None
