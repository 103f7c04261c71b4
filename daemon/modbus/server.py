"""The server: a unit for each machine, answered from the machine's latest report."""

import asyncio
import logging
import socket
import time
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from rigwatch.daemon.config.listen import why_not_listening
from rigwatch.daemon.config.modbus import ModbusTable, modbus_units
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.pipeline import Pipeline
from rigwatch.daemon.modbus.registers import (
    REGISTER_COUNT,
    UNKNOWN,
    Moment,
    Slots,
    read_words,
    without_room,
)
from rigwatch.daemon.modbus.slots import FILE_NAME, assign_slots, load_slots, save_slots
from rigwatch.drivers.errors import InputError
from rigwatch.models.report.records import Report

log = logging.getLogger(__name__)

# Read holding registers, and read input registers.
_READ_FUNCTIONS = (3, 4)
# It stays positive in a PLC that has only signed integers.
_LAST_HEARTBEAT = 32767
# A PLC that loses power never closes its connection, and there are only 100.
_SILENT_CONNECTION_S = 600.0


class ModbusServer:
    """Use it from the event loop only."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._server: ModbusTcpServer | None = None
        self._listening: tuple[ModbusTable, frozenset[int]] | None = None
        self._started, self._heartbeat = datetime.now(UTC), 1
        # None while the file cannot be read: a guess could put one sensor in another's place.
        self._slots: dict[str, Slots] | None = None
        self._saved: dict[str, Slots] = {}
        self._save_failed = False

    async def listen(self, table: ModbusTable, units: frozenset[int]) -> None:
        """Connections stay open unless the address or the units change. Raises InputError."""
        if self._slots is None:
            await self._load()
        if (table, units) == self._listening:
            return
        await self.close()
        # Unit 0 stands for every unit that has no machine.
        devices = [self._device(unit) for unit in (0, *units)]
        server = ModbusTcpServer(
            devices, address=(table.host, table.port), max_silence=_SILENT_CONNECTION_S
        )
        try:
            # pymodbus does not say why it could not listen, so the address is tried first.
            socket.create_server((table.host, table.port), family=table.family).close()
            await server.serve_forever(background=True)
        except (OSError, RuntimeError) as error:
            reason = why_not_listening(error) if isinstance(error, OSError) else error
            raise InputError(
                f"Modbus cannot listen on {table.listen}: {reason}. "
                "Choose another address (`listen` in [modbus])"
            ) from None
        self._server, self._listening = server, (table, units)
        log.info("Modbus is at %s", table.listen)

    async def close(self) -> None:
        if self._server:
            await self._server.shutdown()
        self._server = self._listening = None

    async def tick(self) -> None:
        """Beats unless something has hung, and gives slots to new parts."""
        if self._pipeline.turning():
            self._heartbeat = self._heartbeat % _LAST_HEARTBEAT + 1
        for lane in self._pipeline.lanes.values():
            self._slots_of(lane)
        if self._slots is not None and self._slots != self._saved:
            await self._save(dict(self._slots))

    def _device(self, unit: int) -> SimDevice:
        unknown = SimData(0, count=REGISTER_COUNT, values=UNKNOWN, datatype=DataType.REGISTERS)
        return SimDevice(unit, [unknown], action=partial(self._answer, unit))

    async def _answer(
        self,
        unit: int,
        function: int,
        first_address: int,
        address: int,
        count: int,
        registers: list[int],
        written: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        """Fills the registers that are about to be read, or refuses the request."""
        names = {
            number: name for name, number in modbus_units(self._pipeline.config.machine).items()
        }
        if unit not in names or not (lane := self._pipeline.lanes.get(names[unit])):
            return ExcCodes.GATEWAY_NO_RESPONSE
        if function not in _READ_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        report = self._present_report(lane)
        age_s = time.time() - report.time.timestamp() - report.duration_s
        moment = Moment(
            self._heartbeat, report, None if report.state == "no_data" else max(age_s, 0)
        )
        words = read_words(self._slots_of(lane), moment, range(address, address + count))
        registers[address - first_address : address - first_address + count] = words
        return None

    def _slots_of(self, lane: Lane) -> Slots:
        if self._slots is None:
            return {}
        name, report = lane.setup.machine.name, self._present_report(lane)
        sensors = [channel.name for channel in report.channels]
        slots = assign_slots(self._slots, name, lane.setup.table, sensors, report.values)
        if slots != self._slots.get(name) and (left_out := ", ".join(without_room(slots))):
            log.error("%s: the Modbus map has no room for %s", name, left_out)
        self._slots[name] = slots
        return slots

    async def _load(self) -> None:
        try:
            self._saved = await asyncio.to_thread(load_slots, self._pipeline.config.state_dir)
        except InputError as error:
            log.error(
                "%s. Then reload. Modbus gives sensors, values and bearings as unknown", error
            )
        else:
            self._slots = dict(self._saved)

    async def _save(self, slots: dict[str, Slots]) -> None:
        try:
            await asyncio.to_thread(save_slots, self._pipeline.config.state_dir, slots)
        except OSError as error:
            if not self._save_failed:
                log.warning("cannot write %s: %s", FILE_NAME, error.strerror)
            self._save_failed = True
        else:
            self._saved, self._save_failed = slots, False

    def _present_report(self, lane: Lane) -> Report:
        """After a start, a device's stored readings are old. Alarms, life and a stop stand."""
        name = lane.setup.machine.name
        report = lane.report or Report(self._started, name, None, "no_data", None, 0.0, ())
        if lane.window or report.time >= self._started or not lane.setup.source.live:
            return report
        fresh = {
            k: each for k, each in report.values.items() if each.time and each.time >= self._started
        }
        return replace(report, state="no_data", speed_rpm=None, channels=(), values=fresh)
