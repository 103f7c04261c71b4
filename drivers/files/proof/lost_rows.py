"""Rows that were lost here and there, too often for the stretches between them to be of use."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.files.formats.choice import Choice
from rigwatch.drivers.files.formats.recording import Recording, Values
from rigwatch.drivers.files.formats.stretches import TICKS_S
from rigwatch.dsp.arrays import Float64
from rigwatch.dsp.filling import filled

# A longer hole stays a gap, which no window spans.
_LONGEST_HOLE = 8
# With fewer holes than this, or longer stretches between them, the stretches are analysed.
_FEWEST_HOLES, _STRETCH_ROWS = 8, 500
# Steps lie this close to a whole number of samples, and nearly all of them do.
_ON_GRID, _NEARLY_ALL = 0.25, 0.99
# So many long steps in a row are another rate, and no bad luck.
_LONGEST_RUN = 24
# Across a lost row a signal moves further: by this many standard errors of its mean square step.
_FURTHER = 5
# Steps that vary by less than this share were written finely enough to show a loss.
_EXACT = 0.03


def with_lost_rows(recording: Recording, choice: Choice, given_hz: float | None) -> Recording:
    """Unchanged, or with an estimate in each hole and a doubt that says so."""
    if choice.axis is None:
        return recording
    times = np.asarray(recording.columns[choice.axis].values, np.float64)
    timed = np.isfinite(times)
    steps = np.diff(times[timed])
    if (counts := _samples_per_step(steps)) is None:
        return recording
    own = [recording.columns[choice.places[row]].values for row in choice.vibration]
    signals = [np.asarray(values[timed], np.float64) for values in own if len(values) == len(times)]
    if choice.axis_is_time and not _is_loss(times[timed], counts, signals, given_hz):
        return recording
    rows = np.concatenate([[0], np.cumsum(counts)])
    columns = [
        replace(column, values=_spread(column.values[timed], rows, place in choice.places))
        if len(column.values) == len(times)
        else column
        for place, column in enumerate(recording.columns)
    ]
    share = 1 - len(rows) / (rows[-1] + 1)
    doubt = (
        f"about {100 * share:.2g} % of the rows are lost (one in {1 / share:.0f}), going by the "
        f"{'times' if choice.axis_is_time else 'row numbers'}. Their values are estimated, so "
        "levels are rough and a fault may be missed. Lower the logger's rate"
    )
    return replace(recording, columns=columns, doubts=[*recording.doubts, doubt])


def _samples_per_step(steps: Float64) -> NDArray[np.int64] | None:
    """None unless the times lie on a grid with many small holes. A longer gap counts as one."""
    if len(steps) < 8 * _FEWEST_HOLES or not len(single := _single_steps(steps)):
        return None
    ratios = steps / single.mean()
    holes = (ratios > 1.5) & (ratios < _LONGEST_HOLE + 1.5)
    if holes.sum() < max(_FEWEST_HOLES, len(steps) / _STRETCH_ROWS):
        return None
    counts = np.rint(ratios)
    on_grid = (np.abs(ratios - counts) < _ON_GRID) & (counts >= 1)
    run = np.diff(np.flatnonzero(np.concatenate([[True], ~holes, [True]]))).max()
    if min(on_grid.mean(), on_grid[holes].mean() + 0.1) < _NEARLY_ALL or run > _LONGEST_RUN:
        return None
    return np.where(holes, counts, 1).astype(np.int64)


def _single_steps(steps: Float64) -> Float64:
    """Those from one sample to the next: the shortest that are common. Empty if times repeat."""
    least = np.quantile(steps[:100_000], 0.1)
    return steps[(steps > least / 2) & (steps < 1.5 * least)]


def _is_loss(
    times: Float64,
    counts: NDArray[np.int64],
    signals: list[Float64],
    given_hz: float | None,
) -> bool:
    """A coarse clock skips a tick now and then too, though no row is lost."""
    if any(_moves_further(signal, counts > 1) for signal in signals):
        return True
    single = _single_steps(np.diff(times))
    step = float(single.mean())
    if given_hz:
        return any(abs(step * tick_s * given_hz - 1) < 0.002 for tick_s in TICKS_S)
    index = np.arange(len(times))
    straight = times[0] + index * (times[-1] - times[0]) / index[-1]
    coarse = any(abs(power - round(power)) < 1e-3 for power in (np.log10(step), np.log2(step)))
    # Times of a few significant digits grow coarser along the file.
    coarse |= single.std() > _EXACT * step
    return bool(not coarse or np.ptp(times - straight) > _LONGEST_HOLE * step)


def _moves_further(signal: Float64, holes: NDArray[np.bool_]) -> bool:
    squares = np.nan_to_num(np.diff(signal) ** 2)
    error = squares.std() / np.sqrt(holes.sum())
    return bool(squares[holes].mean() - squares[~holes].mean() > _FURTHER * error)


def _spread(values: Values, rows: NDArray[np.int64], is_channel: bool) -> Float64:
    straight: Float64 = np.interp(np.arange(rows[-1] + 1), rows, values.astype(np.float64))
    if not is_channel:
        return straight
    unread = ~np.isfinite(straight)
    known = np.isin(np.arange(len(straight)), rows) & ~unread
    return np.where(unread, np.nan, filled(straight, known)) if known.any() else straight
