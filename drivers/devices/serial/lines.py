"""Text as microcontrollers print it, after a banner or half a line."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from rigwatch.drivers.block import Channel, Unread
from rigwatch.drivers.devices.serial.decoder import Run
from rigwatch.drivers.files.formats.choice import BY_ITS_NAME, UNSTATED, channels_of
from rigwatch.drivers.files.formats.labels import Role, role
from rigwatch.drivers.files.formats.recording import Column
from rigwatch.drivers.files.formats.roles import live_role
from rigwatch.drivers.files.formats.text.cycle import Cycle, Joiner, cycle_of
from rigwatch.drivers.files.formats.text.fields import Line, UnreadableError, parse
from rigwatch.dsp.arrays import Float64

# Enough to outvote a banner, and for any vibration to turn back where a clock would not.
_LEARNING_SAMPLES = 200
# Bounds the memory that lines with nothing in common can take.
_MOST_HELD_LINES = 10_000
# Longer than any line of samples. It bounds the memory that noise without line ends can take.
_LONGEST_LINE_BYTES = 4096
# A millisecond counter at about 1 kHz steps by 0, 1 or 2 with nothing lost.
_GAP_STEPS = 2.5
# Beyond this a number does not fit a float32, so it is garbled.
_LARGEST = 1e38


@dataclass(frozen=True, slots=True)
class _Layout:
    """`clock` is the time column's place, and the largest step in it that is no gap."""

    joiner: Joiner
    channels: tuple[Channel, ...]
    unread: tuple[Unread, ...]
    clock: tuple[int, float] | None


class LineDecoder:
    """A line that cannot be read is a gap, since it may have been a sample."""

    def __init__(self, time_column: bool | None = None) -> None:
        self._time_column = time_column
        # The port may have been opened in mid-line, so the first is spoilt on purpose.
        self._partial = b"\0"
        self._held: list[Line | None] = []
        self._layout: _Layout | None = None
        self._follows = False
        self._last_time = 0.0
        self._latest: bytes | None = None

    @property
    def complaint(self) -> str | None:
        if self._latest is None:
            return None
        text = self._latest.decode(errors="replace").strip()
        if "\ufffd" in text or not text.replace("\t", " ").isprintable():
            return None
        try:
            line = parse(text)
        except UnreadableError as error:
            return f"the line {text[:80]!r}, in which {error}"
        if not line.values:
            return f"the line {text[:80]!r}, which holds no number"
        if self._layout is None:
            return f"too few lines like {text[:80]!r}: {_LEARNING_SAMPLES} of one form are needed"
        return f"the line {text[:80]!r}, which is not of the form that it began with"

    def feed(self, data: bytes) -> list[Run]:
        *whole, self._partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        self._partial = self._partial[: _LONGEST_LINE_BYTES + 1]
        whole = [raw for raw in whole if raw.strip() and not raw.startswith(b"#")]
        self._latest = whole[-1] if whole else self._latest
        lines = [_parse(raw) for raw in whole]
        if self._layout is None:
            self._held = (self._held + lines)[-max(_MOST_HELD_LINES, len(lines)) :]
            cycle = cycle_of(self._held, from_start=False)
            if cycle is None or cycle.count < _LEARNING_SAMPLES + (len(cycle.shapes) > 1):
                return []
            if (layout := self._learn(cycle)) is None:
                return []
            self._layout, lines, self._held = layout, self._held, []
        runs = []
        for good, group in groupby(self._layout.joiner.samples(lines), bool):
            if good:
                runs += self._runs(self._layout, [line.values for line in group if line])
            else:
                self._follows = False
        return runs

    def _learn(self, cycle: Cycle) -> _Layout | None:
        rows = [sample.values for sample in Joiner(cycle).samples(self._held) if sample]
        if len(rows) < _LEARNING_SAMPLES:
            return None
        columns = [
            Column(field.label, values, field.unit)
            for field, values in zip(
                cycle.fields, np.array(rows[:_LEARNING_SAMPLES]).T, strict=True
            )
        ]
        clocks = [place for place in range(len(columns)) if self._is_clock(place, columns)]
        roles: list[Role] = [
            "time" if place in clocks else live_role(column, columns)
            for place, column in enumerate(columns)
        ]
        # A sensor's table may still name these, and they then take the source's unit and scale.
        channels = [
            replace(each, unit=None, aside=BY_ITS_NAME) if each.unit == UNSTATED else each
            for each in channels_of(columns, roles)
        ]
        unread = [Unread(channels[n].number, channels[n].name, "time") for n in clocks]
        clock = None
        if clocks:
            usual = float(np.quantile(np.diff(columns[clocks[0]].values), 0.95))
            clock = clocks[0], _GAP_STEPS * usual if usual > 0 else np.inf
        kept = (channel for place, channel in enumerate(channels) if place not in clocks)
        return _Layout(Joiner(cycle), tuple(kept), tuple(unread), clock)

    def _is_clock(self, place: int, columns: list[Column]) -> bool:
        """The first column may be one whatever its label; another must be named so."""
        column = columns[place]
        if len(columns) == 1 or (place and role(column.name, column.unit) not in ("time", "index")):
            return False
        if not place and self._time_column is not None:
            return self._time_column
        steps = np.diff(column.values)
        # A few steps may go back: at a garbled line, or where the counter wraps or restarts.
        return bool(np.quantile(steps, 0.02) >= 0 and np.quantile(steps, 0.95) > 0)

    def _runs(self, layout: _Layout, rows: list[list[float]]) -> list[Run]:
        values: Float64 = np.array(rows).T
        breaks = np.zeros(len(rows), bool)
        if layout.clock:
            place, longest_step = layout.clock
            steps = np.diff(values[place], prepend=self._last_time)
            breaks = (steps < 0) | (steps > longest_step)
            self._last_time = values[place, -1]
        breaks[0] |= not self._follows
        self._follows = True
        starts = [0, *(np.flatnonzero(breaks[1:]) + 1)]
        samples = values[[channel.number - 1 for channel in layout.channels]].astype(np.float32)
        return [
            Run(layout.channels, samples[:, start:stop], not breaks[start], layout.unread)
            for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True)
        ]


def _parse(raw: bytes) -> Line | None:
    if len(raw) > _LONGEST_LINE_BYTES:
        return None
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        # Boards that know no UTF-8 send ° and ² as one byte.
        text = raw.decode("latin-1")
    try:
        line = parse(text)
    except UnreadableError:
        return None
    return line if sum(map(abs, line.values)) < _LARGEST else None
