"""Whether the columns are plausible as separate sensors, each sampled row by row."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigwatch.drivers.files.formats.labels import stem
from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.wrapping import is_wrapped

# Enough for every test here, and it bounds their cost.
ROWS = 4096
_FEWEST_ROWS = 16
# Measures of one signal agree within this share, plus so many standard errors.
_AGREE, _ERRORS = 0.05, 4
# A row must differ from the next by this many times more than neighbouring samples do.
_ROUGHER = 1.3
_SAMPLES = re.compile(r"[sdvxyz]|val(ue)?|data")
# No packet is shorter than this and yet rougher within a row than from row to row.
_WIDE = 8
# Fewer columns than this run on by chance too easily, and are held to more.
_NARROW = 4
# No waveform is shorter.
_WAVEFORM_COLUMNS = 64
# A forecast from this many samples, for as many again, tests a seam between two columns.
_ORDER = 24
# Forty for each weight of the forecast are plenty.
_FITTED_ROWS = 1024
# Each seam must fit better than most places do, and all together beyond chance.
_SEAM_RANK, _SEAMS_CHANCE = 0.15, 1e-3
# Parts of one steady waveform have levels within this ratio.
_SAME_LEVEL = 1.25
# Sensors that take turns in one column differ by this ratio, as no phases of one signal do.
_OTHER_LEVEL = 2.5
_MOST_TURNS, _CYCLE = 4, 12
_CHANNEL = "--channel (`columns` in a config)"


def signal_doubts(names: Sequence[str], samples: Float32, *, timed: bool) -> Iterator[str]:
    """`samples` has a row for each name, of which only the ends matter.

    A table that is `timed` has a time in each row.
    """
    head = samples[:, :ROWS].astype(np.float64)
    for name, row in zip(names, head, strict=True):
        if count := _turns(row):
            yield (
                f'{count} signals seem to take turns in "{name}". Save a column for each sensor, '
                f"or confirm this one with {_CHANNEL}"
            )
    if len(names) < 2 or len(set(map(stem, names))) > 1:
        return
    both, fix = f'"{names[0]}" and "{names[1]}"', f"If they are separate sensors, give {_CHANNEL}"
    if alike(head) and (read_along_rows(head, surely=False) or _are_numbered_samples(names)):
        yield f"{both} seem to be samples of one waveform, which runs along the rows. {fix}"
    elif len(names) >= _WAVEFORM_COLUMNS and alike(head) and _is_waveform_per_row(head):
        yield f"each row seems to be a waveform, and not each column. {fix}"
    elif not timed and _continue(head, samples[:, -_ORDER:].astype(np.float64)):
        yield f"{both} seem to carry on from one another, as parts of one waveform. {fix}"


def alike(table: Float64) -> bool:
    """Whether the columns, which are this array's rows, have one mean and one level."""
    table = _whole(table)
    if table.shape[1] < 2 or not (level := table.std()):
        return False
    spare = level * (_AGREE + _ERRORS / np.sqrt(table.shape[1]))
    return bool(np.ptp(table.mean(axis=1)) < 2 * spare and np.ptp(table.std(axis=1)) < 2 * spare)


def read_along_rows(table: Float64, *, surely: bool = True) -> bool:
    """Whether the step from a row's end to the next row's start is like those within a row.

    Between separate sensors it is like the step from one row to the next in the same column.
    """
    table = _whole(table)
    if table.shape[1] < _FEWEST_ROWS:
        return False
    usual, down = (float(np.mean(np.diff(table, axis=axis) ** 2)) for axis in (0, 1))
    around = float(np.mean((table[0, 1:] - table[-1, :-1]) ** 2))
    rougher = _ROUGHER**2 if len(table) < _NARROW else _ROUGHER if surely else _ROUGHER**0.5
    distinct = down > rougher * usual or (len(table) >= _WIDE and usual > rougher * down)
    # A ring of sensors also runs on from its last to its first, but within one row.
    rivals = [down, *[float(np.mean((table[0] - table[-1]) ** 2))] * (len(table) > 2)]
    nearest = all(abs(around - usual) < abs(around - rival) / 2 for rival in rivals)
    return distinct and nearest and all(_is_even(table, lag) for lag in (1, 2, 3))


def _are_numbered_samples(names: Sequence[str]) -> bool:
    """So many sensors of one level are rare, and would be named as sensors."""
    return len(names) >= 2 * _WIDE and bool(_SAMPLES.fullmatch(stem(names[0])))


def _is_even(table: Float64, lag: int) -> bool:
    """Whether, read along the rows, it moves as far in `lag` samples from whichever column."""
    run = table.T.ravel()
    squares = ((run[lag:] - run[:-lag]) ** 2)[: (table.shape[1] - 3) * len(table)]
    means = squares.reshape(-1, len(table)).mean(axis=0)
    spare = _AGREE * means.mean() + _ERRORS * squares.std() / np.sqrt(table.shape[1])
    return bool(np.abs(means - means.mean()).max() < spare * (1 if len(table) >= _NARROW else 0.25))


def _is_waveform_per_row(table: Float64) -> bool:
    """Neighbouring columns are close, and those further apart steadily less so."""
    near, far = (np.mean((table[lag:] - table[:-lag]) ** 2) for lag in (1, len(table) // 8))
    return bool(far > 2 * near and np.mean(np.diff(table, axis=1) ** 2) > 2 * near)


def _continue(heads: Float64, tails: Float64) -> bool:
    levels = heads.std(axis=1)
    # One seam alone fits by chance too often.
    if (
        len(heads) < 3
        or heads.shape[1] < 8 * _ORDER
        or not levels.max() < _SAME_LEVEL * levels.min()
    ):
        return False
    if not np.isfinite(tails).all():
        return False
    mean = heads.mean()
    heads, tails = heads - mean, tails - mean
    past = sliding_window_view(heads[0, :_FITTED_ROWS], _ORDER + 1)
    products = past.T @ past
    weights = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
    chance = 1.0
    for one, other in pairwise(range(len(heads))):
        run = list(tails[one])
        for _ in range(_ORDER):
            run.append(weights @ run[-_ORDER:])
        own, rank = (_rank_of_start(heads[n], np.array(run[_ORDER:])) for n in (one, other))
        if rank > _SEAM_RANK:
            return False
        # Whole cycles of one tone, in every column, would fit every seam.
        chance *= rank if own > _SEAM_RANK else 1
    return chance < _SEAMS_CHANCE


def _rank_of_start(values: Float64, forecast: Float64) -> float:
    """The share of places that fit the forecast at least as well as the start does."""
    # The squared distance, less the forecast's own square, which is the same everywhere.
    squares = np.correlate(values**2, np.ones(len(forecast)))
    misfits = squares - 2 * np.correlate(values, forecast)
    return float(np.mean(misfits <= misfits[0]))


def _turns(values: Float64) -> int | None:
    """How many signals take turns, if every second, third or fourth value is of another size."""
    if len(values) < 512 or not np.isfinite(values).all():
        return None
    cycles = values[: len(values) // _CYCLE * _CYCLE].reshape(-1, _CYCLE)
    # Without the mean cycle, which holds any tone that is locked to the rate.
    swings = np.abs(cycles - _quantile(cycles.T, 0.5))
    for count in range(2, _MOST_TURNS + 1):
        phases = cycles.reshape(-1, count).T
        middles = phases.mean(axis=1)
        # A quantile, since one knock would rule a mean.
        levels = _quantile(swings.reshape(-1, count).T, 0.8)
        sizes = np.sort(np.abs(middles))
        gravity = sizes[-1] > 10 * sizes[-2] and sizes[-1] > levels.max()
        if gravity or levels.max() > _OTHER_LEVEL * levels.min():
            lively = min(len(np.unique(phase[:128])) for phase in phases) > 8
            if lively and not is_wrapped(values, np.ptp(values)):
                return count
    return None


def _quantile(rows: Float64, share: float) -> Float64:
    """Of each row. At these sizes NumPy's own takes several times as long."""
    return np.sort(rows)[:, int(share * rows.shape[1])]


def _whole(table: Float64) -> Float64:
    whole: Float64 = table[:, np.isfinite(table).all(axis=0)]
    return whole
