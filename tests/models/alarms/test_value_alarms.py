"""A value's limits, window by window and between windows."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.models.machine.description import Machine, Sensor, ValueSpec
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from rigwatch.models.monitor.values import after_values
from rigwatch.models.report.values import Value
from tests.support import RATE_HZ, START_S, changes, noise, rows, tone

OIL = ValueSpec("oil", "°C", {"warning": 80, "alarm": 100, "trip": 150}, {"warning": 10})
RUNNING, STANDING = rows(tone(40, 0.02) + noise(0.05)), rows(noise(0.002))
NOW = datetime.fromtimestamp(START_S + 3600, UTC)


def machine(spec=OIL):
    return Machine("rig", rpm=2400, baseline_windows=3, stopped_below_g=0.01, values=(spec,))


def oil(number, **more):
    return {"oil": SlowValue(number, "°C", reason="" if number is not None else "mute", **more)}


def in_windows(numbers, samples_g=RUNNING, spec=OIL):
    state, outcomes = MachineState(), []
    for index, number in enumerate(numbers):
        window = Window(START_S + index, RATE_HZ, (Sensor("x"),), samples_g, values=oil(number))
        outcomes.append(step(machine(spec), state, window))
        state = outcomes[-1].state
    return outcomes


def between_windows(numbers, last=None, spec=OIL):
    state, report, outcomes = last.state if last else MachineState(), last and last.report, []
    for number in numbers:
        values = oil(number, time_s=NOW.timestamp())
        outcomes.append(after_values(machine(spec), state, report, NOW, values))
        state, report = outcomes[-1].state, outcomes[-1].report
    return outcomes


@pytest.mark.parametrize(("samples_g", "state"), [(RUNNING, "running"), (STANDING, "stopped")])
def test_limits_hold_whether_or_not_the_machine_runs(samples_g, state):
    outcomes = in_windows([65, 65, 65, 65, *[90] * 3, *[160] * 3, *[5] * 3], samples_g)
    assert changes(outcomes, "value_high") == [
        (6, "raised", "warning"),
        (9, "escalated", "trip"),
        (12, "cleared", "trip"),
    ]
    assert changes(outcomes, "value_low") == [(12, "raised", "warning")]
    report = outcomes[9].report
    assert (report.state, report.values) == (state, {"oil": Value(160, "°C")})
    [alarm] = report.alarms
    assert (alarm.component, alarm.message) == (
        "oil",
        "oil is 160 °C; its upper trip limit is 150 °C.",
    )


def test_one_wild_reading_raises_nothing():
    assert changes(between_windows([65, 900, 65, -200, 65, 65])) == []


def test_a_limit_for_running_only_is_silent_at_a_standstill():
    spec = replace(OIL, only_running=True)
    assert changes(in_windows([0] * 4, STANDING, spec)) == []
    assert changes(in_windows([0] * 4, RUNNING, spec)) == [(2, "raised", "warning")]


@pytest.mark.parametrize(("deadband", "cleared"), [(None, False), (0.5, True)])
def test_a_reading_just_inside_its_limit_keeps_the_alarm(deadband, cleared):
    *_, last = between_windows([81] * 3 + [79] * 5, spec=replace(OIL, deadband=deadband))
    assert (not last.report.alarms) == cleared


def test_a_lost_value_ends_no_alarm_and_gives_no_all_clear():
    *_, report = (each.report for each in in_windows([120] * 3 + [None] * 8))
    assert {alarm.id for alarm in report.alarms} == {"value_high-oil", "value_stale-oil"}
    assert report.values == {"oil": Value(None, "°C")}
    assert report.unknown["values.oil"] == report.unknown["all_clear"] == "oil is not known: mute"


def test_a_value_with_no_limits_only_says_that_it_is_stale():
    outcomes = in_windows([None] * 8, spec=ValueSpec("oil"))
    assert changes(outcomes) == []
    assert "values.oil" in outcomes[-1].report.unknown
    assert "all_clear" not in outcomes[-1].report.unknown


def test_between_windows_the_last_report_gets_the_new_values_and_keeps_its_levels():
    *_, last = in_windows([65] * 8)
    *_, last = between_windows([None], last)
    assert last.report.unknown["all_clear"] == "oil is not known: mute"
    *_, hot = between_windows([160] * 3, last)
    assert hot.amended
    assert (hot.report.time, hot.report.channels) == (last.report.time, last.report.channels)
    assert hot.report.values == {"oil": Value(160, "°C", NOW)}
    assert [alarm.level for alarm in hot.report.alarms] == ["trip"]
    assert not {"values.oil", "all_clear"} & hot.report.unknown.keys()


@given(st.lists(st.none() | st.floats(-50, 200), max_size=30))
def test_three_readings_beyond_a_limit_alarm_after_any_past_and_calm_ends_it(past):
    outcomes = between_windows([*past, *[151] * 3, *[50] * 70])
    hot = outcomes[len(past) + 2].report.alarms
    assert ("value_high", "trip") in {(alarm.kind, alarm.level) for alarm in hot}
    assert outcomes[-1].report.alarms == ()
