"""What is remembered of a machine's cases. It is stored, so new fields need defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from rigwatch.models.alarms.tracks import Track
from rigwatch.models.alarms.verdicts import SoundLevels
from rigwatch.models.report.alarms import Case, Change, Note

# Each Report repeats them. The history has them all.
_MOST_NOTES = 10


class Grade(NamedTuple):
    """How bad a case is. It is worse when any one of these has risen.

    `severity` is 0 while no fault is named, and `sensors` counts those that are unwell.
    """

    level: int = 0
    urgency: int = 0
    severity: int = 0
    sensors: int = 0


@dataclass(frozen=True, slots=True)
class CaseFile:
    """A case as it was last told, and the ids of its alarms.

    A new one has not been `told` yet, and nor has one that is `unshelved`.
    """

    case: Case
    alarm_ids: tuple[str, ...]
    grade: Grade = field(default_factory=Grade)
    told: bool = False
    unshelved: bool = False

    def tracks(self, tracks: Mapping[str, Track]) -> list[Track]:
        return [tracks[key] for key in self.alarm_ids if key in tracks]

    def standing(self, tracks: Mapping[str, Track]) -> list[Track]:
        return [track for track in self.tracks(tracks) if track.standing]

    def noted(self, time: datetime, change: Change, by: str, text: str) -> "CaseFile":
        notes = (*self.case.notes, Note(time, change, by, text))[-_MOST_NOTES:]
        return replace(self, case=replace(self.case, notes=notes))


@dataclass(frozen=True, slots=True)
class Receipt:
    """Of an action that was done. `digest` is of all that it asked for.

    `subject` is its kind and its target, and `revision` is the casebook's after it. If it was
    done to a case, `targets` are the ids of that case and of its alarms.
    """

    request_id: str | None
    digest: str
    subject: str
    time: datetime
    revision: int
    targets: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Arrival:
    """A recording's date, and when it came by the computer's clock, if that is known."""

    dated_s: float
    received_s: float | None


@dataclass(frozen=True, slots=True)
class Casebook:
    """`revision` counts the actions, and the times that a case has asked or ended.

    A machine is `at_rest` from a window that shows it stopped to one that shows it running.
    `mended_s` is the time of a repair, until a window from after it has come. Meanwhile,
    a recording that is `predated` has come, and was kept only as history. `sound_g` are the
    levels from before a new baseline, until the machine is seen to be back at them. `load` is
    that of the latest duty.
    """

    files: tuple[CaseFile, ...] = ()
    revision: int = 0
    receipts: tuple[Receipt, ...] = ()
    at_rest: bool = False
    mended_s: float | None = None
    predated: Arrival | None = None
    sound_g: SoundLevels = ()
    load: float | None = None

    def with_file(self, file: CaseFile) -> "Casebook":
        files = tuple(file if each.case.id == file.case.id else each for each in self.files)
        return replace(self, files=files)
