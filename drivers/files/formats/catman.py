"""HBM catman .bin, after HBM's description of the format (catmanBinaryFormat.xls)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import unit_of
from rigwatch.drivers.files.formats.pieces import Series, in_pieces
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    Recording,
    Values,
    check_size,
    cut_short,
)
from rigwatch.drivers.files.formats.timeline import rate_from_step

_INVALID = -1_000_000.0
_DAY_ZERO = datetime.fromisoformat("1899-12-30")
_RESERVED_STRINGS = 32
_WIDEST_ZONE_S = 14.1 * 3600
# Where ExportFormat lies in VB_DB_CHANHEADER, whose members are aligned to their size.
_EXPORT_FORMAT_AT = 140
_TYPES = {0: "<f8", 1: "<f4", 2: "<u2"}


@dataclass(frozen=True, slots=True)
class _Header:
    name: str
    unit: str
    count: int
    dtype: np.dtype[Any]
    start_days: float
    step_ms: float


class _Fields:
    """The header's fields, one after another."""

    def __init__(self, stream: BinaryIO, file_bytes: int) -> None:
        self._stream, self._file_bytes = stream, file_bytes

    def raw(self, size: int) -> bytes:
        if self._stream.tell() + size > self._file_bytes:
            raise InputError("the catman header is cut short or damaged. Copy or save it again")
        return self._stream.read(size)

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(f"<{layout}", self.raw(struct.calcsize(f"<{layout}")))

    def sized(self, length: str = "H") -> bytes:
        return self.raw(*self.numbers(length))

    def text(self) -> str:
        return self.sized().decode("cp1252", "replace").strip("\0 ")


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    file_bytes = path.stat().st_size
    with path.open("rb") as stream:
        fields = _Fields(stream, file_bytes)
        _version, data_at = fields.numbers("HI")
        for _ in range(1 + _RESERVED_STRINGS):
            fields.sized()
        count, reserved = fields.numbers("HI")
        check_size(count, 0)
        fields.raw(4 * count + 4)
        headers = [_header(fields) for _ in range(count)]
        days = next((h.start_days for h in headers if 1 < h.start_days < 1e6), None)
        start = None if days is None else _DAY_ZERO + timedelta(days=days)
        if hints.peek:
            yield Recording([], start)
            return
        if any(reserved > header.count for header in headers):
            raise InputError("catman's append mode is not read. Save the file again in catman")
        claimed = sum(h.count * h.dtype.itemsize + 16 * (h.dtype == "<u2") for h in headers)
        if data_at + claimed > file_bytes:
            raise cut_short(claimed, max(file_bytes - data_at, 0), "bytes of samples")
        stream.seek(data_at)
        series = [_series(stream, fields, header) for header in headers]
        yield from in_pieces(Recording([], start and _zoned(start, series)), series)


def _zoned(start: datetime, series: list[Series]) -> datetime:
    """The header's time is local. An amplifier's own time channel is in UTC, and gives the zone."""
    for each in series:
        if each.column.unit == "s" and each.count:
            ahead_s = start.replace(tzinfo=UTC).timestamp() - float(each.take(0, 1)[0])
            if abs(ahead_s) < _WIDEST_ZONE_S:
                offset = timedelta(minutes=15 * round(ahead_s / 900))
                return start.replace(tzinfo=timezone(offset))
    return start


def _header(fields: _Fields) -> _Header:
    _place, count = fields.numbers("HI")
    name, unit, _comment = fields.text(), fields.text(), fields.text()
    kind, width, saved_days = fields.numbers("HHd")
    extended = fields.sized("I").ljust(_EXPORT_FORMAT_AT + 1, b"\0")
    start_days, step_ms = struct.unpack_from("<dd", extended)
    _mode, _scale, points = fields.numbers("BBB")
    fields.raw(8 * points + 2)
    _formula, _sensor = fields.sized(), fields.sized("I")
    export = extended[_EXPORT_FORMAT_AT] or int(kind == 4)
    if export not in _TYPES:
        raise InputError(f'channel "{name}" has the unknown export format {export}')
    dtype = np.dtype(_TYPES[export] if kind in (0, 4) else f"V{max(width, 1)}")
    return _Header(name, unit, count, dtype, start_days or saved_days, step_ms)


def _series(stream: BinaryIO, fields: _Fields, header: _Header) -> Series:
    """Of the channel whose data comes next in the stream, which is moved past it."""
    low, high = fields.numbers("dd") if header.dtype == "<u2" else (None, None)
    at, width = stream.tell(), header.dtype.itemsize
    stream.seek(at + header.count * width)

    def take(start: int, stop: int) -> Values:
        if start == stop:
            return np.empty(0)
        stream.seek(at + start * width)
        values = np.frombuffer(fields.raw((stop - start) * width), header.dtype)
        if low is not None and high is not None:
            if low == _INVALID:
                # The range was stretched to hold the mark, which leaves no resolution for the rest.
                return np.full(len(values), np.nan)
            values = values * ((high - low) / 32767) + low
        return np.where(values == _INVALID, np.nan, values)

    rate_hz = rate_from_step(header.step_ms / 1e3)
    column = Column(header.name, np.empty(0), unit_of(header.name, header.unit), rate_hz)
    return Series(column, 0 if header.dtype.kind == "V" else header.count, take)
