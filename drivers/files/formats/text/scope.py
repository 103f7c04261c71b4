"""What oscilloscopes' exports have of their own: a time base in the header, and over-range."""

import re
from dataclasses import replace

import numpy as np

from rigwatch.drivers.files.formats.recording import Column
from rigwatch.drivers.files.formats.text.cells import Dialect, number

# Instruments that speak SCPI write 9.9e37 for a reading beyond their range.
_OVERLOAD = 9e37


def with_time_base_as_title(lines: list[str]) -> list[str]:
    """`X,CH1,Start,Increment` has the last two's values on the row of units, over no column."""
    for at, line in enumerate(lines[:20]):
        found = re.fullmatch(r"(?i)(.+)([,;\t])start\2increment\2?\s*", line)
        if found and at + 1 < len(lines):
            width = len(found[1].split(found[2]))
            cells = Dialect(found[2]).split(lines[at + 1])
            if len(cells) > width + 1 and (step_s := number(cells[width + 1])):
                names = re.sub(r"^X\b", "Sequence", found[1]) + found[2]
                units = found[2].join(["-", *cells[1:width], ""])
                title = f"Sample interval: {step_s:e} s"
                return [*lines[:at], title, names, units, *lines[at + 2 :]]
    return lines


def within_range(column: Column) -> tuple[Column, list[str]]:
    """A value beyond the range is set to the furthest within it, so that it counts as clipped."""
    values = column.values
    beyond = np.abs(values) > _OVERLOAD
    if not beyond.any() or not (inside := np.isfinite(values) & ~beyond).any():
        return column, []
    rails = np.where(values[beyond] > 0, values[inside].max(), values[inside].min())
    values = values.copy()
    values[beyond] = rails
    note = f'"{column.name}" went beyond the recorder\'s range, so its levels are too low'
    return replace(column, values=values, full_scale=float(np.abs(rails).min()) or None), [note]
