"""From a standard designation to a bearing's type and outer dimensions, which are in sizes.toml."""

import math
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple


class Design(Enum):
    """Bearings of one design have much the same proportions inside."""

    DEEP_GROOVE = "deep-groove ball"
    DOUBLE_ROW = "double-row ball"
    ANGULAR = "angular-contact ball"
    SELF_ALIGNING = "self-aligning ball"
    WIDE_SELF_ALIGNING = "wide self-aligning ball"
    CYLINDRICAL = "cylindrical roller"
    SPHERICAL = "spherical roller"
    TAPERED = "tapered roller"

    @property
    def element(self) -> Literal["ball", "roller"]:
        return "ball" if self.value.endswith("ball") else "roller"


@dataclass(frozen=True, slots=True)
class Size:
    """The contact angle is the one that its suffix names, or else that is usual in its series.

    `rings_bore_mm` is the bore that its raceways were made for, which is nearly always its own.
    """

    designation: str
    design: Design
    bore_mm: float
    outer_diameter_mm: float
    contact_angle_deg: float
    rings_bore_mm: float

    @property
    def mean_diameter_mm(self) -> float:
        return (self.rings_bore_mm + self.outer_diameter_mm) / 2

    @property
    def section_mm(self) -> float:
        return (self.outer_diameter_mm - self.rings_bore_mm) / 2


class _Series(NamedTuple):
    """`pattern` is all that comes before the bore's code. It ends in the diameter series."""

    pattern: str
    design: Design
    contact_angle_deg: float = 0.0
    largest_bore_mm: float = math.inf


_SERIES = (
    _Series("6[023489]|6[123]8|619|16[01]", Design.DEEP_GROOVE),
    # Wider, for seals. A larger one would more likely be a 62 or a 63 with a stray digit.
    _Series("630|62[23]", Design.DEEP_GROOVE, largest_bore_mm=100),
    # An insert bearing is a 62 or a 63 inside.
    _Series("(?:UC|UK)(?:P|F|FL|FC|T)?[23]|(?:UEL|UER|YAR|YAT|YEL|YET|YSA)2", Design.DEEP_GROOVE),
    _Series("4[23]", Design.DOUBLE_ROW),
    _Series("[35][23]", Design.DOUBLE_ROW, 30),
    _Series("7[234]", Design.ANGULAR, 40),
    _Series("7[09]|71[89]", Design.ANGULAR, 20),
    _Series("QJ(?:[23]|10)", Design.ANGULAR, 35),
    _Series("1[23]|11[23]", Design.SELF_ALIGNING, 10),
    _Series("2[23]", Design.WIDE_SELF_ALIGNING, 14),
    _Series("N(?:U|J|UP|JP|F|H)?(?:[234]|1[089]|2[02389]|3[01])|NNU?(?:30|49)", Design.CYLINDRICAL),
    _Series("213|222|23[089]", Design.SPHERICAL, 10),
    _Series("223|23[123]|24[0189]", Design.SPHERICAL, 13),
    _Series("30[23]|32[0239]|33[012]", Design.TAPERED, 14),
    _Series("313", Design.TAPERED, 29),
)
# From 04 up, a bore's code is a fifth of it.
_SMALL_BORES_MM = {"00": 10, "01": 12, "02": 15, "03": 17}
# Only these have bores under 10 mm, written as one digit: 608, 625, 126, 708.
_MINIATURE = re.compile("6[02389]|1[23]|7[02]")
# UC201 to UC203 are a UC204 with a smaller hole, in any housing.
_UC2, _UC204_BORE_MM = re.compile("UC[A-Z]*2"), 20
_ANGLE_SUFFIXES = {"AC": 25, "A5": 25, "A": 30, "B": 40, "C": 15}
_NAME = re.compile(r"([A-Z]*)[\s._–-]*(\d+)(.*)", re.DOTALL)


def standard_size(name: str) -> Size | None:
    """Of a name in capitals, without its maker. Suffixes are ignored, but for a contact angle."""
    if not (parts := _NAME.fullmatch(name)):
        return None
    prefix, digits, suffix = parts.groups()
    for series, code, bore_mm, rest in _readings(digits, suffix):
        known = next((s for s in _SERIES if re.fullmatch(s.pattern, prefix + series)), None)
        shares_rings = _UC2.fullmatch(prefix + series) and code in ("01", "02", "03")
        rings_bore_mm = _UC204_BORE_MM if shares_rings else bore_mm
        outer_mm = _outer_diameters_mm().get((series[-1], rings_bore_mm))
        if known and outer_mm and bore_mm <= known.largest_bore_mm:
            designation, angle_deg = prefix + series + code, known.contact_angle_deg
            named = re.match(rf"[\s._–-]*({'|'.join(_ANGLE_SUFFIXES)})", rest)
            # C3 and CN are clearances.
            if named and known.pattern.startswith("7") and not re.match(r"\W*C[\dN]", rest):
                designation, angle_deg = f"{designation} {named[1]}", _ANGLE_SUFFIXES[named[1]]
            return Size(designation, known.design, bore_mm, outer_mm, angle_deg, rings_bore_mm)
    return None


def _readings(digits: str, suffix: str) -> Iterator[tuple[str, str, int, str]]:
    """Each way to read the digits, likeliest first: series, bore's code, bore in mm, and suffix."""
    if digits.endswith("2") and re.match("R[SZ]|Z(?!Z)", suffix) and digits[:-1]:  # 2RS or 2Z
        yield from _readings(digits[:-1], f"2{suffix}")
    if (stated := re.match(r"/(\d+)(?!\d|R[SZ]|Z(?!Z))", suffix)) and len(digits) <= 3:
        yield digits, stated[0], int(stated[1]), suffix[stated.end() :]
    if len(digits) >= 3:
        code = digits[-2:]
        yield digits[:-2], code, _SMALL_BORES_MM.get(code, 5 * int(code)), suffix
    if _MINIATURE.fullmatch(digits[:-1]):
        yield digits[:-1], digits[-1], int(digits[-1]), suffix


@cache
def _outer_diameters_mm() -> dict[tuple[str, int], int]:
    """By diameter series and bore."""
    plan = tomllib.loads(files("rigwatch.models.machine").joinpath("sizes.toml").read_text("utf-8"))
    return {
        (series, int(bore_mm)): outer_mm
        for bore_mm, row in plan["outer_diameter_mm_by_bore_mm"].items()
        for series, outer_mm in zip(plan["diameter_series"], row, strict=True)
        if outer_mm
    }
