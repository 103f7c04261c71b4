"""One waveform that a report folds into several sets of columns, each with its own times."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rigwatch.drivers.files.formats.labels import stem
from rigwatch.drivers.files.formats.recording import Column, Recording
from rigwatch.drivers.files.formats.roles import roles
from rigwatch.dsp.arrays import Float64

# Sets that share their times step, taken together, at most half as far as each does alone.
_OWN_STEP = (0.75, 1.25)
# A longer step within a set is the turn of a page.
_PAGE_STEPS = 10
# Numbered columns with these names are separate sensors, even if measured one after another.
_SENSOR = re.compile(r"ch|channel|sensor|point|axis|ai")


def unfolded(recording: Recording) -> Recording:
    """Unchanged unless the sets' times make one time base, down the columns or along the rows."""
    sets = _sets([column for column in recording.columns if len(column.values)])
    if not sets:
        return recording
    times = [np.asarray(each[0].values, np.float64) for each in sets]
    joined = np.concatenate(times)
    order = np.argsort(joined, kind="stable")[: np.count_nonzero(np.isfinite(joined))]
    steps = np.diff(joined[order])
    ratio = steps.mean() / np.mean([_usual_step(own) for own in times])
    down = _OWN_STEP[0] < ratio < _OWN_STEP[1]
    along = not down and np.quantile(steps, 0.25) > steps.mean() / 2
    if not (down or along):
        return recording
    names = [[column.name for column in each[1:]] for each in sets]
    stems = {tuple(map(stem, own)) for own in names}
    alike = down and len(stems) == 1 and not any(map(_SENSOR.fullmatch, next(iter(stems))))
    if not (alike or all(own == names[0] for own in names)):
        doubt = f'the times of "{names[1][0]}" carry on from those of "{names[0][0]}"'
        doubts = [f"{doubt}, so they may be one waveform, and not separate sensors"] * int(down)
        return replace(recording, doubts=recording.doubts + doubts)
    whole = [np.concatenate([part.values for part in parts]) for parts in zip(*sets, strict=True)]
    # Values with no time go last, so that they are counted as left out.
    untimed = np.flatnonzero(np.isnan(joined) & np.isfinite(whole).any(axis=0))
    order = np.concatenate([order, untimed])
    columns = [replace(c, values=values[order]) for c, values in zip(sets[0], whole, strict=True)]
    note = f"{len(sets)} sets of columns carry on from one another, and are read as one"
    return replace(recording, columns=columns, notes=[*recording.notes, note])


def _sets(columns: Sequence[Column]) -> list[Sequence[Column]]:
    """Two or more with the same units, each a time or an index and the columns after it."""
    if len(columns) < 4:
        return []
    axes = [kind in ("time", "index") for kind in roles(columns)]
    starts = [n for n, axis in enumerate(axes) if axis and not (n and axes[n - 1])]
    sets = [columns[start:stop] for start, stop in pairwise([*starts, len(columns)])]
    if len(sets) < 2 or starts[0] or len({tuple(c.unit for c in each) for each in sets}) > 1:
        return []
    even = all(len({len(column.values) for column in each}) == 1 < len(each) for each in sets)
    return sets if even else []


def _usual_step(times: Float64) -> float:
    steps = np.diff(times[np.isfinite(times)])
    if not np.any(steps > 0):
        return np.nan
    return float(steps[np.abs(steps) < _PAGE_STEPS * np.median(steps[steps > 0])].mean())
