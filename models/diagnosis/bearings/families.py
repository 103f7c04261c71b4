"""The families of lines that each part of a bearing makes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from rigwatch.dsp.arrays import Float64
from rigwatch.models.diagnosis.scene import Scene
from rigwatch.models.machine.description import Bearing
from rigwatch.models.machine.estimate import Estimate
from rigwatch.models.machine.lines import SLIP
from rigwatch.models.measure.measurement import Reading
from rigwatch.models.report.records import Evidence

OUTER, INNER = "bearing_outer_race", "bearing_inner_race"
ELEMENT, CAGE = "bearing_rolling_element", "bearing_cage"
UNLOCATED = "bearing_unlocated"

# The defect frequencies of nearly all bearings lie between these orders.
ANY_ORDERS = (2.3, 13.0)
_ORDER_OF = {OUTER: "bpfo", INNER: "bpfi", ELEMENT: "bsf", CAGE: "ftf"}

Hz = TypeVar("Hz", float, Float64)


@dataclass(frozen=True, eq=False)
class Family:
    """Harmonics of a defect's frequency. With no `bearing`, of any that a bearing could have.

    `shaft_hz` is the speed of the bearing's own shaft, known to within the share `doubt`. An
    element that skids and turns gives `smeared` lines.

    Where the geometry is estimated, `order` may be off by the share `order_doubt`, and a race has
    one family for each count of `elements`, which is right with that `chance`.
    """

    bearing: Bearing | None
    fault: str
    label: str
    order: float
    shaft_hz: float
    cage_hz: float
    doubt: float
    smeared: bool = False
    order_doubt: float = 0.0
    elements: int | None = None
    chance: float = 1.0

    @property
    def frequency_hz(self) -> float:
        return self.order * self.shaft_hz

    @property
    def component(self) -> str:
        return self.bearing.name if self.bearing else ""

    def holds(self, line_hz: float) -> bool:
        low_hz, high_hz = self.span_hz
        return low_hz <= line_hz <= high_hz

    @property
    def span_hz(self) -> tuple[float, float]:
        """Where its first line may lie."""
        if self.bearing is None:
            return ANY_ORDERS[0] * self.shaft_hz, self.frequency_hz
        reach_hz = (SLIP + self.doubt + self.order_doubt) * self.frequency_hz
        return self.frequency_hz - reach_hz, self.frequency_hz + reach_hz

    @cached_property
    def key(self) -> str:
        """Its name in a baseline. Like bearings on one shaft share it."""
        shaft = self.bearing and self.bearing.shaft
        name = f"{self.label} {self.order:.2f}" + (f" {shaft}" if shaft else "")
        return f"{name} smeared" if self.smeared else name

    def sidebands(self, line_hz: float) -> list[tuple[str, float]]:
        """Labels and frequencies of the first pair, if it has any."""
        name, spacing_hz = "1×" if self.fault == INNER else "FTF", self.spacing_hz(line_hz)
        sides = (("−", -1), ("+", 1)) if spacing_hz else ()
        return [(f"{self.label} {sign} {name}", line_hz + n * spacing_hz) for sign, n in sides]

    def spacing_hz(self, line_hz: Hz) -> Hz | float:
        """Of its sidebands, if it passes the load zone. Its line corrects an unsure speed."""
        spacing_hz = {INNER: self.shaft_hz, ELEMENT: self.cage_hz}.get(self.fault, 0.0)
        return spacing_hz * line_hz / self.frequency_hz if self.doubt > SLIP else spacing_hz

    @property
    def scatter_hz(self) -> float:
        """One standard deviation of its line's place."""
        return math.hypot(0.6 * SLIP, self.doubt, self.order_doubt / 2) * self.frequency_hz

    @property
    def freedom(self) -> float:
        """The log odds that it pays for an estimate: more counts and places give more to chance."""
        known_hz = math.hypot(0.6 * SLIP, self.doubt) * self.frequency_hz
        return math.log(self.scatter_hz / known_hz / self.chance) if self.order_doubt else 0.0


@dataclass(frozen=True, slots=True)
class Candidate:
    """A possible defect in one sensor's envelope or, with a `depth` of 0, its plain spectrum.

    `against` is the best reason to doubt it.
    """

    reading: Reading
    family: Family
    fault: str
    frequency_hz: float
    log_odds: float
    amplitude_g: float
    evidence: tuple[Evidence, ...]
    against: str
    depth: float = 0.0
    velocity_mm_s: float = 0.0
    bands_hz: tuple[tuple[float, float], ...] = ()


def bearing_families(scene: Scene) -> list[Family]:
    families: list[Family] = []
    for bearing in scene.machine.bearings:
        if orders := bearing.orders:
            shaft_hz = scene.shaft_hz * scene.machine.train.ratio(bearing.shaft)
            doubt = scene.speed.doubt + scene.machine.train.doubt(bearing.shaft)
            cage_hz = orders.ftf * shaft_hz
            parts = [
                Family(bearing, fault, label, order, shaft_hz, cage_hz, doubt, smeared)
                for fault, label, order, smeared in (
                    (OUTER, "BPFO", orders.bpfo, False),
                    (INNER, "BPFI", orders.bpfi, False),
                    (ELEMENT, "2 BSF", 2 * orders.bsf, False),
                    (ELEMENT, "2 BSF", 2 * orders.bsf, True),
                    (CAGE, "FTF", orders.ftf, False),
                )
            ]
            for part in parts:
                families += _estimated(part, bearing.estimate) if bearing.estimate else [part]
    return families


def _estimated(likeliest: Family, estimate: Estimate) -> Iterator[Family]:
    """Only the races' frequencies depend on the count of elements."""
    doubt = estimate.doubt(_ORDER_OF[likeliest.fault])
    if likeliest.fault not in (OUTER, INNER):
        yield replace(likeliest, label=f"{likeliest.label} (estimated)", order_doubt=doubt)
        return
    for count, chance in estimate.chances:
        yield replace(
            likeliest,
            label=f"{likeliest.label} (estimated for {estimate.elements([count])})",
            order=likeliest.order * count / estimate.geometry.elements,
            order_doubt=doubt,
            elements=count,
            chance=chance,
        )


def any_bearing(scene: Scene) -> Family:
    """For a bearing that is not described, or is described wrongly."""
    return Family(
        None, UNLOCATED, "impact rate", ANY_ORDERS[1], scene.shaft_hz, 0.0, scene.speed.doubt
    )
