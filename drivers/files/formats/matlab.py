"""MATLAB files up to v7, with their structs and cells.

SciPy's reader of v5 to v7 can crash the whole process on a damaged file, so it is not used.
"""

import struct
import zlib
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import variables
from rigwatch.drivers.files.formats.recording import (
    MOST_BYTES,
    Hints,
    Recording,
    check_bytes,
    cut_short,
)

_HEADER_BYTES = 128
_ORDERS = {b"IM": "<", b"MI": ">"}
# Element types, among them numbers and UTF-8, -16 and -32; then array classes and flags.
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200
# Deeper than anyone nests their data.
_DEEPEST = 16

Element = tuple[int, memoryview]
Arrays = Iterator[tuple[str, NDArray[Any]]]


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    if hints.peek:
        return iter([Recording([])])
    check_bytes(path)
    raw = path.read_bytes()
    if order := _ORDERS.get(raw[_HEADER_BYTES - 2 : _HEADER_BYTES]):
        return variables.recording(
            dict(_Reader(order).file(memoryview(raw)[_HEADER_BYTES:])), hints
        )
    if 0 not in raw[:4]:
        raise InputError("not a whole MATLAB file")
    # Only v4 has a zero in its first four bytes, and SciPy reads that in plain Python.
    from scipy.io import loadmat

    return variables.recording(loadmat(str(path), appendmat=False), hints)


class _Reader:
    def __init__(self, order: str) -> None:
        self._order = order
        self._room_bytes = MOST_BYTES

    def file(self, data: memoryview) -> Arrays:
        for element in self._elements(data):
            for inner in self._inflated(element[1]) if element[0] == _COMPRESSED else [element]:
                yield from self._arrays(inner, None, 0)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if size > (held := len(data) - at - 8):
                raise cut_short(size, held, "bytes in a variable")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflated(self, data: memoryview) -> Iterator[Element]:
        try:
            tag = zlib.decompressobj().decompress(data[:4096], 8).ljust(8, b"\0")
            size = 8 + struct.unpack(f"{self._order}II", tag)[1]
            self._room_bytes -= size
            if self._room_bytes < 0:
                raise InputError(f"unpacked, the file is over the limit of {MOST_BYTES >> 30} GiB")
            # The spare room lets zlib reach its checksum.
            return self._elements(memoryview(zlib.decompressobj().decompress(data, size + 8)))
        except zlib.error:
            raise _damaged() from None

    def _numbers(self, element: Element | None) -> NDArray[Any]:
        if element is None or element[0] not in _TYPES:
            raise _damaged()
        dtype = np.dtype(self._order + _TYPES[element[0]])
        return np.frombuffer(element[1], dtype, len(element[1]) // dtype.itemsize)

    def _whole(self, element: Element | None) -> list[int]:
        numbers = self._numbers(element)
        if numbers.dtype.kind == "f" or not 0 < len(numbers) <= 32 or numbers.min() < 0:
            raise _damaged()
        return list(numbers.tolist())

    def _arrays(self, element: Element, path: str | None, depth: int) -> Arrays:
        """Objects, sparse and logical arrays, and MATLAB's own unnamed data are passed over."""
        if element[0] != _MATRIX or depth > _DEEPEST:
            raise _damaged()
        if not element[1]:
            return
        parts = self._elements(element[1])
        flags = self._whole(next(parts, None))[0]
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _LOGICAL:
            return
        shape, name = self._whole(next(parts, None)), _text(self._numbers(next(parts, None)).data)
        if not (path := path or name):
            return
        if kind == _CELL:
            for number, part in enumerate(parts, 1):
                yield from self._arrays(part, f"{path}_{number}", depth + 1)
        elif kind == _STRUCT:
            width = max(self._whole(next(parts, None))[0], 1)
            packed = self._numbers(next(parts, None)).tobytes()
            fields = [_text(packed[at : at + width]) for at in range(0, len(packed), width)]
            for count, part in enumerate(parts if fields else ()):
                number, field = divmod(count, len(fields))
                owner = f"{path}_{number + 1}" if prod(shape) > 1 else path
                yield from self._arrays(part, f"{owner}.{fields[field]}", depth + 1)
        elif prod(shape):
            values = self._numbers(next(parts, None))
            if kind == _CHAR:
                codec = "utf-8" if values.itemsize == 1 else "utf-16-le"
                units = values if values.itemsize == 1 else values.astype("<u2")
                yield path, np.asarray(units.tobytes().decode(codec, "replace"))
            elif len(values) != prod(shape):
                raise _damaged()
            else:
                yield path, np.asarray(0j) if flags & _COMPLEX else values.reshape(shape, order="F")


def _text(data: bytes | memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("utf-8", "replace")


def _damaged() -> InputError:
    return InputError("the MATLAB file is damaged. Copy or save it again")
