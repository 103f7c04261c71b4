"""The records in a TDMS file. Each burst that is appended restates its start and its step."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, BinaryIO

import numpy as np

# LabVIEW gives a waveform with no time of its own this year.
_YEAR_ZERO = 1904
# A writer that stamps each block by the computer's clock is this late at times, at the least and
# at the most; between the two, by up to a tenth of the block.
_LATE_S = (0.05, 1.0)
# A channel with a longer step, or fewer samples at a time, is a reading beside the waveforms, such
# as a temperature. Its stamps begin no record.
_SLOW_S, _FEWEST = 0.1, 64


@dataclass(frozen=True, slots=True)
class Run:
    """A channel's samples from `first` up to `stop`, which were taken without a pause."""

    path: str
    first: int
    stop: int
    start: datetime | None
    step: float

    @property
    def end(self) -> datetime | None:
        length_s = (self.stop - self.first) * self.step if 0 < self.step < 1 else 0
        return self.start and self.start + timedelta(seconds=length_s)


def records(stream: BinaryIO, counts: Mapping[str, int]) -> list[list[Run]]:
    """In time order, the runs that overlap. `counts` has each channel's samples, by its path."""
    stated = _restatements(stream)
    dated, others = [], []
    for path, count in counts.items():
        runs = _runs(path, count, stated[path])
        fast = all(0 < run.step < _SLOW_S for run in runs)
        if fast and count >= _FEWEST * len(runs) and (runs[0].start or len(runs) > 1):
            dated += runs
        else:
            others.append(replace(runs[0], stop=count))
    dated.sort(key=lambda run: run.start.timestamp() if run.start else 0)
    found: list[list[Run]] = []
    for run in dated:
        ends = [each.end for each in found[-1] if each.end] if found else []
        late = run.start and ends and run.start > max(ends) - timedelta(seconds=run.step / 2)
        if not found or any(each.path == run.path for each in found[-1]) or late:
            found.append([])
        found[-1].append(run)
    found = found or [[]]
    found[0] += others
    order = {path: place for place, path in enumerate(counts)}
    return [sorted(record, key=lambda run: order[run.path]) for record in found]


def start_of(properties: Mapping[str, Any]) -> datetime | None:
    for key in ("wf_start_time", "NI_ExpStartTimeStamp"):
        stamp: Any = properties.get(key)
        stamp = stamp.as_datetime64() if hasattr(stamp, "as_datetime64") else stamp
        if isinstance(stamp, np.datetime64):
            start = stamp.astype("datetime64[us]").item()
            if isinstance(start, datetime) and start.year > _YEAR_ZERO:
                offset = timedelta(seconds=properties.get("wf_start_offset", 0))
                return start.replace(tzinfo=UTC) + offset
    return None


_Stated = tuple[int, datetime | None, float]


def _restatements(stream: BinaryIO) -> dict[str, list[_Stated]]:
    """For each channel, the sample from which each start and step holds.

    npTDMS keeps only the last value of a property, so this listens as its reader goes by.
    """
    from nptdms.reader import TdmsReader

    stream.seek(0)
    reader, stated = TdmsReader(stream), defaultdict[str, list[_Stated]](list)
    update, before = reader._update_object_properties, dict[str, int]()

    def note(properties: Mapping[str, Any] | None, *more: object) -> None:
        update(properties, *more)
        for path in properties or ():
            own = reader.object_metadata[path].properties
            stated[path].append((before.get(path, 0), start_of(own), own.get("wf_increment", 0)))
        before.update((path, each.num_values) for path, each in reader.object_metadata.items())

    reader._update_object_properties = note
    stream.seek(0)
    reader.read_metadata()
    return stated


def _runs(path: str, count: int, stated: list[_Stated]) -> list[Run]:
    runs = [Run(path, 0, count, None, 0)]
    known_row, known = 0, None
    for row, start, step in stated:
        run = runs[-1]
        if row == run.first or not run.step or (start and not run.start and step == run.step):
            runs[-1] = replace(run, start=start, step=step)
            row = run.first
        elif row < count and (step != run.step or _paused(known, start, (row - known_row) * step)):
            runs[-1] = replace(run, stop=row)
            runs.append(Run(path, row, count, runs[-1].end if start == known else start, step))
        if start != known:
            known_row, known = row, start
    return runs


def _paused(before: datetime | None, start: datetime | None, length_s: float) -> bool:
    if not (before and start) or start == before:
        return False
    late_s = (start - before).total_seconds() - length_s
    return start < before or late_s > min(max(_LATE_S[0], length_s / 10), _LATE_S[1])
