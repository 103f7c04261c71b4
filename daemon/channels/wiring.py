"""What each channel is to a machine, and so what a stretch of samples means."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.daemon.channels.chain import Chain, measuring_chain
from rigwatch.daemon.channels.tachometer import LEAST_SWING_V, angle_from_pulses, angle_from_speed
from rigwatch.daemon.channels.value_wires import ValueWire, sensors_value_wire, value_wire
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.sensor import SensorTable, flatten_limits
from rigwatch.drivers.block import Block, Channel, find_channel
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.units import MAY_VIBRATE, Quantity, quantity_of
from rigwatch.dsp.arrays import STANDARD_GRAVITY_M_S2, Float32
from rigwatch.dsp.differentiation import MARGIN, derivative
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.origin import Origin
from rigwatch.models.measure.sensor_health import sensor_health
from rigwatch.models.measure.window import FEWEST_SAMPLES, ShaftAngle, Window

_CALIBRATED = ("acceleration", "velocity")
_BEARING_READINGS: tuple[Quantity, ...] = ("force", "temperature")


@dataclass(frozen=True, slots=True)
class Wire:
    """`row` is the channel's place in a block."""

    name: str
    row: int
    table: SensorTable
    chain: Chain

    @property
    def is_tachometer(self) -> bool:
        turns = self.table.pulses_per_turn is not None or self.chain.quantity == "speed"
        return turns and not self.table.load

    @property
    def is_vibration(self) -> bool:
        other = self.is_tachometer or self.table.load or self.chain.quantity in _BEARING_READINGS
        return not other


@dataclass(frozen=True, slots=True)
class Wiring:
    """The `wires` are the `sensors`', in their order, and then any tachometer's."""

    sensors: tuple[Sensor, ...]
    wires: tuple[Wire, ...]
    values: tuple[ValueWire, ...]
    takes_stated_speed: bool
    origin: Origin | None = None

    @property
    def rows(self) -> list[int]:
        return [wire.row for wire in self.wires] + [wire.row for wire in self.values]

    @property
    def margin(self) -> int:
        """The samples that a window needs beyond each of its ends."""
        return MARGIN * any(wire.chain.quantity == "velocity" for wire in self.wires)

    @property
    def fewest_samples(self) -> int:
        return FEWEST_SAMPLES + 2 * self.margin

    def window(self, block: Block, start_s: float, samples: Float32) -> Window:
        """`samples` has the `rows`, and includes the margins. `start_s` is its first's time."""
        inner = slice(self.margin, samples.shape[1] - self.margin)
        samples_g = np.empty((len(self.sensors), inner.stop - inner.start), np.float32)
        sensors, angle = list(self.sensors), None
        # In one call, since each lets go of the interpreter and must wait to get it back.
        factors = np.array([[wire.chain.factor] for wire in self.wires[: len(sensors)]], np.float32)
        np.multiply(samples[: len(sensors), inner], factors, out=samples_g)
        for index, (wire, row) in enumerate(zip(self.wires, samples, strict=False)):
            if wire.is_vibration and wire.chain.quantity != "velocity" and not wire.chain.offset:
                continue
            values = wire.chain.convert(row)
            if wire.is_tachometer:
                angle = _angle(wire, values[inner], block.rate_hz)
            elif wire.chain.quantity == "velocity":
                samples_g[index] = derivative(values, block.rate_hz) / STANDARD_GRAVITY_M_S2
                if sensor_health(values, wire.chain.full_scale) == "clipped":
                    # A range in velocity has no fixed match in g, so name one that was reached.
                    reached_g = float(np.quantile(np.abs(samples_g[index]), 0.9))
                    sensors[index] = replace(sensors[index], full_scale_g=reached_g)
            else:
                samples_g[index] = values[inner]
        return Window(
            start_s + self.margin / block.rate_hz,
            block.rate_hz,
            tuple(sensors),
            samples_g,
            block.file,
            stated_rpm=block.speed_rpm if self.takes_stated_speed else None,
            angle=angle,
            values={
                wire.name: wire.read(row[inner])
                for wire, row in zip(self.values, samples[len(self.wires) :], strict=True)
            },
            doubt=block.doubt,
            origin=self.origin,
        )


def wire_up(name: str, machine: MachineTable, channels: tuple[Channel, ...]) -> Wiring:
    key = f"machine.{name}.sensor"
    wires: list[Wire] = []
    values = list(_value_wires(name, machine, channels))
    taken = {channels[wire.row].number for wire in values}
    for sensor, table in (machine.sensor or _implied_tables(channels, taken)).items():
        try:
            wires.append(_wire(sensor, table, channels, wires))
        except InputError as error:
            raise InputError(f"{key}.{sensor}.{error}") from None
    slow = [wire for wire in wires if not (wire.is_vibration or wire.is_tachometer)]
    values += [sensors_value_wire(w.name, w.table, w.row, channels[w.row], w.chain) for w in slow]
    wires = [wire for wire in wires if wire not in slow]
    wires.sort(key=lambda wire: not wire.is_vibration)
    sensors = tuple(_sensor(wire, machine) for wire in wires if wire.is_vibration)
    if not sensors:
        raise InputError(f"{key}: none of these measures vibration. Add a table for one that does")
    has_speed = machine.rpm is not None or any(wire.is_tachometer for wire in wires)
    return Wiring(sensors, tuple(wires), tuple(values), takes_stated_speed=not has_speed)


def _value_wires(
    name: str, machine: MachineTable, channels: tuple[Channel, ...]
) -> Iterator[ValueWire]:
    for value, table in machine.value.items():
        if table.origin == "channel":
            try:
                row = _row(table.channel or value, channels)
                yield value_wire(value, table, row, channels[row])
            except InputError as error:
                raise InputError(f"machine.{name}.value.{value}.{error}") from None


def _implied_tables(
    channels: tuple[Channel, ...], taken: Collection[int]
) -> dict[str, SensorTable]:
    """Every channel that may be vibration and is not `taken` by a value, and the first speed."""
    used = [
        channel
        for channel in channels
        if (channel.unit is None or quantity_of(channel.unit) in MAY_VIBRATE)
        and not (channel.aside or channel.number in taken)
    ]
    if not used:
        found = ", ".join(f'"{c.name}" is {c.aside or f"in {c.unit}"}' for c in channels)
        raise InputError(
            f"no channel holds acceleration, velocity or volts: {found}. "
            "If a unit is wrong, give the right one with --unit, or `unit`"
        )
    used += [channel for channel in channels if quantity_of(channel.unit) == "speed"][:1]
    counts = Counter(channel.name for channel in used)
    tables = {}
    for channel in used:
        name = channel.name
        while name in tables or counts[name] > (name == channel.name):
            name = f"{name} ({channel.number})"
        tables[name] = SensorTable(channel=channel.number)
    return tables


def _row(wanted: int | str, channels: tuple[Channel, ...]) -> int:
    try:
        row = find_channel(channels, wanted)
    except InputError as error:
        raise InputError(f"channel: {error}") from None
    if len(twins := [str(c.number) for c in channels if c.name == wanted]) > 1:
        raise InputError(f'channel: {" and ".join(twins)} are all named "{wanted}". Give a number')
    return row


def _wire(name: str, table: SensorTable, channels: tuple[Channel, ...], others: list[Wire]) -> Wire:
    """An error's text starts with the key at fault."""
    row = _row(table.channel or name, channels)
    wire = Wire(name, row, table, measuring_chain(table, channels[row]))
    quantity = wire.chain.quantity
    if table.pulses_per_turn and quantity == "speed":
        raise InputError("pulses_per_turn: the channel holds a speed, not pulses. Remove this")
    if wire.is_tachometer:
        if any(other.is_tachometer for other in others):
            raise InputError("channel: a machine takes one tachometer, and this is a second")
    elif not (wire.is_vibration or table.load):
        if table.bearing is None:
            raise InputError(
                f"bearing: missing. Name the bearing whose {quantity} this is, or make it a value"
            )
        if any((o.chain.quantity, o.table.bearing) == (quantity, table.bearing) for o in others):
            raise InputError(f'bearing: "{table.bearing}" already has a {quantity} channel')
    if table.limits and not wire.is_vibration:
        raise InputError(
            "limits: only a vibration sensor can have limits. Make this a value, with `high`"
        )
    return wire


def _sensor(wire: Wire, machine: MachineTable) -> Sensor:
    return Sensor(
        wire.name,
        wire.table.bearing,
        wire.table.direction,
        flatten_limits(machine.limits | wire.table.limits),
        None if wire.chain.quantity == "velocity" else wire.chain.full_scale,
        calibrated=wire.chain.quantity in _CALIBRATED,
    )


def _angle(wire: Wire, values: Float32, rate_hz: float) -> ShaftAngle | None:
    if wire.table.pulses_per_turn is None:
        return angle_from_speed(values, rate_hz)
    least_swing = LEAST_SWING_V if wire.chain.quantity == "voltage" else 0.0
    return angle_from_pulses(values, rate_hz, wire.table.pulses_per_turn, least_swing)
