"""[machine.NAME]"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from rigwatch.daemon.config.band import BandTable
from rigwatch.daemon.config.bearing import BearingTable
from rigwatch.daemon.config.names import Name
from rigwatch.daemon.config.sensor import Limits, SensorTable
from rigwatch.daemon.config.stop import StopTable
from rigwatch.daemon.config.topic import TopicTable
from rigwatch.daemon.config.train import TrainTables
from rigwatch.daemon.config.value import ValueTable
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.settings import Count, Positive, Settings
from rigwatch.models.machine.description import WARM_UP_S, Machine
from rigwatch.models.machine.iso10816 import SEVERITIES, Severity
from rigwatch.models.measure.values import RoleKind

# With fewer turns in a window, a cage's sidebands merge with the line that they flank.
_FEWEST_TURNS = 10


def _iso_class(name: str) -> str:
    if name not in SEVERITIES:
        raise ValueError(f'no ISO class "{name}". Choose from: {", ".join(SEVERITIES)}.')
    return name


class ZonesTable(Settings):
    """A user's own upper bounds of zones A, B and C."""

    velocity_mm_s: tuple[Positive, Positive, Positive]
    displacement_um: tuple[Positive, Positive, Positive] | None = None

    @model_validator(mode="after")
    def _rising(self) -> Self:
        for a, b, c in filter(None, (self.velocity_mm_s, self.displacement_um)):
            if not a < b < c:
                raise ValueError("the bounds must rise from zone A to zone C")
        return self


class MachineTable(TrainTables):
    source: str | None = None
    sender: Name | None = None
    renamed_from: Name | None = None
    tags: dict[Name, str] = {}
    modbus_unit: Annotated[int, Field(strict=True)] | None = None
    rpm: Positive | None = None
    rpm_range: tuple[Positive, Positive] | None = None
    iso: Annotated[str, AfterValidator(_iso_class)] | None = None
    zones: ZonesTable | None = None
    window_s: Annotated[float, Field(ge=0.05, le=600)] | None = None
    baseline_windows: Annotated[Count, Field(le=1000)] = 30
    confirm_windows: Annotated[Count, Field(le=1000)] = 3
    stopped_below_g: Annotated[float, Field(ge=0)] | None = None
    warm_up_s: Annotated[float, Field(ge=0, le=86_400, strict=True)] = WARM_UP_S
    speed_topic: TopicTable | None = None
    load_topic: TopicTable | None = None
    limits: Limits = {}
    band: dict[Name, BandTable] = {}
    bearing: dict[Name, BearingTable] = {}
    sensor: dict[Name, SensorTable] = {}
    stop: dict[Name, StopTable] = {}
    value: dict[Name, ValueTable] = {}

    @property
    def has_waveform(self) -> bool:
        """Unless it has an overall velocity, and names neither a source nor a channel."""
        overall = any(each.role == "velocity" for each in self.value.values())
        return not overall or bool(self.source or any(self.channel_tables()))

    def value_tables(self) -> dict[str, tuple[str, ValueTable]]:
        """Each value's key and table, by name. `speed_topic` and `load_topic` are values too."""
        tables = {name: (f"value.{name}", table) for name, table in self.value.items()}
        topics: dict[RoleKind, TopicTable | None] = {
            "speed": self.speed_topic,
            "load": self.load_topic,
        }
        for role, topic in topics.items():
            key = f"{role}_topic"
            if topic:
                name = key if role in {*self.value, *self.sensor} else role
                tables[name] = key, ValueTable.of_topic(topic, role)
        return tables

    def channel_tables(self) -> tuple[dict[str, SensorTable], dict[str, ValueTable]]:
        """Those that say what the source's channels are."""
        return self.sensor, {k: each for k, each in self.value.items() if each.origin == "channel"}

    def value_names(self) -> list[str]:
        """Those of the values, and of the sensors' tables that say that they hold one."""
        slow = (name for name, sensor in self.sensor.items() if sensor.holds_value)
        return [*self.value_tables(), *slow]

    def window_length_s(self) -> float:
        """Unless it is given: a second, or the whole seconds that a slow machine needs."""
        slowest_rpm = self.rpm_range[0] if self.rpm_range else self.rpm or 3000
        slowest_rpm *= self.train().slowest_ratio
        return self.window_s or min(math.ceil(_FEWEST_TURNS * 60 / slowest_rpm), 600)

    def problems(self) -> Iterator[tuple[str, str]]:
        """Keys that disagree with one another, each with what is wrong."""
        if self.rpm_range and self.rpm_range[0] >= self.rpm_range[1]:
            yield "rpm_range", "give the lowest speed first, then a higher one"
        if self.iso and self.zones:
            yield "zones", "give `iso` or your own `zones`, not both"
        yield from self.train_problems({name: table.shaft for name, table in self.bearing.items()})
        yield from rename_problems("bearing", self.bearing)
        yield from rename_problems("sensor", self.sensor)
        places = {name: sensor.bearing for name, sensor in self.sensor.items()}
        for name, stop in self.stop.items():
            for key, problem in stop.problems(self.value_names(), places, self.bearing):
                yield f"stop.{name}.{key}", problem
        yield from self._value_problems()
        for what, tables in (("sensor", self.sensor), ("value", self.value)):
            for name, table in tables.items():
                if table.bearing is not None and table.bearing not in self.bearing:
                    fix = suggest(table.bearing, self.bearing)
                    yield f"{what}.{name}.bearing", f'no bearing "{table.bearing}". {fix}'

    def _value_problems(self) -> Iterator[tuple[str, str]]:
        for name in self.value.keys() & self.sensor.keys():
            yield f"value.{name}", "a sensor has this name too. Give each a name of its own"
        for name in (name for name, each in self.value.items() if each.role == "velocity"):
            if not (self.iso or self.zones):
                yield "iso", f"missing. The velocity {name} is judged by `iso`, or by your `zones`"
                break
        roles: list[tuple[str, str | None, str | None]] = [
            (f"sensor.{name}.load", "load", None) for name, each in self.sensor.items() if each.load
        ]
        for key, table in self.value_tables().values():
            role = table.meaning(table.stated_unit)[0] if table.stated_unit else table.role
            roles.append((key, role, table.bearing))
        givers: dict[tuple[str, str | None], str] = {}
        for key, kind, bearing in roles:
            if (
                kind
                and kind != "velocity"
                and (first := givers.setdefault((kind, bearing), key)) != key
            ):
                taker = "a bearing" if bearing else "a machine"
                yield key, f"{taker} takes one {kind}, and `{first}` gives it already"

    def machine(self, name: str) -> Machine:
        own = Severity(**self.zones.model_dump()) if self.zones else None
        return Machine(
            name=name,
            rpm=self.rpm,
            rpm_range=self.rpm_range,
            iso=SEVERITIES[self.iso] if self.iso else own,
            bearings=tuple(table.bearing(key) for key, table in self.bearing.items()),
            baseline_windows=self.baseline_windows,
            confirm_windows=self.confirm_windows,
            stopped_below_g=self.stopped_below_g,
            train=self.train(),
            bands=tuple(table.band(key) for key, table in self.band.items()),
            warm_up_s=self.warm_up_s,
            stops=tuple(
                table.criterion(key, self.value_names(), self.window_length_s())
                for key, table in self.stop.items()
            ),
            has_waveform=self.has_waveform,
            values=tuple(
                replace(table.spec(key), stops=any(stop.of == key for stop in self.stop.values()))
                for key, table in self.value.items()
            ),
        )


def rename_problems(
    what: str, tables: Mapping[str, MachineTable | BearingTable | SensorTable]
) -> Iterator[tuple[str, str]]:
    """One past cannot go to two names."""
    heirs: dict[str, str] = {}
    for name, table in tables.items():
        if (old := table.renamed_from) is None:
            continue
        key = f"{what}.{name}.renamed_from"
        if old in tables:
            yield key, f'there is still a {what} "{old}". Remove this key once the rename is done'
        elif heirs.setdefault(old, name) != name:
            yield key, f'"{heirs[old]}" is renamed from "{old}" too'
