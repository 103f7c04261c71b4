"""Handling a problem, each story told as it would happen."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

import pytest

from benchmarks.records import IMS, ims_records, monitor
from rigwatch.daemon.web.summary import summarise
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action, outcome_of
from tests.histories.bench import TRIP_MM_S, Bench, Plant
from tests.histories.pump import Condition, Pump

SKIPPED = 90


def unbalanced(mm_s=3.0, **plant):
    return Bench(Plant(**plant)).run(16).set(unbalance_mm_s=mm_s).run(8)


def stopped(bench):
    return bench.set(speed=0).run(2)


def close(bench, verdict="repaired"):
    return bench.act("close", bench.report.cases[0].id, verdict=verdict)


def results(events):
    return [event.change for event in events if event.kind == "repair"]


def verdicts(events):
    return [event.verdict for event in events if event.verdict]


@cache
def ims():
    """To file 225, with only as many of its healthy days as a baseline needs."""
    windows = [record.window() for record in ims_records()[SKIPPED:225]]
    return windows, list(monitor(IMS, windows))


def on_ims(outcome, kind, target, **keys):
    action = Action(kind, "ims", outcome.report.time, target, **keys)
    return after_action(IMS, outcome.state, outcome.report, action)


@pytest.mark.parametrize("order", [("close", "change_bearing"), ("change_bearing",)])
def test_a_repair_and_its_new_bearing_are_one_verdict_with_one_check(order):
    bench = stopped(Bench().run(16).set(damage_db=20).run(8)).set(damage_db=0)
    [case] = bench.report.cases
    for kind in order:
        bench.act(kind, case.id if kind == "close" else "de", verdict="repaired", failed=True)
        assert [(c.id, c.state) for c in bench.report.cases] == [(case.id, "checking")]
    bench.set(speed=1).run(44)
    assert (verdicts(bench.events), results(bench.events)) == (["repaired"], ["repair_worked"])
    assert {event.case_id for event in bench.events} == {case.id}


def test_files_from_before_a_repair_do_not_judge_it_though_they_arrive_after_it():
    bench = close(unbalanced(every_s=600).wait(7200)).set(unbalance_mm_s=0)
    bench.late(6, 3600, Condition(unbalance_mm_s=3.0))
    assert (bench.kinds, results(bench.events), bench.standing) == (set(), [], "unsure")
    assert results(bench.run(31).events) == ["repair_worked"]


class SlowRecorder(Bench):
    """Its files reach the daemon two hours after their dates."""

    def _step(self, window):
        return super()._step(replace(window, received_s=self.time_s + 7200))

    def act(self, kind, target=None, **keys):
        self.time_s += 7200
        super().act(kind, target, **keys)
        self.time_s -= 7200
        return self


def test_after_a_repair_a_slow_clock_is_named_and_blinds_for_only_ten_minutes():
    bench = SlowRecorder(Plant(every_s=120)).run(16).act("change_bearing", "de", failed=False)
    last = bench.report
    bench.set(unbalance_mm_s=2 * TRIP_MM_S).run(5)
    assert {moment.outcome.report.late for moment in bench.moments[-5:]} == {True}
    # The daemon goes on showing the last report that was on time.
    shown = summarise(bench.plant.setup().machine, last, state=bench.state)
    assert (shown.standing, "clock is slow" in shown.follow_ups[0]) == ("unsure", True)
    assert (bench.run(3).standing, bench.state.casebook.predated) == ("trip", None)


def test_a_backlog_that_drains_slowly_is_not_taken_for_a_slow_clock():
    bench = close(SlowRecorder(Plant(every_s=600)).run(16).set(unbalance_mm_s=3).run(8))
    for _ in range(6):
        # Each file is dated ten minutes after the last, but comes five minutes after it.
        bench.time_s -= 300
        bench.run(misdated_s=300 * (len(bench.moments) - 24))
    assert (bench.kinds, results(bench.events)) == (set(), [])


def test_a_bearing_change_that_is_recorded_late_leaves_the_files_since_then_on_time():
    bench = Bench(Plant(every_s=600)).run(16)
    at = bench.report.time + timedelta(seconds=60)
    bench.wait(7200).act("change_bearing", "de", failed=False, at=at)
    assert not bench.wait(-7200).run().report.late


@pytest.mark.parametrize(("left_db", "result"), [(0, "repair_worked"), (20, "repair_unproven")])
def test_a_repair_still_gets_a_true_result_if_the_baseline_is_relearned(left_db, result):
    bench = close(stopped(Bench().run(16).set(damage_db=20).run(8))).act("relearn")
    assert results(bench.set(speed=1, damage_db=left_db).run(46).events) == [result]


def test_a_new_bearing_does_not_end_a_trip_on_a_running_machine_and_has_not_worked():
    bench = unbalanced(2 * TRIP_MM_S).set(damage_db=20).run(4)
    bench.act("change_bearing", "de", failed=True)
    assert "repair_worked" not in results(bench.run(45).events)
    assert {moment.standing for moment in bench.moments[-46:]} == {"trip"}


@pytest.mark.parametrize("damage_db", [12, 25])
def test_a_new_bearing_with_damage_of_its_own_has_not_worked(damage_db):
    bench = stopped(Bench().run(16).set(damage_db=damage_db).run(8))
    bench.act("change_bearing", "de", failed=True).set(speed=1).run(46)
    assert results(bench.events) == ["repair_failed"]
    assert "vibration_change" in bench.kinds


@pytest.mark.parametrize("way_out", ["relearn", "quiet"])
def test_a_machine_that_a_new_bearing_leaves_rough_is_not_good_when_the_result_is_old(way_out):
    bench = stopped(Bench(Plant(every_s=4 * 3600)).run(16).set(damage_db=20).run(8))
    bench.act("change_bearing", "de", failed=True).set(speed=1, damage_db=11).run(36)
    assert results(bench.events) == ["repair_unproven"]
    machine = bench.plant.setup().machine
    assert summarise(machine, bench.report, bench.events, bench.state).standing == "unsure"
    assert bench.restart().run(20).standing == "unsure"
    assert "times what it did" in bench.report.unknown["all_clear"]
    bench = bench.act("relearn") if way_out == "relearn" else bench.set(damage_db=0)
    assert bench.run(16).standing == "good"


@pytest.mark.parametrize(("left_mm_s", "result"), [(0, "repair_worked"), (1.5, "repair_failed")])
def test_an_unbalance_is_still_found_when_the_machine_restarts_at_four_times_the_load(
    left_mm_s, result
):
    plant = Plant(Pump(noise_by_load=1, vane_by_load=2), "tachometer", load_by="machine")
    bench = Bench(plant).set(load=0.25).run(16).set(unbalance_mm_s=1.5).run(8)
    close(stopped(bench)).set(speed=1, load=1.0, unbalance_mm_s=left_mm_s).run(70)
    assert results(bench.events) == [result]
    assert ("unbalance" in bench.kinds) == bool(left_mm_s)
    assert left_mm_s or "Only fixed limits could judge" in bench.events[-1].message


@pytest.mark.parametrize("files", [None, 142 - SKIPPED])
def test_ims_2_closed_as_a_false_alarm_does_not_come_back_under_another_name(data, files):
    windows, outcomes = ims()
    files = files or next(count for count, each in enumerate(outcomes, 1) if each.events)
    [case] = outcomes[files - 1].report.cases
    closed = on_ims(outcomes[files - 1], "close", case.alarms[0].id, verdict="false_alarm")
    assert (closed.report.alarms, closed.state.verdicts) == ((), {"false_alarm": 1})
    later = monitor(IMS, windows[files:], closed.state)
    quiet, back = next((count, each) for count, each in enumerate(later) if each.events)
    # The damage is real and grows, so it must return in the end, under its own name.
    [again] = back.report.cases
    assert (again.kind, again.id != case.id) == ("bearing_outer_race", True)
    assert (4 if files == 142 - SKIPPED else 1) <= quiet < 40


def test_on_ims_2_a_new_bearing_ends_all_that_the_old_one_caused(data):
    worn = ims()[1][-1]
    [case] = worn.report.cases
    assert {"bearing_outer_race", "vibration_change"} <= {alarm.kind for alarm in case.alarms}
    changed = on_ims(worn, "change_bearing", "1", failed=True)
    assert (changed.report.alarms, verdicts(changed.events)) == ((), ["repaired"])


def test_ims_2_is_one_case_whose_level_deadline_and_advice_agree(data):
    cases = [case for each in ims()[1] for case in each.report.cases]
    assert len({case.id for case in cases}) == 1
    for case in cases:
        assert not any(when in case.advice for when in ("planned stop", "as soon as", "within"))
        if case.level == "warning":
            assert not any(when in case.deadline for when in ("minute", "as soon as"))


@pytest.mark.parametrize("kind", ["close", "change_bearing"])
@pytest.mark.parametrize("mended", [True, False])
def test_a_trip_ends_at_a_standstill_and_returns_with_the_first_window_that_shows_it(kind, mended):
    bench = stopped(unbalanced(2 * TRIP_MM_S))
    [case] = bench.report.cases
    bench.act(kind, case.id if kind == "close" else "de", verdict="repaired", failed=False)
    assert (bench.kinds, bench.run(3).standing) == (set(), "stopped")
    bench.set(speed=1, unbalance_mm_s=0 if mended else 2 * TRIP_MM_S).run()
    if mended:
        assert results(bench.run(30).events) == ["repair_worked"]
    else:
        assert (bench.standing, results(bench.events)) == ("trip", ["repair_failed"])
        assert bench.report.cases[0].id == case.id


@pytest.mark.parametrize("verdict", ["false_alarm", "normal"])
def test_at_a_standstill_a_trip_is_still_neither_false_nor_normal(verdict):
    with pytest.raises(ModelError, match="no verdict silences a trip"):
        close(stopped(unbalanced(2 * TRIP_MM_S)), verdict)


def test_a_tripped_machine_that_is_mended_in_silence_needs_one_acknowledgement():
    bench = unbalanced(2 * TRIP_MM_S).set(unbalance_mm_s=0).run(40)
    [case] = bench.report.cases
    assert (case.state, len(case.alarms) > 2) == ("cleared", True)
    assert bench.act("acknowledge", case.id).report.cases == ()


def test_a_failed_repair_that_is_long_over_does_not_come_back_when_the_source_dies():
    bench = close(unbalanced()).run(5)
    assert (results(bench.events), bench.report.cases[0].repair) == (["repair_failed"], "failed")
    bench.act("acknowledge", bench.report.cases[0].id).set(unbalance_mm_s=0).run(40).run(
        4, sensor="flat"
    )
    machine, now = bench.plant.setup().machine, bench.report.time + timedelta(hours=1)
    for report in (bench.report, outcome_of(machine, bench.state, None, [], now).report):
        shown = summarise(machine, report, bench.events, bench.state)
        assert "did not work" not in repr((shown.repairs, [c.news for c in shown.cases]))
        assert [case.repair for case in shown.cases] == [None]


@pytest.mark.parametrize("request_id", ["one tap", None])
def test_a_bearing_change_whose_answer_was_lost_is_recorded_once(request_id):
    bench = stopped(unbalanced())
    for _ in range(2):
        bench.act("change_bearing", "de", failed=True, request_id=request_id).wait(600).run()
    assert [event.kind for event in bench.events].count("bearing_change") == 1
    assert len(bench.state.life.bearings["de"].past) == 1


def test_a_machine_with_every_sensor_dead_has_no_data():
    bench = Bench().run(16).run(4, sensor="flat")
    assert (bench.kinds, bench.standing) == ({"sensor_flat"}, "no_data")
    assert (
        Bench(replace(bench.plant, sensors=2)).run(16).run(4, sensor="flat").standing == "warning"
    )
