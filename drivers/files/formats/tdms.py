"""NI's TDMS, through npTDMS."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.formats.descriptions import speeds_rpm, stated_rate_hz
from rigwatch.drivers.files.formats.labels import names_unit, seconds_per, stated_rpm, unit_of
from rigwatch.drivers.files.formats.pieces import Series, in_pieces
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    Recording,
    Values,
    check_size,
    not_a_time_record,
)
from rigwatch.drivers.files.formats.tdms_records import Run, records
from rigwatch.drivers.files.formats.timeline import rate_from_step
from rigwatch.drivers.units import MAY_VIBRATE, known_unit, quantity_of


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    nptdms = import_extra("nptdms", "tdms")
    _quieten(nptdms)
    # Given a stream, npTDMS does not go by a .tdms_index file, which may be stale.
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as file:
        channels = {c.path: c for group in file.groups() for c in group.channels()}
        counts = _whole_counts(list(channels.values()), file.file_status)
        found = records(stream, dict(zip(channels, counts, strict=True)))
        if hints.peek:
            yield Recording([], _start(found[0]))
            return
        notes = []
        if file.file_status.incomplete_final_segment:
            if not any(counts):
                raise InputError("the file is cut short in its first segment. Copy it again")
            notes.append(
                "the file is cut short or was not closed; "
                f"reading the {max(counts):,} samples before its unfinished part"
            )
        for number, runs in enumerate(found):
            for piece in _record(file, [(channels[run.path], run) for run in runs], notes):
                done = (number + piece.done) / len(found)
                yield replace(piece, done=done, apart=piece.apart and len(found) > 1)


def _record(file: Any, runs: list[tuple[Any, Run]], notes: list[str]) -> Iterator[Recording]:
    check_size(len(runs), 0)
    shared = dict(file.properties)
    for group in dict.fromkeys(channel.group_name for channel, _ in runs):
        shared.update(file[group].properties)
    stated = {key: value for key, value in shared.items() if isinstance(value, int | float | str)}
    rates_hz = (stated_rate_hz(key, value) for key, value in stated.items())
    rate_hz = next(filter(None, rates_hz), None)
    names = Counter(channel.name for channel, _ in runs)
    series = [_series(channel, run, names[channel.name] > 1, rate_hz) for channel, run in runs]
    units = (value for key, value in stated.items() if names_unit(key) and isinstance(value, str))
    unit = next((unit for unit in units if quantity_of(known_unit(unit)) in MAY_VIBRATE), None)
    # Several groups may each state another unit.
    if len({channel.group_name for channel, _ in runs}) == 1:
        series = [replace(each, column=replace(each.column, signal_unit=unit)) for each in series]
    own = [entry for channel, _ in runs for entry in channel.properties.items()]
    speed_rpm, doubts = stated_rpm(speeds_rpm([*stated.items(), *own]))
    # NI's own properties tell of scaling that npTDMS has applied.
    header = [(k, str(v)) for k, v in (*stated.items(), *own) if not k.startswith(("NI_", "wf_"))]
    start = _start([run for _, run in runs])
    about = Recording([], start, speed_rpm, notes + doubts, apart=True, header=header)
    return in_pieces(about, series)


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


def _series(channel: Any, run: Run, with_group: bool, rate_hz: float | None) -> Series:
    properties, nothing, count = channel.properties, np.empty(0), run.stop - run.first
    name = f"{channel.group_name}/{channel.name}" if with_group else channel.name

    def take(start: int, stop: int) -> Values:
        # npTDMS reads whole chunks, and a slice of one would keep all of it in memory.
        values: Any = (
            np.array(channel[run.first + start : run.first + stop]) if stop > start else nothing
        )
        if values.dtype.kind == "M":
            return np.asarray((values - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
        return np.asarray(values)

    if channel.dtype.kind == "M" and count:
        return Series(Column(name, nothing, "s"), count, take)
    axis_unit = properties.get("wf_xunit_string", "s")
    if axis_unit.lower() == "hz":
        raise not_a_time_record("a spectrum")
    step_s = run.step * (seconds_per(axis_unit) or 1)
    # A step of exactly 1 is what LabVIEW writes when it was given none.
    own_hz = None if step_s == 1 else rate_from_step(step_s)
    own = (value for key, value in properties.items() if names_unit(key) and isinstance(value, str))
    unit = next(filter(None, own), None) or properties.get("NI_UnitDescription")
    alias = f"{channel.group_name}/{channel.name}"
    column = Column(name, nothing, unit_of(channel.name, unit), own_hz or rate_hz, alias=alias)
    return Series(column, count if channel.dtype.kind in "fiu" else 0, take)


def _start(runs: list[Run]) -> datetime | None:
    return next((run.start for run in runs if run.start), None)
