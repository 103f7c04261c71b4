"""Every frequency that a machine is expected to make, from one speed."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from rigwatch.models.machine.description import Bearing, Machine
from rigwatch.models.machine.kinematics import DefectOrders
from rigwatch.models.machine.mains import GRID_TOLERANCE
from rigwatch.models.machine.train import SLIP_DOUBT, DriveTrain, Motor

Kind = Literal["shaft", "mesh", "gear_cycle", "belt", "pump", "blades", "motor", "bearing"]

# Looseness is judged on this long a row.
SHAFT_HARMONICS = 10
# Looseness and rubs put lines at these orders of a shaft.
HALF_ORDERS = (0.5, 1.5, 2.5, 3.5)
# With fewer turns in the window, a shaft's harmonics leave no floor between them to judge by.
FEWEST_SHAFT_TURNS = 5
# Rolling elements slip by 1 to 2 %.
SLIP = 0.02
# An induction motor lags its field by up to twice this share.
MOTOR_SLIP = 0.03


class Line(NamedTuple):
    """The `harmonic`th multiple of a part's frequency, which is called `name`.

    `tolerance_hz` allows for slip in belts, bearings and motors, but not for doubt about the main
    shaft's speed. A `gear_cycle` is a rate of repetition, and seldom a line of the spectrum. An
    `estimated` line is of a bearing whose geometry is not known.
    """

    kind: Kind
    component: str
    name: str
    harmonic: int
    hz: float
    tolerance_hz: float
    estimated: bool = False

    @property
    def label(self) -> str:
        return f"{self.harmonic}× {self.name}"

    @property
    def title(self) -> str:
        """The label with its component."""
        return f"{self.label} ({_part(self)})"


class Family(NamedTuple):
    """A frequency, the share by which it may be off, and how many multiples of it to expect."""

    kind: Kind
    component: str
    name: str
    hz: float
    doubt: float
    harmonics: int
    estimated: bool = False

    @property
    def part(self) -> str:
        return _part(self)

    def lines(self) -> list[Line]:
        kind, component, name, hz, doubt, harmonics, estimated = self
        return [
            Line(kind, component, name, k, k * hz, k * hz * doubt, estimated)
            for k in range(1, harmonics + 1)
        ]


def _part(of: Line | Family) -> str:
    return f"{of.component}, estimated" if of.estimated else of.component


def expected_lines(machine: Machine, shaft_hz: float) -> tuple[Line, ...]:
    """With their harmonics. Bearings' lines are among them, with the kind "bearing"."""
    return tuple(line for f in expected_families(machine, shaft_hz) for line in f.lines())


def expected_families(machine: Machine, shaft_hz: float) -> list[Family]:
    """An estimated bearing's are for its likeliest count of elements."""
    families = list(train_families(machine, machine.train.speeds_hz(shaft_hz)))
    for bearing in machine.bearings:
        if bearing.orders:
            families += defect_families(machine, shaft_hz, bearing, bearing.orders)
    return families


def shaft_component(machine: Machine, shaft: str) -> str:
    """A machine's only shaft goes by the machine's name."""
    return shaft if len(machine.train.shafts) > 1 else machine.name


def twice_supply(motor: Motor, rotor_hz: float) -> tuple[float, float]:
    """In Hz, and the share by which it may be off."""
    if motor.mains_hz:
        return 2 * motor.mains_hz, 2 * GRID_TOLERANCE  # so that a weak grid's is found too
    return motor.poles * rotor_hz / (1 - MOTOR_SLIP), MOTOR_SLIP


def pole_pass_hz(motor: Motor, twice_supply_hz: float, rotor_hz: float) -> float:
    return twice_supply_hz - motor.poles * rotor_hz


def train_families(machine: Machine, speeds_hz: Mapping[str, float]) -> Iterator[Family]:
    train = machine.train
    for shaft in distinct_shafts(train):
        component, doubt = shaft_component(machine, shaft), train.doubt(shaft)
        yield Family("shaft", component, "shaft", speeds_hz[shaft], doubt, SHAFT_HARMONICS)
    for gear in train.gears:
        mesh_hz, doubt = gear.teeth[0] * speeds_hz[gear.driver], train.doubt(gear.driver)
        yield Family("mesh", gear.name, "gear mesh", mesh_hz, doubt, 4)
        hunting_hz = mesh_hz / math.lcm(*gear.teeth)
        yield Family("gear_cycle", gear.name, "hunting tooth", hunting_hz, doubt, 1)
        if (common := math.gcd(*gear.teeth)) > 1:
            yield Family("gear_cycle", gear.name, "assembly phase", mesh_hz / common, doubt, 1)
    for belt in train.belts:
        pass_hz = belt.passes_per_turn * speeds_hz[belt.driver]
        doubt = train.doubt(belt.driver) + SLIP_DOUBT
        yield Family("belt", belt.name, "belt pass", pass_hz, doubt, max(4, belt.pulleys))
    for pump in train.pumps:
        ripple_hz = pump.count * speeds_hz[pump.shaft]
        yield Family("pump", pump.name, "pump ripple", ripple_hz, train.doubt(pump.shaft), 3)
    for fan in train.blades:
        pass_hz = fan.count * speeds_hz[fan.shaft]
        yield Family("blades", fan.name, "blade pass", pass_hz, train.doubt(fan.shaft), 3)
    for motor in train.motors:
        hz, doubt = twice_supply(motor, speeds_hz[motor.shaft])
        doubt += 0 if motor.mains_hz else train.doubt(motor.shaft)
        yield Family("motor", motor.name, "twice supply", hz, doubt, 1)


def distinct_shafts(train: DriveTrain) -> dict[str, list[str]]:
    """Each shaft that has a speed of its own, with all that turn exactly as it does."""
    alike: dict[tuple[float, tuple[str, ...]], list[str]] = {}
    for name, shaft in train.shafts.items():
        alike.setdefault((round(shaft.ratio, 12), shaft.belts), []).append(name)
    return {names[0]: names for names in alike.values()}


def defect_families(
    machine: Machine, shaft_hz: float, bearing: Bearing, orders: DefectOrders
) -> Iterator[Family]:
    train, estimated = machine.train, bearing.estimate is not None
    own_hz = train.speeds_hz(shaft_hz)[bearing.shaft or train.main]
    for name, order, harmonics in (
        ("BPFO", orders.bpfo, 5),
        ("BPFI", orders.bpfi, 4),
        ("BSF", orders.bsf, 4),
        ("FTF", orders.ftf, 2),
    ):
        doubt = train.doubt(bearing.shaft) + SLIP + bearing.doubt(name.lower())
        yield Family("bearing", bearing.name, name, order * own_hz, doubt, harmonics, estimated)
