"""Values that a controller reports: a reading for a window or for now, or why there is none."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace

from rigwatch.daemon.channels.topic_history import SILENT, Heard, Missing, TopicHistory
from rigwatch.daemon.config.inputs import learns_age
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.config.value import ValueTable
from rigwatch.drivers.devices.modbus import ModbusSource
from rigwatch.drivers.errors import InputError
from rigwatch.models.baseline.duties import LOAD_REACH
from rigwatch.models.measure.shaft_lines import STATED_DOUBT
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.measure.window import Window

log = logging.getLogger(__name__)

ONLY_LIVE = "topics apply only to what a daemon with [mqtt] takes as it is recorded"
# A snapshot may come this long after it was taken, and still get the values of its own time.
KEPT_FOR_SNAPSHOTS_S = 3600.0

# A speed under this is a drive's way of saying zero. A share of full speed, left unscaled, is more.
_STOPPED_RPM = 0.1
# The models take less than one turn in a window for a stop.
_FEWEST_TURNS = 1.01
# A controller that has died must not go on vouching for a stop.
_STOP_BELIEVED_S = 60.0
# No drive runs a machine at this many times its stated speed: it is a wrong scale or an error code.
_MOST_OVERSPEED = 3.0
# Nor does any shaft that an accelerometer watches turn faster than this.
_MOST_RPM = 200_000.0
# After a start, the log waits this long for the first reading.
_FIRST_MESSAGE_S = 10.0
# A cause that comes and goes is logged this seldom.
_LOG_EVERY_S = 60.0
# These are part of a sound machine's day.
_ROUTINE = ("changing", "old stop")


class Reported:
    """One value of one machine, under its `key` in the machine's table.

    `problem` says why the latest window went without it. A register has its `device`.
    """

    def __init__(
        self, name: str, machine: MachineTable, value: str, key: str, table: ValueTable
    ) -> None:
        self.name, self.machine, self.value, self.key = name, machine, value, key
        self.table, self.unit = table, table.stated_unit or ""
        self.history = TopicHistory(
            table, machine.window_length_s(), learns_age=learns_age(table, machine)
        )
        self.problem: str | None = None
        self.device: ModbusSource | None = None
        self._began_s = time.monotonic()
        self._awaited_anew_s = -math.inf
        self._logged_s: dict[str, float] = {}
        self._logged_cause: str | None = None

    @property
    def label(self) -> str:
        place = self.table.topic or f"at {self.table.address} of {self.table.source}"
        return f"{self.key} {place}"

    @property
    def has_role(self) -> bool:
        return bool(self.table.role or self.table.bearing)

    def carry_on_from(self, old: "Reported") -> None:
        """After a reload, since a controller that publishes on change will not say it again."""
        if old.table.hears_alike(self.table):
            old.history.table, old.history.kept_s = self.table, self.history.kept_s
            old.history.learns_age = self.history.learns_age
            self.history, self.problem, self._began_s = old.history, old.problem, old._began_s
            self._logged_s, self._logged_cause = old._logged_s, old._logged_cause
            self._awaited_anew_s = old._awaited_anew_s

    def await_anew(self) -> None:
        """As after a start, it is missed only once it has had its `max_age_s` to come."""
        self._awaited_anew_s = time.monotonic()

    def added_to(self, window: Window, start_s: float, light_load: float = 0) -> Window:
        """With the number that held at its end, and with its role if that held throughout.

        `start_s` is its start on the monotonic clock. `light_load` is the baseline's.
        """
        if self.table.role == "velocity":
            # It is a sensor of its own, and is judged as its readings come.
            return window
        end_s = start_s + window.duration_s
        latest = self.history.at(end_s)
        value, found = self._reading(latest, end_s), latest
        if isinstance(latest, Heard) and (role := value.role) and not role.bearing:
            held = self.history.during(start_s, end_s)
            amount = held if isinstance(held, Missing) else self.judge(held, end_s, light_load)
            if isinstance(amount, Missing):
                value, found = replace(value, role=None), amount
            else:
                value = replace(value, role=replace(role, amount=amount))
        self._tell(found if isinstance(found, Missing) else None, end_s)
        return replace(window, values=window.values | {self.value: value})

    def present(self, now_s: float) -> SlowValue:
        """As it stands now."""
        latest = self.history.at(now_s)
        value = self._reading(latest, now_s)
        if isinstance(latest, Missing):
            self._tell(latest, now_s)
            return value
        doubt = found if isinstance(found := self.judge([(latest, 1.0)], now_s), Missing) else None
        self._tell(doubt, now_s)
        return replace(value, role=None if doubt else value.role, heard_s=latest.unix_s)

    def judge(
        self, held: Sequence[tuple[Heard, float]], end_s: float, light_load: float = 0
    ) -> float | Missing:
        """One amount for a window, from each number that held and its seconds."""
        return _steady(held, LOAD_REACH, light_load)

    def _reading(self, latest: Heard | Missing, now_s: float) -> SlowValue:
        if isinstance(latest, Heard):
            return self.table.reading(latest.number, self.unit)
        since_s = self.history.last.heard_s if self.history.last else self._began_s
        awaited = now_s - max(since_s, self._awaited_anew_s) <= self.history.max_age_s
        return SlowValue(None, self.unit, reason=self._reason(latest), awaited=awaited)

    def _reason(self, missing: Missing) -> str:
        return "it has not been read yet" if self.device and missing is SILENT else missing.reason

    def _tell(self, missing: Missing | None, now_s: float) -> None:
        about = {"about": self.name}
        if missing is None:
            if self._logged_cause not in (None, "changing"):
                log.info("%s: %s: in use", self.name, self.label, extra=about)
            self.problem = self._logged_cause = None
            return
        self.problem = f"{self.label} is left out: {self._reason(missing)}"
        if missing is SILENT and 0 <= now_s - self._began_s < _FIRST_MESSAGE_S:
            return
        due = now_s - self._logged_s.get(missing.cause, -math.inf) > _LOG_EVERY_S
        if due and missing.cause != self._logged_cause:
            level = logging.INFO if missing.cause in _ROUTINE else logging.WARNING
            log.log(level, "%s: %s", self.name, self.problem, extra=about)
            self._logged_s[missing.cause], self._logged_cause = now_s, missing.cause


class ReportedSpeed(Reported):
    def judge(
        self, held: Sequence[tuple[Heard, float]], end_s: float, light_load: float = 0
    ) -> float | Missing:
        if all(abs(value.number) < _STOPPED_RPM for value, _ in held):
            latest = held[0][0]
            if latest.retained or end_s - latest.heard_s > _STOP_BELIEVED_S:
                return Missing("old stop", "its stop may be out of date, so the vibration decides")
            return 0.0
        rpm = _steady(held, STATED_DOUBT)
        if isinstance(rpm, Missing):
            return rpm
        if (rpm := abs(rpm)) / 60 * self.machine.window_length_s() < _FEWEST_TURNS:
            fix = "check `scale`, or give a slow machine its `rpm`"
            return Missing("slow", f"{rpm:.4g} rpm is less than a turn in a window ({fix})")
        stated_rpm = self.machine.rpm_range[1] if self.machine.rpm_range else self.machine.rpm
        if rpm > (_MOST_OVERSPEED * stated_rpm if stated_rpm else _MOST_RPM):
            return Missing("fast", f"{rpm:g} rpm is too fast for this machine (check `scale`)")
        return rpm


def _steady(held: Sequence[tuple[Heard, float]], share: float, least: float = 0) -> float | Missing:
    """The mean over time, unless they differ by that share of the largest of them and `least`."""
    numbers = [value.number for value, _ in held]
    low, high = min(numbers), max(numbers)
    if not high - low <= share * max(abs(low), abs(high), least):
        return Missing("changing", f"it moved between {low:g} and {high:g} within a window")
    total_s = sum(span_s for _, span_s in held)
    return low + sum((value.number - low) * span_s / total_s for value, span_s in held)


def reported_of(name: str, machine: MachineTable) -> list[Reported]:
    return [
        (ReportedSpeed if table.role == "speed" else Reported)(name, machine, value, key, table)
        for value, (key, table) in machine.value_tables().items()
        if table.origin != "channel"
    ]


def needs_live(reported: Reported) -> bool:
    """Whether it serves only windows as they are cut. A value's table is watched in any case."""
    return reported.value not in reported.machine.value


def live_reported(config: Config) -> list[Reported]:
    """Those that a daemon listens for. Raises InputError if there is no broker to ask."""
    found = [
        each
        for name, machine in config.machine.items()
        for each in reported_of(name, machine)
        if config.mqtt or config.is_live(name) or not needs_live(each)
    ]
    for each in found:
        if not all(one.source.live for one in config.inputs_of(each.name)) and each.has_role:
            each.history.kept_s += KEPT_FOR_SNAPSHOTS_S
        if isinstance(device := config.source.get(each.table.source or ""), ModbusSource):
            each.device = device
    if (topics := [each for each in found if each.table.topic]) and config.mqtt is None:
        raise InputError(
            f"machine.{topics[0].name}.{topics[0].key}: this needs a broker. "
            'Add [mqtt], with url = "mqtt://HOST:PORT"'
        )
    return found
