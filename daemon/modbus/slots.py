"""Which slot of the register map each sensor, value and bearing has.

A PLC's program holds addresses, not names. So a slot is given once and remembered: a new part
takes the next slot wherever it stands in the config, and a removed part leaves its slot empty.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.modbus.registers import BLOCKS, Part, Slots
from rigwatch.daemon.sinks.file_format import NewerFormatError, format_of
from rigwatch.daemon.store.replacing import replacing
from rigwatch.drivers.errors import InputError

FILE_NAME = "modbus-map.json"
FORMAT = 1


@dataclass(frozen=True, slots=True)
class _Stored:
    format: int
    machines: Mapping[str, Slots]


_STORED = TypeAdapter(_Stored)


def load_slots(state_dir: Path) -> dict[str, Slots]:
    """By machine. Raises InputError for a file that is there and cannot be read."""
    path = state_dir / FILE_NAME
    try:
        text = path.read_bytes()
        format_of(text, FORMAT)
        return dict(_STORED.validate_json(text).machines)
    except FileNotFoundError:
        return {}
    except NewerFormatError as error:
        raise InputError(f"{path} {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(
            f"{path} is damaged. Restore it, or remove it and compare the new map with the PLC's"
        ) from None


def save_slots(state_dir: Path, machines: Mapping[str, Slots]) -> None:
    with replacing(state_dir / FILE_NAME) as file:
        file.write(_STORED.dump_json(_Stored(FORMAT, machines), indent=2))


def assign_slots(
    known: Mapping[str, Slots],
    machine: str,
    table: MachineTable,
    sensors: Iterable[str],
    values: Iterable[str],
) -> Slots:
    """The machine's `known` slots, followed by one for each part that has none.

    The config's parts come before the `sensors` and `values` that only the data names, so that
    the order in which they report does not matter.
    """
    vibration = (name for name, each in table.sensor.items() if each.may_vibrate)
    before = known.get(machine) or known.get(table.renamed_from or machine, {})
    present: dict[Part, Iterable[str]] = {
        "sensor": dict.fromkeys([*vibration, *sensors]),
        "value": dict.fromkeys([*table.value_names(), *values]),
        "bearing": table.bearing,
    }
    former: dict[Part, dict[str, str | None]] = {
        "sensor": {name: each.renamed_from for name, each in table.sensor.items()},
        "bearing": {name: each.renamed_from for name, each in table.bearing.items()},
    }
    return {
        part: _extended(before.get(part, ()), present[part], former.get(part, {}))
        for part in BLOCKS
    }


def _extended(
    slots: Iterable[str], present: Iterable[str], former: Mapping[str, str | None]
) -> list[str]:
    names = list(slots)
    for name, old in former.items():
        if old is not None and old in names and name not in names:
            names[names.index(old)] = name
    # A report from before a rename still has the old name.
    return names + [name for name in present if name not in names and name not in former.values()]
