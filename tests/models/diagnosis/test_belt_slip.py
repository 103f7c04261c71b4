"""Pulleys of 100 and 160 mm, with each shaft's line written out at a known slip."""

import numpy as np
import pytest

from rigwatch.daemon.config.machine import MachineTable
from tests.support import noise, velocity_tone_g, watch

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
