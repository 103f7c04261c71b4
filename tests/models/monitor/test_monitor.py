from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.daemon.records import codec
from rigwatch.models.machine.description import Bearing, Limit, Machine, Sensor
from rigwatch.models.machine.iso10816 import SEVERITIES
from rigwatch.models.machine.kinematics import Geometry
from tests.support import RATE_HZ, changes, noise, tone, velocity_tone_g, watch

MACHINE = Machine("m", 2400, SEVERITIES["class-1"], baseline_windows=5)
STOPPED = noise(0.001)


def at(*velocities_mm_s):
    return [velocity_tone_g(40, v) + noise(0.01, seed=i) for i, v in enumerate(velocities_mm_s)]


@pytest.mark.parametrize(
    ("pattern", "raised_at"),
    [("1", 2), ("110", 4), ("10", 10), ("10000", 25), ("111000", 2), ("100000000", None)],
)
def test_a_level_that_comes_and_goes_raises_an_alarm_that_then_stands(pattern, raised_at):
    """Three more loud windows than quiet ones raise it, or six of the last thirty."""
    marks = (60 * pattern)[:60]
    told = changes(watch(MACHINE, at(*(5 if mark == "1" else 1 for mark in marks))), "iso_zone")
    assert told[:1] == [(raised_at, "raised", "alarm")] * (raised_at is not None)
    assert all(window < 10 for window, _, _ in told[1:])


def test_a_knock_that_spans_two_windows_raises_nothing():
    assert changes(watch(MACHINE, at(*[1] * 8, 9, 9, *[1] * 8))) == []


def test_a_reading_that_hovers_on_a_limit_does_not_chatter():
    hovering = [1.85] * 3 + [1.75] * 4
    outcomes = watch(MACHINE, at(*hovering * 3, 1.5, 1.5, 1.5))
    assert changes(outcomes, "iso_zone") == [(2, "raised", "warning"), (23, "cleared", "warning")]


def test_levels_rise_through_alarm_to_trip_and_ease_again():
    outcomes = watch(MACHINE, at(*[1.7] * 5, *[2] * 3, *[2.3] * 3, *[6] * 3, *[1.9] * 3))
    assert changes(outcomes, "iso_zone") == [
        (7, "raised", "warning"),
        (10, "escalated", "alarm"),
        (13, "escalated", "trip"),
        (16, "eased", "warning"),
    ]
    assert outcomes[-1].report.channels[0].iso_alarm_mm_s == pytest.approx(1.7 + 0.45, abs=0.03)


@pytest.mark.parametrize("velocity_mm_s", [0.65, 1.75])
def test_a_change_of_a_quarter_of_the_bc_bound_is_significant_either_way(velocity_mm_s):
    outcomes = watch(MACHINE, at(*[1.2] * 5, *[velocity_mm_s] * 3))
    assert changes(outcomes, "iso_change") == [(7, "raised", "warning")]


def test_a_stopped_machine_has_not_recovered():
    outcomes = watch(MACHINE, at(*[5] * 6) + [STOPPED] * 10)
    assert outcomes[-1].report.state == "stopped"
    assert changes(outcomes, "iso_zone") == [(2, "raised", "alarm")]
    assert "iso_zone" in [alarm.kind for alarm in outcomes[-1].report.alarms]


def test_the_baseline_is_not_learned_at_a_standstill():
    outcomes = watch(MACHINE, [STOPPED] * 10 + at(*[1] * 12))
    assert changes(outcomes) == []


@pytest.mark.parametrize(
    ("value", "health"), [(0.2, "flat"), (np.nan, "invalid"), (np.inf, "invalid")]
)
def test_a_dead_sensor_is_a_sensor_alarm_and_clears_no_other(value, health):
    report = watch(MACHINE, at(5, 5, 5) + [np.full(RATE_HZ, value)] * 5)[-1].report
    assert {"iso_zone", f"sensor_{health}"} <= {alarm.kind for alarm in report.alarms}
    assert (report.state, report.channels[0].sensor) == ("unknown", health)
    assert report.channels[0].rms_g is None
    assert report.channels[0].unknown["rms_g"]


def test_a_users_limit_applies_to_any_indicator():
    sensor = Sensor("s", limits=(Limit("rms_g", "warning", 0.2), Limit("rms_g", "alarm", 0.3)))
    signals = [tone(900, rms_g * 2**0.5) for rms_g in (0.25, 0.35, 0.28, 0.1) for _ in range(3)]
    assert changes(watch(replace(MACHINE, iso=None), signals, (sensor,))) == [
        (2, "raised", "warning"),
        (5, "escalated", "alarm"),
        (11, "cleared", "alarm"),
    ]


def test_one_cause_gives_one_alarm_for_all_sensors():
    signals = [[a, b] for a, b in zip(at(5, 5, 5), at(3, 3, 3), strict=True)]
    alarms = watch(MACHINE, signals, (Sensor("x"), Sensor("y")))[-1].report.alarms
    assert [alarm.message[:7] for alarm in alarms if alarm.kind == "iso_zone"] == ["x reads"]


def test_a_slow_sensor_gives_a_lower_bound_that_is_graded_and_alarms():
    signal = velocity_tone_g(40, 15, rate_hz=400) + noise(0.01, 400)
    report = watch(MACHINE, [signal] * 3, rate_hz=400)[-1].report
    [channel] = report.channels
    assert (channel.velocity_rms_mm_s, channel.iso_zone) == (pytest.approx(15, rel=0.01), "D")
    assert "lower bounds" in channel.unknown["iso_band"]
    assert ("iso_zone", "trip") in [(alarm.kind, alarm.level) for alarm in report.alarms]


def test_event_ids_are_unique_and_the_same_on_the_same_data():
    signals = at(*([5] * 3 + [1] * 30) * 3)
    first, again = ([e.event_id for o in watch(MACHINE, signals) for e in o.events] for _ in "12")
    assert first == again
    assert len(set(first)) == len(first) >= 6


@settings(max_examples=150)
@given(
    st.sampled_from([64, 65, 127, 500, 2560, 9973]),
    st.sampled_from([10, 100, 2400, 51_200, 1e6]),
    st.sampled_from([None, 1, 60, 2400, 100_000]),
    st.sampled_from([1e-20, 1e-6, 1, 1e9]),
    st.lists(
        st.sampled_from(["noise", "tone", "spike", "step", "square", "zero", "nan"]),
        min_size=3,
        max_size=3,
    ),
)
def test_any_signal_gives_a_report_and_a_state_that_survive_storage(
    count, rate_hz, rpm, size_g, shapes
):
    index = np.arange(count)
    made = {
        "noise": noise(1, count),
        "tone": np.sin(2 * np.pi * index / 16),
        "spike": index == count // 2,
        "step": index > count // 2,
        "square": index // 8 % 2,
        "zero": 0 * index,
        "nan": np.where(index == 5, np.nan, noise(1, count)),
    }
    bearing = Bearing("b", Geometry(9, 7.94, 39.04).orders)
    machine = replace(MACHINE, rpm=rpm, bearings=(bearing,), baseline_windows=1)
    signals = [[size_g * made[a], size_g * made[b]] for a in shapes for b in (a, "noise")]
    for outcome in watch(machine, signals, (Sensor("x", "b"), Sensor("y")), rate_hz, every_s=7):
        assert codec.STATE.validate_json(codec.STATE.dump_json(outcome.state)) == outcome.state
        assert codec.REPORT.validate_json(codec.REPORT.dump_json(outcome.report)) == outcome.report
