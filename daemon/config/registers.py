"""Values that are registers of a Modbus source."""

from collections.abc import Iterator, Mapping

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.value import ValueTable
from rigwatch.drivers.devices.modbus import ModbusSource
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.source import SourceTable

# A reading outlasts this many polls that fail, and this long at least.
_MISSED, _LEAST_AGE_S = 3, 10.0


def with_registers(table: MachineTable, sources: Mapping[str, SourceTable]) -> MachineTable:
    """With what each register leaves to its source. A machine's Modbus `source` is its values'."""
    devices = _devices(sources)
    default = next(iter(devices)) if len(devices) == 1 else None
    if table.source in devices:
        default, table = table.source, table.model_copy(update={"source": None})

    def filled(value: ValueTable) -> ValueTable:
        name = value.source or default
        if value.origin != "register" or name not in devices:
            return value
        device = devices[name]
        usual = {
            "source": name,
            "modbus_unit": device.modbus_unit,
            "max_age_s": device.silent_after_s or max(_LEAST_AGE_S, _MISSED * device.every_s),
        }
        return value.model_copy(
            update=usual | value.model_dump(include={*usual}, exclude_unset=True)
        )

    values = {name: filled(value) for name, value in table.value.items()}
    return table.model_copy(update={"value": values}) if values else table


def register_problems(
    table: MachineTable, sources: Mapping[str, SourceTable]
) -> Iterator[tuple[str, str]]:
    devices = _devices(sources)
    for name, value in table.value.items():
        if value.origin != "register":
            continue
        if value.source not in devices:
            said = f'no Modbus source "{value.source}"' if value.source else "missing"
            fix = (
                suggest(value.source or "", devices) if devices else 'Add one with kind = "modbus"'
            )
            yield f"value.{name}.source", f"{said}. {fix}"
        elif value.max_age_s <= (every_s := devices[value.source].every_s):
            yield f"value.{name}.max_age_s", f"must be above its source's `every_s`, {every_s:g}"


def _devices(sources: Mapping[str, SourceTable]) -> dict[str, ModbusSource]:
    return {name: each for name, each in sources.items() if isinstance(each, ModbusSource)}
