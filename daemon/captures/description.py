"""The machine as a capture describes it, so that the file needs nothing else to be analysed."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from pydantic import JsonValue

from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.config.bearing import BearingTable
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, peek_start_s
from rigwatch.models.machine.description import Bearing, Sensor

MEMBER = "machine.json"


def describe(
    setup: Setup, sensors: Sequence[Sensor], speed_rpm: float | None, tachometer: str | None
) -> str:
    """The config's table, with no measuring chain, no catalogue, and the speed as measured."""
    table = setup.table.model_dump(
        mode="json",
        exclude_defaults=True,
        exclude={"source", "sensor", "bearing", "value", "speed_topic", "load_topic", "stop"},
    )
    if speed_rpm:
        table |= {"rpm": speed_rpm, "rpm_range": None}
    table["bearing"] = {
        bearing.name: _resolved(setup.table.bearing[bearing.name], bearing)
        for bearing in setup.machine.bearings
    }
    table["sensor"] = {sensor.name: _wired(sensor, n) for n, sensor in enumerate(sensors, 1)}
    if tachometer:
        table["sensor"][tachometer] = {"channel": len(sensors) + 1}
    return json.dumps({"name": setup.machine.name, "table": table}, indent=1)


def captured_machine(path: Path, only: Sequence[int | str] = ()) -> tuple[str, MachineTable] | None:
    """None for any other file. `only` keeps just those channels' sensors."""
    try:
        # A pipe must not be opened here: it could be read only once.
        if not path.is_file():
            return None
        with zipfile.ZipFile(path) as archive:
            text = archive.read(MEMBER)
        peek_start_s(path, FileOptions())  # refuses a newer format
    except (OSError, KeyError, zipfile.BadZipFile):
        return None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        described = json.loads(text)
        name, table = str(described["name"]), MachineTable.model_validate(described["table"])
    except (ValueError, KeyError, TypeError):
        name, table = "", None
    if table is None or any(table.problems()):
        raise InputError(f"{path}: its description of the machine is unreadable. Give --config")
    wanted = set(map(str, only))
    kept = {key: s for key, s in table.sensor.items() if not only or {key, str(s.channel)} & wanted}
    return name, table.model_copy(update={"sensor": kept})


def _resolved(table: BearingTable, bearing: Bearing) -> dict[str, JsonValue]:
    keys = table.model_dump(
        mode="json", exclude_defaults=True, exclude={"designation", "geometry", "orders"}
    )
    if bearing.estimate:
        keys["designation"] = table.designation
    elif bearing.geometry and bearing.geometry.orders == bearing.orders:
        keys["geometry"] = asdict(bearing.geometry)
    elif bearing.orders:
        keys["orders"] = asdict(bearing.orders)
    if service := bearing.duty.service:
        keys |= asdict(service.capacity)
    return keys


def _wired(sensor: Sensor, number: int) -> dict[str, object]:
    limits: dict[str, dict[str, float]] = {}
    for limit in sensor.limits:
        limits.setdefault(limit.indicator, {})[limit.level] = limit.above
    full_scale = f"{sensor.full_scale_g} g" if sensor.full_scale_g and sensor.calibrated else None
    return {
        "channel": number,
        "bearing": sensor.bearing,
        "direction": sensor.direction,
        "limits": limits,
        "range": full_scale,
    }
