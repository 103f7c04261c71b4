"""What else was measured: named slow values, each with a unit and perhaps a role."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from rigwatch.models.machine.description import Machine
from rigwatch.models.report.records import rounded
from rigwatch.models.report.values import REASON_PREFIX, Value

RoleKind = Literal["load", "speed", "temperature", "velocity"]


@dataclass(frozen=True, slots=True)
class Role:
    """What a value means to the analysis. With no `bearing`, it is the machine's own.

    `amount` is in rpm, °C or mm/s RMS, in N for a bearing's load, or in any unit for a machine's.
    """

    kind: RoleKind
    amount: float
    bearing: str | None = None


@dataclass(frozen=True, slots=True)
class SlowValue:
    """One reading, in its own unit. Where there is no `number`, `reason` says why.

    A value that is missing is `awaited` while it may yet come in time, and is stale after that.
    `time_s` is when it was read, in Unix time, unless it was read with its window. Its sender last
    gave it at `heard_s`.
    """

    number: float | None
    unit: str = ""
    role: Role | None = None
    reason: str = ""
    awaited: bool = False
    time_s: float | None = None
    heard_s: float | None = None

    @property
    def is_velocity(self) -> bool:
        return self.role is not None and self.role.kind == "velocity"


Values: TypeAlias = Mapping[str, SlowValue]


def of_whole_machine(values: Values, kind: RoleKind) -> float | None:
    """The amount of the value that has this role and no bearing."""
    roles = (value.role for value in values.values() if value.role)
    return next((r.amount for r in roles if r.kind == kind and r.bearing is None), None)


def by_bearing(values: Values, kind: RoleKind) -> dict[str, float]:
    roles = (value.role for value in values.values() if value.role)
    return {r.bearing: r.amount for r in roles if r.kind == kind and r.bearing is not None}


def report_values(machine: Machine, values: Values) -> tuple[dict[str, Value], dict[str, str]]:
    """The Report's `values`, and the entries of its `unknown` for those that have no number."""
    absent = {
        spec.name: SlowValue(None, spec.unit, reason="it did not come with this data")
        for spec in machine.values
    }
    every = absent | dict(values)
    reasons = {
        REASON_PREFIX + name: f"{name} is not known: {value.reason}"
        for name, value in every.items()
        if value.number is None
    }
    return {name: _record(machine, value) for name, value in every.items()}, reasons


def _record(machine: Machine, value: SlowValue) -> Value:
    time = None if value.time_s is None else datetime.fromtimestamp(value.time_s, UTC)
    iso = machine.iso if value.is_velocity else None
    zone = iso.zone(value.role.amount, 0) if iso and value.role else None
    # A counter in a 32-bit register has ten digits.
    return Value(value.number and rounded(value.number, 10), value.unit, time, zone)
