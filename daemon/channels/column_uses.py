"""What each of a block's columns is to a machine, so that none is left out in silence."""

from collections.abc import Sequence

from rigwatch.daemon.channels.value_wires import ValueWire
from rigwatch.daemon.channels.wiring import Wire, Wiring
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.files.formats.choice import BY_ITS_NAME, UNSTATED
from rigwatch.drivers.units import MAY_VIBRATE, UNITS, quantity_of
from rigwatch.models.report.columns import ColumnUse, Use


def column_uses(block: Block, wiring: Wiring) -> tuple[ColumnUse, ...]:
    every: list[Wire | ValueWire] = [*wiring.wires, *wiring.values]
    wires = {wire.row: wire for wire in reversed(every)}
    uses = [
        _wired(channel, wires[row]) if row in wires else _unwired(channel, block, wiring)
        for row, channel in enumerate(block.channels)
    ]
    for column in block.unread:
        if column.use == "speed" and not wiring.takes_stated_speed:
            uses.append(ColumnUse(column.number, column.name, "left_out", None, "a speed is given"))
        else:
            uses.append(ColumnUse(column.number, column.name, column.use, None, column.reason))
    return tuple(sorted(uses, key=lambda use: use.number))


def in_a_line(uses: Sequence[ColumnUse]) -> str:
    """Such as `Columns: time "t"; vibration "x" (g), "y" (g). Left out: "int_1" (a flag).`"""
    groups: dict[str, list[str]] = {}
    for each in uses:
        note = each.reason or each.unit or ("no unit" if each.use == "vibration" else None)
        groups.setdefault(each.use, []).append(f'"{each.name}"' + (f" ({note})" if note else ""))
    left_out = ", ".join(groups.pop("left_out", []))
    taken = "; ".join(f"{use} {', '.join(names)}" for use, names in groups.items())
    return f"Columns: {taken}." + (f" Left out: {left_out}." if left_out else "")


def _wired(channel: Channel, wire: Wire | ValueWire) -> ColumnUse:
    if isinstance(wire, ValueWire):
        own = wire.table.bearing and quantity_of(channel.unit) in (
            "force",
            "temperature",
            "voltage",
        )
        unit = channel.unit if own else wire.unit or None
        role: Use = wire.role if wire.role in ("load", "temperature") else "value"
        return ColumnUse(channel.number, channel.name, role, unit)
    use: Use = "speed" if wire.is_tachometer else "vibration"
    unit = "pulses" if wire.table.pulses_per_turn else wire.table.unit or _unit(channel)
    return ColumnUse(channel.number, channel.name, use, unit)


def _unwired(channel: Channel, block: Block, wiring: Wiring) -> ColumnUse:
    quantity = quantity_of(channel.unit)
    if quantity == "speed" and wiring.takes_stated_speed and block.speed_rpm:
        return ColumnUse(channel.number, channel.name, "speed", channel.unit)
    if channel.aside:
        return ColumnUse(channel.number, channel.name, "left_out", None, channel.aside)
    if channel.unit == UNSTATED:
        reason = BY_ITS_NAME
    elif channel.unit is None or quantity in (*MAY_VIBRATE, "speed"):
        reason = "no sensor's table names it"
    else:
        reason = f"a {quantity}" if channel.unit in UNITS else f"in {channel.unit}"
    return ColumnUse(channel.number, channel.name, "left_out", _unit(channel), reason)


def _unit(channel: Channel) -> str | None:
    return None if channel.unit == UNSTATED else channel.unit
