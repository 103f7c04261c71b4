"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import zipfile
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import variables
from rigwatch.drivers.files.formats.pieces import held, in_pieces
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    NotARecordingError,
    Recording,
    check_size,
    cut_short,
)

# Raised whenever an older rigwatch would misread a capture.
CAPTURE_FORMAT = 1


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    with path.open("rb") as stream:
        if stream.read(2) == b"PK":
            yield from _archive(stream, hints)
        elif hints.peek:
            yield Recording([])
        elif stored := _stored(stream, path):
            yield from variables.recording({"": stored}, hints)
        else:
            yield from variables.recording({"": _array(stream, path.stat().st_size)}, hints)


def _stored(stream: IO[bytes], path: Path) -> variables.Stored | None:
    """None unless it is a long vector or matrix of numbers."""
    shape, fortran, dtype = _header(stream, path.stat().st_size)
    if dtype.kind not in "fiu" or len(shape) > 2 or prod(shape) <= variables.LONG_VALUES:
        return None
    offset = stream.tell()

    def take(index: tuple[int | slice, ...]) -> NDArray[Any]:
        # Mapped anew each time, since pages that were read count as memory while it lasts.
        return np.array(np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C")[index])

    return variables.Stored(shape, take)


def _archive(stream: IO[bytes], hints: Hints) -> Iterator[Recording]:
    arrays: dict[str, NDArray[Any]] = {}
    with zipfile.ZipFile(stream) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise NotARecordingError("a zip archive is not read. Unpack it")
        for member in sorted(members, key=lambda member: member.filename != "rigwatch_format.npy"):
            name = member.filename.removesuffix(".npy")
            if name in ("rigwatch_format", "start_s") or not hints.peek:
                with archive.open(member) as inner:
                    before = sum(array.size for array in arrays.values())
                    arrays[name] = _array(inner, member.file_size, before)
            if (version := _scalar(arrays, "rigwatch_format") or 0) > CAPTURE_FORMAT:
                raise InputError(
                    f"this capture is in format {version:g}, and this rigwatch reads up to "
                    f"{CAPTURE_FORMAT}. Upgrade rigwatch"
                )
    start_s = _scalar(arrays, "start_s")
    start = None if start_s is None else datetime.fromtimestamp(start_s, UTC)
    if hints.peek:
        return iter([Recording([], start)])
    if "samples" in arrays and "rate_hz" in arrays:
        about = Recording([], start, _scalar(arrays, "speed_rpm"), by_channel=True)
        return in_pieces(about, [held(column) for column in _capture(arrays)])
    return variables.recording(arrays, hints, start)


def _capture(arrays: Mapping[str, NDArray[Any]]) -> list[Column]:
    samples = np.atleast_2d(arrays["samples"])
    if samples.ndim > 2 or samples.dtype.kind not in "fiu":
        raise InputError("`samples` must be numbers, a row per channel")
    if len(samples) > samples.shape[1] and "names" not in arrays:
        samples = samples.T
    check_size(len(samples), samples.size)

    def labels(key: str) -> list[str]:
        given = np.ravel(arrays.get(key, "")).astype(str)
        if len(given) not in (1, len(samples)):
            raise InputError(f"`{key}` has {len(given)} entries for {len(samples)} channels")
        return [str(label) for label in np.broadcast_to(given, len(samples))]

    return [
        Column(name, row, unit or None, _scalar(arrays, "rate_hz"))
        for name, unit, row in zip(labels("names"), labels("units"), samples, strict=True)
    ]


def _scalar(arrays: Mapping[str, NDArray[Any]], name: str) -> float | None:
    value = float(arrays[name].item()) if name in arrays else 0.0
    return value if 0 < value < np.inf else None


def _header(stream: IO[bytes], size_bytes: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type. The values come next."""
    stream.seek(0)
    old = npy.read_magic(stream) == (1, 0)
    shape, order, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError("the file holds pickled objects, which can run code. Save plain arrays")
    if (count := (size_bytes - stream.tell()) // max(dtype.itemsize, 1)) < prod(shape):
        raise cut_short(prod(shape), count, "values")
    return shape, order, dtype


def _array(stream: IO[bytes], size_bytes: int, values_before: int = 0) -> NDArray[Any]:
    shape, _, dtype = _header(stream, size_bytes)
    check_size(0, values_before + prod(shape) * max(dtype.itemsize // 8, 1))
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
