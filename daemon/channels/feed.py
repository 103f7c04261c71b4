"""From a source's blocks to one machine's windows."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rigwatch.daemon.channels.column_uses import column_uses, in_a_line
from rigwatch.daemon.channels.wiring import Wiring, wire_up
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.errors import InputError
from rigwatch.dsp.arrays import Float32
from rigwatch.models.measure.origin import Origin
from rigwatch.models.measure.window import Window
from rigwatch.models.report.columns import ColumnUse

if TYPE_CHECKING:
    from rigwatch.daemon.config.root import Config

log = logging.getLogger(__name__)


class Feed:
    """No window spans a gap, a file's end, or a change of rate or channels.

    `due_s` is how many more seconds of a stream complete the next window.
    """

    def __init__(
        self,
        name: str,
        table: MachineTable,
        carry_on_from: "Feed | None" = None,
        origin: Origin | None = None,
    ) -> None:
        """After a reload, the samples that the old feed had gathered are carried on."""
        self.machine = table.machine(name)
        self.window_s = table.window_length_s()
        self.due_s: float | None = None
        self._table, self._origin = table, origin
        self._layout: tuple[float, tuple[Channel, ...]] | None = None
        self._wiring: Wiring | None = None
        self._pending: list[Float32] = []
        self._pending_count = 0
        self._follows = False
        self._left_out: list[ColumnUse] = []
        # A long file's last window so far, and how much of it is margin.
        self._waiting: tuple[Float32, int] | None = None
        if carry_on_from and carry_on_from._table.channel_tables() == table.channel_tables():
            self._waiting = carry_on_from._waiting
        if (old := carry_on_from) and old._wiring and old._layout:
            wiring = self.wire(old._layout[1])
            if wiring.rows == old._wiring.rows:
                self._wiring, self._layout = wiring, old._layout
                self._pending, self._pending_count = old._pending, old._pending_count
                self._follows = old._follows

    def wire(self, channels: tuple[Channel, ...]) -> Wiring:
        return replace(wire_up(self.machine.name, self._table, channels), origin=self._origin)

    def with_lone_channel_named(self, block: Block) -> Block:
        """A lone sensor needs no `channel` to say that it is a block's only one."""
        if len(block.channels) > 1 or len(self._table.sensor) != 1:
            return block
        [channel], [sensor] = block.channels, self._table.sensor
        return replace(block, channels=(replace(channel, alias=sensor),))

    def whole(self, block: Block) -> Window:
        """A file as one window."""
        wiring = self._wire_file(block)
        return wiring.window(block, block.start_s, block.samples[wiring.rows])

    def columns(self, block: Block) -> tuple[ColumnUse, ...]:
        return column_uses(block, self.wire(block.channels))

    def file_windows(self, block: Block, *, seamless: bool = False) -> list[Window]:
        """The last window takes the remainder, so that none of the file is lost.

        If the next block `continues` this one, a block too short for a window waits for it, and
        gives none. If `seamless`, so does any last window, as if the file had come in one block.
        """
        wiring = self._wire_file(block)
        self._tell_of_left_out(block, wiring)
        return list(self._cut(block, wiring, self._length(block, wiring), seamless=seamless))

    def long_windows(self, block: Block, values: int) -> Iterator[Window]:
        """As `file_windows`, with about that many values in each, unless the machine needs more."""
        wiring = self._wire_file(block)
        length = max(self._length(block, wiring), values // len(wiring.rows))
        return self._cut(block, wiring, length, seamless=True)

    def _cut(
        self, block: Block, wiring: Wiring, length: int, *, seamless: bool
    ) -> Iterator[Window]:
        samples, lead = block.samples[wiring.rows], 0
        if self._waiting and block.follows:
            samples, lead = np.concatenate([self._waiting[0], samples], axis=1), self._waiting[1]
        self._waiting, count = None, samples.shape[1]
        start_s = block.start_s - (count - block.samples.shape[1]) / block.rate_hz
        starts = range(lead, max(count - length, lead) + 1, length)
        for start, stop in zip(starts, [*starts[1:], count], strict=True):
            first = max(start - wiring.margin, 0)
            part = samples[:, first : stop + wiring.margin]
            if stop == count and block.continues and (seamless or count < length):
                self._waiting = part.copy(), start - first
            else:
                yield wiring.window(block, start_s + first / block.rate_hz, part)

    def _tell_of_left_out(self, block: Block, wiring: Wiring) -> None:
        """Once, and again when it changes. What sensors' tables leave out, the user has chosen."""
        if self._table.sensor:
            return
        uses = column_uses(block, wiring)
        left_out = [use for use in uses if use.use == "left_out"]
        if left_out and left_out != self._left_out:
            log.info("%s: %s", block.file or self.machine.name, in_a_line(uses))
        self._left_out = left_out

    def stream_windows(self, block: Block) -> Iterator[Window]:
        layout = (block.rate_hz, block.channels)
        if self._wiring is None or layout != self._layout or not block.follows:
            self._wiring, self._layout = self.wire(block.channels), layout
            self._pending, self._pending_count, self._follows = [], 0, False
            self._tell_of_left_out(block, self._wiring)
        self._pending.append(block.samples[self._wiring.rows])
        self._pending_count += block.samples.shape[1]
        length = self._length(block, self._wiring)
        needed = length + 2 * self._wiring.margin
        while self._pending_count >= needed:
            joined = np.concatenate(self._pending, axis=1)
            start_s = block.start_s + (block.samples.shape[1] - joined.shape[1]) / block.rate_hz
            self._pending, self._pending_count = [joined[:, length:]], joined.shape[1] - length
            if self._pending_count < needed:
                # A view would keep the whole window's samples.
                self._pending = [self._pending[0].copy()]
            window = self._wiring.window(block, start_s, joined[:, :needed])
            follows, self._follows = self._follows, True
            yield replace(window, follows=follows)
        self.due_s = (needed - self._pending_count) / block.rate_hz

    def _length(self, block: Block, wiring: Wiring) -> int:
        return max(round(self.window_s * block.rate_hz), wiring.fewest_samples)

    def _wire_file(self, block: Block) -> Wiring:
        try:
            wiring = self.wire(block.channels)
        except InputError as error:
            raise InputError(f"{block.file}: {error}") from None
        count, fewest = block.samples.shape[1], wiring.fewest_samples
        if count < fewest and not (block.continues or (block.follows and self._waiting)):
            raise InputError(f"{block.file}: {count} samples are too few; {fewest} are needed")
        return wiring


def feeds_by_source(config: "Config") -> dict[str, list[Feed]]:
    """Sources that no machine uses are left out."""
    feeds: dict[str, list[Feed]] = {}
    for name, table in config.machine.items():
        for each in config.inputs_of(name) if table.has_waveform else ():
            feeds.setdefault(each.source_name, []).append(
                Feed(name, each.table, origin=each.origin)
            )
    return feeds
