"""LabVIEW Measurement files: one or more segments, each a header and a table."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import unit_of
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    Recording,
    check_bytes,
    check_size,
    cut_short,
    not_a_time_record,
)
from rigwatch.drivers.files.formats.text.cells import Dialect, number
from rigwatch.drivers.files.formats.text.decoding import HEAD_CHARS, chunks, open_text
from rigwatch.drivers.files.formats.text.rows import RowReader
from rigwatch.drivers.files.formats.timeline import rate_from_step
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.dsp.arrays import Float64

_SEGMENT = re.compile(
    r"^Channels[\t,]\d.*\n(?:.*\n){1,40}?\*\*\*End_of_Header\*\*\*.*\n(X_Value.*)\n?", re.MULTILINE
)
_SPECIAL = re.compile(r"^\*\*\*Start_Special(?:.*\n){1,999}?\*\*\*End_Special.*\n", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class _Header:
    """Each row's cells stand over the columns that they describe."""

    rows: dict[str, list[str]]

    def text(self, key: str, column: int = 1) -> str:
        return "".join(self.rows.get(key, [])[column : column + 1])

    def value(self, key: str, column: int = 1) -> float:
        return float(np.nan_to_num(number(self.text(key, column).replace(",", ".")) or 0, posinf=0))

    def start(self) -> datetime | None:
        clock = self.text("Time")[: len("00:00:00.000000")]
        time_s = time_in_name(f"{self.text('Date').replace('/', '-')} {clock}")
        return None if time_s is None else datetime.fromtimestamp(time_s, UTC).replace(tzinfo=None)


def read(path: Path, hints: Hints) -> Recording:
    check_bytes(path)
    with open_text(path, hints.encoding) as stream:
        text = stream.read(HEAD_CHARS if hints.peek else -1)
    if "***Start_Special" in text:
        text = _SPECIAL.sub("", text)
    starts = [at.start() + 1 for at in re.finditer("\nChannels[\t,]", text)]
    found = [match for at in starts if (match := _SEGMENT.match(text, at))]
    if not found or len(found) < len(starts):
        raise InputError("a LabVIEW segment header is cut short or missing. Save the file again")
    separator = found[0][0][len("Channels")]
    headers = [
        _Header({(c := line.split(separator))[0]: c for line in match[0].split("\n")})
        for match in found
    ]
    first = headers[0]
    if hints.peek:
        return Recording([], first.start())
    if first.text("X_Dimension").lower().startswith("frequency"):
        raise not_a_time_record("a spectrum")
    names = found[0][1].removesuffix("Comment").rstrip(separator).split(separator)
    check_size(len(names), 0)
    if any(match[1] != found[0][1] for match in found):
        raise InputError("the segments hold different channels. Save each to a file of its own")

    # LabVIEW never groups thousands, so a comma within a number is the decimal mark.
    comma = separator != "," and re.search(r"\t-?\d+,\d", text[found[0].end() :][:HEAD_CHARS])
    reader = RowReader(Dialect(separator, "comma" if comma else "point"), ["number"] * len(names))
    tables = []
    for header, match, stop in zip(headers, found, [*starts[1:], len(text)], strict=True):
        table = reader.read(chunks(text, match.end(), stop))
        if (claimed := int(header.value("Samples"))) > len(table[0]):
            raise cut_short(claimed, len(table[0]))
        if np.isnan(table[0]).all() and len(headers) > 1:
            table[0] = _times_s(first, header, len(table[0]))
        tables.append(table)
        check_size(0, len(tables) * table.size)
    joined = np.concatenate(tables, axis=1)
    columns = [
        Column(name, values, "s")
        if name == "X_Value"
        else Column(
            name,
            values,
            unit_of(name, first.text("Y_Unit_Label", place)),
            rate_from_step(first.value("Delta_X", place)),
        )
        for place, (name, values) in enumerate(zip(names, joined, strict=True))
    ]
    return Recording(columns, first.start(), notes=reader.notes())


def _times_s(first: _Header, header: _Header, count: int) -> Float64:
    """Where a segment with no time column lies, so that a pause between two is seen."""
    origin, start = first.start(), header.start()
    offset_s = header.value("X0") - first.value("X0")
    if not offset_s and origin and start:
        offset_s = (start - origin).total_seconds()
    return offset_s + np.arange(count) / (rate_from_step(header.value("Delta_X")) or np.nan)
