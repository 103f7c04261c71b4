"""What may overrule the speed that was stated, and what may not."""

import numpy as np
import pytest

from rigwatch.daemon.config.machine import MachineTable
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.support import noise, rows, tone, watch

RATE_HZ = 2400


def machine(**keys):
    return MachineTable.model_validate(keys).machine("m")


def analysed(signal, **keys):
    window = Window(0, RATE_HZ, (Sensor("s"),), rows(signal))
    return step(machine(**keys), MachineState(), window, alone=True).report


@pytest.mark.parametrize("seed", range(12))
def test_a_minute_of_noise_has_no_speed_of_its_own(seed):
    report = analysed(noise(0.05, 60 * RATE_HZ, seed), rpm=1796)
    assert (report.speed_rpm, report.speed_from) == (1796, "assumed")


@pytest.mark.parametrize("seed", range(12))
def test_an_inner_races_tall_sideband_is_no_harmonic_of_a_faster_shaft(seed):
    lines = sum(tone(hz, g, RATE_HZ, 20) for hz, g in ((348.2, 0.5), (388.1, 0.8), (39.97, 0.015)))
    bearing = {"front": {"designation": "1207 EKTN9"}}
    report = analysed(lines + noise(0.2, lines.size, seed), rpm=2400, bearing=bearing)
    assert report.speed_rpm == pytest.approx(2398.2, abs=3)
    assert [finding.fault for finding in report.findings] == ["bearing_inner_race"]


@pytest.mark.parametrize(
    ("supply", "rpm"), [({"mains_hz": 60}, 1764), ({"inverter": True}, 1830)], ids=str
)
def test_only_on_an_inverter_does_a_four_pole_motor_pass_1800_rpm(supply, rpm):
    signal = tone(30.5, 0.03, RATE_HZ, 5) + tone(29.4, 0.01, RATE_HZ, 5) + noise(0.03, 5 * RATE_HZ)
    report = analysed(signal, rpm=1770, motor={"drive": {"poles": 4, **supply}})
    assert report.speed_rpm == pytest.approx(rpm, abs=2)


def test_a_shaft_that_leaves_the_stated_speed_is_followed_and_the_report_says_so():
    signals = [tone(hz, 0.05) + noise(0.02, seed=n) for n, hz in enumerate([29.5] * 6 + [22])]
    *_, before, after = (outcome.report for outcome in watch(machine(rpm=1770), signals))
    assert after.speed_rpm == pytest.approx(1320, abs=5)
    assert "stated 1770" in after.unknown["findings"]
    assert "stated" not in before.unknown["findings"]


def shaft_and_knocks(knock_order, shaft_hz=30, rate_hz=12_800):
    """Three harmonics of a shaft, and a resonance that is struck so many times in each turn."""
    since_s = np.arange(2 * rate_hz) / rate_hz % (1 / (knock_order * shaft_hz))
    ringing = np.exp(-900 * since_s) * np.sin(2 * np.pi * 3500 * since_s)
    shaft = sum(tone(k * shaft_hz, 0.05 / k, rate_hz, 2) for k in (1, 2, 3))
    return Window(0, rate_hz, (Sensor("s"),), rows(shaft + ringing + noise(0.05, ringing.size)))


def judged_at(rpm, window):
    described = machine(rpm=rpm, bearing={"de": {"designation": "6205"}})
    return step(described, MachineState(), window, alone=True).report


def test_damage_is_found_but_no_part_is_named_at_a_speed_that_the_shaft_contradicts():
    outer_race = shaft_and_knocks(3.585)
    assert [f.fault for f in judged_at(1800, outer_race).findings] == ["bearing_outer_race"]
    # At 1192 rpm, a 6205's inner race has the frequency that its outer race has at 1800.
    [finding] = judged_at(1192, outer_race).findings
    assert finding.fault == "bearing_unlocated"
    assert "may turn at 1800" in finding.advice


def test_the_true_shafts_harmonic_is_no_defect_at_a_wrongly_stated_speed():
    assert judged_at(1800 * 3 / 3.585, shaft_and_knocks(3)).findings == ()


@pytest.mark.parametrize("stated_rpm", [900, 3600])
def test_half_or_twice_the_true_speed_is_not_accepted_in_silence(stated_rpm):
    assert "1800 rpm" in judged_at(stated_rpm, shaft_and_knocks(3.585)).unknown["findings"]
