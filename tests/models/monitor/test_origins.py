"""Sensors that report at different times."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.records import ims_records
from rigwatch.daemon.config.stop import StopTable
from rigwatch.models.alarms.kinds import is_wear
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.histories.bench import Plant
from tests.histories.staggered import Rota, StaggeredBench, snapshot

PLANT = Plant(sensors=2, every_s=600.0)


class OneSided(StaggeredBench):
    """Only the first sensor hears the pump's trouble. The second hears it as `other` has it."""

    other = None

    def _window(self, now, *arguments):
        window = super()._window(now, *arguments)
        quiet = self.other or replace(now, damage_db=0.0, unbalance_mm_s=0.0)
        rows = window.samples_g[0], super()._window(quiet, *arguments).samples_g[1]
        return replace(window, samples_g=np.stack(rows))


@pytest.mark.parametrize("rota", [Rota(0.0), Rota(590.0, overtakes=True), Rota(one_in=4)], ids=str)
def test_no_sensor_makes_another_late_and_hours_are_counted_once(rota):
    bench = StaggeredBench(PLANT, rota=rota).run(12).restart().run(13)
    assert not any(outcome.report.late for outcome in bench.outcomes)
    assert bench.hours == pytest.approx(24 * 600 / 3600, abs=600 / 3600)


def test_a_snapshot_older_than_its_own_sensors_last_is_history():
    bench = StaggeredBench(PLANT).run(15)
    hours = bench.hours
    bench.late(1, 3000.0)
    assert [outcome.report.late for outcome in bench.outcomes[-2:]] == [True, True]
    assert bench.hours == hours


def test_a_sensor_whose_clock_is_an_hour_fast_adds_no_hour():
    bench = StaggeredBench(PLANT, rota=Rota(3600.0)).run(13)
    assert not any(outcome.report.late for outcome in bench.outcomes)
    assert 2 <= bench.hours < 2.01


@pytest.mark.parametrize("trouble", [{"unbalance_mm_s": 12.0}, {"damage_db": 15.0}], ids=str)
def test_a_quiet_sensor_neither_delays_nor_ends_the_alarm_of_a_loud_one(trouble):
    bench = OneSided(PLANT).run(16)
    assert bench.standing == "good"
    assert bench.set(**trouble).run(2).kinds == set()
    assert bench.standing == "unsure"
    kinds = bench.run(2).kinds
    assert "vibration_change" in kinds
    assert bench.run(30).kinds >= kinds
    assert not any(event.change in ("cleared", "eased") for event in bench.events)
    assert "vibration_change" not in bench.set(**dict.fromkeys(trouble, 0.0)).run(6).kinds


def test_two_loud_rounds_confirm_nothing_though_both_sensors_hear_them():
    bench = StaggeredBench(PLANT).run(16).set(unbalance_mm_s=12.0).run(2)
    assert bench.set(unbalance_mm_s=0.0).run(5).raised == []


def test_a_change_that_is_called_normal_is_learned_by_the_sensor_that_heard_it():
    bench = OneSided(PLANT, rota=Rota(overtakes=True)).run(16).set(damage_db=15.0).run(5)
    bench.act("close", "vibration_change-pump", verdict="normal").run(20)
    assert (bench.report.changes, bench.kinds) == ((), set())


def test_a_sensor_that_has_come_off_is_no_stop():
    bench = OneSided(PLANT).run(16)
    bench.other = replace(bench.now, speed=0.0)
    bench.run(16)
    assert [(a.kind, a.component) for a in bench.report.alarms] == [("sensor_flat", "s1")]


def test_a_report_has_each_sensors_latest_reading_until_that_sensor_falls_silent():
    bench = StaggeredBench(PLANT).run(16)
    last = bench.report
    bench.rota = Rota(one_in=1000)
    own, held = bench.run().report.channels
    assert bench.report.own_channels == (own,)
    assert held == replace(last.channels[1], heard_at=last.time)
    assert bench.standing == "good"
    held = bench.run(3).report.channels[1]
    assert (held.sensor, held.rms_g, bench.standing) == ("silent", None, "unsure")


def test_a_machine_is_not_good_before_each_sensor_has_been_heard():
    bench = StaggeredBench(PLANT, rota=Rota(one_in=1000)).run(16)
    assert bench.standing == "unsure"
    assert "s1 has not yet" in bench.report.unknown["all_clear"]


def test_a_stop_criterion_counts_each_sensors_own_snapshots():
    bench = OneSided(PLANT).run(3)
    stop = StopTable(of="velocity_rms_mm_s", above=5.0, windows=(3, 3)).criterion("rough", (), 1.0)
    bench._setup = replace(bench._setup, machine=replace(bench._setup.machine, stops=(stop,)))
    assert bench.set(unbalance_mm_s=8.0).run(2).report.stop is None
    assert bench.run().report.stop.criterion == "rough"


@pytest.mark.parametrize("rota", [Rota(), Rota(overtakes=True)], ids=str)
def test_no_time_is_counted_twice_after_a_long_gap(rota):
    bench = StaggeredBench(replace(PLANT, speed_by="tachometer"), rota=rota).run(16)
    bench.set(speed=0).run().wait(7200).act("change_bearing", "de", failed=True).run()
    for rounds in range(12):
        assert 3600 * bench.set(speed=1.0).run().hours <= 600 * rounds + 201.01


@pytest.mark.parametrize("dies", [False, True])
def test_a_real_defect_that_all_four_sensors_hear_stays_with_its_own_bearing(data, dies):
    """In IMS set 2 the outer race of bearing 1 fails, and its line first shows in file 133.

    Its sensor `dies` before the end, or not.
    """
    records, state, raised = ims_records(), MachineState(), {}
    machine = replace(records[0].machine, baseline_windows=12)
    for number in (*range(116, 142), *range(236, 245)):
        window = records[number].window()
        for row in np.random.default_rng(number).permutation(4):
            if dies and row == 0 and number > 200:
                continue
            outcome = step(machine, state, snapshot(window, row, 100.0 * row))
            state = outcome.state
            raised = {e.id: number for e in outcome.events if is_wear(e.kind)} | raised
    assert 133 <= raised["bearing_outer_race-1"] <= 133 + 3
    assert {key.rpartition("-")[2] for key in raised} == {"1"}
    outer_g = {d.bearing: d.envelope_g for d in outcome.survey.defects if "BPFO" in d.line}
    assert dies or (len(outer_g), max(outer_g, key=outer_g.get)) == (4, "1")
