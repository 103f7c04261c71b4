"""The Alarm, the Case and the Event. As in the Report, fields may only be added, with a default."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from rigwatch.models.report.life import Life
from rigwatch.models.report.sentences import Sentence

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
    "repair_unproven",
    "merged",
    "renamed",
    "removed",
    "test_started",
    "test_ended",
    "stop_reset",
    "noted",
]
Verdict = Literal["repaired", "false_alarm", "normal"]
VERDICTS: tuple[Verdict, ...] = ("repaired", "false_alarm", "normal")
CaseState = Literal[AlarmState, "checking"]
CaseChange = Literal["opened", "asks_again", "ended"]
RepairResult = Literal["worked", "failed", "unproven"]


def rank(level: Level | None) -> int:
    """0 for no level, rising with urgency."""
    return 0 if level is None else LEVELS.index(level) + 1


@dataclass(frozen=True, slots=True)
class Alarm:
    """A `cleared` alarm is over but unacknowledged. `note` and `by` are of the last action.

    Where the `message` has measures in it, `sentence` gives it in pieces.
    """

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
    sentence: Sentence = ()

    def __repr__(self) -> str:
        return f"{self.level.upper()} ({self.state}): {self.message}"


@dataclass(frozen=True, slots=True)
class Note:
    """What somebody did to a case, and what they wrote."""

    time: datetime
    change: Change
    by: str
    text: str


@dataclass(frozen=True, slots=True)
class Case:
    """One problem. Its first alarm gives its `kind`, its `component` and its `title`.

    `deadline` says when, and `advice` what to do. `news` says why it asks again. `verdicts` are
    those that may close it now. While a repair is checked, `checked_windows` has the count so far
    and the count needed. `revision` rises whenever it is answered, asks again or ends.
    """

    id: str
    kind: str
    component: str
    level: Level
    state: CaseState
    since: datetime
    title: str = ""
    message: str = ""
    deadline: str = ""
    advice: str = ""
    life: Life | None = None
    alarms: tuple[Alarm, ...] = ()
    notes: tuple[Note, ...] = ()
    news: str = ""
    shelved_until: datetime | None = None
    ended: datetime | None = None
    verdicts: tuple[Verdict, ...] = ()
    verdict: Verdict | None = None
    repair: Literal["checking", RepairResult] | None = None
    checked_windows: tuple[int, int] | None = None
    revision: int = 0

    @property
    def stands(self) -> bool:
        return self.state in ("active", "acknowledged", "shelved")

    def __repr__(self) -> str:
        return f"{self.level.upper()} ({self.state}): {self.title}. {self.deadline}".strip()


@dataclass(frozen=True, slots=True)
class Event:
    """An alarm just after a change or, with no `level`, a record of a baseline or a bearing.

    `life` is what was left of its component then, or else of the machine's most worn bearing.
    Of the alarms that one act closes, only the first has the `verdict`, so that it counts once.
    A `renamed` alarm ends under its old name, and goes on in an event that gives the `former` one.
    `case` is as it stands after all that happened at this time, and one of its events has the
    `case_change`. An alarm was `forced` to end by an action or by the config, and by no reading.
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
    sentence: Sentence = ()
    forced: bool = False
    case_id: str | None = None
    case_change: CaseChange | None = None
    case: Case | None = None
    imported: bool = False

    def __repr__(self) -> str:
        what = " ".join(filter(None, (self.level, self.change)))
        return f"{self.time:%Y-%m-%d %H:%M:%S %Z} {self.machine}: {what}: {self.message}"
