"""Standby pumps, springs and loose sensors, each beside the damage that it could be taken for."""

from dataclasses import replace

import pytest

from tests.histories.bench import Plant
from tests.histories.pump import Pump
from tests.histories.surroundings import Starts, SurroundedBench, Surroundings
from tests.histories.test_lookalikes import states
from tests.histories.test_stories import CHANGE

# It is no louder than a twin is through the floor.
QUIET = Pump(shaft_mm_s=0.3, noise_g=0.008, vane_g=0.01)


def bench_of(pump=None, around=None, **plant):
    return SurroundedBench(Plant(pump or Pump(), **plant), around=around)


def louder(bench, gain):
    pump = bench.plant.pump
    levels = {name: gain * getattr(pump, name) for name in ("shaft_mm_s", "noise_g", "vane_g")}
    bench.plant = replace(bench.plant, pump=replace(pump, **levels))
    return bench


@pytest.mark.parametrize(
    ("rpm", "around"),
    [
        (2975, Surroundings(hum_mm_s=1.5)),
        (1480, Surroundings(hum_mm_s=1.5)),
    ],
)
def test_the_first_start_of_a_standby_pump_raises_nothing_and_its_next_stop_is_seen(rpm, around):
    bench = bench_of(Pump(rpm=rpm), around).set(speed=0).run(16).set(speed=1).run(16)
    assert bench.standing == "good"
    assert (states(bench.set(speed=0).run(4), 4), bench.raised) == ({"stopped"}, [])
    assert CHANGE in bench.set(speed=1, damage_db=12).run(6).kinds


@pytest.mark.parametrize("damage", [{"damage_db": 25}, {"unbalance_mm_s": 2}, {"second_mm_s": 2}])
def test_damage_to_a_quiet_pump_is_no_start(damage):
    assert CHANGE in bench_of(QUIET).run(16).set(**damage).run(20).kinds


def test_a_quiet_pump_that_is_suddenly_louder_throughout_has_not_just_started():
    assert CHANGE in louder(bench_of(QUIET).run(16), 5).run(20).kinds


def test_a_stop_is_seen_at_once_though_the_shafts_line_is_weak():
    pump = Pump(shaft_mm_s=0.45, noise_g=0.05, rest_g=0.01, vane_g=0.02)
    for speed_by in ("rpm", "range"):
        assert states(bench_of(pump, speed_by=speed_by).run(16).set(speed=0).run(6), 6) == {
            "stopped"
        }


@pytest.mark.parametrize("speed_by", ["range", "tachometer", "plc"])
def test_a_rough_pump_whose_runs_last_one_snapshot_has_its_alarm(speed_by):
    bench = bench_of(speed_by=speed_by, every_s=600).run(16).set(unbalance_mm_s=6)
    for _ in range(4):
        bench.set(speed=0).run().set(speed=0.9).run()
    assert "iso_zone" in bench.kinds


def test_a_pump_that_was_first_seen_unbalanced_stands_still_beside_its_twin():
    bench = bench_of(around=Surroundings(twin=0.1)).set(unbalance_mm_s=6).run(16)
    assert states(bench.set(speed=0).run(4), 4) == {"stopped"}
    assert "iso_zone" in bench.kinds


def test_a_lone_sensor_that_falls_off_is_doubted_and_then_has_an_alarm():
    bench = bench_of(load_by="machine", every_s=600).run(16).set(speed=0).run(2).set(speed=1)
    assert (bench.run(2, sensor="off").standing, bench.raised) == ("unsure", [])
    assert bench.run(4, sensor="off").raised == ["sensor_flat"]
    assert bench.run(4).standing == "good"


@pytest.mark.parametrize("load_by", ["machine", "bearing"])
def test_a_force_that_stays_on_at_rest_raises_nothing_though_it_is_sometimes_taken_off(load_by):
    bench = bench_of(around=Surroundings(current=False), load_by=load_by, every_s=600).run(16)
    for load in (0.5, 0.0, 0.5):
        assert states(bench.set(speed=0, load=load).run(8), 8) == {"stopped"}
        bench.set(speed=1, load=0.5).run(2)
    assert not bench.raised


@pytest.mark.parametrize("speed_by", ["rpm", "range", "tachometer", "plc"])
def test_starts_through_a_resonance_raise_nothing_short_of_the_trip_level(speed_by):
    mild, wild = (bench_of(speed_by=speed_by).run(16) for _ in range(2))
    Starts(5, 7.0).play(mild)
    Starts(5, 25.0).play(wild)
    assert (mild.raised, wild.standing) == ([], "trip")


@pytest.mark.parametrize("speed_by", ["rpm", "range", "plc"])
def test_a_pump_that_stays_in_a_resonance_has_its_alarm(speed_by):
    bench = bench_of(Pump(noise_g=0.01), speed_by=speed_by).run(16).set(speed=0.5, unbalance_mm_s=6)
    assert bench.run().standing == "unsure"
    assert "iso_zone" in bench.run(3).kinds


def test_a_speed_that_never_settles_is_no_run_up_after_a_minute():
    bench = bench_of(speed_by="plc").run(16).set(unbalance_mm_s=6)
    for _ in range(33):
        bench.set(speed=0.5).run().set(speed=0.6).run()
    assert "iso_zone" in bench.kinds


def test_a_run_down_does_not_end_the_alarm_of_a_rough_pump():
    bench = bench_of(speed_by="plc").run(16).set(unbalance_mm_s=5).run(6)
    assert "iso_zone" in bench.set(unbalance_mm_s=1.9).move(4, speed=0.4).kinds


@pytest.mark.parametrize(("line_mm_s", "state"), [(0.65, "stopped"), (2.0, "running")])
def test_a_tachometer_that_has_worked_is_believed_against_a_slow_line_unless_it_is_rough(
    line_mm_s, state
):
    bench = bench_of(Pump(noise_g=0.08, rest_g=0.004), speed_by="tachometer", ranged=True).run(16)
    bench.set(speed=0, tone_hz=12, tone_mm_s=line_mm_s).run(6)
    assert states(bench, 6) == {state}


def test_a_drive_that_makes_six_turns_in_a_window_is_not_read_at_twice_its_speed():
    pump = Pump(rpm=740, noise_g=0.003, noise_by_speed=2)
    bench = bench_of(pump, speed_by="range").run(16).set(speed=0.48).run(6)
    assert bench.report.speed_rpm == pytest.approx(355, rel=0.02)


@pytest.mark.parametrize("hum_mm_s", [0.2, 1.5])
def test_hum_is_still_taken_out_while_a_harmonic_creeps_through_it(hum_mm_s):
    bench = bench_of(Pump(noise_g=0.01, shaft_mm_s=0.15), speed_by="tachometer")
    bench.set(speed=0.62, tone_hz=50, tone_mm_s=hum_mm_s).run(16).move(20, speed=2 / 3).run(6)
    assert bench.restart().move(10, speed=0.7).raised == ["sensor_hum"] * (hum_mm_s > 0.3)


def test_known_hum_hides_no_unbalance_at_the_mains_frequency_and_is_forgotten_once_it_has_gone():
    bench = bench_of(Pump(rpm=3000), speed_by="tachometer")
    bench.set(speed=0.8, tone_hz=50, tone_mm_s=0.5).run(16)
    assert "iso_zone" in bench.set(speed=1, unbalance_mm_s=4).run(5).kinds
    bench.set(speed=0.8, tone_mm_s=0).run().set(speed=1).run()
    [channel] = bench.report.channels
    assert (channel.sensor, channel.velocity_rms_mm_s) == ("ok", pytest.approx(4.8, rel=0.02))


@pytest.mark.parametrize(
    ("speed_by", "kind"), [("tachometer", "sensor_flat"), ("plc", "sensor_speed")]
)
def test_a_sensor_that_falls_off_at_a_new_low_speed_has_an_alarm_but_a_crawl_has_none(
    speed_by, kind
):
    pump = Pump(noise_by_speed=3, shaft_by_speed=3, rest_g=0.0003)
    fallen, crawling = (bench_of(pump, speed_by=speed_by, every_s=600).run(16) for _ in range(2))
    assert fallen.set(speed=0.7).run(8, sensor="off").raised == [kind]
    assert (states(crawling.set(speed=0.2).run(8), 8), crawling.raised) == ({"running"}, [])


def test_slow_ramps_through_the_speeds_under_its_range_raise_nothing():
    bench = bench_of(Pump(noise_g=0.02, noise_by_speed=2), speed_by="range").run(16)
    for _ in range(2):
        bench.move(40, speed=0).run(3).move(40, speed=1).run(10)
    assert not bench.raised
