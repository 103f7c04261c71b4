"""A machine's sensors, grouped by the device whose samples they are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.sensor import SensorTable
from rigwatch.daemon.config.value import ValueTable
from rigwatch.drivers.devices.modbus import ModbusSource
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.source import SourceTable
from rigwatch.models.measure.origin import Origin

Sources = Mapping[str, SourceTable]

_NO_SENDERS = "this needs an mqtt source with a + or # in its `topic`, or with a `sender`"


@dataclass(frozen=True, slots=True)
class Input:
    """What a machine takes from one source, or from one `sender` among a source's.

    `table` is the machine's, with only those sensors. There is no `origin` if they are all it has.
    """

    source_name: str
    source: SourceTable
    sender: str | None
    table: MachineTable
    origin: Origin | None

    @property
    def name(self) -> str:
        return _name(self.source_name, self.sender)


class OverallLevels(SourceTable):
    """Stands for the source of a machine with no waveform, so that its silence is noticed."""

    live: ClassVar[bool] = False


def first_source(table: MachineTable, sources: Sources) -> str:
    """A lone source need not be named, nor the machine's if each sensor names its own."""
    if not table.has_waveform:
        first = _overall(table)[0]
        return first.source or f"topic {first.topic}"
    sources = _of_waveforms(sources)
    own = (sensor.source for sensor in table.sensor.values() if sensor.source)
    return table.source or next(own, None) or next(iter(sources))


def inputs_of(name: str, table: MachineTable, sources: Sources) -> tuple[Input, ...]:
    """Values that are channels are read from the first."""
    default = first_source(table, sources)
    if not table.has_waveform:
        return (Input(default, OverallLevels(kind="overall"), None, table, None),)
    groups: dict[tuple[str, str | None], dict[str, SensorTable]] = {}
    for key, sensor in table.sensor.items():
        source = sensor.source or default
        sender = sensor.sender or table.sender or key if _has_senders(sources[source]) else None
        groups.setdefault((source, sender), {})[key] = sensor
    if len(groups) < 2:
        own = (default, table.sender or name if _has_senders(sources[default]) else None)
        source, sender = next(iter(groups), own)
        return (Input(source, sources[source], sender, table, None),)

    place_of = {key: _name(*place) for place, sensors in groups.items() for key in sensors}
    vibration = {key: each for key, each in table.sensor.items() if each.may_vibrate}
    origins = {key: place_of[key] for key in vibration}
    bearings = {key: sensor.bearing for key, sensor in vibration.items()}
    other_values = {key: each for key, each in table.value.items() if each.origin != "channel"}
    inputs: list[Input] = []
    for source, sender in sorted(groups, key=lambda place: place[0] != default):
        keys = {"sensor": groups[source, sender], "value": other_values if inputs else table.value}
        origin = Origin(_name(source, sender), origins, bearings)
        inputs.append(Input(source, sources[source], sender, table.model_copy(update=keys), origin))
    return tuple(inputs)


def input_problems(name: str, table: MachineTable, sources: Sources) -> Iterator[tuple[str, str]]:
    """Each of the machine's keys that is wrong, with what is wrong."""
    if name in table.value:
        yield f"value.{name}", "the machine has this name too. Give each a name of its own"
    if not table.has_waveform:
        return
    if not (sources := _of_waveforms(sources)):
        yield "source", 'missing. Add a [source.NAME] of samples, or a value with role = "velocity"'
        return
    named = {"source": table.source}
    named |= {f"sensor.{key}.source": sensor.source for key, sensor in table.sensor.items()}
    each_has_one = table.sensor and all(sensor.source for sensor in table.sensor.values())
    if table.source is None and len(sources) > 1 and not each_has_one:
        yield "source", f"missing. Choose from: {', '.join(sources)}."
        return
    if unknown := {
        key: source for key, source in named.items() if source and source not in sources
    }:
        for key, source in unknown.items():
            yield key, f'no source "{source}". {suggest(source, sources)}'
        return
    inputs = inputs_of(name, table, sources)
    if table.sender and not any(each.sender for each in inputs):
        yield "sender", _NO_SENDERS
    for each in inputs:
        for key, sensor in each.table.sensor.items():
            if sensor.sender and each.sender is None:
                yield f"sensor.{key}.sender", _NO_SENDERS
        if _lacks_unit(each):
            yield "source", f'source.{each.source_name} has no `unit`. Add unit = "g" or "m/s2"'
            return
        if each.origin and each.name not in each.origin.origins.values():
            key = f"sensor.{next(iter(each.table.sensor))}"
            yield key, f"{each.name} gives this machine no vibration. Make this a `value`"


def unheard_source(
    machines: Mapping[str, MachineTable], sources: Sources
) -> Iterator[tuple[str, str]]:
    """A machine that took a lone source unnamed must not lose it for gaining an overall level."""
    lone = list(_of_waveforms(sources))
    if len(lone) == 1 and not any(table.has_waveform for table in machines.values()):
        fix = f'give source = "{lone[0]}" to analyse its samples too, or remove that source'
        yield f"machine.{next(iter(machines))}.source", fix


def learns_age(value: ValueTable, table: MachineTable) -> bool:
    """Whether it comes on an overall sensor's topic, and so at that sensor's pace.

    A speed or a load must be of a window's own time, however seldom it comes.
    """
    if "max_age_s" in value.model_fields_set or value.role == "speed" or value.is_machines_load:
        return False
    return value.topic is not None and value.topic in {each.topic for each in _overall(table)}


def _overall(table: MachineTable) -> list[ValueTable]:
    return [each for each in table.value.values() if each.role == "velocity"]


def _of_waveforms(sources: Sources) -> Sources:
    return {name: each for name, each in sources.items() if not isinstance(each, ModbusSource)}


def _name(source: str, sender: str | None) -> str:
    return source if sender is None else f"{source} ({sender})"


def _has_senders(source: SourceTable) -> bool:
    return isinstance(source, MqttSource) and source.has_senders


def _lacks_unit(of: Input) -> bool:
    """A file may state its own, but a list of numbers does not."""
    bare = isinstance(of.source, MqttSource) and of.source.samples and not of.source.unit
    return bool(bare) and not any(sensor.unit for sensor in of.table.sensor.values())
