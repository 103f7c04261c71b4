"""The calibration that The Modal Shop's USB sensors carry in their name and their WAV files."""

import re
from dataclasses import dataclass

from rigwatch.dsp.arrays import STANDARD_GRAVITY_M_S2

# The model, in a file its serial number, and then the code: version, serial, counts and date.
_CODE = re.compile(r"(?:333D|485B)\w\w[ _]+(?:\d{1,9} +)?([0-3])\d{6}(\d{10,})")
_FULL_SCALE_COUNTS = 2**23
# By version: the unit, the digits of each channel's counts, and the amount that they are for.
_VERSIONS = {
    "0": ("g", 5, 1 / STANDARD_GRAVITY_M_S2),
    "1": ("g", 5, 1 / STANDARD_GRAVITY_M_S2),
    "2": ("V", 7, 1.0),
    "3": ("V", 7, 0.05),
}


@dataclass(frozen=True, slots=True)
class Calibration:
    """A sample in ±1, times its channel's full scale, is in `unit`."""

    unit: str
    full_scales: tuple[float, float]


def calibration_in(text: str) -> Calibration | None:
    """After the maker's own decoder, in its repository Digiducer/matlab."""
    if not (match := _CODE.search(text)):
        return None
    (unit, digits, amount), rest = _VERSIONS[match[1]], match[2]
    if len(rest) < 2 * digits:
        return None
    first, second = int(rest[:digits]), int(rest[digits : 2 * digits])
    if not (first and second):
        return None
    full = _FULL_SCALE_COUNTS * amount
    return Calibration(unit, (full / first, full / second))
