"""Modbus devices, over TCP or a serial line. They give slow values, and no samples."""

import logging
import math
import socket
import struct
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from rigwatch.drivers.errors import DeviceError, in_words
from rigwatch.drivers.settings import Count, Positive
from rigwatch.drivers.source import SourceTable

if TYPE_CHECKING:
    from pymodbus.client import ModbusSerialClient, ModbusTcpClient

NumberType = Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
WordOrder = Literal["high_first", "low_first"]
RegisterTable = Literal["holding", "input"]
UnitId = Annotated[StrictInt, Field(ge=0, le=255)]

_FORMATS: dict[NumberType, str] = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "float64": ">d",
}
_TCP_PORT = 502
_SERIAL_KEYS = {"baud", "parity", "stop_bits"}
# The exception codes of the Modbus Application Protocol, 1.1b3, section 7.
_EXCEPTIONS = {
    1: "it has no such `table` of registers",
    2: "it has no such register. Addresses count from 0, so a manual's 40001 is 0",
    4: "it has failed",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway",
}


@dataclass(frozen=True, slots=True)
class Register:
    """Where a number is, and how it is written. `address` is the one on the wire, from 0."""

    unit: int
    table: RegisterTable
    address: int
    type: NumberType
    word_order: WordOrder

    @property
    def count(self) -> int:
        return words_in(self.type)

    def number(self, words: Sequence[int]) -> float:
        ordered = words if self.word_order == "high_first" else words[::-1]
        [number] = struct.unpack(_FORMATS[self.type], struct.pack(f">{len(words)}H", *ordered))
        # A float32 has seven digits, and the rest would be printed as noise.
        return float(f"{number:.7g}" if self.type == "float32" else number)


def words_in(number_type: NumberType) -> int:
    return struct.calcsize(_FORMATS[number_type]) // 2


class ModbusSource(SourceTable):
    """With a `host`, the `port` is TCP's. Without one, it is a serial port."""

    host: Annotated[str, Field(pattern=r"^[\w.:%-]+$")] | None = None
    port: Annotated[StrictInt, Field(ge=1, lt=2**16)] | str | None = None
    framing: Literal["tcp", "rtu"] | None = None
    baud: Count = 19_200
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    modbus_unit: UnitId = 1
    every_s: Annotated[Positive, Field(ge=0.1, le=86_400)] = 1.0
    timeout_s: Annotated[Positive, Field(le=30)] = 1.0

    @model_validator(mode="after")
    def _one_line(self) -> Self:
        if self.host is None and not (isinstance(self.port, str) and self.port):
            raise ValueError('give a `host` for TCP, or a serial `port` such as "/dev/ttyUSB0"')
        if self.host is None and self.framing == "tcp":
            raise ValueError("a serial port speaks RTU. Remove `framing`")
        if self.host and (isinstance(self.port, str) or self.host.count(":") == 1):
            raise ValueError(f"with a `host`, give its port as a number: port = {_TCP_PORT}")
        if self.host and (keys := sorted(_SERIAL_KEYS & self.model_fields_set)):
            raise ValueError(f"`{keys[0]}` is for a serial port, and there is a `host`")
        return self

    @property
    def line(self) -> str:
        return f"{self.host}:{self.port or _TCP_PORT}" if self.host else str(self.port)


class Line:
    """One source's connection, which is made anew after any failure. Nothing is ever written."""

    def __init__(self, source: ModbusSource) -> None:
        self._source = source
        self._client: ModbusTcpClient | ModbusSerialClient | None = None
        # It would log each failure every second, without the name of the value.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def read_all(self, registers: Iterable[Register]) -> Iterator[tuple[Register, float | str]]:
        """Each number, or why there is none. A unit that is mute costs one wait, and not many."""
        failures: dict[int | None, str] = {}
        for register in registers:
            failure = failures.get(None) or failures.get(register.unit)
            try:
                yield register, failure or self._read(register)
            except DeviceError as error:
                failures[register.unit if self._client else None] = str(error)
                self.close()
                yield register, str(error)

    def _read(self, register: Register) -> float | str:
        """Raises DeviceError if nothing answers."""
        from pymodbus.exceptions import ModbusException
        from pymodbus.pdu import PDUexception

        client = self._client = self._client or self._connect()
        who = f"unit {register.unit} at {self._source.line}"
        holding = register.table == "holding"
        read = client.read_holding_registers if holding else client.read_input_registers
        try:
            answer = read(register.address, count=register.count, device_id=register.unit)
        except (ModbusException, OSError):
            if self._speaks_rtu:
                # RTU's answers name no register, so a late one must not meet the next request.
                time.sleep(self._source.timeout_s)
            raise DeviceError(f"{who} does not answer") from None
        if isinstance(answer, PDUexception):
            why = _EXCEPTIONS.get(code := answer.exception_code, f"exception {code}")
            return f"{who} refuses address {register.address}: {why}"
        if len(answer.registers) != register.count:
            return f"{who} gave {len(answer.registers)} registers for {register.count}"
        number = register.number(answer.registers)
        return number if math.isfinite(number) else f"{who} gives {number}, which is no reading"

    @property
    def _speaks_rtu(self) -> bool:
        return self._source.host is None or self._source.framing == "rtu"

    def _connect(self) -> "ModbusTcpClient | ModbusSerialClient":
        from pymodbus import FramerType
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        source = self._source
        client: ModbusTcpClient | ModbusSerialClient
        if source.host:
            client = ModbusTcpClient(
                source.host,
                port=int(source.port or _TCP_PORT),
                framer=FramerType.RTU if self._speaks_rtu else FramerType.SOCKET,
                timeout=source.timeout_s,
                retries=0,
            )
        else:
            client = ModbusSerialClient(
                str(source.port),
                baudrate=source.baud,
                parity=source.parity[0].upper(),
                stopbits=source.stop_bits,
                timeout=source.timeout_s,
                retries=0,
            )
        if not client.connect():
            client.close()
            raise DeviceError(f"no connection to {source.line}{self._why_not()}")
        return client

    def _why_not(self) -> str:
        """pymodbus does not say why it could not connect, so it is tried once more by hand."""
        import serial

        source = self._source
        try:
            if source.host:
                address = source.host, int(source.port or _TCP_PORT)
                socket.create_connection(address, source.timeout_s).close()
            else:
                serial.serial_for_url(str(source.port), exclusive=True).close()
        except (OSError, ValueError) as error:
            return f": {in_words(error)}"
        return ""
