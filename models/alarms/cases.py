"""What a person has to deal with: each problem as one case, kept in step with its alarms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from rigwatch.models.alarms.casebook import Casebook, CaseFile, Grade
from rigwatch.models.alarms.description import described, grade_of
from rigwatch.models.alarms.events import Stamp, alarm_event
from rigwatch.models.alarms.filing import file_alarms, precedence
from rigwatch.models.alarms.kinds import CASE_KIND, heading, of_machine
from rigwatch.models.alarms.repairs import check_repair
from rigwatch.models.alarms.tracks import Shelf, Track
from rigwatch.models.report.alarms import (
    LEVELS,
    Case,
    CaseChange,
    CaseState,
    Change,
    Event,
    rank,
)
from rigwatch.models.report.records import SEVERITY_ORDER, Report

_RISES = ("raised", "escalated", "worsened")
_READINGS = (*_RISES, "eased", "cleared")


@dataclass(frozen=True, slots=True)
class Settled:
    book: Casebook
    tracks: dict[str, Track]
    events: list[Event]


def settle(
    book: Casebook,
    tracks: Mapping[str, Track],
    events: Sequence[Event],
    report: Report,
    time: datetime,
) -> Settled:
    """Brings the cases up to date with what has happened to the alarms, and gives each event its
    case. `report` is the machine's latest.
    """
    at_rest = {"stopped": True, "running": False}.get(report.state, book.at_rest)
    if not (tracks or book.files) and at_rest == book.at_rest:
        return Settled(book, {}, list(events))
    files = file_alarms(book.files, tracks, report.machine, time)
    now = Settled(replace(book, files=tuple(files), at_rest=at_rest), dict(tracks), list(events))
    for file in files:
        now = _follow(now, file, report, Stamp(report.machine, time))
    kept = (_pruned(file, now.tracks) for file in now.book.files)
    return replace(now, book=replace(now.book, files=tuple(f for f in kept if f.alarm_ids)))


def open_cases(book: Casebook) -> tuple[Case, ...]:
    """Those that stand come first, the most urgent first. Then those that are over."""

    def order(case: Case) -> tuple[bool, int, bool, datetime]:
        return not case.stands, -rank(case.level), of_machine(case.kind), case.since

    return tuple(sorted((f.case for f in book.files if f.case.state != "normal"), key=order))


def _follow(now: Settled, file: CaseFile, report: Report, stamp: Stamp) -> Settled:
    own = [e for e in now.events if not e.case and _is_of(e, file)]
    rises = [event for event in own if event.change in _RISES]
    file, tracks, results = check_repair(
        file, now.tracks, bool(rises), report, now.book.load, stamp
    )
    own += results

    change: CaseChange | None
    if file.standing(tracks):
        file, change = _standing(file, tracks, rises, stamp, failed=bool(results))
        tracks = tracks | _answered_too(file, tracks, rises)
        if change == "asks_again":
            tracks, ends = _off_the_shelf(file, tracks, rises, stamp)
            own, results = [*own, *ends], [*results, *ends]
    else:
        file, change = _over(file, tracks, stamp.time)
    if not file.told and not own:
        change = None
    elif change and not own:
        own = results = [_record(file, change, stamp)]

    case = described(file.case, file.tracks(tracks), tracks, report, at_rest=now.book.at_rest)
    revised = bool(change or results) or any(event.change not in _READINGS for event in own)
    revision = now.book.revision + revised
    case = replace(case, revision=revision) if revised else case
    book = replace(now.book, revision=revision).with_file(replace(file, case=case, told=True))
    return Settled(book, tracks, _tagged([*now.events, *results], own, case, change))


def _is_of(event: Event, file: CaseFile) -> bool:
    """The last event under a machine's old name is no part of the case that goes on."""
    left_behind = event.change == "renamed" and not event.former_id and file.case.stands
    of_its_alarm = event.level and event.id in file.alarm_ids and not left_behind
    return bool(of_its_alarm) or event.case_id == file.case.id


def _standing(
    file: CaseFile,
    tracks: Mapping[str, Track],
    rises: Sequence[Event],
    stamp: Stamp,
    *,
    failed: bool,
) -> tuple[CaseFile, CaseChange | None]:
    standing, case = file.standing(tracks), file.case
    grade, before = grade_of(standing), file.grade
    file = replace(file, grade=grade)
    if not file.told:
        return _as_its_alarms(file, standing, stamp.time), "opened"
    if failed:
        news = ["The repair did not work."]
    elif file.unshelved:
        news = ["It is no longer shelved."]
    elif not case.stands:
        if not any(track.alarm and track.alarm.state == "active" for track in standing):
            return _as_its_alarms(file, standing, stamp.time), None
        news = ["It has come back."]
    elif not (news := list(_worse(before, grade))):
        return file, None
    names = (heading(e.kind, e.component, stamp.machine) for e in rises if e.change == "raised")
    if case.stands and (joined := "; ".join(names)):
        news.append(f"New: {joined}.")
    case = replace(case, state="active", news=" ".join(news), shelved_until=None, ended=None)
    return replace(file, case=case, unshelved=False), "asks_again"


def _worse(before: Grade, now: Grade) -> Iterator[str]:
    if now.level > before.level:
        yield f"It has risen from {LEVELS[before.level - 1]} to {LEVELS[now.level - 1]}."
    if now.urgency > before.urgency:
        yield "Its deadline is nearer."
    if now.severity > before.severity:
        grown = f"The fault is now {SEVERITY_ORDER[now.severity - 1]}."
        yield grown if before.severity else "A fault has been found."
    if now.sensors > before.sensors:
        yield "Another sensor is affected."


def _as_its_alarms(file: CaseFile, standing: Sequence[Track], time: datetime) -> CaseFile:
    """Those of a released store may have been answered, and any alarm may return to its shelf."""
    alarms = [track.alarm for track in sorted(standing, key=precedence) if track.alarm]
    worst = max(alarms, key=lambda alarm: (rank(alarm.level), alarm.state != "active"))
    answers = {(a.state, a.by, a.note): None for a in alarms if a.by or a.note}
    for state, by, note in () if file.told else answers:
        change: Change = "shelved" if state == "shelved" else "acknowledged"
        file = file.noted(time, change, by, note)
    case = replace(file.case, state=worst.state, shelved_until=worst.shelved_until, ended=None)
    return replace(file, case=case)


def _answered_too(
    file: CaseFile, tracks: Mapping[str, Track], rises: Sequence[Event]
) -> dict[str, Track]:
    """An alarm that does not make its case worse takes the case's answer and its note."""
    case, answered = file.case, {}
    if case.state not in ("acknowledged", "shelved"):
        return {}
    note, by = (case.notes[-1].text, case.notes[-1].by) if case.notes else ("", "")
    shelf = Shelf(case.shelved_until, case.level) if case.shelved_until else None
    for track in (tracks[event.id] for event in rises):
        alarm = track.alarm and replace(
            track.alarm, state=case.state, note=note, by=by, shelved_until=case.shelved_until
        )
        answered[track.id] = replace(track, alarm=alarm, shelf=shelf)
    return answered


def _off_the_shelf(
    file: CaseFile, tracks: dict[str, Track], rises: Sequence[Event], stamp: Stamp
) -> tuple[dict[str, Track], list[Event]]:
    """No alarm stays shelved in a case that asks again. One that rose has its event already."""
    tracks, events, risen = dict(tracks), [], {event.id for event in rises}
    for track in file.tracks(tracks):
        alarm = track.alarm
        if alarm and alarm.state == "shelved":
            alarm = replace(alarm, state="active", shelved_until=None)
            if track.id not in risen:
                events.append(alarm_event(alarm, stamp.machine, stamp.time, "unshelved"))
        tracks[track.id] = replace(track, alarm=alarm, shelf=None)
    return tracks, events


def _over(
    file: CaseFile, tracks: Mapping[str, Track], time: datetime
) -> tuple[CaseFile, CaseChange | None]:
    own, case = file.tracks(tracks), file.case
    state: CaseState = "normal"
    if any(track.repair for track in own):
        state = "checking"
    elif any(track.open for track in own):
        state = "cleared"
    over = replace(case, state=state, news="", shelved_until=None, ended=case.ended or time)
    return replace(file, case=over, grade=Grade()), "ended" if case.stands else None


def _record(file: CaseFile, change: CaseChange, stamp: Stamp) -> Event:
    """For a case that has changed only because an alarm has moved to it, or away."""
    case = file.case
    what = heading(case.kind, case.component, stamp.machine)
    if change == "ended":
        message = f"{what}: goes on in the case of the fault that explains it."
        return stamp.record("merged", CASE_KIND, case.component, message, case.id)
    return stamp.record("worsened", CASE_KIND, case.component, f"{what}: {case.news}", case.id)


def _tagged(
    events: Sequence[Event], own: Sequence[Event], case: Case, change: CaseChange | None
) -> list[Event]:
    """One event of the case has its `change`, so that it is acted on once."""
    alarms = {alarm.id: alarm for alarm in case.alarms}
    first = min(own, key=lambda e: (e.id not in alarms, not e.verdict, not e.level), default=None)

    def tagged(event: Event) -> Event:
        its_change = change if event is first else None
        if event.change in _RISES and (alarm := alarms.get(event.id)):
            answer = {key: getattr(alarm, key) for key in ("state", "note", "by", "shelved_until")}
            event = replace(event, **answer)
        return replace(event, case_id=case.id, case=case, case_change=its_change)

    return [tagged(e) if any(e is each for each in own) else e for e in events]


def _pruned(file: CaseFile, tracks: Mapping[str, Track]) -> CaseFile:
    """A shelved alarm that clears keeps its case, in case it returns."""
    kept = (t.id for t in file.tracks(tracks) if t.open or t.repair or t.shelf)
    return replace(file, alarm_ids=tuple(kept))
