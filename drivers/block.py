"""What every source delivers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from rigwatch.drivers.errors import InputError, suggest
from rigwatch.dsp.arrays import Float32


@dataclass(frozen=True, slots=True)
class Channel:
    """`number` counts from 1 over the file's or device's columns. `full_scale` is in `unit`.

    `unit` is a key of `units.UNITS`, or else an unrecognised unit as it was written.
    `aside` says why it is no sensor, unless the user names it as one.
    `calibration` is a factor from the device itself, which the samples already include.
    An `alias` is another name that selects it.
    """

    number: int
    name: str
    unit: str | None = None
    full_scale: float | None = None
    aside: str | None = None
    calibration: float | None = None
    alias: str | None = None


@dataclass(frozen=True, slots=True)
class Unread:
    """A column that is no channel. `reason` says why one is left out."""

    number: int
    name: str
    use: Literal["time", "index", "speed", "left_out"]
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class Block:
    """Unbroken samples, a row per channel. `start_s` is Unix time.

    A block `follows` the last with no gap, or not. One from a long `file` says beforehand that
    the next `continues` it; any other from a file stands alone.
    `speed_rpm` is a shaft speed that the file states. `doubt` says why the file may not have been
    read rightly. A block that is `apart` begins another record in its file.
    """

    start_s: float
    rate_hz: float
    channels: tuple[Channel, ...]
    samples: Float32
    file: str | None = None
    follows: bool = False
    speed_rpm: float | None = None
    continues: bool = False
    unread: tuple[Unread, ...] = ()
    doubt: str | None = None
    apart: bool = False


def find_channel(channels: Sequence[Channel], wanted: int | str) -> int:
    """The row of a channel, by its name or number."""
    for key in ("name", "number"):
        for row, channel in enumerate(channels):
            if getattr(channel, key) == wanted or (
                key == "number" and f"{channel.number}" == wanted
            ):
                return row
    for row, channel in enumerate(channels):
        if wanted in (channel.alias, f"ch{channel.number}", f"{channel.name} ({channel.number})"):
            return row
    if isinstance(wanted, int) or wanted.isdecimal():
        numbers = ", ".join(str(channel.number) for channel in channels)
        raise InputError(f"no channel {wanted}. Choose from: {numbers}.")
    raise InputError(f'no channel "{wanted}". {suggest(wanted, (c.name for c in channels))}')
