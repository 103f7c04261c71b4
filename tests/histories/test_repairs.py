"""What a repair, a new bearing or a verdict must not hide, and must not be blamed for."""

from datetime import UTC, datetime

import pytest

from tests.histories.bench import DAY_S, Bench, Plant
from tests.histories.pump import Pump
from tests.histories.test_handling import close, results, stopped
from tests.histories.test_stories import CHANGE, learned


def refitted(bench, **keys):
    return stopped(bench).act("change_bearing", "de", failed=False, **keys).set(speed=1)


@pytest.mark.parametrize(
    ("fault", "condition"),
    [("unbalance", {"unbalance_mm_s": 2.5}), ("misalignment", {"second_mm_s": 2.0})],
)
def test_a_new_bearing_hides_no_fault_of_the_shaft(fault, condition):
    bench = learned(iso="class-3").set(**condition).run(6)
    assert fault in bench.kinds
    assert {fault, CHANGE} <= refitted(bench).run(45).kinds


def test_a_band_that_is_as_high_after_a_new_bearing_has_not_been_repaired():
    bench = refitted(learned().set(damage_db=9).run(6)).run(31)
    assert results(bench.events) == ["repair_failed"]


@pytest.mark.parametrize(("damage_db", "kinds"), [(22, {CHANGE}), (9, set())])
def test_a_bearing_changed_as_a_precaution_may_differ_but_not_grossly(damage_db, kinds):
    bench = refitted(learned().restart()).restart().set(damage_db=damage_db).run(6)
    assert bench.kinds == kinds
    assert bench.standing != "good"


def test_a_new_bearing_is_held_to_its_own_baseline_once_it_has_one():
    bench = refitted(learned()).set(damage_db=7).run(16)
    assert bench.standing == "good"
    assert not any(each.former for each in bench.state.baselines[0].sensors.values())
    assert CHANGE in bench.set(damage_db=18).run(3).kinds


def test_fresh_grease_that_is_loud_for_a_while_is_no_failed_repair():
    bench = refitted(learned().set(damage_db=25).run(6)).set(damage_db=24).run(5)
    assert results(bench.set(damage_db=0).run(32).events) == ["repair_worked"]


def test_what_was_closed_as_normal_is_no_change_after_a_new_bearing():
    bench = close(learned().set(tone_mm_s=1.0).run(6), "normal").run(16)
    assert (refitted(bench).run(16).kinds, bench.standing) == (set(), "good")


def test_damage_that_an_earlier_bearing_was_learned_with_excuses_none_later():
    bench = Bench(Plant(speed_by="tachometer")).set(damage_db=20).run(16)
    refitted(bench).set(damage_db=0, speed=0.8).run(16)
    assert CHANGE in refitted(bench).set(damage_db=22).run(4).kinds


def test_a_quiet_pump_that_was_first_seen_damaged_has_a_live_sensor_once_mended():
    pump = Pump(noise_g=0.002, vane_g=0, shaft_mm_s=0.15, rest_g=0.0002)
    bench = refitted(Bench(Plant(pump, "tachometer")).set(damage_db=34).run(16))
    assert bench.set(damage_db=0).run(16).standing == "good"


def test_a_pump_that_was_learned_in_zone_d_runs_once_it_is_balanced():
    bench = Bench(Plant(Pump(rpm=2950, noise_g=0.01))).set(unbalance_mm_s=7.5).run(4)
    refitted(close(bench, "false_alarm")).run(16).set(speed=0).run()
    assert bench.set(speed=1, unbalance_mm_s=0).run(3).report.state == "running"


def test_an_alarm_from_after_a_change_that_is_recorded_late_is_the_new_bearings():
    bench = learned(every_s=600)
    at = datetime.fromtimestamp(bench.time_s, UTC)
    bench.run(6).set(damage_db=13).run(6).act("change_bearing", "de", failed=False, at=at, hours=2)
    assert CHANGE in bench.run(20).kinds
    assert [event.change for event in bench.events] == ["raised", "bearing_changed"]


def test_a_sensor_that_is_left_off_after_a_bearing_change_is_dead():
    bench = learned(sensors=2, bearings=2).act("change_bearing", "de", failed=False)
    assert bench.run(8, sensor="off").kinds == {"sensor_flat"}


@pytest.mark.parametrize("recorded", [False, True])
def test_a_pump_that_is_balanced_better_than_ever_is_well(recorded):
    bench = Bench().set(unbalance_mm_s=0.9).run(16).set(unbalance_mm_s=5).run(6)
    stopped(bench).set(unbalance_mm_s=-0.4)
    (close(bench) if recorded else bench).set(speed=1).run(45)
    assert (bench.standing, results(bench.events)) == ("good", ["repair_worked"] * recorded)


@pytest.mark.parametrize(("left_mm_s", "result"), [(0, "repair_worked"), (1.3, "repair_unproven")])
def test_a_line_that_is_as_high_at_a_new_load_leaves_its_repair_unproven(left_mm_s, result):
    bench = Bench(Plant(load_by="machine")).set(load=0.3).run(16).set(second_mm_s=1.3).run(6)
    close(bench).set(load=1.0, second_mm_s=left_mm_s).run(36)
    assert results(bench.events) == [result]
    assert left_mm_s or "not yet run at the speed and load" in bench.events[-1].message


def test_damage_that_is_back_in_one_window_of_seven_has_not_been_repaired():
    bench = close(learned().set(damage_db=20).run(6))
    for _ in range(3):
        bench.set(damage_db=0).run(6).set(damage_db=20).run()
    assert results(bench.events) == ["repair_failed"]


def test_something_else_that_comes_and_goes_leaves_a_repair_unproven():
    bench = close(learned().set(unbalance_mm_s=3).run(6)).set(unbalance_mm_s=0)
    for _ in range(8):
        bench.set(tone_mm_s=0).run(7).set(tone_mm_s=0.4).run()
    assert (results(bench.events), bench.kinds) == (["repair_unproven"], set())


def test_three_knocks_in_a_repairs_check_do_not_fail_it():
    bench = close(learned().set(unbalance_mm_s=3).run(6)).set(unbalance_mm_s=0)
    for _ in range(3):
        bench.run(5).run(knock=True)
    assert results(bench.run(32).events) == ["repair_worked"]


def test_a_change_that_is_closed_as_normal_excuses_no_other_that_follows_it():
    bench = close(learned().set(tone_mm_s=0.5).run(6), "normal").run(3)
    assert not bench.kinds
    assert CHANGE in bench.set(damage_db=20).run(3).kinds


@pytest.mark.parametrize("meanwhile_mm_s", [0.0, 0.3])
def test_a_change_is_normal_up_to_the_level_that_it_had_whenever_it_was_closed(meanwhile_mm_s):
    bench = learned().set(tone_mm_s=0.6).run(6).set(tone_mm_s=meanwhile_mm_s).run(2)
    close(bench, "normal").run(4).set(tone_mm_s=0.6).run(16)
    assert (bench.raised, bench.standing) == ([CHANGE], "good")


@pytest.mark.parametrize("verdict", ["normal", "false_alarm"])
def test_a_verdict_on_a_change_outlasts_a_new_name_for_its_sensor(verdict):
    bench = close(learned().set(tone_mm_s=0.4).run(6), verdict).reload(sensor_name="front")
    assert bench.run(16).raised == [CHANGE]


def test_a_standstill_does_not_use_up_a_false_alarms_week():
    bench = close(learned(every_s=DAY_S).set(damage_db=12).run(4), "false_alarm")
    bench.set(damage_db=0).run(2).set(speed=0).run(10).set(speed=1).run(2)
    assert not bench.set(damage_db=12).run(3).kinds


@pytest.mark.parametrize(("days", "kinds"), [(5, set()), (9, {CHANGE})])
def test_a_false_alarms_evidence_is_news_again_after_a_week_without_it(days, kinds):
    bench = close(learned(every_s=DAY_S).set(damage_db=12).run(4), "false_alarm").run(10)
    assert bench.set(damage_db=0).run(days).set(damage_db=12).run(3).kinds == kinds


def test_zone_d_is_not_good_for_having_been_called_a_false_alarm():
    bench = close(learned().set(unbalance_mm_s=7).run(6), "false_alarm").run(4)
    assert (bench.kinds, bench.standing) == (set(), "unsure")
