"""What `check` prints about the Modbus server: its register map."""

from collections.abc import Iterator, Mapping

from rich.console import RenderableType
from rich.text import Text

from rigwatch.daemon.channels.feed import feeds_by_source
from rigwatch.daemon.channels.preflight import Trial
from rigwatch.daemon.channels.wiring import Wiring
from rigwatch.daemon.commands.display import table
from rigwatch.daemon.config.modbus import ModbusTable, modbus_units
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.config.web import is_loopback
from rigwatch.daemon.modbus.registers import Slots, register_map, without_room
from rigwatch.daemon.modbus.slots import assign_slots, load_slots
from rigwatch.daemon.records.plain import one_line


def modbus_map(
    modbus: ModbusTable, config: Config, trials: Mapping[str, Trial]
) -> Iterator[RenderableType]:
    """Raises InputError if the slots that the daemon has given out cannot be read."""
    known = load_slots(config.state_dir)
    reach = "this computer only" if is_loopback(modbus.host) else "anyone who can reach it"
    yield Text(f"\nModbus TCP at {modbus.listen}, read-only, for {reach}.", "bold")
    yield (
        "Addresses count from 0. A float32 has its high word first. "
        "An unknown number is 65535, or NaN."
    )
    wirings = _wirings(config, trials)
    for name, unit in modbus_units(config.machine).items():
        yield f"\nUnit {unit}: {name}"
        machine, wiring = config.machine[name], wirings.get(name)
        sensors = [sensor.name for sensor in wiring.sensors] if wiring else []
        if not machine.has_waveform:
            sensors = [spec.name for spec in machine.machine(name).overall]
        values = [value.name for value in wiring.values] if wiring else []
        slots = assign_slots(known, name, machine, sensors, values)
        yield _map_table(slots)
        if not (wiring or sensors or machine.sensor):
            yield Text("Its source gave no samples, so no new sensor can be shown.", "yellow")
        if left_out := ", ".join(without_room(slots)):
            yield Text(f"Warning: the map has no room for {one_line(left_out)}.", "yellow")
        if slots != known.get(name):
            yield "The daemon fixes these addresses when it first runs with this config."


def _wirings(config: Config, trials: Mapping[str, Trial]) -> dict[str, Wiring]:
    """By machine. They name the channels that have no table in the config."""
    return {
        feed.machine.name: feed.wire(sample.channels)
        for source, feeds in feeds_by_source(config).items()
        if (sample := trials[source].sample)
        for feed in feeds
    }


def _map_table(slots: Slots) -> RenderableType:
    grid = table("Address", "Type", "Meaning", text_columns=3)
    for register in register_map(slots):
        grid.add_row(str(register.address), register.kind, one_line(register.meaning))
    return grid
