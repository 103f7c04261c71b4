"""[machine.NAME.value.NAME]"""

import math
import re
from dataclasses import asdict, replace
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    model_validator,
)

from rigwatch.daemon.config.chain import Sensitivity, sensitivity_per_any_unit
from rigwatch.daemon.config.topic import MessageKeys, Topic, TopicTable
from rigwatch.drivers.devices.modbus import (
    NumberType,
    Register,
    RegisterTable,
    UnitId,
    WordOrder,
    words_in,
)
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.settings import ChannelKey, Positive, Settings
from rigwatch.drivers.units import UNITS, Measure, Quantity, known_unit
from rigwatch.models.machine.description import AMBIENT_MM_S, ValueSpec
from rigwatch.models.measure.values import Role, RoleKind, SlowValue
from rigwatch.models.report.alarms import LEVELS, Level

Number = Annotated[float, Field(strict=True)]
Origin = Literal["channel", "topic", "register"]

_LONGEST_UNIT = 30
_KEYS_OF: dict[Origin, set[str]] = {
    "channel": {"channel", "sensitivity", "gain", "offset_v", "level"},
    "topic": {"topic", "field", "base", "max_age_s", "trust_retained"},
    "register": {"source", "address", "type", "word_order", "table", "modbus_unit", "max_age_s"},
}
_BEARING_ROLES: dict[Quantity, RoleKind] = {"force": "load", "temperature": "temperature"}
_REGISTERS = 2**16


def _unit(text: str) -> str:
    if not text.isprintable() or len(text) > _LONGEST_UNIT:
        raise ValueError(f'give up to {_LONGEST_UNIT} characters on one line, such as "°C"')
    return text.strip()


def _not_zero(scale: float) -> float:
    if scale == 0:
        raise ValueError("must not be 0")
    return scale


def _to_mm_s(unit: str) -> Measure:
    """A peak is taken for a sine's, as transmitters that state one work it out from the RMS."""
    bare = re.sub(r"(?i)[ ,(]*\brms\b\)?$", "", unit)
    measure = UNITS.get(known_unit(bare) or "")
    if measure is None or measure.quantity != "velocity":
        raise InputError('a velocity needs its `unit`: "mm/s" or "in/s" for RMS, or "in/s peak"')
    is_peak = re.search(r"(?i)p(ea)?k\)?$|0-p\)?$", bare)
    return Measure("velocity", 1000 * measure.factor / (math.sqrt(2) if is_peak else 1))


class LevelsTable(Settings):
    warning: Number | None = None
    alarm: Number | None = None
    trip: Number | None = None

    def levels(self) -> dict[Level, float]:
        return {level: value for level in LEVELS if (value := getattr(self, level)) is not None}


class ValueTable(MessageKeys):
    """With no `topic`, `address` or `channel`, the channel that has the value's own name."""

    unit: Annotated[str, AfterValidator(_unit)] | None = None
    scale: Annotated[Number, AfterValidator(_not_zero)] = 1.0
    offset: Number = 0.0
    valid: tuple[Number, Number] | None = None
    role: RoleKind | None = None
    bearing: str | None = None
    high: LevelsTable = LevelsTable()
    low: LevelsTable = LevelsTable()
    deadband: Annotated[Number, Field(ge=0)] | None = None
    only_running: StrictBool = False
    stopped_below: Annotated[Number, Field(ge=0)] | None = None

    topic: Topic | None = None

    source: str | None = None
    address: Annotated[int, Field(ge=0, lt=_REGISTERS, strict=True)] | None = None
    type: NumberType | None = None
    word_order: WordOrder = "high_first"
    table: RegisterTable = "holding"
    modbus_unit: UnitId | None = None

    channel: ChannelKey | None = None
    sensitivity: (
        Annotated[Sensitivity, PlainValidator(sensitivity_per_any_unit), PlainSerializer(asdict)]
        | None
    ) = None
    gain: Positive = 1.0
    offset_v: Number = 0.0
    level: Literal["mean", "rms"] | None = None

    @classmethod
    def of_topic(cls, table: TopicTable, role: RoleKind) -> Self:
        """What a machine's `speed_topic` or `load_topic` stands for."""
        return cls(role=role, **table.model_dump())

    @property
    def origin(self) -> Origin:
        if self.topic:
            return "topic"
        return "channel" if self.address is None and self.type is None else "register"

    @property
    def stated_unit(self) -> str | None:
        """None leaves it to the channel."""
        if self.sensitivity:
            return self.sensitivity.per_unit
        return "rpm" if self.unit is None and self.role == "speed" else self.unit

    @property
    def is_machines_load(self) -> bool:
        return self.role == "load" and self.bearing is None

    def spec(self, name: str) -> ValueSpec:
        high, low = self.high.levels(), self.low.levels()
        spec = ValueSpec(name, self.stated_unit or "", high, low, self.deadband, self.only_running)
        if self.role != "velocity":
            return spec
        still = None if self.stopped_below is None else self.reading(self.stopped_below, spec.unit)
        return replace(
            spec,
            is_velocity=True,
            bearing=self.bearing,
            stopped_below_mm_s=still.role.amount if still and still.role else AMBIENT_MM_S,
            setup=self.model_dump_json(include=self._number_keys | {"unit"}, exclude_defaults=True),
        )

    def register_of(self) -> Register:
        """Once the config has filled in what is left to the source."""
        assert self.type
        unit, address = self.modbus_unit or 0, self.address or 0
        return Register(unit, self.table, address, self.type, self.word_order)

    def hears_alike(self, other: "ValueTable") -> bool:
        """Whether both give the same numbers, whatever they then do with them."""
        keys = self._number_keys | {"valid", "trust_retained"}
        return self.model_dump(include=keys) == other.model_dump(include=keys)

    @property
    def _number_keys(self) -> set[str]:
        """Those that decide which number a reading is."""
        return {"scale", "offset", *_KEYS_OF[self.origin]} - {"max_age_s", "trust_retained"}

    def refusal(self, number: float) -> str | None:
        """Why this number is no reading."""
        if self.valid and not self.valid[0] <= number <= self.valid[1]:
            return f"it reads {number:g}, which no working sensor gives (`valid`)"
        if self.role == "velocity" and number < 0:
            return f"it reads {number:g}, and an RMS is never below 0"
        return None

    def reading(self, number: float, unit: str) -> SlowValue:
        """With its role, if it has one."""
        kind, measure = self.meaning(unit)
        amount = number * measure.factor + measure.offset if measure else number
        return SlowValue(number, unit, kind and Role(kind, amount, self.bearing))

    def meaning(self, unit: str) -> tuple[RoleKind | None, Measure | None]:
        """Its role in that unit, and what converts it for the role. Raises InputError."""
        measure, stated = UNITS.get(known_unit(unit) or ""), unit or "no stated unit"
        if self.role == "speed" and known_unit(unit) != "rpm":
            raise InputError(
                f"a speed must be in rpm, not {stated}. Give a `scale` that makes it so"
            )
        if self.role == "velocity":
            return self.role, _to_mm_s(unit)
        if self.bearing is None:
            return self.role, None
        kind = _BEARING_ROLES.get(measure.quantity) if measure else None
        if kind is None or self.role not in (None, kind):
            raise InputError(
                "a `bearing` takes its load in N, kN or lbf, and its temperature in °C or °F. "
                f"This {self.role or 'value'} is in {stated}: correct `unit`, or remove `bearing`"
            )
        return kind, measure

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        foreign = set[str]().union(*_KEYS_OF.values()) - _KEYS_OF[self.origin]
        if keys := sorted(foreign & self.model_fields_set):
            raise ValueError(f"`{keys[0]}` does not apply to a value from a {self.origin}")
        if self.origin == "register" and (self.address is None or self.type is None):
            raise ValueError('a register needs its `address` and its `type`, such as "int16"')
        if self.type and (self.address or 0) + words_in(self.type) > _REGISTERS:
            raise ValueError(f"a {self.type} at this `address` runs past the last register")
        return self

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        high, low = list(self.high.levels().values()), list(self.low.levels().values())
        if high != sorted(high):
            raise ValueError("the `high` limits must rise from warning to alarm to trip")
        if low != sorted(low, reverse=True):
            raise ValueError("the `low` limits must fall from warning to alarm to trip")
        if high and low and low[0] >= high[0]:
            raise ValueError("the `low` limits must lie below the `high` ones")
        if self.valid and self.valid[0] >= self.valid[1]:
            raise ValueError("`valid` takes the lowest reading first, then the highest")
        if self.valid and not all(self.valid[0] < limit < self.valid[1] for limit in high + low):
            raise ValueError("a limit lies outside `valid`, so no reading could ever pass it")
        return self

    @model_validator(mode="after")
    def _role_fits(self) -> Self:
        if self.role == "temperature" and self.bearing is None:
            raise ValueError("name the `bearing` whose temperature this is, or remove `role`")
        if self.role == "speed" and self.origin == "channel":
            raise ValueError("a channel that gives the speed is a tachometer: make it a sensor")
        if self.role == "velocity" and self.origin == "channel":
            raise ValueError("an overall velocity comes from a `topic` or a Modbus `address`")
        if self.stopped_below is not None and self.role != "velocity":
            raise ValueError('`stopped_below` is for a value with role = "velocity"')
        if self.stated_unit is not None or self.origin != "channel":
            self.meaning(self.stated_unit or "")
        return self
