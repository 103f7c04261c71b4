"""Bearings known by their designation. The rows are in catalog.toml; others are estimated."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from rigwatch.models.machine.errors import ModelError
from rigwatch.models.machine.estimate import Estimate, estimate
from rigwatch.models.machine.kinematics import DefectOrders, Geometry
from rigwatch.models.machine.sizes import Size, standard_size

# A name may carry one of these even though no row does. Any other prefix is part of the type.
_MAKERS = (
    "FAG",
    "INA",
    "JTEKT",
    "KOYO",
    "NACHI",
    "NKE",
    "NSK",
    "NTN",
    "SNR",
    "TIMKEN",
    "ZKL",
    "ZWZ",
)
_SEPARATOR = r"[\s._/–-]*"
# Marks of a maker's range, as in HR30206J, 4T-30206 and E2.6309. They do not change the size.
_RANGE = re.compile(rf"(?:HR|4T|E2){_SEPARATOR}(?=\d{{3}})")
# No further digit may follow a designation's last one, but for the 2 of a pair of seals.
_END = r"(?:(?<=\d)(?!\d)|(?=2(?:R[SZ]|Z))|(?<!\d)(?![A-Z]))"


@dataclass(frozen=True, slots=True)
class CatalogBearing:
    """C, C0 and Cu are the dynamic, static and fatigue load ratings. None if unsourced.

    Only the outer dimensions are standard. The rest holds for this `maker`. With an `estimate`,
    only those dimensions are known, and `orders` are the likeliest.
    """

    designation: str
    orders: DefectOrders
    source: str
    geometry: Geometry | None = None
    element: Literal["ball", "roller"] = "ball"
    pitch_diameter_mm: float | None = None
    c_n: float | None = None
    c0_n: float | None = None
    cu_n: float | None = None
    maker: str | None = None
    bore_mm: float | None = None
    outer_diameter_mm: float | None = None
    estimate: Estimate | None = None

    @property
    def title(self) -> str:
        return f"{self.maker} {self.designation}" if self.maker else self.designation


def from_row(row: Mapping[str, Any]) -> CatalogBearing:
    """From a well-formed [[bearing]] table. Given orders overrule those of the geometry."""
    fields = dict(row)
    if "geometry" in row:
        geometry = fields["geometry"] = Geometry(**row["geometry"])
        fields["orders"] = geometry.orders
        fields.setdefault("pitch_diameter_mm", geometry.pitch_diameter_mm)
    if "orders" in row:
        fields["orders"] = DefectOrders(**row["orders"])
    if "bore_mm" in row and "outer_diameter_mm" in row:
        # ISO 281 allows the mean diameter in place of the pitch diameter.
        fields.setdefault("pitch_diameter_mm", (row["bore_mm"] + row["outer_diameter_mm"]) / 2)
    return CatalogBearing(**fields)


@cache
def built_in_bearings() -> tuple[CatalogBearing, ...]:
    text = files("rigwatch.models.machine").joinpath("catalog.toml").read_text("utf-8")
    return tuple(map(from_row, tomllib.loads(text)["bearing"]))


def from_size(size: Size, rows: Iterable[CatalogBearing]) -> CatalogBearing:
    """With the proportions of those `rows` that have a standard size."""
    known = [(its, row.orders) for row in rows if (its := standard_size(row.designation))]
    guess = estimate(size, known)
    return CatalogBearing(
        size.designation,
        guess.geometry.orders,
        f"Estimated from its type and size: {size.design.value}, "
        f"{size.bore_mm:g} × {size.outer_diameter_mm:g} mm",
        element=size.design.element,
        pitch_diameter_mm=size.mean_diameter_mm,
        bore_mm=size.bore_mm,
        outer_diameter_mm=size.outer_diameter_mm,
        estimate=guess,
    )


def find_bearing(name: str, own: Sequence[CatalogBearing] = ()) -> CatalogBearing:
    """Ignores suffixes for seals, cages and clearance.

    Among rows that fit, the named maker's wins, then a user's `own`, then the first. With none,
    a standard designation gives an estimate.
    """
    bearings = (*own, *built_in_bearings())
    makers = {*_MAKERS, *(bearing.maker.upper() for bearing in bearings if bearing.maker)}
    any_maker = "|".join(map(re.escape, sorted(makers, key=len, reverse=True)))
    maker_pattern = re.compile(rf"(?<![A-Z])(?:{any_maker})(?![A-Z])")
    text = name.strip().upper()
    named = maker_pattern.findall(text)
    bare = re.sub(f"^{_SEPARATOR}", "", maker_pattern.sub(" ", text))

    fitting = [
        (len(match[0]), (bearing.maker or "").upper() in named, bearing)
        for bearing in bearings
        if (match := _match(bearing.designation, bare) or _match(bearing.designation, text))
    ]
    if fitting:
        return max(fitting, key=lambda fit: fit[:2])[2]
    if mark := _RANGE.match(bare):
        return find_bearing(" ".join([*named, bare[mark.end() :]]), own)
    if size := standard_size(bare):
        return from_size(size, built_in_bearings())

    designations = {bearing.designation.upper(): bearing.designation for bearing in bearings}
    stem = re.sub(r"(?<=\d)\D.*", "", bare)
    near = [designations[key] for key in difflib.get_close_matches(stem, designations, cutoff=0.5)]
    hint = f" The nearest names, which are other bearings: {', '.join(near)}." if near else ""
    raise ModelError(
        f'no bearing "{name}" in the catalogue (rigwatch bearing --list), nor among the standard '
        f"metric sizes.{hint} Give its defect orders (--orders BPFO,BPFI,BSF,FTF, or `orders` in a "
        "config) or its `geometry`, or add it to a file of your own, named by RIGWATCH_BEARINGS"
    )


def _match(designation: str, name: str) -> re.Match[str] | None:
    """Spaces and dashes are free wherever the designation has one, or letters meet digits."""
    parts = re.findall(r"\d+|[^\d\s._/–-]+", designation.upper())
    # Compiling a pattern for every row would take far longer than the search.
    if not all(part in name for part in parts):
        return None
    return re.match(_SEPARATOR.join(map(re.escape, parts)) + _END, name)
