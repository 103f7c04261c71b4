"""What each channel is to a machine, and so what a stretch of samples means."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.daemon.channels.chain import Chain, measuring_chain
from rigwatch.daemon.channels.tachometer import LEAST_SWING_V, angle_from_pulses, angle_from_speed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.sensor import SensorTable, flatten_limits
from rigwatch.drivers.block import Block, Channel, find_channel
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.units import MAY_VIBRATE, Quantity, quantity_of
from rigwatch.dsp.arrays import STANDARD_GRAVITY_M_S2, Float32
from rigwatch.dsp.differentiation import MARGIN, derivative
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.sensor_health import sensor_health
from rigwatch.models.measure.window import FEWEST_SAMPLES, ShaftAngle, Window

_CALIBRATED = ("acceleration", "velocity")
_BEARING_READINGS: tuple[Quantity, ...] = ("force", "temperature")
# A load that swings by less than this share of its mean is direct. Its RMS is within 12 % of that.
_DIRECT = 0.5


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
    """The first wires are the `sensors`', in their order."""

    sensors: tuple[Sensor, ...]
    wires: tuple[Wire, ...]
    takes_stated_speed: bool

    @property
    def rows(self) -> list[int]:
        return [wire.row for wire in self.wires]

    @property
    def margin(self) -> int:
        """The samples that a window needs beyond each of its ends."""
        return MARGIN * any(wire.chain.quantity == "velocity" for wire in self.wires)

    @property
    def fewest_samples(self) -> int:
        return FEWEST_SAMPLES + 2 * self.margin

    def window(self, block: Block, start_s: float, samples: Float32) -> Window:
        """`samples` has a row per wire, and includes the margins. `start_s` is its first's time."""
        inner = slice(self.margin, samples.shape[1] - self.margin)
        samples_g = np.empty((len(self.sensors), inner.stop - inner.start), np.float32)
        sensors, angle, load = list(self.sensors), None, None
        means: dict[Quantity | None, dict[str, float]] = {key: {} for key in _BEARING_READINGS}
        # In one call, since each lets go of the interpreter and must wait to get it back.
        factors = np.array([[wire.chain.factor] for wire in self.wires[: len(sensors)]], np.float32)
        np.multiply(samples[: len(sensors), inner], factors, out=samples_g)
        for index, (wire, row) in enumerate(zip(self.wires, samples, strict=True)):
            if wire.is_vibration and wire.chain.quantity != "velocity" and not wire.chain.offset:
                continue
            values = wire.chain.convert(row)
            if wire.is_tachometer:
                angle = _angle(wire, values[inner], block.rate_hz)
            elif wire.table.load:
                load = _level(values[inner])
            elif not wire.is_vibration:
                if np.isfinite(values).all():
                    mean = float(values[inner].mean(dtype=np.float64))
                    means[wire.chain.quantity][str(wire.table.bearing)] = mean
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
            load_n={bearing: abs(load_n) for bearing, load_n in means["force"].items()},
            temperature_c=means["temperature"],
            load=load,
            doubt=block.doubt,
        )


def wire_up(name: str, machine: MachineTable, channels: tuple[Channel, ...]) -> Wiring:
    key = f"machine.{name}.sensor"
    wires: list[Wire] = []
    for sensor, table in (machine.sensor or _implied_tables(channels)).items():
        try:
            wires.append(_wire(sensor, table, channels, wires))
        except InputError as error:
            raise InputError(f"{key}.{sensor}.{error}") from None
    wires.sort(key=lambda wire: not wire.is_vibration)
    sensors = tuple(_sensor(wire, machine) for wire in wires if wire.is_vibration)
    if not sensors:
        raise InputError(f"{key}: none of these measures vibration. Add a table for one that does")
    has_speed = machine.rpm is not None or any(wire.is_tachometer for wire in wires)
    return Wiring(sensors, tuple(wires), takes_stated_speed=not has_speed)


def _implied_tables(channels: tuple[Channel, ...]) -> dict[str, SensorTable]:
    """Every channel that may be vibration, and the first that is a speed."""
    used = [
        channel
        for channel in channels
        if (channel.unit is None or quantity_of(channel.unit) in MAY_VIBRATE) and not channel.aside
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


def _wire(name: str, table: SensorTable, channels: tuple[Channel, ...], others: list[Wire]) -> Wire:
    """An error's text starts with the key at fault."""
    wanted = table.channel or name
    try:
        row = find_channel(channels, wanted)
    except InputError as error:
        raise InputError(f"channel: {error}") from None
    if len(twins := [str(c.number) for c in channels if c.name == wanted]) > 1:
        raise InputError(f'channel: {" and ".join(twins)} are all named "{wanted}". Give a number')
    wire = Wire(name, row, table, measuring_chain(table, channels[row]))
    quantity = wire.chain.quantity
    if table.pulses_per_turn and quantity == "speed":
        raise InputError("pulses_per_turn: the channel holds a speed, not pulses. Remove this")
    if wire.is_tachometer:
        if any(other.is_tachometer for other in others):
            raise InputError("channel: a machine takes one tachometer, and this is a second")
    elif not (wire.is_vibration or table.load):
        if table.bearing is None:
            raise InputError(f"bearing: missing. Name the bearing whose {quantity} this is")
        if any((o.chain.quantity, o.table.bearing) == (quantity, table.bearing) for o in others):
            raise InputError(f'bearing: "{table.bearing}" already has a {quantity} channel')
    if table.limits and not wire.is_vibration:
        raise InputError("limits: only a vibration sensor can have limits")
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


def _level(values: Float32) -> float | None:
    """The RMS of what alternates, as a motor's current does, or else the mean, with its sign."""
    if not np.isfinite(values).all():
        return None
    mean, swing = float(values.mean(dtype=np.float64)), float(values.std(dtype=np.float64))
    return mean if swing < _DIRECT * abs(mean) else math.hypot(mean, swing)


def _angle(wire: Wire, values: Float32, rate_hz: float) -> ShaftAngle | None:
    if wire.table.pulses_per_turn is None:
        return angle_from_speed(values, rate_hz)
    least_swing = LEAST_SWING_V if wire.chain.quantity == "voltage" else 0.0
    return angle_from_pulses(values, rate_hz, wire.table.pulses_per_turn, least_swing)
