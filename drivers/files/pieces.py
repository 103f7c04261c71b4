"""From a recording's pieces to Blocks. The first settles the columns, the rate and the time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from rigwatch.drivers.block import Block
from rigwatch.drivers.files.formats.choice import Choice, choose
from rigwatch.drivers.files.formats.labels import role, seconds_per
from rigwatch.drivers.files.formats.recording import NoChannelError, Recording
from rigwatch.drivers.files.formats.stretches import EPOCH_S, Stretch, Timing, epoch_tick_s, timing
from rigwatch.drivers.files.layouts.rearrange import rearranged
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.drivers.files.options import FileOptions
from rigwatch.drivers.files.proof.header import Reading, unexplained
from rigwatch.drivers.files.proof.lost_rows import with_lost_rows
from rigwatch.drivers.files.proof.signals import ROWS, signal_doubts
from rigwatch.dsp.arrays import Float32


@dataclass(frozen=True, slots=True)
class Piece:
    """A block for each unbroken stretch. Unless `dated`, they start when the file was written.

    `done` is the share of the file up to the piece's end. A piece `opens` a record, or carries on
    the one before, and it `closes` the record unless the next piece carries that on.
    """

    blocks: list[Block]
    dated: bool
    notes: list[str]
    done: float = 1.0
    opens: bool = True
    closes: bool = True

    @property
    def longest(self) -> Block:
        return max(self.blocks, key=lambda block: block.samples.shape[1])


def pieces(
    path: Path, recordings: Iterator[Recording], options: FileOptions, now_s: float | None = None
) -> Iterator[Piece]:
    """A record that lacks a channel that was asked for is passed over, unless all of them do.

    A table that is in no file has `path` only as its name, and starts at `now_s` if it is undated.
    """
    record, end_s, lacking, taken = None, None, None, False
    for count, recording in enumerate(rearranged(recordings, guess=not options.columns)):
        if not count or recording.apart:
            try:
                record = _Record(path, recording, options, end_s or now_s)
            except NoChannelError as error:
                if not recording.apart:
                    raise
                record, lacking = None, lacking or error
        if record:
            piece, taken = record.piece(recording), True
            end_s = block_end_s(piece.blocks[-1]) if piece.blocks else end_s
            yield piece
    if lacking and not taken:
        raise lacking


class _Record:
    """Pieces with the same columns and one clock. Most files hold one record."""

    def __init__(
        self, path: Path, opening: Recording, options: FileOptions, after_s: float | None
    ) -> None:
        """`after_s` is the end of the file's record before this one."""
        self._path, self._options, self._after_s = path, options, after_s
        self._choice = choose(opening, options.columns, options.unit, options.time_unit)
        self._channels = tuple(
            replace(channel, full_scale=channel.full_scale and channel.full_scale * options.scale)
            for channel in self._choice.channels
        )
        self._timed: Timing | None = None
        self._zero_s, self._dated = 0.0, False
        self._notes: list[str] = []
        self._doubts: list[str] = []

    def piece(self, recording: Recording) -> Piece:
        choice, options, opens = self._choice, self._options, self._timed is None
        recording = with_lost_rows(recording, choice, options.rate_hz)
        samples = _samples(recording, choice, options.scale)
        timed = timing(recording, choice, samples, options.rate_hz, options.time_unit, self._timed)
        self._timed = timed
        if opens:
            self._open(recording, samples, timed.stretches)
        doubts = recording.doubts + choice.doubts + timed.doubts + self._doubts
        blocks = [
            Block(
                self._zero_s + stretch.time_s,
                stretch.rate_hz,
                self._channels,
                samples[:, stretch.rows],
                printable(str(self._path)),
                follows=stretch.follows,
                speed_rpm=_speed_rpm(recording, choice, stretch, samples.shape[1]),
                unread=choice.unread,
                doubt=next(iter(doubts), None),
                apart=stretch.apart or (opens and stretch is timed.stretches[0]),
            )
            for stretch in timed.stretches
        ]
        notes = recording.notes + choice.notes + timed.notes + self._notes + doubts
        return Piece(blocks, self._dated, notes, recording.done, opens)

    def _open(self, recording: Recording, samples: Float32, stretches: list[Stretch]) -> None:
        path, choice, first = self._path, self._choice, stretches[0]
        own_s = _own_start_s(recording, choice, first, self._options)
        named_s = time_in_name(path.name, self._options.timezone)
        start_s = own_s or self._after_s or named_s
        self._dated = bool(own_s or named_s)
        self._zero_s = (start_s or path.stat().st_mtime) - first.time_s
        ends = samples[:, first.rows]
        ends = np.hstack([ends[:, :ROWS], ends[:, ROWS:][:, -ROWS:]])
        self._prove(recording, ends[choice.vibration], first.rate_hz)

    def _prove(self, recording: Recording, signals: Float32, rate_hz: float) -> None:
        choice = self._choice
        channels = [self._channels[row] for row in choice.vibration]
        reading = Reading(channels, signals[:, :ROWS], rate_hz, recording.columns)
        self._notes, self._doubts = unexplained(recording.header, reading, self._options)
        if not (self._options.columns or recording.by_channel):
            names = [channel.name for channel in channels]
            self._doubts += signal_doubts(names, signals, timed=choice.axis_is_time)


def block_end_s(block: Block) -> float:
    return block.start_s + float(block.samples.shape[1]) / block.rate_hz


def own_start_s(recording: Recording, first_s: float, options: FileOptions) -> float | None:
    """`first_s` is what the time column reads. A clock that was never set gives no time."""
    start_s = first_s
    if (start := recording.start) and not EPOCH_S[0] < first_s < EPOCH_S[1]:
        # Stamps count from midnight by the wall clock, which may have been changed since.
        with suppress(OverflowError, ValueError):
            start += timedelta(seconds=first_s)
            start_s = start.replace(tzinfo=start.tzinfo or options.timezone).timestamp()
    return start_s if EPOCH_S[0] < start_s < EPOCH_S[1] else None


def calendar_s(recording: Recording, row: int) -> float | None:
    """What a column of stamps reads in that row, or one of Unix time if no start is stated."""
    for column in recording.columns:
        if row < len(column.values) and role(column.name, column.unit) == "time":
            value = float(column.values[row])
            tick_s = seconds_per(column.unit) or epoch_tick_s(value)
            unix = tick_s and not recording.start and EPOCH_S[0] < value * tick_s < EPOCH_S[1]
            if tick_s and (column.stamps or unix):
                return value * tick_s
    return None


def printable(name: str) -> str:
    """A name in a foreign code page must still go into JSON and the store."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _own_start_s(
    recording: Recording, choice: Choice, first: Stretch, options: FileOptions
) -> float | None:
    """Where the times that give the rate count from zero, another column may give the date."""
    first_s = first.time_s
    if choice.axis is not None and not EPOCH_S[0] < first_s < EPOCH_S[1]:
        row = first.rows.start if isinstance(first.rows, slice) else int(first.rows[0])
        others = [c for place, c in enumerate(recording.columns) if place != choice.axis]
        if not recording.columns[choice.axis].stamps:
            first_s = calendar_s(replace(recording, columns=others), row) or first_s
    return own_start_s(recording, first_s, options)


def _samples(recording: Recording, choice: Choice, scale: float) -> Float32:
    columns = [recording.columns[place] for place in choice.places]
    samples = np.empty((len(columns), max(len(column.values) for column in columns)), np.float32)
    for row, column in zip(samples, columns, strict=True):
        row[: len(column.values)] = column.values
        row[len(column.values) :] = np.nan
    for place in choice.scaled:
        samples[place] *= np.float32(scale)
    return samples


def _speed_rpm(recording: Recording, choice: Choice, stretch: Stretch, rows: int) -> float | None:
    if choice.speed is None:
        return recording.speed_rpm
    place, factor = choice.speed
    values = recording.columns[place].values
    values = values[stretch.rows] if len(values) == rows else values
    known = np.abs(values[np.isfinite(values)], dtype=np.float64)
    return (factor * float(np.median(known)) if len(known) else None) or recording.speed_rpm
