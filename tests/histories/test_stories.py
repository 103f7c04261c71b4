"""Histories that need two features at once, each told as it would happen."""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np
import pytest

from benchmarks import machines
from benchmarks.records import DATA
from rigwatch.daemon.config.loader import load_config
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.iso10816 import SEVERITIES
from tests.histories.bench import DAY_S, Bench, Plant
from tests.histories.chapters import Wander
from tests.histories.pump import Condition, Pump
from tests.support import noise, velocity_tone_g, watch

CHANGE = "vibration_change"
YEAR_S = 365 * DAY_S


def learned(pump=None, **plant):
    return Bench(Plant(pump or Pump(), **plant)).run(16)


def failing(**plant):
    bench = learned(every_s=3600, **plant).run(30).move(25, damage_db=25).run(10)
    assert "remaining_life" in bench.kinds
    return bench


# What is normal


@pytest.mark.parametrize("load_by", ["machine", "bearing"])
def test_a_sound_pump_whose_measured_load_rises_keeps_its_bearing(load_by):
    pump = Pump(vane_g=0.35, noise_by_load=0.5)
    bench = Bench(Plant(pump, load_by=load_by, every_s=600)).set(load=0.25).run(16)
    bench.move(180, load=1.0)
    assert (bench.raised, bench.report.usage["de"].worn_h, bench.standing) == ([], None, "good")


@pytest.mark.parametrize("speed_by", ["range", "tachometer", "plc"])
def test_nine_times_the_vibration_at_a_little_more_speed_is_never_learned(speed_by):
    bench = learned(speed_by=speed_by).set(speed=1.08, damage_db=24).run(3)
    assert CHANGE in bench.kinds
    assert CHANGE in bench.run(60).kinds


@pytest.mark.parametrize("windows", [40, 400])
def test_a_creeping_speed_does_not_launder_a_band_that_grows(windows):
    bench = learned(speed_by="range", every_s=600).move(windows, speed=2 / 3, damage_db=25)
    first = next(moment for moment in bench.moments if moment.outcome.events)
    assert first.condition.damage_db < 15
    assert CHANGE in bench.kinds


@pytest.mark.parametrize("seed", range(3))
def test_wear_gains_no_allowance_from_each_new_duty_of_a_wandering_pump(seed):
    bench = learned(speed_by="plc", load_by="machine")
    for window in range(1, 41):
        Wander(1, 0.03, 0.06, 100 * seed + window).play(bench.set(damage_db=0.3 * window))
    assert CHANGE in bench.run(8).kinds


def test_a_duty_that_had_only_two_of_the_first_windows_does_not_learn_wear():
    bench = Bench(Plant(speed_by="plc")).set(speed=0.8).run(2).set(speed=1).run(14)
    assert CHANGE in bench.set(speed=0.8).move(16, damage_db=12).run(4).kinds


def test_damage_is_found_in_noise_that_falls_with_the_square_of_a_halved_speed():
    bench = learned(Pump(noise_by_speed=2), speed_by="plc").set(speed=0.5, damage_db=12).run(3)
    assert CHANGE in bench.kinds


def test_the_sensors_own_noise_is_no_change_when_all_else_falls_with_the_speed():
    machine = Machine("m", rpm_range=(1200, 3100), baseline_windows=5)
    hz = np.fft.rfftfreq(noise(1).size, 1 / noise(1).size)

    def heard_g(share, seed):
        rumble_g = np.fft.irfft(np.fft.rfft(noise(0.3, seed=seed)) * (hz < 800))
        line_g = velocity_tone_g(50 * share, 2 * share)
        return line_g + share**2 * rumble_g + noise(0.003, seed=100 + seed)

    outcomes = watch(machine, [heard_g(1 if n < 8 else 0.5, n) for n in range(12)])
    assert outcomes[-1].report.speed_rpm == pytest.approx(1500, rel=0.01)
    assert [each.report.changes for each in outcomes] == [()] * 12


@pytest.mark.parametrize("first", [1.0, 0.93])
def test_a_line_that_the_speed_takes_out_of_the_carrier_is_no_change(data, first):
    # At 0.93 of this speed, the vanes pass at the carrier's lower edge.
    pump = Pump(rpm=2950, noise_g=0.01, noise_by_speed=0, recorded=True)
    bench = Bench(Plant(pump, speed_by="plc")).set(speed=first, load=1.0).run(16)
    assert bench.move(20, speed=0.75).raised == []


def test_a_new_bearing_is_watched_in_a_new_duty_after_a_change_was_called_normal():
    bench = learned(speed_by="plc").set(damage_db=25).run(4)
    bench.act("close", f"{CHANGE}-pump", verdict="normal").set(damage_db=0)
    bench.act("change_bearing", "de", failed=True).run(30)
    assert CHANGE in bench.set(speed=0.7, damage_db=14).run(4).kinds


def test_two_new_set_points_beside_32_duties_are_learned_and_watched():
    bench = Bench(Plant(speed_by="plc", load_by="machine", baseline_windows=4))
    for speed in np.geomspace(0.5, 1, 8):
        for load in (0.3, 0.45, 0.65, 1.0):
            bench.set(speed=float(speed), load=load).run(5)
    for turn, speed in enumerate(islice(cycle((1.1, 1.2)), 24)):
        bench.set(speed=speed, damage_db=max(turn - 10, 0)).run(2)
    assert bench.raised == [CHANGE]
    assert sum(duty.learned for duty in bench.state.baselines) == 34


def test_a_knock_begins_no_baseline_for_a_change_in_a_new_duty():
    bench = learned(speed_by="plc").set(speed=0.8, damage_db=14).run(4).run(knock=True).run(8)
    assert CHANGE in bench.kinds


def test_one_error_code_for_a_load_sets_no_scale():
    bench = learned(Pump(vane_g=0.3), load_by="machine").run(says_load=32767.0)
    for load in (0.25, 1.0, 0.5, 0.25, 1.0):
        bench.set(load=load).run(14)
    assert bench.raised == []


@pytest.mark.parametrize("recorded", [False, True])
@pytest.mark.parametrize("mm_s", [5.0, 40.0])
def test_a_pump_first_seen_unbalanced_runs_and_is_well_once_repaired(mm_s, recorded):
    bench = Bench(Plant(Pump(noise_g=0.01, vane_g=0.01))).set(unbalance_mm_s=mm_s).run(20)
    before = len(bench.raised)
    bench.set(unbalance_mm_s=0).run(4)
    if recorded:
        bench.act("close", "unbalance-pump", verdict="repaired")
    bench.run(65)
    assert {moment.outcome.report.state for moment in bench.moments} == {"running"}
    assert (bench.raised[before:], bench.standing) == ([], "good")
    assert "iso_change" in bench.set(unbalance_mm_s=1.2).run(3).kinds


@pytest.mark.parametrize("speed_by", ["rpm", "plc"])
def test_a_pump_whose_loud_damage_was_learned_is_not_taken_for_stopped_once_mended(speed_by):
    bench = Bench(Plant(Pump(noise_g=0.1), speed_by)).set(damage_db=25).run(16).set(speed=0).run()
    bench.set(speed=1, damage_db=0).run(40)
    assert {moment.outcome.report.state for moment in bench.moments[-35:]} == {"running"}
    assert bench.set(speed=0).run(2).report.state == "stopped"


def test_a_mended_pump_that_passed_for_stopped_runs_from_the_first_sight_of_its_line():
    pump = Pump(noise_g=0.1, vane_g=0, shaft_mm_s=0)
    bench = Bench(Plant(pump)).set(damage_db=20, unbalance_mm_s=1.8).run(16)
    bench.set(damage_db=0, unbalance_mm_s=0).run(6)
    bench.set(unbalance_mm_s=1.5).run().set(unbalance_mm_s=0).run(12)
    assert {moment.outcome.report.state for moment in bench.moments[-13:]} == {"running"}


def test_a_mended_pump_whose_line_does_not_show_runs_since_it_has_kept_its_velocity():
    bench = Bench(Plant(Pump(noise_g=0.14, vane_g=0.3))).set(damage_db=25).run(16)
    bench.set(unbalance_mm_s=20).run().set(unbalance_mm_s=0, speed=0).run()
    bench.set(speed=1, damage_db=0).run(8)
    assert {moment.outcome.report.state for moment in bench.moments[-8:]} == {"running"}
    assert bench.set(speed=0).run().report.state == "stopped"


def test_a_fall_from_a_baseline_in_zone_c_is_no_change():
    bench = Bench().set(unbalance_mm_s=6).run(3)
    bench.act("close", "unbalance-pump", verdict="false_alarm")
    bench.act("change_bearing", "de", failed=False)
    assert not bench.run(16).set(unbalance_mm_s=0).run(8).kinds


def test_the_envelope_of_noise_is_no_change_once_learned_damage_has_left_its_carrier():
    pump = Pump(rpm=550, noise_g=0.01, vane_g=0.01)
    bench = Bench(Plant(pump, "tachometer", window_s=3.0, baseline_windows=3))
    assert not bench.set(damage_db=30).run(3).set(damage_db=0).run(50).raised


def test_a_slow_rise_is_told_as_no_less_than_a_band_may_rise():
    bench = learned(speed_by="tachometer").move(40, damage_db=16, speed=0.7).run(4)
    told = [moment.outcome.report.changes for moment in bench.moments]
    assert CHANGE in bench.kinds
    assert min(band.limit_db for bands in told for band in bands) >= 6


def test_the_repair_of_a_change_in_velocity_is_checked_in_new_duties_too():
    bench = learned(speed_by="tachometer").set(unbalance_mm_s=0.85).run(4)
    assert bench.kinds == {"iso_change"}
    bench.act("close", "iso_change-pump", verdict="repaired").set(unbalance_mm_s=0)
    assert bench.move(32, speed=0.6).events[-1].change == "repair_worked"


def test_longer_windows_have_their_envelope_watched_too():
    bench = learned().reload(window_s=4.0).run()
    assert "envelope" in bench.report.unknown["all_clear"]
    assert (bench.run(14).standing, bench.raised) == ("good", [])
    changes = bench.set(throbbing=0.6).run(3).report.changes
    assert [change.band for change in changes] == ["32 to 64 Hz of the envelope"]


def test_a_pump_that_wanders_through_its_range_gets_an_answer_in_most_windows():
    bench = Bench(Plant(speed_by="plc", load_by="machine", every_s=3600, baseline_windows=30))
    Wander(120, speed=0.2, load=0.4).play(bench)
    assert bench.raised == []
    assert np.mean([moment.standing == "good" for moment in bench.moments[30:]]) > 0.9


def test_what_is_closed_as_normal_is_normal_at_the_speeds_beside_it_too():
    bench = learned(speed_by="plc").set(speed=0.9).run(14).set(damage_db=14).run(4)
    bench.act("close", f"{CHANGE}-pump", verdict="normal").run(14).move(20, speed=1.0)
    assert bench.raised == [CHANGE]


def test_a_change_that_was_called_false_hides_none_in_another_band():
    bench = learned().set(damage_db=20).run(4)
    bench.act("close", f"{CHANGE}-pump", verdict="false_alarm").run(6)
    assert CHANGE not in bench.kinds
    assert CHANGE in bench.set(damage_db=0, unbalance_mm_s=4.0).run(4).kinds


# How it is running


@pytest.mark.parametrize("window_s", [1.0, 3.0])
@pytest.mark.parametrize("speed_by", ["range", "tachometer", "plc"])
def test_9_mm_s_at_300_rpm_trips_however_the_speed_is_known(speed_by, window_s):
    bench = Bench(Plant(Pump(rpm=640, noise_g=0.003), speed_by=speed_by, window_s=window_s))
    bench.set(speed=300 / 640, unbalance_mm_s=9 - 0.8 * 300 / 640).run(3)
    [channel] = bench.report.channels
    assert (channel.velocity_rms_mm_s, bench.standing) == (pytest.approx(9, rel=0.03), "trip")


@pytest.mark.parametrize("speed_by", ["tachometer", "plc"])
@pytest.mark.parametrize("before", [0, 16])
def test_a_speed_that_says_0_does_not_hide_21_mm_s(speed_by, before):
    bench = Bench(Plant(speed_by=speed_by)).run(before).set(unbalance_mm_s=20).run(3, says_rpm=0.0)
    assert (bench.report.state, bench.standing) == ("running", "trip")
    assert "says 0 rpm while the vibration shows" in bench.report.unknown["speed_rpm"]


def test_a_controller_that_keeps_to_its_set_point_adds_no_hours_and_is_told_of():
    bench = learned(speed_by="plc", every_s=600)
    hours = bench.hours
    bench.set(speed=0).run(8, says_rpm=1500.0)
    assert (bench.report.state, bench.hours, bench.raised) == ("unknown", hours, ["sensor_speed"])
    assert bench.set(speed=1).run(3).standing == "good"


def test_a_standby_pump_first_seen_in_a_loud_hall_is_stopped_as_its_controller_says():
    bench = Bench(Plant(Pump(noise_g=0.15, rest_g=0.04), speed_by="plc")).set(speed=0).run(16)
    assert (bench.standing, bench.hours) == ("stopped", 0)
    assert (bench.set(speed=1).run(16).standing, bench.raised) == ("good", [])
    assert bench.set(speed=0).run().standing == "stopped"


def test_a_run_down_after_the_controller_says_0_raises_nothing():
    bench = learned(speed_by="plc")
    for speed in np.linspace(1, 0, 60):
        bench.set(speed=float(speed)).run(says_rpm=0.0)
    assert (bench.raised, bench.run(3).standing) == ([], "stopped")


def test_a_tachometer_that_loses_half_its_pulses_raises_no_change():
    bench = learned(speed_by="tachometer").run(10, says_rpm=750.0)
    assert (bench.report.speed_rpm, bench.raised) == (pytest.approx(1500, rel=0.01), [])
    assert "the tachometer says 750 rpm" in bench.report.unknown["all_clear"]


def test_a_sensor_that_falls_off_a_turning_shaft_is_dead_and_no_stop():
    bench = learned(speed_by="tachometer").set(speed=0).run(3, says_rpm=1500.0)
    assert bench.kinds == {"sensor_flat"}


def test_a_faint_fan_runs_once_its_line_has_added_up_and_is_watched():
    # Its line is 3.3 times the noise in a 1 s window, and so 5.7 times in 3 s.
    fan = Pump(noise_g=0.003, rest_g=0, vane_g=0, shaft_mm_s=0.0134)
    bench = Bench(Plant(fan)).run(40)
    assert {moment.outcome.report.state for moment in bench.moments[8:]} == {"running"}
    assert CHANGE in bench.set(damage_db=30).run(3).kinds


def test_noise_alone_never_adds_up_to_a_line():
    bench = Bench(Plant(Pump(rest_g=0.003), speed_by="range", sensors=2)).set(speed=0).run(500)
    assert {moment.outcome.report.state for moment in bench.moments} == {"stopped"}


@pytest.mark.parametrize("act", [("change_bearing", "de"), ("relearn", None)])
def test_a_noisy_standstill_stays_one_through_a_new_baseline(act):
    bench = learned(Pump(noise_g=0.1, rest_g=0.01), every_s=60).set(speed=0).run(3)
    revolutions = bench.act(*act, failed=True).report.usage["de"].revolutions
    bench.run(20)
    assert (bench.standing, bench.report.usage["de"].revolutions) == ("stopped", revolutions)


@pytest.mark.parametrize("window_s", [None, 1.0])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_real_starts_and_stops_are_told_apart(data, window_s, one_by_one):
    config = load_config(DATA / "machines-more" / "start-stop" / "rig.toml")
    motor = config.machine["motor"].model_copy(update={"window_s": window_s})
    config = config.model_copy(update={"machine": {"motor": motor}})
    truths, said = zip(*machines.start_stop_windows(config, one_by_one), strict=True)
    assert (said, set(truths)) == (truths, {"running", "stopped"})


def test_zone_d_in_two_seconds_of_three_raises_one_alarm():
    bench = learned()
    for mm_s in islice(cycle((7, 7, 0)), 45):
        bench.set(unbalance_mm_s=mm_s).run()
    assert [event.change for event in bench.events if event.kind == "iso_zone"] == ["raised"]


def test_a_trip_that_has_just_cleared_returns_with_its_third_sighting():
    bench = learned().set(unbalance_mm_s=20).run(8).set(unbalance_mm_s=0).run(4)
    assert "iso_zone" not in bench.kinds
    for mm_s in (20, 0, 0, 20, 0, 0, 20):
        bench.set(unbalance_mm_s=mm_s).run()
    assert bench.standing == "trip"


def test_a_trip_level_that_is_too_seldom_for_an_alarm_still_gives_no_all_clear():
    machine = Machine("m", 2400, SEVERITIES["class-1"], baseline_windows=5)
    levels_mm_s = [1] * 8 + [9, *[1] * 9] * 4
    signals = [velocity_tone_g(40, v) + noise(0.01, seed=n) for n, v in enumerate(levels_mm_s)]
    assert all("all_clear" in each.report.unknown for each in watch(machine, signals)[8:])


@pytest.mark.parametrize("pattern", [("flat", "flat", None), ("flat", "settling")])
def test_a_sensor_that_is_mostly_unusable_raises_an_alarm(pattern):
    bench = learned()
    for problem in islice(cycle(pattern), 40):
        bench.run(sensor=problem)
    assert bench.kinds == {f"sensor_{problem}" for problem in pattern if problem}
    assert {event.change for event in bench.events} == {"raised"}


def test_two_snapshots_at_the_trip_level_before_a_stop_are_not_forgotten():
    bench = learned(every_s=600).set(unbalance_mm_s=20).run(2).set(speed=0).run(5)
    assert (bench.standing, bench.report.state) == ("unsure", "stopped")
    assert "trip level" in bench.report.unknown["all_clear"]


def test_a_neighbour_heard_at_a_stop_adds_no_hours_and_spoils_no_other_duty():
    for speed_by, state in (("plc", "stopped"), ("range", "running")):
        bench = learned(speed_by=speed_by)
        pump, bench.plant = (
            bench.plant.pump,
            replace(bench.plant, pump=Pump(1200, 0.2, 0.005, vane_g=0)),
        )
        assert bench.run(14, says_rpm=0.0).report.state == state
        bench.plant = replace(bench.plant, pump=pump)
        assert bench.set(speed=0.68).run(8).raised == []


def test_a_step_of_load_does_not_hide_unbalance_that_comes_with_it():
    bench = Bench(Plant(load_by="machine")).set(load=0.25).run(16)
    assert CHANGE in bench.set(load=1.0, unbalance_mm_s=6).run(3).kinds


def test_damage_is_found_in_a_first_cold_start_and_a_repair_is_judged_warm():
    bench = learned(warm_up_s=40).set(speed=0).run().wait(3600).set(speed=1, damage_db=13).run(3)
    assert CHANGE in bench.kinds
    bench.act("close", f"{CHANGE}-pump", verdict="repaired").set(damage_db=0).run(36)
    assert bench.standing == "unsure"
    assert [event.change for event in bench.run(32).events][-1] == "repair_worked"


def test_a_new_bearing_that_runs_at_a_higher_load_is_not_held_to_the_lighter_one():
    bench = learned(Pump(noise_g=0.01, vane_by_load=2), load_by="machine")
    bench.set(load=0.9, damage_db=25).run(6).act("change_bearing", "de", failed=True)
    bench.set(damage_db=0).run(50)
    assert (bench.events[-1].change, bench.standing) == ("repair_worked", "good")


# Time


def test_one_file_dated_an_hour_ahead_leaves_the_next_ones_watched():
    bench = learned(every_s=60).run(misdated_s=3600).set(unbalance_mm_s=20).run(3)
    assert (bench.standing, bench.hours) == ("trip", pytest.approx(17 / 60, abs=2 / 60))


def test_trouble_in_the_files_of_a_clock_that_was_set_back_is_not_good():
    bench = learned(every_s=60).late(3, DAY_S)
    assert bench.standing == "good"
    assert bench.late(3, DAY_S, Condition(unbalance_mm_s=20)).standing == "unsure"
    assert bench.run().standing == "good"


def test_old_healthy_files_do_not_clear_a_life_alarm():
    bench = failing()
    state, count = bench.state, len(bench.events)
    report = bench.late(12, 90 * DAY_S).moments[-1].outcome.report
    assert (bench.state, len(bench.events)) == (state, count)
    assert (report.late, report.alarms, report.life) == (
        True,
        bench.report.alarms,
        bench.report.life,
    )


@pytest.mark.parametrize("every_s", [None, 600])
@pytest.mark.parametrize("days", [-30, 30])
def test_three_windows_that_are_a_month_out_add_no_month(every_s, days):
    bench = learned(every_s=every_s).run(3, misdated_s=days * DAY_S).run(30)
    assert 44 * (every_s or 1) <= 3600 * bench.hours <= 49.001 * (every_s or 1)


def test_a_clock_that_starts_a_month_behind_after_a_restart_adds_no_month():
    bench = learned().restart().wait(60).run(3, misdated_s=-30 * DAY_S).wait(0).run(30)
    assert 3600 * bench.hours < 49 + 60.001


@pytest.mark.parametrize("every_s", [None, 600])
def test_three_windows_dated_a_year_ahead_leave_the_true_ones_watched(every_s):
    bench = learned(every_s=every_s, warm_up_s=900).wait(0).run(3, misdated_s=YEAR_S).wait(0)
    assert CHANGE in bench.set(damage_db=12).run(3).kinds


def test_the_true_date_wins_in_the_end_over_a_wrong_one_that_was_believed():
    bench = learned(every_s=600).run(25, misdated_s=YEAR_S).set(damage_db=12).run(30)
    assert CHANGE in bench.kinds


def test_a_real_gap_is_counted_once_the_data_has_gone_on_from_it():
    bench = learned(every_s=600).wait(3 * DAY_S).run(12)
    assert bench.hours == pytest.approx(72 + 27 / 6, abs=0.01)


def test_a_backlog_that_fills_a_gap_is_history():
    bench = failing().wait(3 * DAY_S).run(12)
    before = replace(bench.state, timeline=None)
    bench.late(8, 3 * DAY_S, Condition())
    assert replace(bench.state, timeline=None) == before
