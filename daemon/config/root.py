"""The whole config."""

import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from pydantic import Field, PlainValidator, ValidationInfo, field_validator

from rigwatch.daemon.config.captures import CapturesTable
from rigwatch.daemon.config.inputs import (
    Input,
    first_source,
    input_problems,
    inputs_of,
    unheard_source,
)
from rigwatch.daemon.config.machine import MachineTable, rename_problems
from rigwatch.daemon.config.modbus import ModbusTable, unit_problems
from rigwatch.daemon.config.names import Name
from rigwatch.daemon.config.notices import NoticeTable
from rigwatch.daemon.config.registers import register_problems, with_registers
from rigwatch.daemon.config.servers import InfluxTable, MqttTable
from rigwatch.daemon.config.store import StoreTable
from rigwatch.daemon.config.units import UnitsTable
from rigwatch.daemon.config.web import WebTable
from rigwatch.daemon.records.units import Units
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.registry import SOURCES
from rigwatch.drivers.settings import ConfigPath, Settings
from rigwatch.drivers.source import SourceTable


def _source(table: object, info: ValidationInfo) -> SourceTable:
    if not isinstance(table, dict):
        raise ValueError("this must be a table, such as [source.daq]")
    if "kind" not in table:
        raise ValueError(f"`kind` is missing. Choose from: {', '.join(SOURCES)}.")
    kind = str(table["kind"])
    if kind not in SOURCES:
        raise ValueError(f'`kind`: no kind of source "{kind}". {suggest(kind, SOURCES)}')
    return SOURCES[kind].model_validate(table, context=info.context)


class Config(Settings):
    state_dir: ConfigPath = Field(Path("state"), validate_default=True)
    node: Name = Field(default_factory=socket.gethostname)
    workers: Annotated[int, Field(ge=0, strict=True)] | None = None
    source: dict[Name, Annotated[SourceTable, PlainValidator(_source)]] = {}
    machine: dict[Name, MachineTable] = Field(min_length=1)
    mqtt: MqttTable | None = None
    influxdb: InfluxTable | None = None
    web: WebTable | None = None
    modbus: ModbusTable | None = None
    notice: dict[Name, NoticeTable] = {}
    captures: CapturesTable = CapturesTable()
    store: StoreTable = StoreTable()
    units: UnitsTable = UnitsTable()

    @field_validator("machine")
    @classmethod
    def _with_registers(
        cls, tables: dict[str, MachineTable], info: ValidationInfo
    ) -> dict[str, MachineTable]:
        return {k: with_registers(t, info.data.get("source", {})) for k, t in tables.items()}

    @field_validator("notice")
    @classmethod
    def _linked(
        cls, tables: dict[str, NoticeTable], info: ValidationInfo
    ) -> dict[str, NoticeTable]:
        """Messages link to this daemon's page, unless they are given another address for it."""
        url = web.url if (web := info.data.get("web")) else None
        return {k: t.model_copy(update={"page_url": t.page_url or url}) for k, t in tables.items()}

    def shown_units(self) -> Units:
        return Units(**self.units.model_dump())

    def source_of(self, machine: str) -> str:
        return first_source(self.machine[machine], self.source)

    def is_live(self, machine: str) -> bool:
        return not self.machine[machine].has_waveform or self.source[self.source_of(machine)].live

    def inputs_of(self, machine: str) -> tuple[Input, ...]:
        return inputs_of(machine, self.machine[machine], self.source)

    def problems(self) -> Iterator[tuple[str, str]]:
        """Keys that disagree with one another, each with what is wrong."""
        yield from rename_problems("machine", self.machine)
        for name, notice in self.notice.items():
            yield from ((f"notice.{name}.{key}", why) for key, why in notice.problems(self.machine))
        yield from unheard_source(self.machine, self.source)
        if self.modbus:
            yield from unit_problems(self.machine)
        for name, machine in self.machine.items():
            key = f"machine.{name}"
            for inner, problem in (
                *input_problems(name, machine, self.source),
                *register_problems(machine, self.source),
                *machine.problems(),
            ):
                yield f"{key}.{inner}", problem
