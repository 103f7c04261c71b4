"""Rows that each hold several samples of a sensor in turn, as a radio's packets do."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rigwatch.drivers.files.formats.labels import stem
from rigwatch.drivers.files.formats.recording import Column, Recording
from rigwatch.drivers.files.formats.roles import roles
from rigwatch.drivers.files.formats.timeline import timeline
from rigwatch.drivers.files.proof.signals import ROWS, alike, read_along_rows
from rigwatch.dsp.arrays import Float64

# Fewer columns than this could run on from one another by chance, and are only doubted.
_FEWEST_PER_ROW = 4
_MOST_AXES = 4
# Noise makes the steps over one sample and over several alike, to within this ratio.
_AS_NEAR = 1.1
_SAMPLE = re.compile(r"samples?|smp")
_PACKET = re.compile(r"(?i)packet|block|frame|burst|batch")


def packet_groups(columns: Sequence[Column]) -> list[list[int]]:
    """The places of each sensor's samples. Empty for an ordinary table."""
    if len(columns) < _FEWEST_PER_ROW:
        return []
    kinds = roles(columns)
    places = [n for n, c in enumerate(columns) if kinds[n] == "signal" and len(c.values)]
    if len({len(columns[place].values) for place in places}) != 1:
        return []
    by_stem: dict[str, list[int]] = {}
    for place in places:
        by_stem.setdefault(stem(columns[place].name), []).append(place)
    runs = [group for group in by_stem.values() if len(group) >= _FEWEST_PER_ROW]
    counted = any(_PACKET.match(column.name) for column in columns)
    guesses = [runs]
    if len(runs) == 1:
        guesses += [[runs[0][n::axes] for n in range(axes)] for axes in range(2, _MOST_AXES + 1)]
    for groups in guesses:
        if len(set(map(len, groups))) != 1 or len(groups[0]) < _FEWEST_PER_ROW:
            continue
        tables = [np.array([columns[n].values[:ROWS] for n in g], np.float64) for g in groups]
        named = counted or _SAMPLE.fullmatch(stem(columns[groups[0][0]].name))
        if all(map(alike, tables)) and (named or any(map(read_along_rows, tables))):
            return runs if groups is not runs and _is_one_sensor(tables) else groups
    return []


def _is_one_sensor(tables: Sequence[Float64]) -> bool:
    """Every second sample of one sensor runs on too. But then its neighbours are no further."""
    run = np.stack(tables, axis=-1).transpose(1, 0, 2).ravel()
    near, far = (np.nanmean((run[lag:] - run[:-lag]) ** 2) for lag in (1, len(tables)))
    return bool(near < _AS_NEAR * far)


def unpacked(recording: Recording, groups: list[list[int]]) -> Recording:
    """A row for each sample. A row's time or number is that of its first sample."""
    if not groups:
        return recording
    width, old = len(groups[0]), recording.columns
    leads, rows = {group[0]: group for group in groups}, len(old[groups[0][0]].values)
    grouped = {place for group in groups for place in group}
    columns = []
    for place, (column, kind) in enumerate(zip(old, roles(old), strict=True)):
        if place in leads:
            values = np.column_stack([old[n].values for n in leads[place]]).ravel()
            name = f"{column.name} to {old[leads[place][-1]].name}" if column.name else ""
            columns.append(replace(column, name=name, values=values))
        elif place not in grouped:
            columns.append(_spread(column, width, kind) if len(column.values) == rows else column)
    note = f"each row holds {width} samples in turn, and is read so. If not, give --channel"
    return replace(recording, columns=columns, notes=[*recording.notes, note])


def _spread(column: Column, width: int, kind: str) -> Column:
    values = np.array(column.values, np.float64)
    rows = np.flatnonzero(np.isfinite(values))
    counts = kind in ("time", "index") or _PACKET.match(column.name)
    if not counts or len(rows) < 2 or (line := timeline(values[rows])) is None:
        return replace(column, values=np.repeat(values, width))
    # A stamp's rounding would be a gap between the finer times within the rows.
    for part in np.split(rows, line.breaks) if line.even else ():
        straight = line.step * np.arange(len(part))
        values[part] = straight + np.mean(values[part] - straight)
    spread = (values[:, None] + np.arange(width) * line.step / width).ravel()
    return replace(column, values=spread if kind == "time" else spread * width / line.step)
