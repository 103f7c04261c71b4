"""A test or a span of the store as one table, with a row for each window."""

import itertools
import math
import pickle
import tempfile
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import IO, cast

from rigwatch.daemon.store.history import reports_between
from rigwatch.daemon.store.rows import StoredReport
from rigwatch.daemon.store.specimens import trend_of
from rigwatch.daemon.store.trend_points import TrendPoint
from rigwatch.daemon.web.trends import csv_bytes
from rigwatch.drivers.extras import import_extra
from rigwatch.models.report.specimens import SpecimenTest

Row = dict[str, object]

_FIRST_COLUMNS = ("time", "machine", "test", "test_h", "state", "stop", "windows", "speed_rpm")
_BATCH_ROWS = 500
# Readings between windows are stored about every 10 s. One speaks for a window that near to it.
_NEAR = timedelta(seconds=12)
# Parquet is read quickest in large groups of rows.
_BATCHES_IN_GROUP = 20


def span_rows(folder: Path, machine: str, start_s: float, stop_s: float) -> Iterator[Row]:
    windows = map(_report_row, reports_between(folder, machine, start_s, stop_s))
    return _with_readings(windows, reports_between(folder, machine, start_s, stop_s, between=True))


def specimen_rows(folder: Path, test: SpecimenTest, start_s: float, stop_s: float) -> Iterator[Row]:
    """Readings go by the clock, so they run on after the last window until the test's end."""
    ended_s = test.ended.timestamp() if test.ended else math.inf
    during_s = max(start_s, test.started.timestamp()), min(stop_s, ended_s)
    readings = reports_between(folder, test.machine, *during_s, between=True)
    return _with_readings(_window_rows(folder, test, start_s, stop_s), readings)


def _window_rows(folder: Path, test: SpecimenTest, start_s: float, stop_s: float) -> Iterator[Row]:
    """Its stored reports, and a point of its kept trend wherever the thinning has left none."""
    if not (test.first_data and test.last_data):
        return
    start_s = max(start_s, test.first_data.timestamp())
    stop_s = min(stop_s, test.last_data.timestamp())
    points = deque(point for point in trend_of(folder, test) if start_s <= point.time_s <= stop_s)
    covered = False
    for stored in reports_between(folder, test.machine, start_s, stop_s):
        report = stored.report
        if report.test != test.name:
            continue
        while points and points[0].time_s < report.time.timestamp():
            point = points.popleft()
            if not covered:
                yield _kept_row(test, point)
            covered = False
        covered |= report.state == "running" and not report.late
        yield _report_row(stored)
    yield from (_kept_row(test, point) for point in list(points)[covered:])


class Table:
    """The columns are known only once every row has been seen, so the rows wait in a file."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.count = 0
        self._rows = iter(rows)
        self._texts = dict.fromkeys(_FIRST_COLUMNS, False)

    def csv(self) -> Iterator[bytes]:
        """In pieces, each of which is little work. The first ones are empty."""
        with tempfile.TemporaryFile() as spool:
            yield from (b"" for _ in self._gather(spool))
            yield csv_bytes([self._texts])
            for batch in self._batches(spool):
                for row in batch:
                    row["time"] = str(row["time"]).replace(" ", "T").replace("+00:00", "Z")
                yield csv_bytes(map(row.get, self._texts) for row in batch)

    def write_parquet(self, stream: IO[bytes]) -> None:
        arrow, parquet = (import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet"))
        with tempfile.TemporaryFile() as spool:
            deque(self._gather(spool), maxlen=0)
            types = {
                k: arrow.string() if text else arrow.float64() for k, text in self._texts.items()
            }
            types |= dict.fromkeys(("machine", "test", "state", "stop"), arrow.string())
            types |= {"time": arrow.timestamp("us", "UTC"), "windows": arrow.int64()}
            schema = arrow.schema(types)
            parts = (arrow.Table.from_pylist(batch, schema) for batch in self._batches(spool))
            with parquet.ParquetWriter(stream, schema) as writer:
                while group := list(itertools.islice(parts, _BATCHES_IN_GROUP)):
                    writer.write_table(arrow.concat_tables(group))

    def _gather(self, spool: IO[bytes]) -> Iterator[None]:
        while batch := list(itertools.islice(self._rows, _BATCH_ROWS)):
            self.count += len(batch)
            for row in batch:
                for name in [name for name in row if name not in self._texts]:
                    self._texts[name] = isinstance(row[name], str)
            pickle.dump(zlib.compress(pickle.dumps(batch), 1), spool)
            yield

    def _batches(self, spool: IO[bytes]) -> Iterator[list[Row]]:
        spool.seek(0)
        for _ in range(0, self.count, _BATCH_ROWS):
            yield pickle.loads(zlib.decompress(pickle.load(spool)))


def _with_readings(windows: Iterable[Row], readings: Iterator[StoredReport]) -> Iterator[Row]:
    """Each reading between windows has a row, and fills in for the windows just after it."""
    latest, upcoming = None, next(readings, None)
    for row in windows:
        time = cast("datetime", row["time"])
        while upcoming and upcoming.report.time <= time:
            yield _reading_row(upcoming)
            latest, upcoming = upcoming.report, next(readings, None)
        if latest and time - latest.time <= _NEAR:
            row.update(TrendPoint.of(latest, None).labelled_values() | row)
        yield row
    yield from map(_reading_row, itertools.chain([upcoming] if upcoming else [], readings))


def _reading_row(stored: StoredReport) -> Row:
    """It does not tell the machine's state."""
    return _report_row(stored) | {"state": None}


def _report_row(stored: StoredReport) -> Row:
    """A stored report has the values of its last amendment, which may be long after its window."""
    report = stored.report
    near = {k: v for k, v in report.values.items() if not v.time or v.time - report.time <= _NEAR}
    report = replace(report, channels=report.own_channels, values=near)
    row = _numbers(TrendPoint.of(report, stored.survey))
    row |= {"machine": report.machine, "test": report.test, "test_h": report.test_h}
    row |= {"state": report.state, "stop": report.stop and report.stop.criterion}
    row["windows"] = int(bool(report.channels))
    row |= {f"{channel.name}.health": channel.sensor for channel in report.channels}
    for bearing, usage in report.usage.items():
        row[f"{bearing}.operating_h"] = usage.operating_h
        row[f"{bearing}.revolutions"] = usage.revolutions
    for bearing, life in report.life.items():
        row |= {f"{bearing}.life_{q}": getattr(life, q) for q in ("p10_h", "p50_h", "p90_h")}
    return row


def _kept_row(test: SpecimenTest, point: TrendPoint) -> Row:
    words = {"machine": test.machine, "test": test.name, "state": "running"}
    return _numbers(point) | words | {"test_h": point.test_h}


def _numbers(point: TrendPoint) -> Row:
    time = datetime.fromtimestamp(point.time_s, UTC)
    row: Row = {"time": time, "windows": point.windows, "speed_rpm": point.speed_rpm}
    row |= point.labelled_values()
    for label, extremes in point.labelled_ranges().items():
        row |= {f"{label} {end}": number for end, number in extremes.items()}
    tables = {"": point.sensors, ".envelope_g": point.envelope_g, ".spectrum_g": point.spectrum_g}
    for ending, table in tables.items():
        for owner, numbers in table.items():
            row |= {f"{owner}.{name}{ending}": number for name, number in numbers.items()}
    return row
