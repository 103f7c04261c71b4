"""Loads and neighbours that pass for wear or for running, and damage that passes for them."""

from dataclasses import replace

import pytest

from tests.histories.belts import BeltedPump
from tests.histories.bench import Bench, Plant
from tests.histories.chapters import Repair
from tests.histories.pump import Pump
from tests.histories.test_stories import CHANGE, learned

LIFE = "remaining_life"
# The second pump of a pair, heard through the floor.
TWIN = {"tone_hz": 25.1, "tone_mm_s": 0.3}


def states(bench, count):
    return {moment.outcome.report.state for moment in bench.moments[-count:]}


def test_noise_in_a_few_bands_is_not_learned_as_a_load_when_it_comes_and_goes():
    bench = learned().set(damage_db=25).run(20).set(damage_db=0).run(8)
    assert not bench.kinds
    assert CHANGE in bench.set(damage_db=25).run(3).kinds


def test_a_return_to_the_first_load_after_a_long_idle_is_no_wear():
    bench = Bench(Plant(Pump(noise_by_load=1, vane_by_load=0), every_s=600)).set(load=1).run(16)
    assert not bench.set(load=0.2).run(70).set(load=1).run(20).raised


def test_a_step_of_an_unmeasured_load_is_a_change_once_and_never_wear():
    bench = Bench(Plant(Pump(noise_by_load=1, vane_by_load=0), every_s=600)).set(load=0.2)
    for _ in range(2):
        bench.set(load=0.2).run(16).set(load=1).run(16)
    assert bench.raised.count(CHANGE) == 1
    assert LIFE not in bench.raised


def test_a_tone_that_grows_is_no_wear_here_or_in_a_new_duty():
    bench = learned(Pump(noise_g=0.01), speed_by="tachometer", every_s=600)
    bench.set(tone_hz=587).move(25, tone_mm_s=0.8).set(speed=0.7).run(25)
    assert CHANGE in bench.raised
    assert LIFE not in bench.raised


def test_a_beat_that_the_speed_takes_into_the_envelopes_next_octave_is_no_change():
    pump = Pump(rpm=2194, shaft_mm_s=0.1, noise_g=0.002, vane_g=0.1, vane_harmonic=0.3)
    bench = Bench(Plant(pump, "tachometer")).set(speed=0.9).run(16)
    assert not bench.move(30, speed=1.1).run(6).raised


def test_a_line_that_the_speed_lifts_into_the_lowest_band_is_no_change():
    bench = Bench(Plant(Pump(rpm=400, noise_g=0.0002, rest_g=0.0001), "tachometer"))
    assert not bench.set(speed=0.6).run(16).move(30, speed=1).run(6).raised


def test_the_trip_level_in_one_window_of_eight_trips_but_as_many_knocks_do_not():
    shaken, knocked = learned(), learned()
    for _ in range(3):
        shaken.set(unbalance_mm_s=0).run(7).set(unbalance_mm_s=20).run()
        knocked.run(7).run(knock=True)
    assert (shaken.standing, knocked.raised) == ("trip", [])


def test_three_slow_bumps_trip_nothing():
    bench = learned()
    for _ in range(3):
        bench.run(7).run(bump=True)
    assert "trip level was passed in 3" in bench.report.unknown["all_clear"]
    assert not bench.raised


def test_zone_d_of_every_class_is_not_good_with_no_class():
    assert learned(Pump(vane_g=8.0), iso=None).standing == "unsure"
    assert learned(Pump(vane_g=0.3), iso=None).standing == "good"


def test_a_standby_pump_stands_still_beside_its_twin():
    bench = learned(Pump(rest_g=0.008)).set(speed=0, **TWIN).run(6)
    assert (states(bench, 6), bench.raised) == ({"stopped"}, [])


def test_a_quiet_pump_that_has_only_been_balanced_still_runs():
    bench = Bench(Plant(Pump(noise_g=0.002, vane_g=0))).set(unbalance_mm_s=0.6).run(16)
    assert states(bench.set(unbalance_mm_s=-0.5).run(6), 6) == {"running"}


def test_a_pump_that_is_far_above_its_last_standstill_is_no_twin():
    bench = learned(Pump(rest_g=0.001)).set(speed=0).run(2).set(speed=1)
    bench.plant = replace(bench.plant, pump=Pump(noise_g=0.01, vane_g=0.01, shaft_mm_s=0.3))
    assert states(bench.run(6), 6) == {"running"}


def test_a_standby_pump_first_seen_beside_its_twin_is_not_learned_while_its_tachometer_says_0():
    bench = Bench(Plant(speed_by="tachometer")).set(speed=0, **TWIN).run(16)
    assert (states(bench, 16), bench.standing) == ({"unknown"}, "unsure")
    assert (bench.set(speed=1).run(16).raised, bench.standing) == ([], "good")


@pytest.mark.parametrize("first_speed", [0, 1])
def test_mains_hum_is_not_the_shaft_of_a_two_pole_pump_at_rest(first_speed):
    bench = Bench(Plant(Pump(rpm=2975, shaft_mm_s=0.5))).set(tone_hz=50, tone_mm_s=0.3)
    bench.set(speed=first_speed).run(16).set(speed=1).run(16).set(speed=0).run(6)
    assert (states(bench, 6), bench.raised) == ({"stopped"}, [])


def test_a_synchronous_motor_runs_at_a_light_load():
    bench = Bench(Plant(Pump(rpm=3000, noise_g=0.12, noise_by_load=1, vane_by_load=1))).run(16)
    assert states(bench.set(load=0.15).run(6), 6) == {"running"}


@pytest.mark.parametrize("speed_by", ["tachometer", "plc"])
def test_a_speed_that_says_0_does_not_hide_a_pump_that_runs_slowly(speed_by):
    bench = Bench(Plant(Pump(noise_by_speed=2, noise_g=0.05), speed_by, ranged=True)).run(16)
    bench.set(speed=0).run(2).set(speed=0.55, unbalance_mm_s=1.0).run(4, says_rpm=0.0)
    assert states(bench, 4) == {"running"}
    assert "says 0 rpm" in bench.report.unknown["all_clear"]


def test_a_fan_whose_line_lands_on_the_motors_last_speed_is_not_the_motor():
    bench = Bench(Plant(BeltedPump(rpm=2950, noise_g=0.01), "range")).set(speed=0.62).run(16)
    assert bench.set(speed=1).run(2).report.speed_rpm == pytest.approx(2950, rel=0.01)


def test_a_quiet_spell_does_not_lower_the_limits_of_the_duty():
    bench = learned(Pump(noise_g=0.1, vane_g=0.3), speed_by="tachometer")
    loud = bench.plant
    bench.plant = replace(loud, pump=replace(loud.pump, noise_g=0.002))
    bench.run(60).plant = loud
    assert not bench.run(6).raised


@pytest.mark.parametrize("mishap", ["knock", "bump"])
def test_one_knock_does_not_bring_back_a_trip_that_was_just_repaired(mishap):
    bench = learned().set(unbalance_mm_s=20).run(4)
    Repair(0, "repaired").play(bench)
    assert "iso_zone" not in bench.kinds
    assert "iso_zone" not in bench.run(**{mishap: True}).kinds
    assert "iso_zone" in bench.set(unbalance_mm_s=20).run().kinds


def test_a_noisy_sensor_that_is_first_heard_at_rest_with_no_load_adds_no_hours():
    bench = Bench(Plant(Pump(rest_g=0.01), load_by="machine", every_s=600))
    bench.set(speed=0, load=0).run(20)
    assert (states(bench, 20), bench.hours) == ({"stopped"}, 0)
    assert (bench.set(speed=1, load=1).run(16).raised, bench.standing) == ([], "good")


def test_a_small_line_at_the_stated_speed_is_not_the_shaft_of_a_drive_first_seen_slower():
    bench = Bench(Plant(Pump(noise_g=0.01), "range")).set(speed=0.64, tone_hz=25.2, tone_mm_s=0.12)
    assert bench.run().report.speed_rpm == pytest.approx(960, rel=0.01)
