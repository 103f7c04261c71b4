"""Slow values in the step, and between windows."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.models.alarms.tracks import Track
from rigwatch.models.alarms.values import unchecked, update_value_alarms
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.values import Values, report_values
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.between_windows import outcome_of
from rigwatch.models.monitor.casework import with_cases
from rigwatch.models.monitor.overall import judge_overall, new_readings, overall_report
from rigwatch.models.monitor.specimens import count_levels, with_test
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.stopping import stop_after_values, stop_after_window
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import NO_ALL_CLEAR, Report
from rigwatch.models.report.values import REASON_PREFIX


def judge_values(
    machine: Machine, tracks: Mapping[str, Track], window: Window, *, running: bool
) -> tuple[dict[str, Track], list[Event]]:
    """Those that were read with the window. The others are judged by `after_values`."""
    own = {name: value for name, value in window.values.items() if value.time_s is None}
    time = datetime.fromtimestamp(window.start_s, UTC)
    return update_value_alarms(machine, tracks, own, time, running=running)


def with_values(machine: Machine, report: Report, values: Values) -> Report:
    """A window's report with its values. A limit that could not be checked is no all-clear."""
    records, reasons = report_values(machine, values)
    if why := unchecked(machine, values):
        reasons[NO_ALL_CLEAR] = why
    return replace(report, values=records, unknown=reasons | report.unknown)


def after_values(
    machine: Machine,
    state: MachineState,
    last: Report | None,
    now: datetime,
    values: Values,
    brought: Collection[str] = (),
) -> Outcome:
    """Judges the values that no window has `brought`. The `last` report is amended with them.

    On a machine with no waveform, a new overall level makes a new report.
    """
    own = {name: value for name, value in values.items() if name not in brought}
    fresh = () if machine.has_waveform else new_readings(machine, state, values)
    state, events = judge_overall(machine, state, values, now)
    report = overall_report(machine, state, values, fresh, now) if fresh else last
    if fresh and report:
        state = count_levels(state, last, report)
    running = report is not None and report.state == "running"
    judged = _known_only(own) if why_blind(machine, values) else own
    alarms, more = update_value_alarms(machine, state.alarms, judged, now, running=running)
    outcome = outcome_of(machine, replace(state, alarms=alarms), report, [*events, *more], now)
    if fresh:
        own = {name: replace(value, time_s=None) for name, value in own.items()}
        outcome = replace(outcome, report=with_values(machine, outcome.report, own), amended=False)
        return with_test(with_cases(stop_after_window(machine, outcome), now))
    outcome = replace(outcome, report=_refreshed(machine, outcome.report, own))
    return with_test(with_cases(stop_after_values(machine, outcome, own, now), now))


def why_blind(machine: Machine, values: Values) -> str | None:
    """For a machine with no waveform and no level either. That is one alarm, and not one each."""
    levels = [values[spec.name] for spec in machine.overall if spec.name in values]
    if machine.has_waveform or any(level.number is not None for level in levels):
        return None
    return next((level.reason for level in levels), None)


def _known_only(values: Values) -> Values:
    return {name: value for name, value in values.items() if value.number is not None}


def as_history(outcome: Outcome) -> Report:
    """Just the values of an `after_values`, at their own time, which the next one would replace."""
    report, test = outcome.report, outcome.state.running_test
    now = max(each.time for each in report.values.values() if each.time)
    values = {name: replace(each, time=None) for name, each in report.values.items() if each.time}
    keys = {REASON_PREFIX + name for name in values}
    return replace(
        Report(now, report.machine, None, "no_data", None, 0.0, (), late=True, values=values),
        unknown={key: why for key, why in report.unknown.items() if key in keys},
        test=test.name if test else None,
    )


def _refreshed(machine: Machine, report: Report, values: Values) -> Report:
    """The values that came with its window stay as they are."""
    outdated = {report.unknown.get(REASON_PREFIX + name) for name in values}
    unknown = {key: why for key, why in report.unknown.items() if why not in outdated}
    fresh = with_values(machine, replace(report, unknown=unknown), values)
    kept = {name: value for name, value in report.values.items() if name not in values}
    known = {REASON_PREFIX + name for name, value in kept.items() if value.value is not None}
    return replace(
        fresh,
        values=fresh.values | kept,
        unknown={key: why for key, why in fresh.unknown.items() if key not in known},
    )
