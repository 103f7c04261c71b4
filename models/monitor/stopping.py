"""The stop request: it is made when a criterion is met, and stands until a person resets it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.kinds import STOP_KIND, heading, kind_of
from rigwatch.models.alarms.tracks import Condition, standing, update_alarms
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.machine.stop import ANY_FAULT, StopCriterion
from rigwatch.models.measure.sensor_health import UNUSABLE
from rigwatch.models.monitor.closing import end_alarms
from rigwatch.models.monitor.origins.reports import SILENT
from rigwatch.models.monitor.state import MachineState, Outcome, StopState
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import SEVERITY_ORDER, Report, rounded
from rigwatch.models.report.stop import StopRequest

_ADVICE = "Stop the machine, if its controller has not. Find the cause, then reset the request."


def stop_after_window(machine: Machine, outcome: Outcome) -> Outcome:
    """Holds the window's report against each criterion. A late window meets none."""
    state, report = outcome.state, outcome.report
    if state.stop.request or report.late or not (machine.stops or state.stop.recent):
        return with_stop(outcome)
    # Sensors that report at different times each count their own windows.
    whose = "".join(f"\n{c.name}" for c in report.own_channels[:1] if state.origins.memories)
    recent = {k: marks for k, marks in state.stop.recent.items() if not k.endswith(whose)}
    for criterion in machine.stops:
        evidence = next(_evidence(machine, criterion, state, report), None)
        before = state.stop.recent.get(criterion.name + whose, 0)
        marks = (before << 1 | bool(evidence)) % 2**criterion.latest_windows
        if evidence and marks.bit_count() >= criterion.needed_windows:
            count = (
                f", in {criterion.needed_windows} of the last {criterion.latest_windows} windows"
            )
            why = evidence + count * (criterion.latest_windows > 1)
            state, events = _request(machine, state, criterion, why, report.time)
            report = replace(report, alarms=standing(state.alarms))
            events = [*outcome.events, *events]
            return with_stop(replace(outcome, state=state, report=report, events=tuple(events)))
        if marks:
            recent[criterion.name + whose] = marks
    return replace(outcome, state=replace(state, stop=StopState(recent=recent)))


def stop_in_silence(
    machine: Machine, state: MachineState, now: datetime
) -> tuple[MachineState, list[Event]]:
    """The daemon's alarm that it is blind is the first lost window, and the clock counts on."""
    if state.stop.request:
        return state, []
    for criterion in (each for each in machine.stops if each.subject == "no_data"):
        wait = timedelta(seconds=(criterion.needed_windows - 1) * criterion.window_s)
        for alarm in standing(state.alarms):
            # An alarm from the future shows that the clock was set back, which must hold no stop.
            blind = kind_of(alarm.kind).blind and alarm.component == machine.name
            if blind and not alarm.since <= now < alarm.since + wait:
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
    return replace(outcome, report=replace(outcome.report, stop=outcome.state.stop.request))


def _request(
    machine: Machine, state: MachineState, criterion: StopCriterion, why: str, time: datetime
) -> tuple[MachineState, list[Event]]:
    """Its alarm brings the notice, the capture and the card on the page."""
    request = StopRequest(criterion.name, time, f"Stop criterion {criterion.name}: {why}.")
    condition = Condition(
        STOP_KIND, machine.name, "trip", "trip", request.message, _ADVICE, immediate=True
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
    still = report.state == "stopped"
    if criterion.subject == "no_data":
        yield from _blindness(machine, report)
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
            placed = criterion.bearing in (None, state.sensors.get(channel.name))
            number = getattr(channel, of)
            if placed and criterion.sensor in (None, channel.name) and number is not None:
                yield f"{of} of {channel.name}", number, ""
    elif test and criterion.bearing is None:
        yield f"{of} of the test", getattr(test, of), ""
    else:
        for bearing, usage in report.usage.items():
            if criterion.bearing in (None, bearing) and (number := getattr(usage, of)) is not None:
                yield f"{of} of {bearing}", number, ""


def _faults(criterion: StopCriterion, report: Report) -> Iterator[str]:
    for finding in report.findings:
        named = criterion.of == ANY_FAULT or f"{finding.fault}_".startswith(f"{criterion.of}_")
        bad = SEVERITY_ORDER.index(finding.severity) >= SEVERITY_ORDER.index(criterion.severity)
        if named and bad and criterion.bearing in (None, finding.component):
            what = heading(finding.fault, finding.component, report.machine)
            yield f"{what[0].lower()}{what[1:]} is {finding.severity}"


def _blindness(machine: Machine, report: Report) -> Iterator[str]:
    """No sensor works, or another criterion cannot be checked for want of its sensor or value."""
    dead = [channel.name for channel in report.channels if channel.sensor in (*UNUSABLE, SILENT)]
    if dead and len(dead) == len(report.channels):
        yield "no sensor gives a usable signal"
    for other in machine.stops:
        if other.sensor in dead:
            yield f"{other.sensor}, which {other.name} needs, gives no usable signal"
        value = report.values.get(other.of)
        if other.subject == "value" and (value is None or value.value is None):
            yield f"{other.of}, which {other.name} needs, is not known"
