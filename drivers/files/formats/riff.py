"""A WAV file's chunks. libsndfile trusts their sizes, which a writer that crashed left wrong."""

import io
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Programs that write to a pipe cannot go back to give the size, and leave one this large.
_SIZE_UNKNOWN = 0x7FFF0000
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
# An ID3 tag at a file's end has no chunk around it.
_TAG = re.compile(rb"\0?(ID3|TAG)")


@dataclass(slots=True)
class Chunks:
    """`mends` are the right bytes for the header, by their place."""

    calibration: str | None = None
    mends: dict[int, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class MendedFile(io.FileIO):
    """Reads as if the header were right. The file itself is never changed."""

    def __init__(self, path: Path, mends: dict[int, bytes]) -> None:
        super().__init__(path)
        self._mends = mends

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        for place, data in self._mends.items():
            for at in range(max(place, start), min(place + len(data), start + count)):
                view[at - start] = data[at - place]
        return count


def chunks_of(path: Path) -> Chunks:
    found, file_bytes = Chunks(), path.stat().st_size
    with path.open("rb") as stream:
        magic = stream.read(12)[:4]
        if magic not in (b"RIFF", b"RIFX", b"RF64"):
            return found
        order, long_at, long_size = ">" if magic == b"RIFX" else "<", None, 0
        while len(header := stream.read(8)) == 8:
            (name, size), start = struct.unpack(f"{order}4sI", header), stream.tell()
            if name == b"ds64":
                long_at, long_size = start + 8, int.from_bytes(stream.read(16)[8:], "little")
            elif name == b"CAL1":
                found.calibration = stream.read(min(size, 256)).decode("ascii", "replace")
            elif name == b"data":
                held = file_bytes - start
                size = long_size if long_at else held if _SIZE_UNKNOWN <= size > held else size
                stream.seek(start + min(size, held))
                if size > held or not _ends_there(stream.read(9), size, held - size, order):
                    found.notes.append(
                        f"the file is cut short or was not closed: its header claims {size:,} "
                        f"bytes of samples, and it holds {held:,}; reading those"
                    )
                    found.mends = (
                        {long_at: struct.pack("<Q", held)}
                        if long_at
                        else {start - 4: struct.pack(f"{order}I", min(held, 2**32 - 1))}
                    )
                    break
            stream.seek(start + size + size % 2)
    return found


def _ends_there(after: bytes, size: int, spare_bytes: int, order: str) -> bool:
    """Whether what follows the samples is a chunk or a tag, and so not more of them."""
    if spare_bytes < 9 or _TAG.match(after):
        return True
    return any(
        _CHUNK_NAME.match(after, pad)
        and struct.unpack_from(f"{order}I", after, pad + 4)[0] <= spare_bytes
        for pad in {0, size % 2}
    )
