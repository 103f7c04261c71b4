from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.simulated import MACHINE, SENSORS
from rigwatch.drivers.simulator.rig import Defect, Rig, RigState
from rigwatch.models.machine.description import Bearing, Machine, Sensor
from rigwatch.models.machine.kinematics import Geometry
from rigwatch.models.measure.window import ShaftAngle, Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.support import noise, tone, watch

RATE_HZ = 25_600
LONE = Machine("m", 1750, bearings=(Bearing("b", Geometry(9, 7.94, 39.04).orders),))
SHAFT_HZ = 1750 / 60


def knocks(rate_hz, size_g=1.0, duration_s=2):
    """A resonance struck at a perfectly even rate, over noise."""
    since_s = np.arange(duration_s * RATE_HZ) / RATE_HZ % (1 / rate_hz)
    ringing = size_g * np.exp(-900 * since_s) * np.sin(2 * np.pi * 3500 * since_s)
    return ringing + noise(0.05, ringing.size)


def found(machine, samples, sensors=None, **more):
    samples_g = np.atleast_2d(samples).astype(np.float32)
    window = Window(0, RATE_HZ, sensors or (Sensor("s"),), samples_g, **more)
    return step(machine, MachineState(), window).report


def faults(*arguments, **more):
    return [(f.fault, f.component) for f in found(*arguments, **more).findings]


def simulated(*defects, rpm=2398.2, seed=1):
    return Rig(RATE_HZ, seed).samples_g(RigState(rpm, defects=defects), RATE_HZ)


@pytest.mark.parametrize("bearing", ["front", "rear"])
@pytest.mark.parametrize(
    ("part", "fault"),
    [
        ("outer", "bearing_outer_race"),
        ("inner", "bearing_inner_race"),
        ("element", "bearing_rolling_element"),
        ("cage", "bearing_cage"),
    ],
)
def test_each_part_of_each_bearing_is_named_and_nothing_else(bearing, part, fault):
    assert faults(MACHINE, simulated(Defect(bearing, part, 3.0)), SENSORS) == [(fault, bearing)]


def test_two_damaged_bearings_are_both_found():
    samples = simulated(Defect("front", "outer", 2.0), Defect("rear", "inner", 3.0))
    assert set(faults(MACHINE, samples, SENSORS)) == {
        ("bearing_outer_race", "front"),
        ("bearing_inner_race", "rear"),
    }


def test_evidence_gives_the_lines_frequency_and_order():
    [finding] = found(LONE, knocks(3.5848 * SHAFT_HZ)).findings
    first = finding.evidence[0]
    assert (first.label, first.spectrum) == ("1× BPFO", "envelope")
    assert (first.frequency_hz, first.order) == pytest.approx((104.56, 3.585), rel=1e-3)


def test_impacts_that_fit_no_part_are_unlocated():
    assert faults(LONE, knocks(6.4 * SHAFT_HZ)) == [("bearing_unlocated", "b")]


@pytest.mark.parametrize(
    "rate_hz", [SHAFT_HZ, 2 * SHAFT_HZ, 100, 120], ids=["1x", "2x", "50", "60"]
)
@pytest.mark.parametrize("elements", [8, 9])
def test_knocks_in_step_with_the_shaft_or_the_mains_are_no_bearing_fault(rate_hz, elements):
    bearing = Bearing("b", Geometry(elements, 6.75, 28.5).orders)
    assert faults(replace(LONE, bearings=(bearing,)), knocks(rate_hz)) == []


def test_two_tones_that_beat_at_a_defect_frequency_are_no_fault():
    beat = sum(tone(hz, 0.3, RATE_HZ, 2) for hz in (3000, 3000 + 3.5848 * SHAFT_HZ))
    assert faults(LONE, beat + noise(0.03, beat.size)) == []


@settings(max_examples=25)
@given(st.integers(7, 18), st.floats(300, 6000), st.integers(0, 10_000), st.integers(200, 40_000))
def test_noise_of_any_length_is_no_fault_of_any_bearing(elements, rpm, seed, count):
    machine = Machine("m", rpm, bearings=(Bearing("b", Geometry(elements, 7, 50).orders),))
    assert faults(machine, noise(0.05, count, seed)) == []


def test_the_speed_is_refined_from_the_signal_or_found_in_it():
    samples = simulated(rpm=2345)
    for machine in (MACHINE, replace(MACHINE, rpm=None, rpm_range=(600, 3000))):
        report = found(machine, samples, SENSORS)
        assert (report.speed_rpm, report.speed_from) == (pytest.approx(2345, abs=6), "vibration")


def test_without_a_speed_the_report_says_that_it_cannot_tell():
    report = found(replace(LONE, rpm=None), knocks(104.56))
    assert (report.speed_rpm, report.findings) == (None, ())
    assert "--rpm" in report.unknown["findings"]


def test_a_motors_larger_line_does_not_take_over_the_stated_speed():
    signals = [tone(29.17, 0.01) + tone(24.6, 0.05) + noise(0.02, seed=n) for n in range(12)]
    assert watch(LONE, signals)[-1].report.speed_rpm == pytest.approx(1750, abs=5)


@pytest.mark.parametrize("tachometer", [False, True])
def test_a_defect_is_followed_through_a_run_up(tachometer):
    rig, speeds_rpm = Rig(RATE_HZ, 1), np.linspace(1500, 2400, 400)
    defects = (Defect("front", "inner", 1.0),)
    samples = np.hstack([rig.samples_g(RigState(rpm, defects=defects), 256) for rpm in speeds_rpm])
    angle = ShaftAngle(np.arange(401) / 100, np.cumsum([0, *speeds_rpm]) / 6000)
    machine = replace(MACHINE, rpm=None if tachometer else 1950)
    assert faults(machine, samples, SENSORS, angle=angle if tachometer else None) == [
        ("bearing_inner_race", "front")
    ]


def test_each_speed_has_its_own_baseline():
    rig = Rig(2400, 1)
    signals = [rig.samples_g(RigState(rpm), 2400) for rpm in [2400] * 12 + [1200] * 12]
    outcomes = watch(replace(MACHINE, baseline_windows=8), signals, SENSORS, 2400)
    fast, slow = (outcomes[n].report.channels[1].iso_alarm_mm_s - 0.45 for n in (11, 23))
    assert slow < 0.7 * fast


def test_an_inverters_tones_beating_at_a_defect_frequency_are_no_fault():
    spacing_hz = 3.5848 * SHAFT_HZ
    whine = sum(
        tone(4000 + n * spacing_hz, 0.2 / (1 + abs(n) / 2), RATE_HZ, 2) for n in range(-3, 4)
    )
    assert faults(LONE, whine + noise(0.02, whine.size)) == []


def test_slip_onto_a_whole_order_does_not_hide_sharp_impacts():
    machine = replace(LONE, bearings=(Bearing("b", Geometry(8, 6.75, 28.5).orders),))
    samples = knocks(3 * SHAFT_HZ, 3) + tone(SHAFT_HZ, 0.02, RATE_HZ, 2)
    assert faults(machine, samples) == [("bearing_outer_race", "b")]


@pytest.mark.parametrize(("rate_hz", "answer"), [(2400, "findings"), (RATE_HZ, "suspected")])
def test_a_lone_line_is_only_suspected_where_an_envelope_could_bear_it_out(rate_hz, answer):
    samples = tone(251.2, 2, rate_hz) + noise(1, rate_hz)
    front = replace(MACHINE, rpm=2472, bearings=MACHINE.bearings[:1])
    report = watch(front, [samples], rate_hz=rate_hz)[0].report
    assert [(f.fault, f.component) for f in getattr(report, answer)] == [
        ("bearing_outer_race", "front")
    ]


def test_a_neighbours_small_tone_is_no_fault():
    samples = tone(104.6, 0.04, RATE_HZ) + tone(SHAFT_HZ, 0.01, RATE_HZ) + noise(0.02, RATE_HZ)
    assert faults(LONE, samples) == []


def test_what_was_learned_at_a_noisy_standstill_is_forgotten_at_the_start():
    ambient = [noise(0.008, seed=n) for n in range(40)]
    running = [tone(SHAFT_HZ, 0.03) + noise(0.05, seed=n) for n in range(40)]
    outcomes = watch(replace(LONE, iso=MACHINE.iso), ambient + running + ambient[:5])
    assert [event for outcome in outcomes for event in outcome.events] == []
    assert outcomes[-1].report.state == "stopped"


def test_a_sensor_that_falls_to_its_own_noise_is_dead():
    pair = (Sensor("x", "b"), Sensor("y"))
    signals = [[noise(size_g, seed=n), noise(0.05)] for n, size_g in enumerate([0.05] * 6 + [5e-4])]
    report = watch(replace(LONE, baseline_windows=5), signals, pair)[-1].report
    assert [channel.sensor for channel in report.channels] == ["flat", "ok"]
    assert report.unknown["life.b"] == "its sensor is not working"


def test_a_rate_or_a_window_too_small_for_a_bearing_is_said():
    assert "rate of" in watch(LONE, [noise(0.05, 300)], rate_hz=300)[0].report.unknown["findings"]
    assert "window of" in found(LONE, noise(0.05, 1000)).unknown["findings"]


@pytest.mark.parametrize("decay_per_s", [300, 1500])
@pytest.mark.parametrize("noise_g", [0.02, 0.2])
def test_perfectly_even_impacts_are_not_taken_for_tones(decay_per_s, noise_g):
    since_s = np.arange(RATE_HZ) / RATE_HZ % (1 / (5.4152 * SHAFT_HZ))
    ringing = np.exp(-decay_per_s * since_s) * np.sin(2 * np.pi * 3000 * since_s)
    assert faults(LONE, ringing + noise(noise_g, RATE_HZ)) == [("bearing_inner_race", "b")]


def test_a_speed_in_hz_typed_as_rpm_is_said_aloud():
    samples = tone(SHAFT_HZ, 0.05, RATE_HZ, 2) + noise(0.02, 2 * RATE_HZ)
    assert "in Hz" in found(replace(LONE, rpm=SHAFT_HZ), samples).unknown["all_clear"]


def test_strong_impacts_with_no_name_give_no_all_clear():
    report = found(LONE, knocks(SHAFT_HZ, 3) + tone(SHAFT_HZ, 0.02, RATE_HZ, 2))
    assert (report.findings, report.suspected) == ((), ())
    assert "impacts" in report.unknown["all_clear"]


def test_a_sensor_too_slow_to_show_bearing_damage_gives_no_all_clear():
    signals = [tone(SHAFT_HZ, 0.01, 400) + noise(0.01, 400, seed) for seed in range(4)]
    report = watch(replace(LONE, baseline_windows=2), signals, rate_hz=400)[-1].report
    assert "nothing above 200 Hz" in report.unknown["all_clear"]


def test_impacts_at_twice_the_mains_are_suspected_and_alarm_no_one():
    machine = replace(LONE, rpm=60 * 100 / 3.5848, confirm_windows=1)
    report = found(machine, knocks(100) + tone(machine.rpm / 60, 0.02, RATE_HZ, 2))
    [suspicion] = report.suspected
    assert (suspicion.fault, "mains" in suspicion.advice) == ("bearing_outer_race", True)
    assert (report.findings, report.alarms, report.life) == ((), (), {})


def test_a_window_alone_says_what_it_looked_for():
    samples_g = (tone(SHAFT_HZ, 0.02, RATE_HZ) + noise(0.05, RATE_HZ)).astype("f4")[None]
    window = Window(0, RATE_HZ, (Sensor("s"),), samples_g)
    report = step(LONE, MachineState(), window, alone=True).report
    reasons = {each.fault: each.advice for each in report.dismissed}
    assert "noise" in reasons["bearing_outer_race"]
    assert "of its limit" in reasons["unbalance"]
    assert "all_clear" not in report.unknown


@settings(max_examples=30)
@given(st.floats(0, 0.95), st.floats(0.002, 0.05), st.sampled_from([0.0005, 0.02]))
def test_one_knock_is_no_fault(at_s, ring_s, noise_g):
    since_s = np.maximum(np.arange(2400) / 2400 - at_s, 0)
    knock = 5 * np.exp(-since_s / ring_s) * np.sin(2 * np.pi * 600 * since_s)
    machine = replace(MACHINE, iso=None)
    [outcome] = watch(machine, [knock + noise(noise_g, 2400)], rate_hz=2400)
    assert outcome.report.findings == ()


def test_a_growing_tone_that_beats_at_twice_a_races_frequency_is_no_fault():
    vanes_hz = 14 * SHAFT_HZ
    steady = tone(SHAFT_HZ, 0.02) + tone(vanes_hz, 0.08)
    sizes_g = [0] * 8 + [0.05 * n for n in range(1, 20)]
    signals = [
        steady + tone(vanes_hz + 2 * 5.4152 * SHAFT_HZ, size_g) + noise(0.005, seed=n)
        for n, size_g in enumerate(sizes_g)
    ]
    outcomes = watch(replace(LONE, baseline_windows=5), signals, every_s=600)
    assert not [f for o in outcomes for f in o.report.findings if f.fault.startswith("bearing")]
