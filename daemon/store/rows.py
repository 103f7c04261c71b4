"""Records as the store's rows, and back."""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from rigwatch.daemon.records import codec
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report, Survey

# A report's grade is the number of these periods that it is the first of. Thinning and trends
# both go by it, so that each grade is an even sample of the one below.
GRADE_PERIODS_S = (10.0, 600.0, 21_600.0)
UNREADABLE = (zlib.error, ValueError, TypeError, KeyError, AttributeError)


@dataclass(frozen=True, slots=True)
class Bookmark:
    """How far a machine has got in a file, in `samples`, which hold under any length of window."""

    file: str
    samples: int
    finished: bool


@dataclass(frozen=True, slots=True)
class StoredReport:
    id: int
    report: Report
    survey: Survey | None


@dataclass(frozen=True, slots=True)
class StoredEvent:
    id: int
    event: Event


class ReportRow(NamedTuple):
    id: int
    machine: str
    time_s: float
    grade: int
    report: bytes
    survey: bytes | None

    @property
    def size_bytes(self) -> int:
        return len(self.report) + len(self.survey or b"")

    def decode(self) -> StoredReport:
        survey = codec.SURVEY.validate_json(zlib.decompress(self.survey)) if self.survey else None
        return StoredReport(
            self.id, codec.REPORT.validate_json(zlib.decompress(self.report)), survey
        )


class EventRow(NamedTuple):
    id: int
    machine: str
    subject: str
    time_s: float
    event: bytes

    def decode(self) -> StoredEvent:
        return StoredEvent(self.id, codec.EVENT.validate_json(self.event))


@dataclass(frozen=True, slots=True)
class PackedOutcome:
    """The part of a commit that is slow or may fail, which needs no lock."""

    outcome: Outcome
    report: bytes
    survey: bytes | None
    events: tuple[bytes, ...]

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        """A late report is stored at its own time, so without what stands today."""
        report = outcome.report
        if report.late:
            report = replace(report, alarms=(), cases=(), life={}, usage={}, stop=None)
        return cls(
            outcome,
            pack(codec.REPORT.dump_json(report, exclude_defaults=True)),
            pack(codec.SURVEY.dump_json(outcome.survey)) if outcome.survey else None,
            tuple(map(codec.EVENT.dump_json, outcome.events)),
        )

    @property
    def machine(self) -> str:
        return self.outcome.report.machine

    @property
    def series(self) -> str:
        """The name that its report is filed under."""
        report = self.outcome.report
        only_values = report.late and report.state == "no_data"
        return between_windows(self.machine) if only_values else self.machine

    @property
    def time_s(self) -> float:
        return self.outcome.report.time.timestamp()

    def report_row(self, row_id: int, last: ReportRow | None) -> ReportRow:
        """An amended report keeps the grade and the survey of the `last`, which it replaces."""
        grade, survey = grade_of(self.time_s, last), self.survey
        if self.outcome.amended and last:
            grade, survey = last.grade, last.survey
        return ReportRow(row_id, self.series, self.time_s, grade, self.report, survey)


def between_windows(machine: str) -> str:
    """Values read between windows are filed apart from them. No machine's name has a line break."""
    return f"{machine}\nvalues"


def grade_of(time_s: float, last: ReportRow | None) -> int:
    return sum(not last or last.time_s // period != time_s // period for period in GRADE_PERIODS_S)


def pack(text: bytes, *, tight: bool = False) -> bytes:
    """Packing `tight` saves another twentieth, and takes half as long again."""
    return zlib.compress(text, 6 if tight else 4)
