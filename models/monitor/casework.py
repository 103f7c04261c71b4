"""Keeping a machine's cases in step with its state, its report and its events."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from rigwatch.models.alarms.cases import open_cases, settle
from rigwatch.models.alarms.tracks import standing
from rigwatch.models.monitor.rechecking import with_doubt, with_new_duties
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.alarms import Case, Event
from rigwatch.models.report.records import Report


def after_window(outcome: Outcome) -> Outcome:
    """With the cases. A window that is not late is from after any repair."""
    if outcome.report.late:
        return outcome
    load = next((duty.load for duty in outcome.state.baselines), None)
    state, book = with_new_duties(outcome.state), outcome.state.casebook
    if (book.mended_s, book.predated, book.load) != (None, None, load):
        state = replace(state, casebook=replace(book, mended_s=None, predated=None, load=load))
    return with_doubt(state, with_cases(replace(outcome, state=state), outcome.report.time))


def with_cases(outcome: Outcome, now: datetime) -> Outcome:
    state, events = settled(outcome.state, outcome.events, outcome.report, now)
    report = replace(
        outcome.report, alarms=standing(state.alarms), cases=open_cases(state.casebook)
    )
    return replace(outcome, state=state, report=report, events=tuple(events))


def settled(
    state: MachineState, events: Sequence[Event], report: Report, now: datetime
) -> tuple[MachineState, list[Event]]:
    after = settle(state.casebook, state.alarms, events, report, now)
    return replace(state, casebook=after.book, alarms=after.tracks), after.events


def filed(state: MachineState, report: Report) -> MachineState:
    """A state that a release before cases has stored gets them. Any other stays as it is."""
    return settled(state, (), report, report.time)[0] if lacks_cases(state) else state


def lacks_cases(state: MachineState) -> bool:
    return not state.casebook.files and any(t.open or t.repair for t in state.alarms.values())


def cases_of(state: MachineState, report: Report | None) -> tuple[Case, ...]:
    """The report's, or those that a released store's alarms make."""
    if report is None:
        return ()
    return report.cases or open_cases(filed(state, report).casebook)
