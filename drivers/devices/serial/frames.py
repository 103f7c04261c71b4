"""The binary frame. docs/sources.md defines it."""

import re
import struct
import zlib
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from rigwatch.drivers.block import Channel
from rigwatch.drivers.devices.serial.decoder import Run

_SYNC = b"\xa5\x5a"
_HEADER = struct.Struct("<2sBBHH")
_CRC_BYTES = 4
# Enough to tell text from frames.
_LATEST_BYTES = 200
# Bounds the wait for a frame that noise only seemed to begin.
_MOST_PAYLOAD_BYTES = 4096
# By the header's code: a sample's type, and its full scale.
_TYPES: dict[int, tuple[np.dtype[np.generic], float | None]] = {
    1: (np.dtype("<i2"), 32767.0),
    2: (np.dtype("<i4"), None),
    3: (np.dtype("<f4"), None),
}


class FrameDecoder:
    def __init__(self) -> None:
        self._buffer = self._latest = b""
        self._expected: tuple[int, int, int] | None = None

    @property
    def complaint(self) -> str | None:
        is_text = re.fullmatch(rb"[\t\r\n -~]+\n[\t -~]*", self._latest)
        return 'lines of text. Set format = "text"' if is_text else None

    def feed(self, data: bytes) -> list[Run]:
        """Frames that follow one another are converted together, which is far quicker."""
        self._latest = (self._latest + data[-_LATEST_BYTES:])[-_LATEST_BYTES:]
        stretches: list[tuple[int, int, bool, list[memoryview]]] = []
        for code, width, sequence, payload in self._frames(data):
            follows = (code, width, sequence) == self._expected
            self._expected = (code, width, (sequence + 1) % 2**16)
            if not (follows and stretches):
                stretches.append((code, width, follows, []))
            stretches[-1][-1].append(payload)
        return [_run(*stretch) for stretch in stretches]

    def _frames(self, data: bytes) -> Iterator[tuple[int, int, int, memoryview]]:
        buffer, at = self._buffer + data, 0
        view = memoryview(buffer)
        while (start := buffer.find(_SYNC, at)) >= 0 and start + _HEADER.size <= len(buffer):
            _, code, width, count, sequence = _HEADER.unpack_from(buffer, start)
            size = _TYPES[code][0].itemsize * width * count if code in _TYPES else 0
            at, end = start + 1, start + _HEADER.size + size
            if not 0 < size <= _MOST_PAYLOAD_BYTES:
                continue
            if end + _CRC_BYTES > len(buffer):
                break
            crc = int.from_bytes(buffer[end : end + _CRC_BYTES], "little")
            if zlib.crc32(view[start:end]) == crc:
                yield code, width, sequence, view[end - size : end]
                at = end + _CRC_BYTES
        self._buffer = buffer[start if start >= 0 else max(at, len(buffer) - 1) :]


def _run(code: int, width: int, follows: bool, payloads: list[memoryview]) -> Run:
    kind, full_scale = _TYPES[code]
    values = np.frombuffer(b"".join(payloads), kind).reshape(-1, width)
    samples = values.T.astype(np.float32, order="C")
    return Run(_channels(width, full_scale), samples, follows)


@lru_cache(maxsize=64)
def _channels(width: int, full_scale: float | None) -> tuple[Channel, ...]:
    return tuple(Channel(n, f"ch{n}", None, full_scale) for n in range(1, width + 1))
