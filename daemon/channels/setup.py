"""One machine's part of the config, in a form that a later config can be compared with."""

import hashlib
import json
from dataclasses import dataclass, replace

from rigwatch.daemon.config.inputs import Input
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.config.sensor import SensorTable
from rigwatch.drivers.source import SourceTable
from rigwatch.models.machine.description import Machine
from rigwatch.models.monitor.state import Layout, MachineState

# A source's keys that change what its numbers mean. Its address, say, does not.
_SCALING_KEYS = {"kind", "unit", "scale", "rate_hz", "columns", "device", "channel", "channels"}
# A bearing's keys that say which bearing it is.
_IDENTITY_KEYS = {"designation", "geometry", "orders"}
# A value's further keys that change what its numbers mean.
_LOAD_KEYS = {"channel", "offset", "sensitivity", "gain", "offset_v", "level"}
_LOAD_KEYS |= {"source", "address", "type", "word_order", "table", "modbus_unit"}


@dataclass(frozen=True, slots=True)
class Setup:
    """`digests` tells whether the source, a sensor or a bearing is described as it was."""

    machine: Machine
    table: MachineTable
    source_name: str
    source: SourceTable
    digests: dict[str, str]
    layout: Layout
    inputs: tuple[Input, ...]

    def input_from(self, source_name: str) -> Input | None:
        return next((each for each in self.inputs if each.source_name == source_name), None)

    def noted_in(self, state: MachineState) -> MachineState:
        return replace(state, setup=self.digests, layout=self.layout, retired=False)


def setup_of(config: Config, name: str) -> Setup:
    table, inputs = config.machine[name], config.inputs_of(name)
    source_name = config.source_of(name)
    source = config.source[source_name] if table.has_waveform else inputs[0].source
    digests = {"source": _source_digest(source_name, source)} if table.has_waveform else {}
    for key, sensor in table.sensor.items():
        digests[f"sensor.{key}"] = sensor_digest(sensor)
    for each in (each for each in inputs if each.origin or each.sender):
        # A machine with no sensor tables has one source, and no other key to tell its sender by.
        for key in [f"source.{sensor}" for sensor in each.table.sensor] or ["source"]:
            digests[key] = _source_digest(each.name, each.source)
    for key, bearing in table.bearing.items():
        identity = bearing.model_dump_json(include=_IDENTITY_KEYS, exclude_defaults=True)
        digests[f"bearing.{key}"] = _digest(identity)
    machine = table.machine(name)
    for spec in machine.overall:
        digests[f"value.{spec.name}"] = _digest(spec.setup)
    if load := _load_digest(table):
        digests["load"] = load
    parts = (table.coupling, table.gear, table.belt, table.pump, table.blades, table.motor)
    layout = Layout(
        {key: str(sensor.channel or key) for key, sensor in table.sensor.items()},
        tuple(key for tables in parts for key in tables),
    )
    return Setup(machine, table, source_name, source, digests, layout, inputs)


def _source_digest(name: str, source: SourceTable) -> str:
    # Defaults are left out, so that a later release may add keys without changing a digest.
    scaling = source.model_dump(mode="json", include=_SCALING_KEYS, exclude_defaults=True)
    return _digest(json.dumps([name, scaling]))


def sensor_digest(sensor: SensorTable) -> str:
    return _digest(
        sensor.model_dump_json(exclude={"limits", "renamed_from"}, exclude_defaults=True)
    )


def _load_digest(table: MachineTable) -> str | None:
    """Of what gives the machine's load its meaning."""
    for _, value in table.value_tables().values():
        if value.is_machines_load:
            # These three are always there, as they were when a load's topic had no other keys.
            keys = value.model_dump(mode="json", include={"topic", "field", "scale"})
            keys |= value.model_dump(mode="json", include=_LOAD_KEYS, exclude_defaults=True)
            return _digest(json.dumps(keys))
    return next((sensor_digest(sensor) for sensor in table.sensor.values() if sensor.load), None)


def _digest(text: str) -> str:
    """Of the keys in sorted order, so that their order in the code does not matter."""
    canonical = json.dumps(json.loads(text), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()[:12]
