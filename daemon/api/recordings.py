"""Files as arrays, with their names, units, rate and start."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rigwatch.daemon.api.frames import is_frame, table_of
from rigwatch.daemon.commands.options import given
from rigwatch.daemon.config.loader import from_flags
from rigwatch.daemon.offline.export import stated_options
from rigwatch.drivers.block import Block, Channel, find_channel
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.choice import UNSTATED, likeliest_vibration
from rigwatch.drivers.files.load import (
    FileOptions,
    load_all,
    load_table,
    longest_with_warnings,
    warn,
)
from rigwatch.drivers.files.pieces import Piece
from rigwatch.drivers.units import canonical_unit, known_unit
from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.models.measure.window import FEWEST_SAMPLES

AnyPath: TypeAlias = str | PathLike[str]


class Reading(TypedDict, total=False):
    """What overrules the file, under the keys of a folder source."""

    rate_hz: float | None
    unit: str | None
    scale: float | None
    columns: Sequence[int | str] | int | None
    time_unit: str | None
    decimal: str | None
    encoding: str | None
    timezone: str | None


@dataclass(frozen=True, eq=False)
class Recording:
    """Unbroken samples, a row for each channel, in the channel's own unit.

    A unit or a start that the file does not give is None.
    """

    samples: Float32
    names: tuple[str, ...]
    units: tuple[str | None, ...]
    rate_hz: float
    start: datetime | None = None
    speed_rpm: float | None = None
    warnings: tuple[str, ...] = ()
    _block: Block | None = field(default=None, kw_only=True)
    _options: FileOptions = field(default_factory=FileOptions, kw_only=True)

    @property
    def duration_s(self) -> float:
        return float(np.shape(self.samples)[-1] / self.rate_hz)

    @property
    def times_s(self) -> Float64:
        """Of each sample, from the start."""
        return np.arange(np.shape(self.samples)[-1], dtype=np.float64) / self.rate_hz

    def __getitem__(self, channel: int | str) -> Float32:
        """One channel's samples, by its name or by its row."""
        row: Float32 = np.atleast_2d(self.samples)[row_of(self, channel)]
        return row

    def __repr__(self) -> str:
        about = [f"{self.duration_s:.4g} s at {self.rate_hz:g} Hz"]
        about += [f"from {self.start:%Y-%m-%d %H:%M:%S %Z}"] if self.start else []
        about += [f"{self.speed_rpm:g} rpm"] if self.speed_rpm else []
        channels = (f"{n} ({u or 'no unit'})" for n, u in zip(self.names, self.units, strict=False))
        lines = [f"Recording: {', '.join(about)}", f"  Channels: {', '.join(channels)}"]
        return "\n".join([*lines, *(f"  Warning: {warning}" for warning in self.warnings)])


def read(path: AnyPath, **reading: Unpack[Reading]) -> Recording:
    """A file of any format, as the commands read it. Of one with gaps, its longest stretch."""
    options, piece = _loaded(Path(path), reading)
    block = longest_with_warnings(piece)
    if (count := len(piece.blocks)) > 1:
        left = f"this is the longest of {count} stretches or records; read_all gives them all"
        piece = replace(piece, notes=[*piece.notes, left])
    return _recording(block, piece, options)


def read_all(path: AnyPath, **reading: Unpack[Reading]) -> list[Recording]:
    """As `read`, with a Recording for each record and for each stretch between gaps."""
    options, piece = _loaded(Path(path), reading)
    warn(piece)
    return [_recording(block, piece, options) for block in piece.blocks]


def file_options(reading: Reading) -> FileOptions:
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in reading.items()}
    if isinstance(plain.get("columns"), int | str):
        plain["columns"] = [plain["columns"]]
    return from_flags(FileOptions, given(**plain), {})


def row_of(recording: Recording, channel: int | str) -> int:
    if isinstance(channel, str):
        return find_channel(_channels(recording), channel)
    if not -len(recording.names) <= channel < len(recording.names):
        raise IndexError(f"no row {channel}: the recording has {len(recording.names)} channels")
    return channel % len(recording.names)


def block_of(recording: Recording) -> Block:
    """From its public fields, which the user may have replaced."""
    if (count := np.shape(recording.samples)[-1]) < FEWEST_SAMPLES <= len(recording.names):
        raise InputError(f"each channel has {count} samples; {FEWEST_SAMPLES} are needed")
    samples = rows(recording.samples, recording.rate_hz)
    if not len(samples) == len(recording.names) == len(recording.units):
        raise InputError("a Recording needs a name and a unit for each row of samples")
    read_as = recording._block or Block(time.time(), 0.0, (), samples)
    return replace(
        read_as,
        start_s=recording.start.timestamp() if recording.start else read_as.start_s,
        rate_hz=float(recording.rate_hz),
        channels=_channels(recording),
        samples=samples,
        speed_rpm=recording.speed_rpm,
    )


def options_of(recording: Recording) -> FileOptions:
    """Those that it was read with."""
    return recording._options


def as_recording(
    samples: ArrayLike | Recording | AnyPath, rate_hz: float | None, unit: str | None
) -> Recording:
    """`rate_hz` and `unit` describe an array, or overrule a file's or a Recording's own."""
    if isinstance(samples, str | PathLike):
        return read(samples, rate_hz=rate_hz, unit=unit)
    if is_frame(samples):
        options = file_options({"rate_hz": rate_hz, "unit": unit})
        piece = load_table(type(samples).__name__, table_of(samples), options)
        return _recording(longest_with_warnings(piece), piece, options)
    unit = unit and canonical_unit(unit)
    if isinstance(samples, Recording):
        vibration = likeliest_rows(samples) if unit else []
        units = tuple(unit if row in vibration else own for row, own in enumerate(samples.units))
        return replace(samples, rate_hz=rate_hz or samples.rate_hz, units=units)
    if rate_hz is None:
        raise InputError("rate_hz: give the sample rate of the array")
    found = rows(samples, rate_hz)
    names = tuple(f"ch{number}" for number in range(1, len(found) + 1))
    return Recording(found, names, (unit,) * len(found), float(rate_hz))


def likeliest_rows(recording: Recording) -> list[int]:
    """Those that a file's `unit` and `scale` would apply to."""
    return likeliest_vibration(_channels(recording), range(len(recording.names)), named=False)


def rows(samples: ArrayLike, rate_hz: float) -> Float32:
    """A row for each channel. The longer axis is time."""
    if not 0 < rate_hz < math.inf:
        raise InputError("rate_hz: must be a number above 0")
    array = np.atleast_2d(np.asarray(samples))
    if array.dtype.kind not in "fiu" or array.ndim > 2 or min(array.shape) == 0:
        raise InputError("samples: give real numbers, in one dimension or two")
    if max(array.shape) < FEWEST_SAMPLES:
        raise InputError(f"samples: {max(array.shape)} are too few; {FEWEST_SAMPLES} are needed")
    return np.ascontiguousarray(array.T if len(array) > array.shape[1] else array, np.float32)


def _loaded(path: Path, reading: Reading) -> tuple[FileOptions, Piece]:
    options = stated_options(path, file_options(reading))
    return options, load_all(path, options)


def _recording(block: Block, piece: Piece, options: FileOptions) -> Recording:
    return Recording(
        block.samples,
        tuple(channel.name for channel in block.channels),
        tuple(None if channel.unit == UNSTATED else channel.unit for channel in block.channels),
        block.rate_hz,
        datetime.fromtimestamp(block.start_s, UTC) if piece.dated else None,
        block.speed_rpm,
        tuple(piece.notes),
        _block=block,
        _options=options,
    )


def _channels(recording: Recording) -> tuple[Channel, ...]:
    """A channel keeps what the file said of it for as long as it keeps its name."""
    read_as = {c.name: c for c in recording._block.channels} if recording._block else {}
    channels = []
    for number, (name, unit) in enumerate(zip(recording.names, recording.units, strict=False), 1):
        own = read_as.get(name) or Channel(number, name)
        unit = (known_unit(unit) or unit) if unit else UNSTATED if own.unit == UNSTATED else None
        channels.append(replace(own, unit=unit))
    return tuple(channels)
