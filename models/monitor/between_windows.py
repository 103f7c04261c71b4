"""Changes between windows: people's actions, and the daemon's alarms about itself."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

from rigwatch.models.alarms.cases import open_cases
from rigwatch.models.alarms.kinds import STOP_KIND, kind_of, of_daemon
from rigwatch.models.alarms.tracks import Condition, Track, standing, update_alarms
from rigwatch.models.life.tracking import Prognosis, prognose
from rigwatch.models.machine.description import Machine
from rigwatch.models.monitor.actions import Action, act, expire_shelves
from rigwatch.models.monitor.casework import filed, lacks_cases, with_cases
from rigwatch.models.monitor.repeats import is_repeat, require_current, with_receipt
from rigwatch.models.monitor.specimens import with_test
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.stopping import stop_in_silence, with_stop
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Finding, Report

# After these, what the last window found of that part no longer holds.
_OUTDATING = ("bearing_changed", "renamed", "removed")


def after_action(
    machine: Machine, state: MachineState, last: Report | None, action: Action
) -> Outcome:
    """A repeat has no events. Raises ModelError for an action that makes no sense now."""
    state = filed(state, last) if last else state
    if is_repeat(state, action):
        return outcome_of(machine, state, last, [], action.time)
    require_current(state, action)
    book = replace(state.casebook, revision=state.casebook.revision + 1)
    acted, events = act(machine, replace(state, casebook=book), action)
    # The last window was another specimen's.
    last = None if action.kind == "start_test" else last
    outcome = outcome_of(machine, acted, last, events, action.time)
    return replace(outcome, state=with_receipt(outcome.state, action, state))


def housekeep(
    machine: Machine,
    state: MachineState,
    last: Report | None,
    now: datetime,
    conditions: Sequence[Condition],
    undecided: Collection[str],
    since_grace_s: float = math.inf,
) -> Outcome | None:
    """None if nothing changed. Alarms of an `undecided` kind or id do not clear yet."""

    def judged(track: Track) -> bool:
        if kind_of(track.kind).latched:
            return track.alarm is not None and track.alarm.state == "acknowledged"
        names = {track.kind, track.id}
        return of_daemon(track.kind) and names.isdisjoint((*undecided, STOP_KIND))

    if last and lacks_cases(state):
        return with_cases(Outcome(state, last, (), amended=True), last.time)
    before = state
    state, expired = expire_shelves(machine.name, state, now)
    alarms, events = update_alarms(
        state.alarms, conditions, judged=judged, machine=machine.name, time=now, confirm_windows=1
    )
    stopped, stops = stop_in_silence(machine, replace(state, alarms=alarms), now, since_grace_s)
    events += stops
    if state is before and not events:
        return None
    raised = (each for each in events if each.change == "raised" and each.component == machine.name)
    blind = any(kind_of(event.kind).blind for event in raised)
    return outcome_of(machine, stopped, None if blind else last, [*expired, *events], now)


def outcome_of(
    machine: Machine, state: MachineState, last: Report | None, events: list[Event], now: datetime
) -> Outcome:
    """With no window to speak for the machine, the report says that there is none."""
    prognosis = prognose(machine, state.life)
    report = last or Report(now, machine.name, None, "no_data", None, 0.0, ())
    report = with_present(report, state, prognosis)
    if any(event.change in _OUTDATING for event in events):
        findings, suspected = (_kept(each, events) for each in (report.findings, report.suspected))
        report = replace(report, findings=findings, suspected=suspected)
    outcome = Outcome(state, report, prognosis.attach(events), amended=last is not None)
    return with_test(with_cases(with_stop(outcome), now))


def with_present(report: Report, state: MachineState, prognosis: Prognosis) -> Report:
    """With the alarms, the cases, the life and the hours that stand now."""
    unknown = {key: why for key, why in report.unknown.items() if not key.startswith("life.")}
    return replace(
        report,
        alarms=standing(state.alarms),
        cases=open_cases(state.casebook),
        life=prognosis.life,
        usage=prognosis.usage,
        unknown=unknown | prognosis.unknown,
    )


def _kept(findings: Sequence[Finding], events: Sequence[Event]) -> tuple[Finding, ...]:
    parts = {event.component for event in events if event.change in _OUTDATING}
    return tuple(finding for finding in findings if finding.component not in parts)
