"""What the text and binary formats have in common."""

from dataclasses import dataclass
from typing import Protocol

from rigwatch.drivers.block import Channel, Unread
from rigwatch.dsp.arrays import Float32


@dataclass(frozen=True, slots=True)
class Run:
    """Unbroken samples, a row per channel, in the device's own numbers."""

    channels: tuple[Channel, ...]
    samples: Float32
    follows: bool
    unread: tuple[Unread, ...] = ()


class Decoder(Protocol):
    @property
    def complaint(self) -> str | None:
        """What came last in place of samples. None for noise, as a wrong baud rate gives."""

    def feed(self, data: bytes) -> list[Run]:
        """The samples that are now complete, wherever the stream was split."""
