"""What `check` prints about a machine: its expected frequencies and its limits."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple

from rich.console import RenderableType
from rich.text import Text

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.commands.display import frequency_cell, number, table
from rigwatch.daemon.commands.stop_criteria import stop_lines
from rigwatch.daemon.records.units import Units
from rigwatch.drivers.block import Block
from rigwatch.models.machine.description import Bearing, Machine
from rigwatch.models.machine.lines import Family, pole_pass_hz, train_families
from rigwatch.models.machine.review import (
    beyond_rate,
    beyond_window,
    collisions,
    doubtful_bearings,
    implausible_motors,
    unseen,
)
from rigwatch.models.report.sentences import Measure, Unit

# A longer list of warnings would go unread.
_MOST_COLLISIONS = 8
_ISO_UNITS: tuple[Unit, ...] = ("mm/s", "µm")


def expectations(feed: Feed, sample: Block | None, units: Units) -> Iterator[RenderableType]:
    machine = feed.machine
    speed = f"{machine.rpm:g} rpm" if machine.rpm else "give `rpm` to see its frequencies"
    yield Text(f"\nMachine {machine.name}: {speed}", "bold")
    if machine.rpm:
        yield from _frequencies(machine, machine.rpm / 60, units)
        warnings = _warnings(machine, machine.rpm / 60, feed.window_s, sample, units)
        yield from (Text(f"Warning: {warning}", "yellow") for warning in warnings)
    rate_hz = sample.rate_hz if sample else None
    yield from (Text(f"Warning: {warning}", "yellow") for warning in unseen(machine, rate_hz))
    yield from (Text(f"Warning: {doubt}.", "yellow") for doubt in doubtful_bearings(machine))
    for bearing in machine.bearings:
        doubts = bearing.duty.service.warnings() if bearing.duty.service else ()
        yield from (Text(f"Warning: {bearing.name}: {doubt}", "yellow") for doubt in doubts)
    if iso := machine.iso:
        for bounds, unit in zip((iso.velocity_mm_s, iso.displacement_um), _ISO_UNITS, strict=True):
            if bounds:
                yield units.said(("Zones A, B and C end at ", Measure(bounds, unit, ", "), "."))
        rise, most, trip = (
            units.said((Measure((mm_s,), "mm/s"),))
            for mm_s in (iso.significant_change_mm_s, iso.alarm_mm_s(None), iso.trip_mm_s)
        )
        yield f"ALARM is the baseline plus {rise}, at most {most}; TRIP is {trip}."
    else:
        yield "No `iso` class is given, so there are no zones."
    for sensor in feed.wire(sample.channels).sensors if sample else ():
        limits = "".join(f"; {x.indicator} {x.level} above {x.above:g}" for x in sensor.limits)
        place = f" on {sensor.bearing}" if sensor.bearing else ""
        yield f"Sensor {sensor.name}: {sensor.direction}{place}{limits}"
    yield from stop_lines(machine)


def _frequencies(machine: Machine, shaft_hz: float, units: Units) -> Iterator[RenderableType]:
    train = machine.train
    speeds_hz = train.speeds_hz(shaft_hz)
    rows = [(shaft, f"shaft, {60 * hz:.1f} rpm", hz) for shaft, hz in speeds_hz.items()]
    rows += [(f.component, f.name, f.hz) for f in _part_families(machine, speeds_hz)]
    grid = table("Part", "Line", units.frequency, "Order", text_columns=2)
    for part, line, hz in rows:
        shown = hz * units.scale("Hz")[0]
        cell = number(shown, 5) if shown < 1000 else f"{shown:.1f}"
        grid.add_row(part, line, cell, f"{hz / shaft_hz:.3f}")
    yield grid
    if any(not motor.mains_hz for motor in train.motors):
        yield "On an inverter, twice supply and pole pass follow the load; a usual slip is assumed."
    if machine.bearings:
        headers = (f"{line} {units.frequency}" for line in ("BPFO", "BPFI", "BSF", "FTF"))
        grid = table("Bearing", "Shaft", *headers, text_columns=2)
        for bearing in machine.bearings:
            shaft = bearing.shaft or train.main
            for name, orders in _bearing_rows(bearing):
                cells = (frequency_cell(order * speeds_hz[shaft], units) for order in orders)
                grid.add_row(name, shaft, *cells)
        yield ""
        yield grid
    yield ""


def _bearing_rows(bearing: Bearing) -> Iterator[tuple[str, tuple[float, ...]]]:
    if estimate := bearing.estimate:
        for count in estimate.counts:
            name = f"{bearing.name}, estimated for {estimate.elements([count])}"
            yield name, astuple(estimate.orders(count))
    else:
        yield bearing.name, astuple(bearing.orders) if bearing.orders else ()


def _part_families(machine: Machine, speeds_hz: Mapping[str, float]) -> Iterator[Family]:
    """Each part's lines, with belt bending and pole pass, which follow from them."""
    belts = {belt.name: belt for belt in machine.train.belts}
    motors = {motor.name: motor for motor in machine.train.motors}
    for family in train_families(machine, speeds_hz):
        if family.kind != "shaft":
            yield family
        if family.kind == "belt":
            yield family._replace(
                name="belt bending", hz=belts[family.component].pulleys * family.hz
            )
        if family.kind == "motor":
            motor = motors[family.component]
            if (hz := pole_pass_hz(motor, family.hz, speeds_hz[motor.shaft])) > 0:
                yield family._replace(name="pole pass", hz=hz)


def _warnings(
    machine: Machine, shaft_hz: float, window_s: float, sample: Block | None, units: Units
) -> Iterator[str]:
    """Sample rates and the mains stay in Hz."""
    yield from implausible_motors(machine, shaft_hz)
    if sample:
        yield from beyond_rate(machine, shaft_hz, sample.rate_hz)
        if sample.file:
            window_s = min(window_s, sample.samples.shape[1] / sample.rate_hz)
    yield from beyond_window(machine, shaft_hz, window_s)
    found = collisions(machine, shaft_hz, window_s)
    yield from map(units.said, found[:_MOST_COLLISIONS])
    if more := len(found[_MOST_COLLISIONS:]):
        yield f"{more} more such sets of lines lie higher; the tables above show them."
