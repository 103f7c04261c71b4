"""The Alarm and the Event. As in the Report, fields may only be added, with a default."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from rigwatch.models.report.life import Life

Level = Literal["warning", "alarm", "trip"]
LEVELS: tuple[Level, ...] = ("warning", "alarm", "trip")
AlarmState = Literal["active", "acknowledged", "shelved", "cleared", "normal"]
Change = Literal[
    "raised",
    "escalated",
    "eased",
    "cleared",
    "acknowledged",
    "shelved",
    "unshelved",
    "relearned",
    "bearing_changed",
    "worsened",
    "closed",
    "repair_worked",
    "repair_failed",
    "renamed",
    "removed",
    "test_started",
    "test_ended",
    "stop_reset",
    "noted",
]
Verdict = Literal["repaired", "false_alarm", "normal"]
VERDICTS: tuple[Verdict, ...] = ("repaired", "false_alarm", "normal")


def rank(level: Level | None) -> int:
    """0 for no level, rising with urgency."""
    return 0 if level is None else LEVELS.index(level) + 1


@dataclass(frozen=True, slots=True)
class Alarm:
    """A `cleared` alarm is over but unacknowledged. `note` and `by` are of the last action."""

    id: str
    kind: str
    component: str
    level: Level
    state: AlarmState
    since: datetime
    message: str
    advice: str
    note: str = ""
    by: str = ""
    shelved_until: datetime | None = None

    def __repr__(self) -> str:
        return f"{self.level.upper()} ({self.state}): {self.message}"


@dataclass(frozen=True, slots=True)
class Event:
    """An alarm just after a change or, with no `level`, a record of a baseline or a bearing.

    `life` is what was left of its component then, or else of the machine's most worn bearing.
    Of the alarms that one act closes, only the first has the `verdict`, so that it counts once.
    A `renamed` alarm ends under its old name, and goes on in an event that gives the `former` one.
    """

    event_id: str
    time: datetime
    machine: str
    change: Change
    id: str
    kind: str
    component: str
    level: Level | None
    state: AlarmState
    since: datetime
    message: str
    advice: str
    note: str = ""
    by: str = ""
    shelved_until: datetime | None = None
    life: Life | None = None
    verdict: Verdict | None = None
    former_machine: str | None = None
    former_id: str | None = None
    test: str | None = None

    def __repr__(self) -> str:
        what = " ".join(filter(None, (self.level, self.change)))
        return f"{self.time:%Y-%m-%d %H:%M:%S %Z} {self.machine}: {what}: {self.message}"
