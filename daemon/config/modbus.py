"""[modbus], and each machine's `modbus_unit`."""

from collections.abc import Iterator, Mapping
from typing import Self

from pydantic import model_validator

from rigwatch.daemon.config.listen import ListenTable
from rigwatch.daemon.config.machine import MachineTable

# The Modbus specification reserves the rest.
_LAST_UNIT = 247


class ModbusTable(ListenTable):
    # The usual 502 needs a privilege that the service does not have.
    listen: str = "127.0.0.1:5020"

    @model_validator(mode="after")
    def _fixed_port(self) -> Self:
        if not self.port:
            raise ValueError("a PLC could not find port 0. Give `listen` a port such as 5020")
        return self


def modbus_units(machines: Mapping[str, MachineTable]) -> dict[str, int]:
    """A machine's unit is its place in the config, unless it is given one."""
    return {
        name: place if table.modbus_unit is None else table.modbus_unit
        for place, (name, table) in enumerate(machines.items(), 1)
    }


def unit_problems(machines: Mapping[str, MachineTable]) -> Iterator[tuple[str, str]]:
    holders: dict[int, str] = {}
    for name, unit in modbus_units(machines).items():
        key, holder = f"machine.{name}.modbus_unit", holders.setdefault(unit, name)
        if not 1 <= unit <= _LAST_UNIT:
            yield key, f"a unit is from 1 to {_LAST_UNIT}, not {unit}"
        elif holder != name:
            yield key, f'"{holder}" is unit {unit} too. Give each machine a unit of its own'
