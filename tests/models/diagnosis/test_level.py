"""How loud a machine is counts as evidence. The pump's labels are its makers'."""

from collections import Counter
from dataclasses import replace

import pytest

from benchmarks import beyond
from benchmarks.derived import at_speed
from benchmarks.machines import looped, raised
from benchmarks.records import machine_records, monitor, pump_records
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.support import noise, tone, watch


def analyse(_, machine, window):
    return step(machine, MachineState(), window, alone=True).report


def test_only_the_damaged_pump_is_in_doubt_and_no_pump_is_blamed_for_its_hum(data):
    counts = sum(beyond.pump_counts(analyse, pump_records()[::2]), Counter())
    assert (counts["damage seen"], counts["sound found"], counts["electrical"]) == (1, 0, 0)


def test_a_loud_pump_with_a_races_line_gets_no_all_clear(data):
    report = pump_records()[0].report()
    assert "loud" in report.unknown["all_clear"]
    [race] = [each for each in report.suspected if each.fault == "bearing_inner_race"]
    assert "have the bearing checked" in race.advice


@pytest.mark.parametrize("number", [0, 1])
def test_the_damaged_pump_after_the_healthy_one_is_no_other_load(data, number):
    kinds = beyond.pump_alarms(pump_records()[number])
    assert {kind for kind in kinds if kind.startswith("bearing")} == {"bearing_inner_race"}


def test_ten_times_the_gain_does_not_make_the_healthy_pumps_lines_damage(data):
    record = next(record for record in pump_records() if record.name == "normal_000")
    windows = looped(record, 0, 24, 1)
    windows[12:] = [replace(window, samples_g=10 * window.samples_g) for window in windows[12:]]
    events = raised(monitor(replace(record.machine, baseline_windows=10), windows))
    assert not [event for event in events if event.kind.startswith("bearing")]


@pytest.mark.parametrize("factor", [0.7, 1.4])
def test_the_rotors_heavy_faults_keep_their_names_at_other_speeds(data, factor):
    for record in machine_records("rotor"):
        if record.name.startswith(("1800_HIR", "1800_HOR", "1800_HBF")):
            report = analyse(record, *at_speed(record.machine, record.window(), factor))
            assert beyond.of_bearings(report.findings) == [record.label], record.name


@pytest.mark.parametrize(
    ("rpm", "words"), [(1800, "no sign of wear"), (30, "wear cannot be ruled out")]
)
def test_a_speed_given_in_hz_does_not_show_that_there_is_no_wear(rpm, words):
    table = MachineTable.model_validate({"rpm": rpm, "bearing": {"de": {"designation": "6205"}}})
    [outcome] = watch(table.machine("m"), [tone(30, 0.05) + noise(0.01)])
    assert outcome.report.unknown["life.de"] == words
