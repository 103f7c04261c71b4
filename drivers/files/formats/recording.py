"""What a file says about itself, and what every reader is held to."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError

Values: TypeAlias = NDArray[np.number]
Decimal: TypeAlias = Literal["point", "comma"]
# A header's key and its value.
Statement: TypeAlias = tuple[str, str]

# Of a format that is held in memory whole. The values fill 1 GB as float32.
MOST_BYTES = 2 * 1024**3
MOST_VALUES = 250_000_000
MOST_CHANNELS = 1024
# Channels of one clock may end a buffer apart.
NEARLY_AS_LONG = 0.9
# Shows a turn of up to 16 sensors three times over.
TURN_ROWS = 48


class NotARecordingError(InputError):
    """A file of some other sort, such as a README."""


class OptionError(InputError):
    """The file may be sound, but a flag or config key is missing or does not fit it."""


class NoChannelError(OptionError):
    """A channel that was asked for is not among a record's columns."""


@dataclass(frozen=True, slots=True)
class Hints:
    """With `peek`, only the start time is wanted, and a reader may leave the samples out.

    `scaled` is that the user gives a scale, which takes the place of a file's calibration.
    """

    decimal: Decimal | None = None
    encoding: str | None = None
    peek: bool = False
    scaled: bool = False


@dataclass(frozen=True, slots=True)
class Column:
    """`unit` is as written. A missing value is NaN, and a column of words has no values.

    `signal_unit` is stated for several columns at once, and holds only if this one is a signal.
    `stamps` are times of day, as seconds from the recording's `start`.
    `calibration` is a factor from the device itself, which the values already include.
    A column of words may have `labels`. Its values are then places in them.
    `left_out` says why a column of numbers has no values. An `alias` is another name for it.
    """

    name: str
    values: Values
    unit: str | None = None
    rate_hz: float | None = None
    full_scale: float | None = None
    signal_unit: str | None = None
    stamps: bool = False
    calibration: float | None = None
    labels: tuple[str, ...] | None = None
    left_out: str | None = None
    alias: str | None = None


@dataclass(frozen=True, slots=True)
class Recording:
    """What the file does not say is None. `start` is when its time columns read 0.

    `start` has no zone if the file gives none. `notes` are what the user should be told,
    and `doubts` are reasons why the reading may be wrong. The reading is held against `header`.
    A long file comes as several, with the same columns; `done` is the share read so far.
    One that is `apart` begins another record, with columns, a rate and a start of its own.
    A format that stores samples `by_channel` leaves no doubt about their layout.
    """

    columns: list[Column]
    start: datetime | None = None
    speed_rpm: float | None = None
    notes: list[str] = field(default_factory=list)
    done: float = 1.0
    doubts: list[str] = field(default_factory=list)
    apart: bool = False
    by_channel: bool = False
    header: list[Statement] = field(default_factory=list)


def check_size(channels: int, values: int) -> None:
    """Readers call this before they make room for the samples."""
    if channels > MOST_CHANNELS:
        raise InputError(f"{channels:,} channels are over the limit of {MOST_CHANNELS:,}")
    if values > MOST_VALUES:
        raise InputError(f"{values:,} values are over the limit of {MOST_VALUES:,}. Split the file")


def check_bytes(path: Path) -> None:
    """Readers that hold the whole file in memory call this first."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"the file is over the limit of {MOST_BYTES >> 30} GiB. Split it")


def cut_short(claimed: int, held: int, what: str = "samples") -> InputError:
    return InputError(
        f"the file is cut short: its header claims {claimed:,} {what}, and it holds {held:,}. "
        "Copy or save it again"
    )


def not_a_time_record(what: str) -> InputError:
    return InputError(f"this is {what}, not a time record. Export the time signal")


def taking_turns(one: str, other: str) -> InputError:
    return InputError(
        f'the rows take turns between "{one}" and "{other}". Save a column for each sensor'
    )
