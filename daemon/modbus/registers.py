"""The register map: which number stands at which address of a machine's unit."""

import math
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from rigwatch.models.report.alarms import rank
from rigwatch.models.report.records import Report, State

# As an integer it is 65535 or -1. Two of them are a NaN in any word order, whereas the usual
# NaN, 0x7FC0 0x0000, is almost zero to a PLC that swaps the words.
UNKNOWN = 0xFFFF
REGISTER_COUNT = 4000
_LARGEST_FLOAT32 = 3.4e38
_STATES: dict[State, int] = {"running": 1, "stopped": 2, "unknown": 3, "no_data": 4}

Part = Literal["sensor", "value", "bearing"]
# For each kind of part, its names in the order of their slots.
Slots = Mapping[Part, Sequence[str]]


@dataclass(frozen=True, slots=True)
class Moment:
    """What a read is answered from. `age_s` is the time since the last window ended."""

    heartbeat: int
    report: Report
    age_s: float | None


@dataclass(frozen=True, slots=True)
class Register:
    """A `uint16` takes one address, and a `float32` two, with its high word first."""

    address: int
    kind: Literal["uint16", "float32"]
    meaning: str
    read: Callable[[Moment], float | None]

    def words(self, moment: Moment) -> tuple[int, ...]:
        number = self.read(moment)
        if self.kind == "uint16":
            return (UNKNOWN if number is None else int(number),)
        if number is None or math.isnan(number):
            return UNKNOWN, UNKNOWN
        number = min(max(number, -_LARGEST_FLOAT32), _LARGEST_FLOAT32)
        return struct.unpack(">2H", struct.pack(">f", number))


@dataclass(frozen=True, slots=True)
class Block:
    """The slots of one kind of part. `numbers` gives each float's meaning and its field."""

    addresses: range
    numbers: tuple[tuple[str, str], ...]
    read: Callable[[Report, str, str], float | None]

    def register(self, address: int, name: str, meaning: str, field: str) -> Register:
        return Register(address, "float32", meaning, lambda now: self.read(now.report, name, field))


def _of_sensor(report: Report, name: str, field: str) -> float | None:
    return next((getattr(each, field) for each in report.channels if each.name == name), None)


def _of_value(report: Report, name: str, field: str) -> float | None:
    return getattr(report.values.get(name), field, None)


def _of_bearing(report: Report, name: str, field: str) -> float | None:
    records = report.usage if field == "operating_h" else report.life
    return getattr(records.get(name), field, None)


def _level(now: Moment) -> int | None:
    """A case may be more urgent than its alarms. With no data, no alarm is no all-clear."""
    ranks = [rank(alarm.level) for alarm in now.report.alarms if alarm.state != "shelved"]
    ranks += [rank(c.level) for c in now.report.cases if c.stands and c.state != "shelved"]
    return max(ranks, default=None if now.report.state == "no_data" else 0)


def _least_life(now: Moment, field: str) -> float | None:
    life = min(now.report.life.values(), key=lambda life: life.p10_h, default=None)
    return getattr(life, field, None)


_MACHINE = (
    Register(0, "uint16", "heartbeat: counts from 1 to 32767", lambda now: now.heartbeat),
    Register(1, "uint16", "stop request: 0 or 1", lambda now: now.report.stop is not None),
    Register(2, "uint16", "worst level: 0 none, 1 warning, 2 alarm, 3 trip", _level),
    Register(
        3,
        "uint16",
        "state: 1 running, 2 stopped, 3 cannot tell, 4 no data",
        lambda now: _STATES[now.report.state],
    ),
    Register(4, "float32", "age of the data, s", lambda now: now.age_s),
    Register(6, "float32", "speed, rpm", lambda now: now.report.speed_rpm),
    Register(8, "float32", "worst bearing: P10, hours left", lambda now: _least_life(now, "p10_h")),
    Register(
        10, "float32", "worst bearing: P50, hours left", lambda now: _least_life(now, "p50_h")
    ),
)
BLOCKS: dict[Part, Block] = {
    "sensor": Block(
        range(100, 2000, 10),
        (("velocity, mm/s", "velocity_rms_mm_s"), ("RMS, g", "rms_g"), ("peak, g", "peak_g")),
        _of_sensor,
    ),
    "value": Block(range(2000, 3000, 2), (("in its own unit", "value"),), _of_value),
    "bearing": Block(
        range(3000, REGISTER_COUNT, 10),
        (
            ("P10, hours left", "p10_h"),
            ("P50, hours left", "p50_h"),
            ("P90, hours left", "p90_h"),
            ("hours run", "operating_h"),
        ),
        _of_bearing,
    ),
}


def register_map(slots: Slots) -> Iterator[Register]:
    yield from _MACHINE
    for part, block in BLOCKS.items():
        for start, name in zip(block.addresses, slots.get(part, ()), strict=False):
            for index, (meaning, field) in enumerate(block.numbers):
                yield block.register(start + 2 * index, name, f"{part} {name}: {meaning}", field)


def without_room(slots: Slots) -> Iterator[str]:
    """The parts that came after the last slot was given out."""
    for part, block in BLOCKS.items():
        yield from (f"{part} {name}" for name in slots.get(part, ())[len(block.addresses) :])


def read_words(slots: Slots, moment: Moment, addresses: range) -> list[int]:
    """An address with no meaning reads as unknown, so that one read may span several slots."""
    words: dict[int, int] = {}
    for register in register_map(slots):
        if addresses.start - 1 <= register.address < addresses.stop:
            words |= enumerate(register.words(moment), register.address)
    return [words.get(address, UNKNOWN) for address in addresses]
