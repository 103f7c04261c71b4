"""Pulleys of 100 and 160 mm, with each shaft's line written out at a known slip."""

import numpy as np
import pytest

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.models.measure.window import Sensor
from tests.support import RATE_HZ, noise, velocity_tone_g, watch

MOTOR_HZ = 24.5


def run(slips_percent, *, motor_is_main=True, beside_hz=None):
    belt = {"driver": "motor", "driven": "fan", "diameters_mm": [100, 160], "length_mm": 1300}
    fan_hz = MOTOR_HZ / 1.6
    keys = {"main_shaft": "motor", "rpm": 60 * MOTOR_HZ}
    if not motor_is_main:
        keys = {"main_shaft": "fan", "rpm": 60 * fan_hz * 0.97}
    table = MachineTable.model_validate(keys | {"belt": {"vee": belt}, "baseline_windows": 6})
    signals = [
        velocity_tone_g(MOTOR_HZ, 0.6)
        + velocity_tone_g(fan_hz * (1 - slip / 100), 0.9)
        + (velocity_tone_g(beside_hz, 1.2) if beside_hz else 0)
        + noise(0.005, seed=n)
        for n, slip in enumerate(slips_percent)
    ]
    return watch(table.machine("m"), signals)


def alarms(outcomes):
    return {(e.kind, e.component) for o in outcomes for e in o.events if e.kind.startswith("belt")}


@pytest.mark.parametrize(("slip", "motor_is_main"), [(4.5, True), (10, True), (4.5, False)])
def test_a_lasting_fall_is_an_alarm_that_gives_the_slip(slip, motor_is_main):
    outcomes = run([1.8] * 10 + [slip] * 8, motor_is_main=motor_is_main)
    assert alarms(outcomes) == {("belt_slip", "vee")}
    [finding] = outcomes[-1].report.findings
    said = float(finding.evidence[0].label.split("with ")[1].split()[0])
    assert said == pytest.approx(slip, abs=0.3)


def test_one_slipping_window_is_no_alarm():
    assert not alarms(run([1.8] * 10 + [8] + [1.8] * 6))


@pytest.mark.parametrize("seed", range(4))
def test_the_slip_of_any_load_is_no_alarm_even_beside_a_neighbours_line(seed):
    random = np.random.default_rng(seed)
    assert not alarms(run(random.uniform(0.3, 2, 25), beside_hz=random.uniform(11.5, 13)))


def test_with_no_baseline_much_slip_is_only_suspected():
    report = run([9])[0].report
    assert (report.findings, [f.fault for f in report.suspected]) == ((), ["belt_slip"])


def drive(before, after, seconds=1, between=(), **keys):
    """Each stage has, for each sensor, its lines' velocities by their frequencies."""
    belt = {"driver": "motor", "driven": "fan", "diameters_mm": [100, 160], "length_mm": 1300}
    keys |= {"main_shaft": "motor", "rpm": 1470, "belt": {"vee": belt}, "baseline_windows": 6}
    count = seconds * RATE_HZ
    signals = [
        [
            sum(velocity_tone_g(hz, mm_s, duration_s=seconds) for hz, mm_s in lines.items())
            + noise(0.005, count, seed=2 * n + row)
            for row, lines in enumerate(stage)
        ]
        for n, stage in enumerate([*[before] * 10, *between, *[after] * 8])
    ]
    sensors = tuple(Sensor(name) for name in "ab"[: len(before)])
    return watch(MachineTable.model_validate(keys).machine("m"), signals, sensors, every_s=seconds)


def fan_hz(motor_hz, slip_percent=1.5):
    return motor_hz / 1.6 * (1 - slip_percent / 100)


def test_a_motor_that_speeds_up_past_a_neighbours_fixed_line_is_no_alarm():
    assert not alarms(drive([{24.2: 0.6, 14.6: 0.5}], [{24.95: 0.6, 14.6: 0.5}]))


def test_a_belt_that_goes_slack_after_the_motor_has_sped_up_by_as_much_is_an_alarm():
    before, faster = ([{hz: 0.6, fan_hz(hz): 0.9}] for hz in (24.2, 25.0))
    slack = [{25.0: 0.6, fan_hz(25.0, 4.7): 0.9}]
    assert alarms(drive(before, slack, between=[faster] * 2)) == {("belt_slip", "vee")}


def test_a_motor_that_load_slows_beside_a_louder_one_is_no_alarm():
    before = {24.9: 1.6, fan_hz(24.9, 0.5): 0.9}
    after = {24.9: 1.0, 24.2: 0.6, fan_hz(24.2, 1.9): 0.9}
    assert not alarms(drive([before], [after], seconds=4))


@pytest.mark.parametrize(
    ("neighbour_hz", "slip", "raised"),
    [((14.9, 14.4), 1.5, set()), ((16.8, 16.8), 5, {("belt_slip", "vee")})],
)
def test_a_neighbour_that_only_one_sensor_hears_decides_nothing(neighbour_hz, slip, raised):
    before, after = (
        [{MOTOR_HZ: 0.6, hz: 0.5}, {MOTOR_HZ: 0.3, fan_hz(MOTOR_HZ, percent): 0.9}]
        for hz, percent in zip(neighbour_hz, (1.5, slip), strict=True)
    )
    assert alarms(drive(before, after)) == raised


@pytest.mark.parametrize("motor_hz", [18, 27])
def test_on_an_inverter_the_fans_larger_line_is_not_taken_for_the_motors(motor_hz):
    before, after = ([{hz: 0.6, fan_hz(hz): 0.9}] for hz in (MOTOR_HZ, motor_hz))
    outcomes = drive(before, after, rpm_range=[600, 1800])
    assert outcomes[-1].report.speed_rpm == pytest.approx(60 * motor_hz, rel=0.01)
    assert not alarms(outcomes)


def test_a_faint_line_where_the_fans_was_does_not_hide_its_slip():
    before = {MOTOR_HZ: 0.6, fan_hz(MOTOR_HZ): 0.9}
    after = {MOTOR_HZ: 0.6, fan_hz(MOTOR_HZ): 0.2, fan_hz(MOTOR_HZ, 10): 0.9}
    assert alarms(drive([before], [after], seconds=4)) == {("belt_slip", "vee")}
