"""`rigwatch analyze` and `rigwatch replay`, as functions."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rigwatch.daemon.api.columns import Columns, columns_of
from rigwatch.daemon.api.recordings import (
    AnyPath,
    Reading,
    Recording,
    as_recording,
    block_of,
    file_options,
    likeliest_rows,
    options_of,
)
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.commands.captured import own_feeds
from rigwatch.daemon.commands.options import given
from rigwatch.daemon.config.loader import from_flags, load_config
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file, analyze_window, configured
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.drivers.files.load import FileOptions
from rigwatch.models.report.alarms import Event, rank
from rigwatch.models.report.records import Report

if TYPE_CHECKING:
    from rigwatch.daemon.config.root import Config

log = logging.getLogger(__name__)

_KEYS = {"bearing.bearing.designation": "bearing", "bearing": "orders"}
_SHOWN_EVENTS = 20


class Replay(list[Report]):
    """A Report for each window, in time order, with the alarms' `events`.

    `passed_over` are the files that could not be read.
    """

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.passed_over: list[Path] = []

    def columns(self) -> Columns:
        """As `history` gives them."""
        return columns_of(self)

    def __repr__(self) -> str:
        lines = [
            f"Replay: {len(self):,} reports, {len(self.events):,} events, "
            f"{len(self.passed_over):,} files passed over"
        ]
        lines += ["  ..."] * (len(self.events) > _SHOWN_EVENTS)
        lines += [f"  {event!r}" for event in self.events[-_SHOWN_EVENTS:]]
        return "\n".join([*lines, *map(repr, {report.machine: report for report in self}.values())])


def analyze(
    samples: ArrayLike | Recording | AnyPath,
    rate_hz: float | None = None,
    *,
    unit: str | None = None,
    rpm: float | None = None,
    bearing: str | None = None,
    orders: Sequence[float] | None = None,
    iso: str | None = None,
    config: AnyPath | None = None,
    machine: str | None = None,
) -> Report:
    """As `rigwatch analyze`, of a file, a Recording, a DataFrame or an array.

    An array's longer axis is time.
    `orders` are BPFO, BPFI, BSF and FTF, for a `bearing` that is not in the catalogue. A `config`
    describes the whole machine; if it has several, `machine` names one.
    """
    keys = _machine_keys(rpm, bearing, orders, iso)
    feeds = [Feed(machine or "machine", from_flags(MachineTable, keys, _KEYS))]
    plant = None if config is None else _plant(config, machine, keys)
    if isinstance(samples, str | PathLike):
        path, options = Path(samples), file_options({"rate_hz": rate_hz, "unit": unit})
        if plant:
            options, feeds = configured(plant, path, options)
        elif "bearing" not in keys:
            feeds = own_feeds(path, (), keys) or feeds
        return _worst([outcome.report for outcome in analyze_file(path, options, _one(feeds))])
    recording = as_recording(samples, rate_hz, unit)
    if plant:
        options, feeds = configured(plant, Path(block_of(recording).file or ""), FileOptions())
        recording = _as_configured(recording, options)
    [feed], block = _one(feeds), block_of(recording)
    report = analyze_window(feed.machine, feed.whole(block)).report
    return replace(report, columns=feed.columns(block)) if block.file else report


def replay(
    path: AnyPath,
    *,
    pattern: str | None = None,
    rpm: float | None = None,
    bearing: str | None = None,
    orders: Sequence[float] | None = None,
    iso: str | None = None,
    config: AnyPath | None = None,
    machine: str | None = None,
    **reading: Unpack[Reading],
) -> Replay:
    """As `rigwatch replay`: a folder's files, or those of a config's folders, on fresh state."""
    from rigwatch.daemon.offline import replay as player
    from rigwatch.drivers.files.folder import FolderSource
    from rigwatch.drivers.files.order import Sequencer

    path, keys = Path(path), _machine_keys(rpm, bearing, orders, iso)
    options = file_options(reading)
    if path.is_file():
        if config or pattern or options.model_fields_set:
            raise InputError("a config describes its own folders. Give a folder in its place")
        entries = player.playlist(_plant(path, machine, keys))
    else:
        feeds = [Feed(machine or "machine", from_flags(MachineTable, keys, _KEYS))]
        if config is not None:
            options, feeds = configured(_plant(config, machine, keys), path / "*", options)
        stated = {key: getattr(options, key) for key in options.model_fields_set}
        stated |= {"kind": "folder", "path": path, **given(pattern=pattern)}
        source, order = FolderSource.model_construct(**stated), Sequencer()
        entries = [player.Entry(slot, source, feeds, order) for slot in source.files()]
    played = Replay()
    for outcome in player.replay(entries, played.passed_over):
        played.append(outcome.report)
        played.events += outcome.events
    if not played:
        why = f"none of its {len(entries)} files could be read" if entries else "no recording found"
        raise InputError(f"{path}: {why}")
    return played


def _machine_keys(
    rpm: float | None, bearing: str | None, orders: Sequence[float] | None, iso: str | None
) -> dict[str, object]:
    if orders is not None and len(orders) != 4:
        raise InputError("orders: give four numbers, BPFO, BPFI, BSF and FTF")
    lines = ("bpfo", "bpfi", "bsf", "ftf")
    named = None if orders is None else dict(zip(lines, map(float, orders), strict=True))
    described = given(designation=bearing, orders=named)
    return given(
        rpm=rpm if rpm is None else float(rpm),
        iso=iso,
        bearing={"bearing": described} if described else None,
    )


def _plant(path: AnyPath, machine: str | None, keys: Mapping[str, object]) -> "Config":
    """With that `machine` alone, if one is named, and with the `keys` in place of its own."""
    if "bearing" in keys:
        raise InputError("a config describes the bearings; leave out `bearing` and `orders`")
    from_flags(MachineTable, keys, _KEYS)
    plant = load_config(Path(path), outputs=False)
    if machine is not None and machine not in plant.machine:
        raise InputError(f'machine: no "{machine}" in {path}. {suggest(machine, plant.machine)}')
    tables = {
        name: table.model_copy(update=keys)
        for name, table in plant.machine.items()
        if machine in (None, name)
    }
    return plant.model_copy(update={"machine": tables})


def _one(feeds: list[Feed]) -> list[Feed]:
    if len(feeds) > 1:
        names = ", ".join(feed.machine.name for feed in feeds)
        raise InputError(f"machine: the config has several. Choose from: {names}.")
    return feeds


def _as_configured(recording: Recording, source: FileOptions) -> Recording:
    """With the source's unit and scale, unless it was given its own."""
    own, vibration = options_of(recording), likeliest_rows(recording)
    if "scale" not in own.model_fields_set and source.scale != 1:
        samples = block_of(recording).samples.copy()
        samples[vibration] *= np.float32(source.scale)
        recording = replace(recording, samples=samples)
    unitless = any(recording.units[row] is None for row in vibration)
    return as_recording(recording, None, source.unit if unitless else None)


def _worst(reports: list[Report]) -> Report:
    def badness(report: Report) -> tuple[int, int, float]:
        level = max((rank(alarm.level) for alarm in report.alarms), default=0)
        return level, len(report.findings), max((c.rms_g or 0 for c in report.channels), default=0)

    if len(reports) > 1:
        log.warning(
            "%s: this is the worst of %d records. To analyse each, use read_all",
            *(reports[0].file, len(reports)),
        )
    return max(reports, key=badness)
