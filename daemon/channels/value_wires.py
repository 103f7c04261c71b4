"""Channels that hold slow values: from a window's samples to one number."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.daemon.channels.chain import Chain
from rigwatch.daemon.config.sensor import SensorTable
from rigwatch.daemon.config.value import ValueTable
from rigwatch.drivers.block import Channel
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.choice import UNSTATED
from rigwatch.drivers.units import UNITS, Quantity, known_unit, quantity_of
from rigwatch.dsp.arrays import Float32
from rigwatch.models.measure.values import RoleKind, SlowValue
from rigwatch.models.report.records import rounded

# A current that swings by less than this share of its mean is direct. Its RMS is then within 12 %.
_DIRECT = 0.5
_CURRENTS = ("A", "mA", "kA")
# The unit that a sensor's measuring chain gives.
_CHAIN_UNITS: dict[Quantity | None, str] = {
    "voltage": "V",
    "speed": "rpm",
    "force": "N",
    "temperature": "°C",
}


@dataclass(frozen=True, slots=True)
class ValueWire:
    """`row` is the channel's place in a block. A sample × `factor` + `offset` is in `unit`."""

    name: str
    row: int
    table: ValueTable
    unit: str
    factor: float
    offset: float

    @property
    def role(self) -> RoleKind | None:
        return self.table.meaning(self.unit)[0]

    def read(self, samples: Float32) -> SlowValue:
        if not np.isfinite(samples).all():
            return SlowValue(
                None, self.unit, reason="its channel gives no numbers, as an open circuit does"
            )
        mean = self.factor * float(samples.mean(dtype=np.float64)) + self.offset
        swing = abs(self.factor) * float(samples.std(dtype=np.float64))
        number = rounded(math.hypot(mean, swing) if self._takes_rms(mean, swing) else mean)
        if reason := self.table.refusal(number):
            return SlowValue(None, self.unit, reason=reason)
        return self.table.reading(number, self.unit)

    def _takes_rms(self, mean: float, swing: float) -> bool:
        """Unless `level` says: for what alternates, as a motor's current does."""
        if self.table.level:
            return self.table.level == "rms"
        may_alternate = self.table.is_machines_load or self.unit in _CURRENTS
        return may_alternate and swing >= _DIRECT * abs(mean)


def value_wire(name: str, table: ValueTable, row: int, channel: Channel) -> ValueWire:
    """An error's text starts with the key at fault."""
    own_unit = "" if channel.unit in (None, UNSTATED) else str(channel.unit)
    unit = own_unit if table.unit is None else table.unit
    wire = ValueWire(name, row, table, unit, table.scale, table.offset)
    if table.sensitivity:
        wire = _from_volts(wire, table.sensitivity.volts, table.sensitivity.per_unit)
    elif keys := sorted({"gain", "offset_v"} & table.model_fields_set):
        raise InputError(
            f"{keys[0]}: this needs a `sensitivity`. Or else give `scale` and `offset`"
        )
    elif not {"scale", "offset"} & table.model_fields_set:
        wire = _converted(wire, own_unit)
    try:
        table.meaning(wire.unit)
    except InputError as error:
        raise InputError(f"unit: {error}") from None
    return wire


def sensors_value_wire(
    name: str, table: SensorTable, row: int, channel: Channel, chain: Chain
) -> ValueWire:
    """For a sensor's table that holds the machine's load, or a bearing's load or temperature."""
    unit = _CHAIN_UNITS.get(chain.quantity) or table.stated_unit or channel.unit
    # A source's unit of vibration says nothing of a load.
    if unit is None or unit == UNSTATED or chain.quantity in ("acceleration", "velocity"):
        unit = ""
    as_value = ValueTable(role="load") if table.load else ValueTable(bearing=table.bearing)
    return ValueWire(name, row, as_value, unit, chain.factor, chain.offset)


def _from_volts(wire: ValueWire, volts_per_unit: float, unit: str) -> ValueWire:
    volts = known_unit(wire.unit)
    if volts is None or quantity_of(volts) != "voltage":
        raise InputError(
            "sensitivity: this needs volts, but the channel is in "
            f"{wire.unit or 'no stated unit'}. "
            'Remove it, or give unit = "V" if the samples are volts'
        )
    per_volt, to_volts = 1 / (wire.table.gain * volts_per_unit), UNITS[volts].factor
    factor = wire.factor * to_volts * per_volt
    return replace(
        wire, unit=unit, factor=factor, offset=wire.offset - wire.table.offset_v * per_volt
    )


def _converted(wire: ValueWire, own_unit: str) -> ValueWire:
    """From the channel's unit to another of the same quantity, as from °C to °F."""
    own, wanted = (UNITS.get(known_unit(unit) or "") for unit in (own_unit, wire.unit))
    if not (own and wanted) or own.quantity != wanted.quantity:
        return wire
    offset = (own.offset - wanted.offset) / wanted.factor
    return replace(wire, factor=own.factor / wanted.factor, offset=offset)
