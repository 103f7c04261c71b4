"""Every format, known by its first bytes. A new one is one module and one line in SIGNATURES.

A module's `read(path, hints)` returns the whole Recording, or yields it in pieces.
"""

import importlib
import re
import stat
import tempfile
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import unpacking, unsupported
from rigwatch.drivers.files.formats.pieces import held, in_pieces
from rigwatch.drivers.files.formats.recording import Hints, NotARecordingError, Recording
from rigwatch.drivers.files.formats.text.decoding import encoding_of, is_text

SIGNATURES = {
    "audio": rb"(RIF[FX]|RF64)....WAVE|fLaC|riff\x2e\x91",
    "hdf5": rb"(.{512})?\x89HDF\r\n",
    "matlab": rb"MATLAB|.{124}(\0\x01IM|\x01\0MI)",
    "npy": rb"\x93NUMPY|PK\x03\x04",
    "tdms": rb"TDSm",
    "parquet": rb"PAR1",
    "mdf": rb"(MDF     |UnFinMF )[234]\.",
    "catman": rb"[\x8e-\x9f]\x13",
    "uff": rb"\s*    -1 *\r?\n +\d{2,4}(b| *\r?\n)",
}
_BY_CHANNEL = ("audio", "tdms", "catman", "uff", "mdf", "lvm")
# JSON may stand under comments, or within the fence of a chat's code block.
_JSON = re.compile(r'\ufeff?(\s*(//|#|/\*|```).*\n)*\s*(\{\s*"|\[\s*[\[{"\d-])')
_PACKINGS = (
    (unpacking.is_gzip, unpacking.unpack_gzip),
    (unpacking.is_workbook, unpacking.unpack_workbook),
)
# Where the content has no signature, these still say what the file was meant to be.
_BY_SUFFIX = {".wav": "audio", ".flac": "audio", ".mat": "matlab"}
_PROMISING = {*_BY_SUFFIX, ".csv", ".tsv", ".lvm", ".uff", ".unv", ".tdms", ".npy", ".npz", ".h5"}
_PROMISING |= {".parquet", ".mf4", ".mdf", ".bin", ".dat", ".gz", ".xlsx", *unsupported.SUFFIXES}
# Recorders number or date their text files, which tells them from notes.
_NUMBERED = re.compile(r"(?i).*\d.*\.(txt|asc)|.*\.\d+|[^.]*\d[^.]*")


def promises_recording(path: Path) -> bool:
    """Whether the user would want to hear that this file is none."""
    named = path.suffix.lower() in _PROMISING
    return named or bool(_NUMBERED.fullmatch(path.name))


def read(path: Path, hints: Hints) -> Generator[Recording, None, None]:
    """One piece or more. Raises InputError or OSError, whatever the file holds."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise NotARecordingError("not a file. Name the recordings themselves")
    with path.open("rb") as stream:
        head = stream.read(1024)
    try:
        unpack = next((unpack for fits, unpack in _PACKINGS if fits(path, head)), None)
        if unpack is None:
            yield from _pieces(path, hints)
            return
        with tempfile.TemporaryDirectory(prefix="rigwatch-") as folder:
            inner = unpack(path, Path(folder), hints.peek)
            for piece in _pieces(inner.path, hints):
                notes, doubts = inner.notes + piece.notes, inner.doubts + piece.doubts
                yield replace(piece, notes=notes, doubts=doubts)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Libraries meet a damaged file with every kind of exception, bare Exception among them.
        reason = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"the file is cut short or damaged ({reason})") from error


def _pieces(path: Path, hints: Hints) -> Iterator[Recording]:
    with path.open("rb") as stream:
        if not (head := stream.read(1024)):
            raise NotARecordingError("the file is empty")
    name = _format_of(head, path.suffix.lower())
    found = importlib.import_module(f"rigwatch.drivers.files.formats.{name}").read(path, hints)
    if isinstance(found, Recording):
        found = in_pieces(found, [held(column) for column in found.columns])
    yield from (replace(p, by_channel=True) for p in found) if name in _BY_CHANNEL else found


def _format_of(head: bytes, suffix: str) -> str:
    text = head.decode(encoding_of(head), "replace")
    name = next((n for n, first in SIGNATURES.items() if re.match(first, head, re.DOTALL)), None)
    # A zip archive is taken for NumPy's only if its suffix names no other.
    if name is None or head.startswith(b"PK"):
        unsupported.refuse_unsupported(head, suffix, is_text=is_text(text))
    if name:
        return name
    if text.startswith("LabVIEW Measurement"):
        return "lvm"
    if _JSON.match(text):
        return "json_arrays"
    return _BY_SUFFIX.get(suffix, "text.table")
