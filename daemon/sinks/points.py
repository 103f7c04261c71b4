"""Reports, events and the daemon's health as InfluxDB line protocol. See docs/influxdb.md.

Lines are formatted here, since the client's `Point` is too slow for a day's backlog. A text that
may be absent is written as "", so that InfluxQL's last() never finds an outdated one.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import TypeAlias

from rigwatch.daemon.records.status import Status
from rigwatch.daemon.records.wording import no_all_clear
from rigwatch.models.report.alarms import VERDICTS, Event, rank
from rigwatch.models.report.life import Usage
from rigwatch.models.report.records import INDICATORS, Report, Survey
from rigwatch.models.report.values import REASON_PREFIX

Fields: TypeAlias = dict[str, float | str | None]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_CHANNEL_FIELDS = ("rate_hz", *INDICATORS, "iso_zone", "iso_alarm_mm_s", "iso_trip_mm_s")
_CASE_FIELDS = ("kind", "component", "state", "message")
_LIFE_FIELDS = ("p10_h", "p50_h", "p90_h", "basis")
_ZONE_RANKS: dict[str | None, int] = {"A": 1, "B": 2, "C": 3, "D": 4}
_REMOVED: Fields = {"state": "removed", "blind": 0}
# A tag cannot carry a line break, nor a backslash at its end or before a character that it escapes.
_UNWRITABLE = re.compile(r"[\n\r]|\\(?=[ ,=]|\Z)")


def line(
    measurement: str,
    time: datetime,
    tags: Mapping[str, str],
    fields: Mapping[str, float | str | None],
) -> str:
    """Every number goes as a float, since a field's type cannot change once it is written."""
    values = ",".join(
        [
            f'{key}="{_text(value)}"' if isinstance(value, str) else f"{key}={float(value)!r}"
            for key, value in fields.items()
            if value is not None and (isinstance(value, str) or math.isfinite(value))
        ]
    )
    time_ns = (time - _EPOCH) // _MICROSECOND * 1000
    return f"{measurement}{_tags(*tags.items())} {values} {time_ns}" if values else ""


def report_lines(report: Report, survey: Survey | None) -> Iterator[str]:
    time, machine = report.time, _whose(report)
    # A late report cannot say which alarms stood at its time.
    if not report.late:
        yield line("summary", time, machine, _summary(report))
    for channel in report.own_channels:
        fields = _pick(channel, _CHANNEL_FIELDS)
        fields["iso_zone_rank"] = _ZONE_RANKS.get(channel.iso_zone)
        # InfluxDB 3 does not let a field share the name of the tag `sensor`.
        fields["sensor_health"] = channel.sensor
        fields["state"], fields["speed_rpm"] = report.state, report.speed_rpm
        yield line("vibration", time, machine | {"sensor": channel.name}, fields)
    for measurement, findings in (("fault", report.findings), ("suspected", report.suspected)):
        for finding in findings:
            tags = machine | {"fault": finding.fault, "component": finding.component}
            yield line(measurement, time, tags, _pick(finding, ("confidence", "severity")))
    for change in report.changes:
        tags = machine | {"sensor": change.sensor, "band": change.band}
        yield line("change", time, tags, _pick(change, ("rise_db", "limit_db")))
    for bearing, life in report.life.items():
        yield line("life", time, machine | {"bearing": bearing}, _pick(life, _LIFE_FIELDS))
    yield from _value_lines(report)
    if survey:
        yield from _survey_lines(report, survey)


def repeated_summary_line(report: Report, time: datetime) -> str:
    return line("summary", time, _whose(report), _summary(report) | {"repeated": 1})


def removal_line(last: Report) -> str:
    """Amends the summary of a machine's last report: that no data comes is no fault now."""
    return line("summary", last.time, _whose(last), _REMOVED)


def farewell_lines(last: Report, time: datetime) -> Iterator[str]:
    """Of a machine that will not be heard again: it is removed, and its alarms are over."""
    machine, gone = _whose(last), replace(last, alarms=(), cases=(), life={})
    yield line("summary", time, machine, _summary(gone) | _REMOVED)
    for alarm in last.alarms:
        tags = machine | {"kind": alarm.kind, "component": alarm.component}
        yield line("standing", time, tags, {"state": "normal", "rank": 0})
    for case in last.cases:
        yield line(
            "case", time, {"machine": last.machine, "case": case.id}, {"state": "normal", "rank": 0}
        )


def event_lines(event: Event) -> Iterator[str]:
    names = ("event_id", "id", "change", "level", "state", "message", "advice", "note", "by")
    tags, fields = _alarm_tags(event), _pick(event, (*names, "verdict", "case_id")) | _rank(event)
    yield line("alarm", event.time, tags, fields)
    if event.verdict:
        yield line("verdict", event.time, tags, {name: name == event.verdict for name in VERDICTS})


def standing_line(event: Event, time: datetime) -> str:
    fields = _pick(event, ("state", "message", "advice", "note")) | _rank(event)
    fields["since_s"] = event.since.timestamp()
    return line("standing", time, _alarm_tags(event), fields)


def status_lines(status: Status) -> Iterator[str]:
    time, node = status.time, {"node": status.node}
    # InfluxQL has no join, and cannot compute with a point's time.
    heartbeat: Fields = {"heartbeat_s": time.timestamp()}
    fields = _pick(status, ("store_mb", "dropped_unsent")) | heartbeat
    yield line("daemon", time, node, fields | {"up": 1, "problem": status.store_problem or ""})
    for name, machine in status.machines.items():
        fields = _pick(machine, ("windows", "dropped_windows", "lag_s", "window_ms", "silent_s"))
        fields["problem"] = machine.problem or ""
        yield line("daemon", time, node | {"machine": name}, fields)
        yield line("summary", time, {"machine": name}, heartbeat)
    for name, sink in status.sinks.items():
        fields = _pick(sink, ("address", "backlog", "refused")) | {"problem": sink.problem or ""}
        yield line("daemon", time, node | {"sink": name}, fields)


def _whose(record: Report | Event) -> dict[str, str]:
    return {"machine": record.machine, "test": record.test or ""}


def _alarm_tags(event: Event) -> dict[str, str]:
    return _whose(event) | {"kind": event.kind, "component": event.component}


def _rank(event: Event) -> Fields:
    return {"rank": 0 if event.state in ("cleared", "normal") else rank(event.level)}


def _summary(report: Report) -> Fields:
    """At one level a diagnosed fault goes first, since its advice names the part."""
    diagnosed = {finding.fault for finding in report.findings}
    worst = max(
        report.alarms,
        key=lambda alarm: (alarm.state != "shelved", rank(alarm.level), alarm.kind in diagnosed),
        default=None,
    )
    reason = "a fault is suspected" if report.suspected else no_all_clear(report)
    fields: Fields = {
        "state": report.state,
        "blind": report.state in ("no_data", "unknown"),
        "unsure": reason or "",
        "iso_zone": max((channel.iso_zone or "" for channel in report.channels), default=""),
        "alarms": len(report.alarms),
        "alarm_rank": rank(worst.level) if worst else 0,
        "alert_rank": rank(worst.level) if worst and worst.state != "shelved" else 0,
        "life_known": bool(report.life),
        "life_bearing": "",
        "stop": report.stop is not None,
        "stop_message": report.stop.message if report.stop else "",
        "test_h": report.test_h,
    }
    for name in ("kind", "component", "state", "message", "advice"):
        fields[f"alarm_{name}"] = getattr(worst, name, "")
    if cases := [case for case in report.cases if case.stands]:
        case = max(cases, key=lambda each: (each.state != "shelved", rank(each.level)))
        fields |= {f"alarm_{name}": getattr(case, name) for name in _CASE_FIELDS}
        fields |= {
            "alarm_rank": rank(case.level),
            "alarm_advice": f"{case.deadline}. {case.advice}",
        }
        fields["alert_rank"] = rank(case.level) * (case.state != "shelved")
    if report.life:
        fields["life_bearing"] = bearing = min(report.life, key=lambda b: report.life[b].p10_h)
        fields |= {f"life_{name}": getattr(report.life[bearing], name) for name in _LIFE_FIELDS}
    return fields


def _value_lines(report: Report) -> Iterator[str]:
    for name, value in report.values.items():
        tags = _whose(report) | {"name": name, "unit": value.unit}
        reason = report.unknown.get(REASON_PREFIX + name, "")
        fields: Fields = {"value": value.value, "known": value.value is not None, "reason": reason}
        yield line("value", value.time or report.time, tags, fields)


def _survey_lines(report: Report, survey: Survey) -> Iterator[str]:
    time, machine = report.time, _whose(report)
    if names := [f"hz_{centre_hz:06.0f}" for centre_hz in survey.centre_hz]:
        held = {channel.name for channel in report.channels if channel.heard_at}
        for sensor, rms_g in (each for each in survey.rms_g.items() if each[0] not in held):
            bands = dict(zip(names, rms_g, strict=True))
            yield line("spectrum", time, machine | {"sensor": sensor}, bands)
    for defect in survey.defects:
        tags = machine | {"bearing": defect.bearing, "line": defect.line}
        yield line(
            "defect", time, tags, _pick(defect, ("frequency_hz", "envelope_g", "spectrum_g"))
        )
    for bearing, usage in report.usage.items():
        yield line("usage", time, machine | {"bearing": bearing}, _pick(usage, Usage.__slots__))


def _pick(record: object, names: Iterable[str]) -> Fields:
    return {name: getattr(record, name) for name in names}


def _text(value: str) -> str:
    return value.replace("\\", "\\\\").replace('"', '\\"')


@lru_cache(maxsize=4096)
def _tags(*tags: tuple[str, str]) -> str:
    """Sorted, which spares the server the work. An empty tag cannot be written."""

    def escaped(name: str) -> str:
        writable = _UNWRITABLE.sub(lambda match: f"%{ord(match[0]):02X}", name)
        return re.sub("[ ,=]", r"\\\g<0>", writable)

    return "".join(f",{key}={escaped(name)}" for key, name in sorted(tags) if name)
