"""Home Assistant's MQTT discovery: a device for each machine, read from its retained Report.

A template that renders as None makes its entity unknown. An empty one would keep the last value.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rigwatch.models.report.records import Report

# The most urgent comes first. A report that a release before cases has stored has only alarms.
_WORST = (
    "{% set a = (value_json.get('cases') or value_json.alarms)"
    " | selectattr('state', 'in', ['active', 'acknowledged']) | first | default({}) %}"
)
_DETAILS = (
    "{{ {'kind': a.get('kind'), 'component': a.get('component'), 'message': a.get('message'),"
    " 'advice': [a.get('deadline'), a.get('advice')] | select | join('. ') or None} | tojson }}"
)


@dataclass(frozen=True, slots=True)
class Discovery:
    prefix: str
    status_topic: str

    def filter(self, machine: str) -> str:
        """Matches all of a machine's discovery topics."""
        return self._topic(machine, "+")

    def configs(
        self, report: Report, report_topic: str, bearings: Iterable[str]
    ) -> dict[str, bytes]:
        """Payloads by topic."""
        device = _device_id(report.machine)
        shared = {
            "state_topic": report_topic,
            "availability_topic": self.status_topic,
            "device": {"identifiers": [device], "name": report.machine, "model": "rigwatch"},
            "origin": {"name": "rigwatch"},
        }
        return {
            self._topic(report.machine, key): json.dumps(
                shared | entity | {"unique_id": f"{device}_{key}"}
            ).encode()
            for key, entity in _entities(report, report_topic, bearings)
        }

    def _topic(self, machine: str, entity: str) -> str:
        return f"{self.prefix}/sensor/{_device_id(machine)}/{entity}/config"


def _entities(
    report: Report, report_topic: str, bearings: Iterable[str]
) -> Iterator[tuple[str, dict[str, str]]]:
    yield "state", {"name": "State", "value_template": "{{ value_json.state }}"}
    yield "speed", _measured("Speed", "value_json.speed_rpm", "rpm")
    yield (
        "alarm",
        {
            "name": "Worst alarm",
            "value_template": _WORST + "{{ a.get('level', 'normal') }}",
            "json_attributes_topic": report_topic,
            "json_attributes_template": _WORST + _DETAILS,
        },
    )
    for name in (channel.name for channel in report.channels):
        own = f"value_json.channels | selectattr('name', 'eq', {_literal(name)})"
        for key, words, unit in (("velocity_rms_mm_s", "velocity", "mm/s"), ("rms_g", "RMS", "g")):
            value = f"{own} | map(attribute='{key}') | first | default(None)"
            yield f"{_id(name)}_{key}", _measured(f"{name} {words}", value, unit)
    for name, reading in report.values.items():
        value = f"value_json['values'].get({_literal(name)}, {{}}).get('value')"
        entity = _measured(name, value, reading.unit)
        if reading.unit in ("°C", "°F"):
            entity["device_class"] = "temperature"
        yield f"{_id(name)}_value", entity
    for name in bearings:
        value = f"value_json.life.get({_literal(name)}, {{}}).get('p50_h')"
        entity = _measured(f"{name} life left", value, "h") | {"device_class": "duration"}
        yield f"{_id(name)}_life", entity


def _measured(name: str, expression: str, unit: str) -> dict[str, str]:
    entity = {"name": name, "value_template": "{{ " + expression + " }}"}
    return entity | ({"unit_of_measurement": unit} if unit else {}) | {"state_class": "measurement"}


def _literal(name: str) -> str:
    """Jinja reads JSON's escapes, but not its surrogate pairs."""
    return json.dumps(name, ensure_ascii=False)


def _device_id(machine: str) -> str:
    return f"rigwatch_{_id(machine)}"


def _id(name: str) -> str:
    """Ids may hold only [a-zA-Z0-9_-]. The digest parts names that would then be alike."""
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return f"{re.sub(r'[^a-zA-Z0-9]+', '_', name)[:40]}_{digest}"
