"""The stop request: it is made when a criterion is met, and stands until a person resets it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.kinds import STOP_KIND, heading, kind_of
from rigwatch.models.alarms.tracks import Condition, standing, update_alarms
from rigwatch.models.alarms.values import STALE_KIND
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.machine.stop import ANY_FAULT, StopCriterion
from rigwatch.models.measure.sensor_health import UNUSABLE
from rigwatch.models.measure.values import Values
from rigwatch.models.monitor.closing import end_alarms
from rigwatch.models.monitor.origins.reports import SILENT
from rigwatch.models.monitor.state import MachineState, Outcome, StopState
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import SEVERITY_ORDER, ChannelReport, Report, rounded
from rigwatch.models.report.stop import StopRequest

# Its case has a trip's deadline, which says to stop, and so takes only the task.
_TASK = "Find the cause, then reset the request."
_ADVICE = f"Stop the machine, if its controller has not. {_TASK}"


def stop_after_window(machine: Machine, outcome: Outcome) -> Outcome:
    """Holds the window's report against the criteria. A late window meets none."""
    report = outcome.report
    apart = {name for name, value in report.values.items() if value.time}
    due = [
        c for c in machine.stops if not (report.late or (c.subject == "value" and c.of in apart))
    ]
    # Sensors that report at different times each count their own windows.
    whose = "".join(
        f"\n{c.name}" for c in report.own_channels[:1] if outcome.state.origins.memories
    )
    return with_stop(_judged(machine, outcome, due, report.time, whose))


def stop_after_values(machine: Machine, outcome: Outcome, values: Values, now: datetime) -> Outcome:
    """For values that were read apart from any window. Each reading counts as one.

    A value that is awaited is not missed, though its alarm stands from before a reset.
    """
    awaited = {name for name, value in values.items() if value.awaited}
    heard = tuple(c for c in machine.stops if not (c.subject == "value" and c.of in awaited))
    due = [
        criterion
        for criterion in machine.stops
        if criterion.subject == "no_data"
        or (criterion.subject == "value" and criterion.of in values)
    ]
    return with_stop(_judged(replace(machine, stops=heard), outcome, due, now))


def stop_in_silence(
    machine: Machine, state: MachineState, now: datetime, since_grace_s: float = math.inf
) -> tuple[MachineState, list[Event]]:
    """The daemon's alarm that it is blind is the first lost window, and the clock counts on.

    No window counts before the end of the grace that data gets after a start or a reset.
    """
    if state.stop.request:
        return state, []
    for criterion in (each for each in machine.stops if each.subject == "no_data"):
        wait_s = (criterion.needed_windows - 1) * criterion.window_s
        if since_grace_s < wait_s:
            continue
        for alarm in standing(state.alarms):
            # An alarm from the future shows that the clock was set back, which must hold no stop.
            blind = kind_of(alarm.kind).blind and alarm.component == machine.name
            if blind and not 0 <= (now - alarm.since).total_seconds() < wait_s:
                why = alarm.message[0].lower() + alarm.message[1:].removesuffix(".")
                return _request(machine, state, criterion, why, now)
    return state, []


def reset_stop(state: MachineState, stamp: Stamp) -> tuple[MachineState, list[Event]]:
    """Every criterion counts its windows anew."""
    if (request := state.stop.request) is None:
        raise ModelError(f"no stop is requested for {stamp.machine}")
    ended = [key for key, track in state.alarms.items() if track.kind == STOP_KIND]
    state, events = end_alarms(state, ended, stamp, "cleared", "ended by a reset.")
    message = f"The stop request {request.criterion} was reset."
    record = stamp.record("stop_reset", "reset", stamp.machine, message)
    return replace(state, stop=StopState()), [record, *events]


def with_stop(outcome: Outcome) -> Outcome:
    if outcome.report.stop == outcome.state.stop.request:
        return outcome
    return replace(outcome, report=replace(outcome.report, stop=outcome.state.stop.request))


def _judged(
    machine: Machine,
    outcome: Outcome,
    due: Sequence[StopCriterion],
    time: datetime,
    whose: str = "",
) -> Outcome:
    state, report = outcome.state, outcome.report
    if state.stop.request or not due:
        return outcome
    unknown = {key: why for key, why in report.unknown.items() if not key.startswith("stop.")}
    report = replace(report, unknown=unknown | _unchecked(machine, state, report))
    recent = dict(state.stop.recent)
    for criterion in due:
        needed, latest = criterion.needed_windows, criterion.latest_windows
        evidence = next(_evidence(machine, criterion, state, report), None)
        key = criterion.name + whose
        if marks := (recent.pop(key, 0) << 1 | bool(evidence)) % 2**latest:
            recent[key] = marks
        if evidence and marks.bit_count() >= needed:
            count = f", in {needed} of the last {latest} windows" if latest > 1 else ""
            state, events = _request(machine, state, criterion, evidence + count, time)
            report = replace(report, alarms=standing(state.alarms))
            return replace(outcome, state=state, report=report, events=(*outcome.events, *events))
    return replace(outcome, state=replace(state, stop=StopState(recent=recent)), report=report)


def _request(
    machine: Machine, state: MachineState, criterion: StopCriterion, why: str, time: datetime
) -> tuple[MachineState, list[Event]]:
    """Its alarm brings the notice, the capture and the card on the page."""
    request = StopRequest(criterion.name, time, f"Stop criterion {criterion.name}: {why}.")
    condition = Condition(
        STOP_KIND,
        machine.name,
        "trip",
        "trip",
        request.message,
        _ADVICE,
        immediate=True,
        task=_TASK,
    )
    alarms, events = update_alarms(
        {}, [condition], judged=lambda _: False, machine=machine.name, time=time, confirm_windows=1
    )
    if test := state.running_test:
        state = replace(state, test=replace(test, stop=request, stop_h=test.operating_h))
    return replace(state, alarms=state.alarms | alarms, stop=StopState(request)), events


def _evidence(
    machine: Machine, criterion: StopCriterion, state: MachineState, report: Report
) -> Iterator[str]:
    """How this window meets the criterion, if it does.

    At a standstill only a value can be too high: an oil pressure that is too low then, or hours
    that have been reached, must not keep the rig from starting.
    """
    still = report.state in ("stopped", "no_data")
    if criterion.subject == "no_data":
        yield from _blindness(machine, state, report)
    elif criterion.subject == "fault":
        yield from _faults(criterion, report)
    elif criterion.subject == "value" or not still:
        for what, value, unit in _readings(criterion, state, report):
            reading = f"{what} is {rounded(value):.15g}{unit}"
            if criterion.above is not None and value > criterion.above:
                yield f"{reading}, above {criterion.above:.15g}{unit}"
            if criterion.below is not None and value < criterion.below and not still:
                yield f"{reading}, below {criterion.below:.15g}{unit}"


def _readings(
    criterion: StopCriterion, state: MachineState, report: Report
) -> Iterator[tuple[str, float, str]]:
    """What is known of each thing that the criterion is about: its name, number and unit."""
    of, test = criterion.of, state.running_test
    if criterion.subject == "value":
        if (value := report.values.get(of)) and value.value is not None:
            yield of, value.value, f" {value.unit}".rstrip()
    elif criterion.subject == "speed":
        if report.speed_rpm is not None:
            yield "the speed", report.speed_rpm, " rpm"
    elif criterion.subject == "indicator":
        for channel in report.own_channels:
            number = getattr(channel, of)
            if _is_about(criterion, state, channel) and number is not None:
                yield f"{of} of {channel.name}", number, ""
    elif test and criterion.bearing is None:
        yield f"{of} of the test", getattr(test, of), ""
    else:
        for bearing, usage in report.usage.items():
            if criterion.bearing in (None, bearing) and (number := getattr(usage, of)) is not None:
                yield f"{of} of {bearing}", number, ""


def _faults(criterion: StopCriterion, report: Report) -> Iterator[str]:
    for finding in report.findings:
        named = criterion.of in (ANY_FAULT, finding.fault, kind_of(finding.fault).group)
        bad = SEVERITY_ORDER.index(finding.severity) >= SEVERITY_ORDER.index(criterion.severity)
        if named and bad and criterion.bearing in (None, finding.component):
            what = heading(finding.fault, finding.component, report.machine)
            yield f"{what[0].lower()}{what[1:]} is {finding.severity}"


def _blindness(machine: Machine, state: MachineState, report: Report) -> Iterator[str]:
    if report.channels and all(c.sensor in (*UNUSABLE, SILENT) for c in report.channels):
        yield "no sensor gives a usable signal"
    yield from _unchecked(machine, state, report).values()


def _unchecked(machine: Machine, state: MachineState, report: Report) -> dict[str, str]:
    """Why a criterion lacks its reading, by its key in the Report's `unknown`."""
    # Until a value is stale, its first reading may yet come.
    stale = {track.component for track in state.alarms.values() if track.kind == STALE_KIND}
    awaited = {spec.name for spec in machine.values} - stale

    def lacks(criterion: StopCriterion) -> bool:
        if criterion.subject == "value":
            if value := report.values.get(criterion.of):
                return value.value is None and criterion.of not in awaited
            # A report with no window has only the values that come apart from one.
            return bool(report.channels)
        if criterion.subject != "indicator" or report.state == "stopped":
            return False
        own = [channel for channel in report.channels if _is_about(criterion, state, channel)]
        return bool(own) and all(getattr(channel, criterion.of) is None for channel in own)

    return {
        f"stop.{each.name}": f"{each.of}, which the stop criterion {each.name} needs, is not known"
        for each in filter(lacks, machine.stops)
    }


def _is_about(criterion: StopCriterion, state: MachineState, channel: ChannelReport) -> bool:
    placed = criterion.bearing in (None, state.sensors.get(channel.name))
    return placed and criterion.sensor in (None, channel.name)
