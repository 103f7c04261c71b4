"""Endurance tests: a new specimen starts a machine afresh, and its hours are counted to its end."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.kinds import STOP_KIND, of_daemon
from rigwatch.models.life.estimate import BearingLife
from rigwatch.models.life.tracking import LifeState
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.duty import LONGEST_GAP_H
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.measure.measurement import Measurement
from rigwatch.models.monitor.choices import known
from rigwatch.models.monitor.closing import end_alarms
from rigwatch.models.monitor.learned import reset
from rigwatch.models.monitor.origins.memory import Memory, Origins
from rigwatch.models.monitor.state import MachineState, Outcome, StopState
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report, rounded
from rigwatch.models.report.specimens import SpecimenTest

# A name goes on every point in InfluxDB, and the conditions into every write of the state.
_LONGEST_NAME, _MOST_CONDITIONS = 100, 30
# Data this much older than the clock is an archive, whose specimens may be dated in any order.
_ARCHIVE_S = 30 * 86_400.0
# A stop request before this share of the hours is pointed out, since the life may have ended there.
_RAN_ON = 0.99


def start_test(
    machine: Machine,
    state: MachineState,
    name: str,
    conditions: dict[str, str],
    bearings: tuple[str, ...],
    stamp: Stamp,
) -> tuple[MachineState, list[Event]]:
    """The specimen is these `bearings`, or all of them. The others keep their hours."""
    _check_start(state, name, conditions)
    described = [bearing.name for bearing in machine.bearings]
    for bearing in bearings:
        known("bearing", bearing, described)
    settings = ", ".join(f"{key} = {value}" for key, value in conditions.items())
    message = f"Test {name} has started{f': {settings}' if settings else ''}."
    record = replace(stamp.record("test_started", "test", name, message), test=name)
    specimen = tuple(dict.fromkeys(bearings or described))
    test = SpecimenTest(
        record.event_id, name, machine.name, stamp.time, conditions, specimen, stamp.note, stamp.by
    )
    # A sensor's too, since a failing specimen overloads it. One that is still bad alarms again.
    ended = [key for key, t in state.alarms.items() if t.kind == STOP_KIND or not of_daemon(t.kind)]
    state, events = end_alarms(state, ended, stamp, "cleared", "ended by a new specimen.")
    state = _afresh(state, specimen, stamp.time)
    return replace(state, test=test, test_names=(*state.test_names, name)), [record, *events]


def end_test(
    state: MachineState, name: str | None, failed: bool | None, life_h: float | None, stamp: Stamp
) -> tuple[MachineState, list[Event]]:
    """The note is the reason. The specimen is still in the rig, so alarms and a stop stand."""
    if (test := state.running_test) is None:
        last = f' The last, "{state.test.name}", has ended.' if state.test else ""
        raise ModelError(f"no test is running on {stamp.machine}.{last}")
    if name not in (None, test.name):
        raise ModelError(f'the test that is running is "{test.name}", not "{name}"')
    if failed is None:
        raise ModelError("say whether the specimen failed or the test was suspended")
    _check_life(life_h)
    request = state.stop.request
    reason = stamp.note or (request.message if request else "")
    test = replace(test, ended=stamp.time, failed=failed, reason=reason, stated_life_h=life_h)
    message = f"Test {test.name} has ended after {_outcome_words(test)}"
    if request and life_h is None and (test.stop_h or 0) < _RAN_ON * test.operating_h:
        message += f" The rig ran on after the stop request at {_hours(test.stop_h or 0)}."
    record = stamp.record("test_ended", "test", test.name, message)
    return replace(state, test=test), [replace(record, test=test.name)]


def amend_test(
    test: SpecimenTest,
    failed: bool | None,
    life_h: float | None,
    conditions: dict[str, str],
    stamp: Stamp,
) -> tuple[SpecimenTest, Event]:
    """Corrects an ended test. What is not given stays, and the note is the new reason."""
    if test.ended is None:
        raise ModelError(f'the test "{test.name}" is still running. End it first')
    _check_life(life_h)
    _check_conditions(test.conditions | conditions)
    amended = replace(
        test,
        failed=test.failed if failed is None else failed,
        stated_life_h=life_h or test.stated_life_h,
        reason=stamp.note or test.reason,
        conditions=test.conditions | conditions,
    )
    if amended == test:
        raise ModelError(f'that changes nothing in the test "{test.name}"')
    message = f"Test {test.name} was amended to {_outcome_words(amended)}"
    if amended.life_h != test.life_h or amended.failed != test.failed:
        message += f" It was {_hours(test.life_h)}: {test.result}."
    for key, value in conditions.items():
        message += f" {key} is {value}, and was {test.conditions.get(key, 'not set')}."
    return amended, replace(stamp.record("test_ended", "test", test.name, message), test=test.name)


def note(stamp: Stamp) -> Event:
    """Of something that was done or seen, such as a regreasing. It changes nothing."""
    if not stamp.note.strip():
        raise ModelError("the note is empty")
    return stamp.record("noted", "note", stamp.machine, "A note was made.")


def count_window(
    machine: Machine,
    state: MachineState,
    measurement: Measurement,
    seen_s: float,
    gaps_s: Sequence[float],
) -> MachineState:
    """The window shows `seen_s` of running, and has followed these gaps in the data."""
    if (test := state.running_test) is None:
        return state
    time, point = datetime.fromtimestamp(measurement.window.start_s, UTC), measurement.point
    test = _with_data(test, machine.name, time)
    if point.running:
        longest_h = min(
            (b.duty.longest_gap_h for b in machine.bearings if b.name in test.bearings),
            default=LONGEST_GAP_H,
        )
        assumed_h = sum(gap_s / 3600 for gap_s in gaps_s if gap_s / 3600 <= longest_h)
        hours = seen_s / 3600 + assumed_h
        test = _with_hours(test, hours, assumed_h, point.speed_rpm)
    return replace(state, test=test)


def count_levels(state: MachineState, last: Report | None, report: Report) -> MachineState:
    """For a machine with only overall levels, which ran between two readings that show it run."""
    if (test := state.running_test) is None:
        return state
    test = _with_data(test, report.machine, report.time)
    if last and last.state == report.state == "running":
        hours = max((report.time - last.time).total_seconds(), 0) / 3600
        test = _with_hours(test, hours, hours, report.speed_rpm)
    return replace(state, test=test)


def with_test(outcome: Outcome) -> Outcome:
    """Puts the running test's name on the report and the events.

    An amended report stays with its window's test. A late one belongs to the running test only if
    it is dated within it. The alarms that a start ends were the last specimen's.
    """
    report, events, test = outcome.report, outcome.events, outcome.state.running_test
    if test and not any(event.change == "test_started" for event in events):
        events = tuple(replace(event, test=test.name) for event in events)
    if report.late:
        within = test and test.first_data and report.time >= test.first_data
        report = replace(report, test=test.name if test and within else None, test_h=None)
    elif test and not outcome.amended:
        report = replace(report, test=test.name, test_h=rounded(test.operating_h, 9))
    return replace(outcome, report=report, events=events)


def _with_data(test: SpecimenTest, machine: str, time: datetime) -> SpecimenTest:
    first, last = min(test.first_data or time, time), max(test.last_data or time, time)
    return replace(test, machine=machine, first_data=first, last_data=last)


def _with_hours(
    test: SpecimenTest, hours: float, assumed_h: float, speed_rpm: float | None
) -> SpecimenTest:
    return replace(
        test,
        operating_h=test.operating_h + hours,
        assumed_h=test.assumed_h + assumed_h,
        revolutions=test.revolutions + 60 * (speed_rpm or 0) * hours,
    )


def _check_start(state: MachineState, name: str, conditions: dict[str, str]) -> None:
    if running := state.running_test:
        raise ModelError(f'the test "{running.name}" is still running. End it first')
    _check_text("a test's name", name)
    if name in state.test_names:
        raise ModelError(f'there has been a test "{name}" already. Choose another name')
    _check_conditions(conditions)


def _outcome_words(test: SpecimenTest) -> str:
    counted = "" if test.stated_life_h is None else f" ({_hours(test.operating_h)} were counted)"
    return f"{_hours(test.life_h)}{counted}: {test.result}."


def _hours(hours: float) -> str:
    return f"{rounded(hours, 4):g} h"


def _check_life(life_h: float | None) -> None:
    if life_h is not None and not 0 < life_h < float("inf"):
        raise ModelError("a life in hours must be above 0")


def _check_conditions(conditions: dict[str, str]) -> None:
    if len(conditions) > _MOST_CONDITIONS:
        raise ModelError(f"a test may have up to {_MOST_CONDITIONS} conditions")
    for key, value in conditions.items():
        _check_text("a condition's name", key)
        _check_text(f'the condition "{key}"', value)


def _check_text(what: str, text: str) -> None:
    if not text or len(text) > _LONGEST_NAME or text != text.strip():
        raise ModelError(f"{what} needs 1 to {_LONGEST_NAME} characters, with no space at an end")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ModelError(f"{what} cannot hold a line break, a tab or another control character")


def _afresh(state: MachineState, specimen: tuple[str, ...], now: datetime) -> MachineState:
    """A specimen's life is no lesson for the next one, which runs under other conditions.

    The level by which a standstill is known stays, since the rig most likely stands still now.
    """
    state = reset(state, sensors=state.sensors, healthy=state.life.bearings)
    lives = state.life.bearings | dict.fromkeys(specimen, BearingLife(changed=True))
    archive = state.timeline and now.timestamp() - state.timeline.end_s > _ARCHIVE_S
    clocks = {name: Memory(each.timeline) for name, each in state.origins.memories.items()}
    return replace(
        state,
        baselines=(),
        learned_damage=False,
        life=LifeState(bearings=lives),
        timeline=None if archive else state.timeline,
        origins=Origins() if archive else Origins(clocks, before=state.origins.before),
        stop=StopState(),
    )
