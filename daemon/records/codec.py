"""Records as JSON: the same bytes on the command line, in the store, on MQTT and in the API."""

from typing import cast

from pydantic import ConfigDict, TypeAdapter

from rigwatch.daemon.records.status import Status
from rigwatch.models.baseline.duties import Baseline, Duty
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import Case, Event
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import Report, Survey

REPORT = TypeAdapter(Report)
EVENT = TypeAdapter(Event)
CASE = TypeAdapter(Case)
LIFE = TypeAdapter(Life)
SURVEY = TypeAdapter(Survey)
# An infinity would become null, and the state unreadable. Only a bare dataclass refuses a config.
STATE = cast(
    "TypeAdapter[MachineState]",
    TypeAdapter(MachineState | None, config=ConfigDict(ser_json_inf_nan="constants")),
)
DUTY = TypeAdapter(Duty)
BASELINES = TypeAdapter(dict[str, Baseline])
ACTION = TypeAdapter(Action)
STATUS = TypeAdapter(Status)
