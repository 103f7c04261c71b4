"""Records as the store holds them: JSON in a zlib stream."""

import zlib
from typing import NamedTuple

from rigwatch.daemon.records import codec
from rigwatch.daemon.store.duty_cache import DutyCache
from rigwatch.models.monitor.state import MachineState

_LEVEL = 1
# RFC 1950: a zlib stream is this header, deflate blocks, and the Adler-32 of the text.
_HEADER = b"\x78\x01"


class _Piece(NamedTuple):
    """Its deflate blocks end on a byte and refer to nothing before them, so pieces join."""

    text: bytes
    blocks: bytes


def pack(text: bytes) -> bytes:
    return zlib.compress(text, _LEVEL)


class StatePacker:
    """Packs states, without the work for duties that are as they were in the machine's last."""

    def __init__(self) -> None:
        self._duties = DutyCache(lambda duty: _piece(b"," + codec.DUTY.dump_json(duty)))

    def pack(self, machine: str, state: MachineState) -> bytes:
        others = self._duties.encoded(machine, state.baselines[1:])
        if not others:
            return pack(codec.STATE.dump_json(state))
        rest = codec.STATE.dump_json(state, exclude={"baselines"}).removesuffix(b"}")
        head = _piece(rest + b',"baselines":[' + codec.DUTY.dump_json(state.baselines[0]))
        pieces, checksum = [head, *others, _piece(b"]}", zlib.Z_FINISH)], zlib.adler32(b"")
        for piece in pieces:
            checksum = zlib.adler32(piece.text, checksum)
        return b"".join([_HEADER, *(piece.blocks for piece in pieces), checksum.to_bytes(4)])


def _piece(text: bytes, flush: int = zlib.Z_SYNC_FLUSH) -> _Piece:
    deflate = zlib.compressobj(_LEVEL, wbits=-zlib.MAX_WBITS)
    return _Piece(text, deflate.compress(text) + deflate.flush(flush))
