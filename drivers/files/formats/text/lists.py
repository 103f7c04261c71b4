"""Tables that hold a list of samples in one cell of each row."""

import re

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.text.fields import NUMBER

# Fewer numbers may be a sensor's axes or an orientation, beside a waveform.
_FEWEST = 8
_LIST = rf"\s*(?:{NUMBER}[\s,;|]+){{{_FEWEST - 1}}}{NUMBER}"
# Brackets at the start of a line, with no quotes, may hold a whole row.
_ENCLOSED = re.compile(rf'(?:(?:^|[,;\t|])\s*"[\[({{]?|[,;\t|]\s*[\[({{]){_LIST}')
_ROWS, _CHARS = 8, 2000


def refuse_lists(lines: list[str]) -> None:
    """Such a cell is text, so the rest of the table would pass for a trend."""
    filled = [line[:_CHARS] for line in lines if line.strip()]
    rows = filled[len(filled) // 2 :][:_ROWS]
    if 2 * sum(_has_list(row, filled[0]) for row in rows) > len(rows):
        raise InputError(
            "each row holds a list of samples in one cell, which is not read. "
            "Save a row for each sample, or save the table as JSON"
        )


def _has_list(row: str, header: str) -> bool:
    """With no brackets or quotes around the list, the header shows where the cells part."""
    if _ENCLOSED.search(row):
        return True
    return any(
        re.match(_LIST, cell) and not re.search(r"\S[\s,;|]+\S+[\s,;|]+\S+[\s,;|]+\S", name)
        for mark in "\t;,|"
        if 0 < row.count(mark) == header.count(mark) and re.search(r"[^\W\deE]", header)
        for name, cell in zip(header.split(mark), row.split(mark), strict=True)
    )
