"""Files that hold another: gzip, and Excel's workbooks. Each is unpacked to a scratch file."""

import gzip
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import Path

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.recording import MOST_CHANNELS, NotARecordingError

# A header and the first rows lie within these.
_PEEK_BYTES, _PEEK_ROWS = 1 << 20, 2000
_MOST_ROWS = 1 << 20
# A sheet with this share of the fullest one's numbers may be another sensor's. A spectrum has half.
_AS_FULL = 0.6


@dataclass(frozen=True, slots=True)
class Unpacked:
    """The scratch file, with the notes and doubts of a Recording."""

    path: Path
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def is_gzip(path: Path, head: bytes) -> bool:
    return head.startswith(b"\x1f\x8b\x08")


def is_workbook(path: Path, head: bytes) -> bool:
    if not (head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def unpack_gzip(path: Path, folder: Path, peek: bool) -> Unpacked:
    target, room_bytes = folder / f"in{Path(path.stem).suffix}", shutil.disk_usage(folder).free // 2
    with gzip.open(path) as source, target.open("wb") as sink:
        try:
            while (data := source.read1(1 << 16)) and not (peek and sink.tell() > _PEEK_BYTES):
                if sink.write(data) and sink.tell() > room_bytes:
                    raise InputError(
                        "unpacked, it would fill the temporary folder. Set TMPDIR to a larger disk"
                    )
        except EOFError:
            return Unpacked(target, ["the gzip file is cut short; reading what it holds"])
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip file is damaged ({error}). Copy it again") from None
    return Unpacked(target)


def unpack_workbook(path: Path, folder: Path, peek: bool) -> Unpacked:
    """The sheet with the most numbers, as text with tabs."""
    from openpyxl import load_workbook

    sheets: dict[str, tuple[int, Path]] = {}
    # openpyxl warns of every style and extension that it does not keep.
    with (
        path.open("rb") as stream,
        warnings.catch_warnings(action="ignore"),
        closing(load_workbook(stream, read_only=True, data_only=True)) as book,
    ):
        for number, sheet in enumerate(book.worksheets):
            # Some programs state a size of one cell, which would end the reading there.
            sheet.reset_dimensions()
            target = folder / f"{number}.tsv"
            rows = sheet.iter_rows(max_row=_PEEK_ROWS if peek else None, values_only=True)
            if digits := _write_sheet(sheet.title, rows, target):
                sheets[sheet.title] = digits, target
    if not sheets:
        raise NotARecordingError("the workbook holds no numbers")
    best = max(sheets, key=lambda title: sheets[title][0])
    others = ", ".join(f'"{title}"' for title in sheets if title != best)
    note = f'reading the sheet "{best}", and not {others}. Save a sheet by itself to read it'
    most, target = sheets.pop(best)
    if any(digits > _AS_FULL * most for digits, _ in sheets.values()):
        return Unpacked(target, doubts=[note])
    return Unpacked(target, [note] if others else [])


def _write_sheet(title: str, rows: Iterable[Sequence[object]], target: Path) -> int:
    """Returns how many cells end in a digit. openpyxl makes up every row that a file skips."""
    digits = width = 0
    with target.open("w", encoding="utf-8") as sink:
        for count, row in enumerate(rows, 1):
            if count > _MOST_ROWS:
                raise InputError(
                    f'the sheet "{title}" has a row number beyond Excel\'s {_MOST_ROWS:,}, so the '
                    "workbook is damaged. Save it again, or as CSV"
                )
            if any(value is not None for value in row[MOST_CHANNELS:]):
                raise InputError(
                    f'the sheet "{title}" has over {MOST_CHANNELS:,} columns. Save a row per sample'
                )
            cells = [_text(value) for value in row[:MOST_CHANNELS]]
            digits += sum(cell[-1:].isdecimal() for cell in cells)
            # A row ends at its last value, where a CSV's would keep the empty cells.
            width = max(width, len(cells))
            sink.write("\t".join(cells + [""] * (width - len(cells)) if any(cells) else ()) + "\n")
    return digits


def _text(value: object) -> str:
    if isinstance(value, float):
        # In this form no decimal point can pass for a mark between thousands.
        return str(int(value)) if value.is_integer() else f"{value:.16e}"
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None else " ".join(str(value).split())
