"""What the user has said about a machine."""

from dataclasses import dataclass, field
from typing import Literal

from rigwatch.models.machine.duty import Duty
from rigwatch.models.machine.estimate import Estimate
from rigwatch.models.machine.iso10816 import Severity
from rigwatch.models.machine.kinematics import DefectOrders, Geometry
from rigwatch.models.machine.stop import StopCriterion
from rigwatch.models.machine.train import DriveTrain
from rigwatch.models.report.alarms import Level

Direction = Literal["radial", "horizontal", "vertical", "axial"]
# Grease and clearances settle in about this long after a cold start.
WARM_UP_S = 900.0
# By judgement: a sensor's own noise and the neighbours' vibration stay under this.
AMBIENT_MM_S = 0.5


@dataclass(frozen=True, slots=True)
class Limit:
    """A user's upper limit on one field of a channel's report."""

    indicator: str
    level: Level
    above: float


@dataclass(frozen=True, slots=True)
class Sensor:
    """Without a known unit it is not `calibrated`, and only ratios are reported."""

    name: str
    bearing: str | None = None
    direction: Direction = "radial"
    limits: tuple[Limit, ...] = ()
    full_scale_g: float | None = None
    calibrated: bool = True


@dataclass(frozen=True, slots=True)
class ValueSpec:
    """A slow value and its limits, which hold at a standstill too unless they are `only_running`.

    An alarm's level is kept until the reading is back inside its limit by the `deadband`.
    It `stops` the machine if a stop criterion is about it.
    One that `is_velocity` is a sensor's overall level. Its `setup` changes with its meaning.
    """

    name: str
    unit: str = ""
    high: dict[Level, float] = field(default_factory=dict, hash=False)
    low: dict[Level, float] = field(default_factory=dict, hash=False)
    deadband: float | None = None
    only_running: bool = False
    stops: bool = False
    is_velocity: bool = False
    bearing: str | None = None
    stopped_below_mm_s: float = AMBIENT_MM_S
    setup: str = ""

    @property
    def limited(self) -> bool:
        return bool(self.high or self.low or self.stops or self.is_velocity)


@dataclass(frozen=True, slots=True)
class Bearing:
    """With an `estimate`, only its size is known, and `orders` are the likeliest."""

    name: str
    orders: DefectOrders | None
    shaft: str | None = None
    geometry: Geometry | None = None
    duty: Duty = field(default_factory=Duty)
    estimate: Estimate | None = None

    def possible_orders(self) -> list[DefectOrders]:
        """For each count of elements that it may have, from the fewest."""
        if self.estimate:
            return [self.estimate.orders(count) for count in self.estimate.counts]
        return [self.orders] if self.orders else []

    def doubt(self, order: str) -> float:
        """The share by which an estimate may have that field of its orders wrong."""
        return self.estimate.doubt(order) if self.estimate else 0.0


@dataclass(frozen=True, slots=True)
class Band:
    """A user's own band of the spectrum, in Hz or else in orders of the main shaft."""

    name: str
    hz: tuple[float, float] | None = None
    orders: tuple[float, float] | None = None
    rise_db: float | None = None

    @property
    def key(self) -> str:
        """Its name in a baseline, which a new name leaves as it is."""
        return f"{self.hz} Hz" if self.hz else f"{self.orders} orders"

    def span_hz(self, shaft_hz: float | None) -> tuple[float, float] | None:
        if self.orders and shaft_hz:
            return self.orders[0] * shaft_hz, self.orders[1] * shaft_hz
        return self.hz


@dataclass(frozen=True, slots=True)
class Machine:
    name: str
    rpm: float | None = None
    iso: Severity | None = None
    bearings: tuple[Bearing, ...] = ()
    baseline_windows: int = 30
    confirm_windows: int = 3
    stopped_below_g: float | None = None
    rpm_range: tuple[float, float] | None = None
    train: DriveTrain = field(default_factory=DriveTrain)
    bands: tuple[Band, ...] = ()
    warm_up_s: float = WARM_UP_S
    stops: tuple[StopCriterion, ...] = ()
    values: tuple[ValueSpec, ...] = ()
    has_waveform: bool = True

    @property
    def overall(self) -> tuple[ValueSpec, ...]:
        """The sensors that give only an overall velocity."""
        return tuple(spec for spec in self.values if spec.is_velocity)
