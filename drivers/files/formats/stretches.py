"""The chosen columns' sample rate, and the unbroken stretches between their gaps."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.choice import Choice
from rigwatch.drivers.files.formats.labels import role, seconds_per
from rigwatch.drivers.files.formats.recording import Column, OptionError, Recording
from rigwatch.drivers.files.formats.timeline import Timeline, roundest, timeline
from rigwatch.drivers.units import UNITS
from rigwatch.dsp.arrays import Float32, Float64

Rows: TypeAlias = range | np.ndarray

# Unix time from 1990 to 2100. A count of that size gives its own unit away.
EPOCH_S = (6.3e8, 4.1e9)
# A step under this can only be seconds: as ms it would be faster than any vibration recorder.
_SURELY_SECONDS = 1 / 250
# A finer step would be over 2 MHz. Spreadsheets count in days, which gives such steps.
_FINEST_S = 5e-7
# Two statements of a rate that differ by more than this are worth a warning.
_DISAGREE = 0.01
# Under this time or count, a scrap between two gaps would be too noisy a reading to trend.
_SHORTEST_S = 0.1
_FEWEST = 64
TICKS_S = (1.0, 1e-3, 1e-6, 1e-9)
# Phones record at 20 Hz and more.
_LONGEST_S = 0.051
# The lowest ISO band starts at the first. Up to the second, values of one sign are levels.
_SLOWEST_HZ, _LEVELS_HZ = 2.0, 10.0
# Between two pieces, a step this many times the longest within one is a gap.
_GAP_STEPS = 1.5
_RATES_HZ = (1e-6, 1e9)
# With more of the rows left out, what was analysed may not speak for the file.
_MOST_UNUSED = 0.1
_STEP_BACK = (
    "the time steps back after sample {:,}, so the file may hold several series one below the other"
)
# A gap that is longer than this, and than the stretches on both sides, parts two records.
_PAUSE_S = 1.0
_GIVE_RATE = "--rate (`rate_hz` in a config)"


@dataclass(frozen=True, slots=True)
class Stretch:
    """`time_s` is what the file's time column reads at its start, or else counts from row 1.

    The first of a piece `follows` if it carries on the last of the piece before. One is `apart`
    if it begins another record: after a long pause, a clock that starts again, or another rate.
    """

    rows: slice | np.ndarray
    time_s: float
    rate_hz: float
    follows: bool = False
    apart: bool = False


@dataclass(frozen=True, slots=True)
class _End:
    """Where a piece ends. `last` is its last time as written, and its longest step but for gaps."""

    rows: int
    next_s: float
    unbroken: bool
    last: tuple[float, float] | None


@dataclass(frozen=True, slots=True)
class Timing:
    """`tick_s` is the unit of the time column."""

    rate_hz: float
    tick_s: float | None
    stretches: list[Stretch]
    notes: list[str]
    doubts: list[str]
    end: _End


def timing(
    recording: Recording,
    choice: Choice,
    samples: Float32,
    given_hz: float | None,
    time_unit: str | None,
    before: Timing | None,
) -> Timing:
    """Of one piece. Only one that has another `before` it may be left with no stretch."""
    notes: list[str] = []
    doubts: list[str] = []
    axis = None if choice.axis is None else recording.columns[choice.axis]
    rows, times, line = _timed_rows(axis, samples.shape[1], notes)
    if before:
        rate_hz, tick_s = _later_rate(before, line, given_hz, doubts), before.tick_s
    else:
        stated_hz = recording.columns[choice.places[0]].rate_hz
        unit = (axis.unit if seconds_per(axis.unit) else time_unit) if axis else None
        clock = line if choice.axis_is_time else None
        if not (stated_hz or given_hz or clock):
            raise _no_rate(choice)
        rate_hz, tick_s = _rate(
            stated_hz, times, clock, given_hz, unit, notes if given_hz else doubts
        )
        _refuse_slow(choice, samples, None if given_hz else rate_hz)
    end = before.end if before else _End(0, 0.0, unbroken=False, last=None)

    def time_s(row: int) -> float:
        if line is None:
            return end.next_s + row / rate_hz
        since_s = (times[row] - times[0]) / (line.step * rate_hz)
        return float(times[row] * tick_s if tick_s else end.next_s + since_s)

    if line and line.wander and not given_hz:
        doubts.append(
            f"the times stray by {line.wander} samples from an even rate, so rows may be lost. "
            f"If none is, give {_GIVE_RATE}"
        )
    breaks = line.breaks if line else []
    if backs := [row for row in breaks if times[row] < times[row - 1]]:
        doubts.append(_STEP_BACK.format(end.rows + backs[0]))
    if gaps := [row for row in breaks if times[row] >= times[row - 1]]:
        lost_s = time_s(gaps[0]) - time_s(gaps[0] - 1) - 1 / rate_hz
        notes.append(
            f"{_many(len(gaps), 'gap')} in time, "
            f"the first of {lost_s:.3g} s after sample {end.rows + gaps[0]:,}"
        )
    joined = end.unbroken and before is not None and rate_hz == before.rate_hz
    if line and end.last and abs(times[0] - end.last[0]) > _GAP_STEPS * end.last[1]:
        if times[0] < end.last[0]:
            doubts.append(_STEP_BACK.format(end.rows))
        else:
            notes.append(f"a gap in time after sample {end.rows:,}")
        joined = False
    spans = _unbroken(_whole(choice, samples, rows, end.rows, notes), breaks, rate_hz, notes)
    if not (spans or before):
        raise InputError("no row has a value for every channel. Choose channels with --channel")
    if (unused := 1 - sum(b - a for a, b in spans) / max(samples.shape[1], 1)) > _MOST_UNUSED:
        doubts.append(f"{unused:.0%} of the rows could not be used")
    stretches: list[Stretch] = []
    end_s = end.next_s if before else -np.inf
    for start, stop in spans:
        adjacent = rows[stop - 1] - rows[start] == stop - 1 - start
        taken = slice(rows[start], rows[stop - 1] + 1) if adjacent else np.asarray(rows[start:stop])
        follows = joined and start == 0
        own_hz = rate_hz
        if line and breaks and not given_hz:
            own_hz = _own_rate_hz(times[start:stop], line, rate_hz)
        if own_hz != rate_hz:
            row = end.rows + start + 1
            doubts.append(f"from sample {row:,} the rate is {own_hz:g} Hz, not {rate_hz:g} Hz")
        pause_s, length_s = time_s(start) - end_s, (stop - start) / own_hz
        apart = bool(stretches) and _is_apart(stretches[-1], end_s, pause_s, length_s, own_hz)
        # After a clock that started again, the rest follows on.
        start_s = end_s if follows else max(time_s(start), end_s)
        stretches.append(Stretch(taken, start_s, own_hz, follows, apart))
        end_s = start_s + length_s
    spare = len(rows) - (spans[-1][1] if spans else 0)
    last = (float(times[-1]), line.longest_step) if line else None
    ended = _End(end.rows + len(rows), end_s + spare / rate_hz, not spare, last)
    return Timing(rate_hz, tick_s, stretches, notes, doubts, ended)


def epoch_tick_s(value: float) -> float | None:
    """The unit in which a count would be Unix time."""
    return next((tick for tick in TICKS_S if EPOCH_S[0] < value * tick < EPOCH_S[1]), None)


def _timed_rows(
    axis: Column | None, count: int, notes: list[str]
) -> tuple[Rows, Float64, Timeline | None]:
    if axis is None or len(axis.values) != count:
        return range(count), np.empty(0), None
    times = np.asarray(axis.values, np.float64)
    timed = np.abs(times) < 1e30
    times = times if timed.all() else times[timed]
    if (line := timeline(times)) and len(times) < count:
        notes.append(f"left out {_many(count - len(times), 'row')} with no readable time")
        return np.flatnonzero(timed), times, line
    return range(count), times, line


def _is_apart(last: Stretch, end_s: float, pause_s: float, length_s: float, rate_hz: float) -> bool:
    lengths_s = (length_s, end_s - last.time_s)
    return rate_hz != last.rate_hz or not -min(lengths_s) / 2 < pause_s < max(*lengths_s, _PAUSE_S)


def _own_rate_hz(times: Float64, line: Timeline, rate_hz: float) -> float:
    """Of one stretch. The file's rate was fitted to its longest, whose `line` this is."""
    if (own := timeline(times)) is None:
        return rate_hz
    ratio = line.step / own.step
    same = abs(ratio - 1) <= _DISAGREE + 2 * (own.error + line.error)
    return rate_hz if same else roundest(rate_hz * ratio, own.error + line.error)


def _later_rate(
    before: Timing, line: Timeline | None, given_hz: float | None, notes: list[str]
) -> float:
    if given_hz or not (line and before.tick_s):
        return before.rate_hz
    if not line.even:
        raise _uneven()
    timed_hz = roundest(1 / (line.step * before.tick_s), line.error)
    if abs(timed_hz / before.rate_hz - 1) <= max(_DISAGREE, line.error):
        return before.rate_hz
    notes.append(f"the rate changes to {timed_hz:g} Hz near sample {before.end.rows:,}")
    return timed_hz


def _no_rate(choice: Choice) -> OptionError:
    why = ""
    for column in choice.unread:
        if role(column.name, None) == "time":
            fault = "are in no known form" if column.reason else "do not rise"
            why = f', and the times in "{column.name}" {fault}'
    counts = (c.number for c in choice.unread if c.use == "index" and role(c.name, None) != "index")
    other = next((f", or --time-unit if column {number} is the time" for number in counts), "")
    return OptionError(f"the file does not give its sample rate{why}. Give {_GIVE_RATE}{other}")


def _uneven() -> InputError:
    return InputError(
        "the times are not evenly spaced, as when the rate changes. Save each rate by itself, or "
        f"to take the times as even, give {_GIVE_RATE}"
    )


def _refuse_slow(choice: Choice, samples: Float32, own_hz: float | None) -> None:
    """A log of levels, whatever its columns are called."""
    rows = [row for row in choice.vibration if choice.channels[row].unit in (None, *UNITS)]
    if not (own_hz and rows) or own_hz > _LEVELS_HZ:
        return
    if own_hz <= _SLOWEST_HZ or not np.any(samples[rows] < 0):
        raise InputError(
            f"with a value every {1 / own_hz:.3g} s, this is a trend, not a waveform. Export the "
            f"time signal, or give {_GIVE_RATE} if the file's times are wrong"
        )


def _rate(
    stated_hz: float | None,
    times: Float64,
    line: Timeline | None,
    given_hz: float | None,
    time_unit: str | None,
    notes: list[str],
) -> tuple[float, float | None]:
    """The user's, or else the times', or else the header's; and the times' unit in seconds."""
    rate_hz = given_hz or stated_hz
    tick_s = None
    if line:
        if not line.even and not given_hz:
            raise _uneven()
        tick_s = seconds_per(time_unit) or _tick_s(times, line, rate_hz)
    if line and tick_s:
        timed_hz = roundest(1 / (line.step * tick_s), line.error)
        if rate_hz and abs(timed_hz / rate_hz - 1) > max(_DISAGREE, line.error):
            notes.append(
                f"the times give {timed_hz:g} Hz, not {rate_hz:g} Hz; "
                f"using {given_hz or timed_hz:g} Hz"
            )
        if not stated_hz or abs(timed_hz / stated_hz - 1) > max(line.error, 1e-4):
            rate_hz = given_hz or timed_hz
    if not (rate_hz and _RATES_HZ[0] < rate_hz < _RATES_HZ[1]):
        raise InputError(f"{rate_hz or 0:g} Hz cannot be the sample rate. Give {_GIVE_RATE}")
    return rate_hz, tick_s


def _tick_s(times: Float64, line: Timeline, rate_hz: float | None) -> float | None:
    """The unit of a time column that names none. None if a known rate makes it needless."""
    # A count since a board's start can be as large, but its steps are then far longer.
    if (tick_s := epoch_tick_s(times[0])) and (tick_s == 1e-9 or line.step * tick_s < _LONGEST_S):
        return tick_s
    if rate_hz:
        return next((tick for tick in TICKS_S if 0.5 < line.step * tick * rate_hz < 2), None)
    if line.step < _FINEST_S:
        raise OptionError(
            f"the time column steps by {line.step:.4g}, as a spreadsheet's days would. "
            f"Give {_GIVE_RATE}"
        )
    if line.step < _SURELY_SECONDS:
        return 1.0
    raise OptionError(
        f"the time column steps by {line.step:.4g}, and does not say of what. "
        f"Give --time-unit s, ms or us (`time_unit` in a config), or {_GIVE_RATE}"
    )


def _whole(
    choice: Choice, samples: Float32, rows: Rows, before: int, notes: list[str]
) -> np.ndarray:
    """Where every analysed channel has a value. A mostly empty one must not spoil the others."""
    whole = np.ones(len(rows), bool)
    for place in choice.vibration:
        present = np.isfinite(samples[place])
        present = present if len(rows) == len(present) else present[np.asarray(rows)]
        if missing := len(rows) - int(np.count_nonzero(present)):
            name, first = choice.channels[place].name, before + int(present.argmin()) + 1
            notes.append(
                f'"{name}" has {_many(missing, "empty or unreadable value")}, '
                f"the first at sample {first:,}"
            )
            if 2 * missing < len(rows):
                whole &= present
    return whole


def _unbroken(
    whole: np.ndarray, breaks: list[int], rate_hz: float, notes: list[str]
) -> list[tuple[int, int]]:
    edges = np.union1d([0, *breaks, len(whole)], np.flatnonzero(whole[1:] != whole[:-1]) + 1)
    lengths = np.diff(edges) * whole[edges[:-1]]
    if not lengths.any():
        return []
    kept = lengths >= min(
        max(min(_SHORTEST_S * rate_hz, lengths.max() / 2), _FEWEST), lengths.max()
    )
    if scraps := int(lengths[~kept].sum()):
        notes.append(f"left out {_many(scraps, 'sample')} in stretches too short to analyse")
    return list(zip(edges[:-1][kept].tolist(), edges[1:][kept].tolist(), strict=True))


def _many(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
