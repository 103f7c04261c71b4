import zlib
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks.life import FRONT, SENSORS, overruled_at, rig_machine, simulated_run
from rigwatch.daemon.records.codec import STATE
from rigwatch.drivers.simulator.rig import RPM, Rig, RigState
from rigwatch.models.baseline.bands import band_levels
from rigwatch.models.baseline.duties import Duty, nearest
from rigwatch.models.baseline.healthy import HealthyLevels
from rigwatch.models.baseline.learning import Sample, learn
from rigwatch.models.baseline.rises import Comparison
from rigwatch.models.life.prior import history
from rigwatch.models.life.tracking import Observation, pass_time, prognose, update_life
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.measure.measurement import measure
from rigwatch.models.measure.point import OperatingPoint
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.measure.timeline import place
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action, act
from rigwatch.models.monitor.former_levels import file_former_levels
from rigwatch.models.monitor.learned import reset
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.records import Finding
from tests.slow_values import slow_values

RATE_HZ = 2400
BASIC = {"c_n": 19_000, "load_n": 3500}
L10_H = (19_000 / 3500) ** 3 * 1e6 / 60 / RPM
SPALL = Finding("bearing_outer_race", "front", 0.9, "slight", (), "")
KNOCK = replace(SPALL, fault="bearing_unlocated")


class Bench:
    """One sensor on the front bearing. Wear lifts the upper bands most, and duty all alike.

    The operating point, the findings and the cause of any change are given, and not found.
    """

    def __init__(self, every_s=3600.0, **front):
        self.machine, self.whole = rig_machine(**front), MachineState()
        self.every_s, self.time_s, self.random = every_s, 0.0, np.random.default_rng(0)
        self.conditions, self.sensor, self.cause = [], "s", None
        self.cold, self.variant = False, 0

    def run(self, ratios, *, gain=1.0, state="running", rpm=RPM, found=None, **channels):
        for ratio in ratios:
            hum, rasp = self.random.normal(0, 0.02, (2, RATE_HZ + 1))
            samples_g = gain * (hum[1:] + np.sqrt((ratio**2 - 1) / 2) * np.diff(rasp))
            sensors = (Sensor(self.sensor, "front"),)
            window = Window(self.time_s, RATE_HZ, sensors, samples_g[None].astype("f4"))
            window = replace(window, values=slow_values(**channels))
            self.see(window, rpm if state == "running" else 0, (found,) if found else ())
            self.time_s += self.every_s
        return self

    def see(self, window, rpm, findings=()):
        whole, speed = self.whole, Speed(rpm / 60, 0.002, "tachometer") if rpm else None
        point = OperatingPoint("running" if rpm else "stopped", speed, still=not rpm)
        measurement = replace(measure(self.machine, window), point=point)
        timeline, elapsed = place(whole.timeline, replace(window, follows=False))
        alike = nearest(whole.baselines, rpm or RPM, None)
        new = Duty(alike[0].speed_rpm if alike else rpm, cold=self.cold, variant=self.variant)
        duty = next((each for each in alike if each.key == new.key), new)
        damaged = frozenset(finding.component for finding in findings)
        seen = Observation(measurement, elapsed, findings, damaged, duty, self.cause)
        life, gaps_s = pass_time(whole.life, point, elapsed)
        life, lessons = update_life(self.machine, life, seen, gaps_s)
        levels = band_levels(measurement.transform, (), None) if rpm else ()
        sample = Sample(measurement, Comparison(duty, levels), "machine", lessons=lessons)
        duties = learn(self.machine, whole.baselines, sample)
        self.whole = replace(whole, timeline=timeline, life=life, baselines=duties)
        self.prognosis = prognose(self.machine, life)
        self.conditions += self.prognosis.conditions

    def change_bearing(self, *, failed):
        action = Action("change_bearing", "rig", datetime.now(UTC), "front", failed=failed)
        self.whole, _ = act(self.machine, self.whole, action)

    @property
    def life(self):
        return self.prognosis.life.get("front")

    @property
    def usage(self):
        return self.prognosis.usage["front"]

    @property
    def level(self):
        return next((condition.level for condition in self.prognosis.conditions), None)


def wearing(**keywords):
    return Bench(**keywords).run([1] * 100).run(np.geomspace(1, 3, 40))


def test_with_no_prior_and_no_wear_there_is_no_number():
    prognosis = Bench().run([1] * 50).prognosis
    assert (prognosis.life, prognosis.unknown["life.front"]) == ({}, "no sign of wear")


def test_a_machine_without_bearings_has_no_life():
    bench = Bench()
    bench.machine = Machine("bare", RPM)
    prognosis = bench.run([1] * 40 + [9] * 20).prognosis
    assert (prognosis.life, prognosis.unknown, prognosis.conditions) == ({}, {}, ())


def test_a_new_bearings_p10_is_its_rating_life():
    life = Bench(**BASIC).run([1]).life
    assert life.basis == "rating"
    assert life.p10_h == pytest.approx(L10_H, rel=0.001)
    assert life.p50_h / life.p10_h == pytest.approx(3.51, abs=0.01)


def test_hours_already_run_count_against_the_rating():
    bench = Bench(**BASIC, already_run_h=L10_H).run([1])
    assert bench.usage.rating_used == pytest.approx(1, rel=0.001)
    # Nine in ten of the nine in ten that reach L10.
    assert bench.life.p10_h == pytest.approx((2 ** (2 / 3) - 1) * L10_H, rel=0.001)


def test_speeds_and_measured_loads_add_up_by_palmgren_miner():
    bench = Bench(**BASIC).run([1] * 11).run([1] * 10, rpm=RPM / 2)
    usage = bench.run([1] * 10, load_n={"front": 7000.0}).usage
    assert usage.operating_h == pytest.approx(30, abs=0.001)
    assert usage.revolutions == pytest.approx(25 * 60 * RPM, rel=0.001)
    assert usage.rating_used == pytest.approx((10 + 5 + 80) / L10_H, rel=0.001)


def test_a_hot_bearing_uses_its_life_faster_and_a_broken_channel_is_passed_over():
    usual, hot, broken = (
        Bench(**FRONT).run([1] * 3, temperature_c={"front": value}).life.p10_h
        for value in (65.0, 110.0, -3276.8)
    )
    assert hot < usual / 2
    assert broken == usual


def test_stops_do_not_count_and_unseen_time_is_declared():
    usage = Bench().run([1] * 6).run([1] * 20, state="stopped").run([1] * 6).usage
    assert usage.operating_h == pytest.approx(10 + 2 / 3600)
    assert usage.assumed_h == pytest.approx(10 - 10 / 3600)


@pytest.mark.parametrize("jump_h", [48, -48])
def test_a_long_gap_or_a_clock_set_back_adds_no_hours(jump_h):
    bench = Bench(longest_gap_h=24).run([1] * 3)
    bench.time_s += jump_h * 3600
    assert bench.run([1] * 3).usage.operating_h == pytest.approx(4, abs=0.001)


@pytest.mark.parametrize("count", [1, 5, 20])
def test_the_interval_from_past_lives_holds_four_weibull_lives_in_five(count):
    held = []
    for *past_h, life_h in 100 * np.random.default_rng(0).weibull(1.5, (600, count + 1)):
        p10_h, _, p90_h = history(tuple(past_h)).left_h(0)
        held.append(p10_h < life_h < p90_h)
    assert 0.77 < np.mean(held) < 0.89


def test_a_prior_alone_alarms_only_against_a_lead_time():
    assert not Bench(past_lives_h=[5, 6]).run([1] * 100).conditions
    assert Bench(past_lives_h=[500, 600], lead_time_h=20).run([1] * 3).level is None
    assert Bench(past_lives_h=[50, 60], lead_time_h=20).run([1] * 3).level == "warning"


def test_wear_that_no_finding_names_gives_a_trend_and_an_alarm():
    bench = wearing(**BASIC)
    assert bench.life.basis == "trend"
    assert bench.life.p10_h < 25 < bench.life.p90_h < L10_H
    assert bench.level == "alarm"


@pytest.mark.parametrize(("lead_time_h", "level"), [(0.01, "warning"), (100, "alarm")])
def test_wear_is_a_warning_until_p10_is_under_the_lead_time(lead_time_h, level):
    assert wearing(lead_time_h=lead_time_h).level == level


def test_the_estimate_has_no_time_scale_of_its_own():
    slow, fast = (wearing(every_s=every_s).life for every_s in (3600.0, 1.0))
    assert slow.p50_h / 3600 == pytest.approx(fast.p50_h, rel=0.05)


def test_a_rise_that_levels_off_may_run_for_a_good_part_of_its_age_again():
    bench = Bench(every_s=600.0).run([1] * 600).run(np.geomspace(1.5, 2.5, 4), found=SPALL)
    life = bench.run([2.5] * 4, found=SPALL).life
    assert life.p10_h < 1 < bench.usage.operating_h / 5 < life.p90_h
    assert "the far end is unknown" in bench.conditions[-1].message


def test_the_far_end_comes_in_as_the_rise_goes_on():
    lives = [
        Bench().run([1] * 200).run(np.geomspace(1.5, top, 10), found=SPALL).life
        for top in (2, 4, 8)
    ]
    assert lives[0].p90_h > 2 * lives[1].p90_h > 2 * lives[2].p90_h


def test_the_alarm_gives_no_fractions_of_a_minute():
    message = wearing(every_s=1.0).conditions[-1].message
    assert message.startswith("front is wearing: under a minute of running left (")


def test_healing_does_not_make_a_bearing_healthy():
    bench = wearing(**BASIC).run([1.6] * 100)
    assert (bench.life.basis, bench.level) == ("trend", "alarm")


@pytest.mark.parametrize("found", [None, SPALL])
def test_a_rise_of_seven_hours_is_withdrawn_within_three_of_its_end(found):
    bench = Bench(every_s=600.0).run([1] * 200).run(np.geomspace(1.2, 3, 42), found=found)
    assert bench.run([1] * 6, found=found).level
    bench.run([1] * 12, found=found)
    assert (bench.life, bench.level, bench.usage.worn_h) == (None, None, None)


def test_a_named_fault_gives_a_number_only_once_it_has_grown():
    bench = Bench().run([1] * 100).run([1] * 30, found=SPALL)
    assert bench.life is None
    assert bench.run([1.4] * 4, found=SPALL).life.basis == "trend"


def test_a_knock_that_was_always_there_starts_no_estimate_at_another_load():
    bench = Bench().run([1] * 100, found=KNOCK).run([1] * 30, gain=1.6, found=KNOCK)
    assert (bench.life, bench.usage.worn_h, bench.conditions) == (None, None, [])


@pytest.mark.parametrize("found", [None, SPALL])
@pytest.mark.parametrize(
    ("cause", "worn"), [("sensor", False), ("neighbour", False), ("wear", True)]
)
def test_a_rise_that_the_baseline_puts_outside_the_machine_is_not_wear(cause, worn, found):
    bench = Bench().run([1] * 100)
    bench.cause = cause
    assert bool(bench.run([4] * 20, found=found).life) == worn


def test_each_of_the_baselines_duties_has_its_own_healthy_level():
    bench = Bench().run([1] * 100)
    for bench.cold, bench.variant, ratio in [(False, 1, 4), (True, 0, 3), (False, 0, 1)] * 2:
        assert bench.run([ratio] * 30).usage.wear_ratio == pytest.approx(1, abs=0.1)
    assert not bench.conditions


def test_a_renamed_sensor_keeps_its_healthy_level():
    lives = []
    for name in ("s", "drive_end"):
        bench = Bench().run([1] * 100)
        bench.sensor = name
        lives.append(bench.run(np.geomspace(2, 4, 12)).life)
    assert lives[0] == lives[1] is not None


@pytest.mark.parametrize("setup", ["28:1", f"{zlib.crc32(repr([28, 's']).encode()):x}"])
def test_a_healthy_level_of_an_older_store_goes_to_its_duty(setup):
    """It was stored for the middle of a step of 15 % in speed, in proportion to the speed."""
    rpm = 1.2 * RPM
    bench = Bench().run([1] * 100, rpm=rpm).run([1] * 20, gain=5)
    other, duty = bench.whole.baselines
    [levels] = duty.healthy["front"].values()
    stored = HealthyLevels(tuple(np.array(levels.values) + np.log(1.15 / 1.2)), levels.windows)
    older = replace(
        bench.whole,
        baselines=tuple(replace(each, healthy={}) for each in (other, duty)),
        former_levels={"front": {f"1//{setup}": stored}},
    )
    window = Window(0, RATE_HZ, (Sensor("s", "front"),), np.zeros((1, RATE_HZ), "f4"))
    bench.whole = file_former_levels(bench.machine, older, window)
    assert bench.run([1] * 5, gain=2, rpm=rpm).usage.wear_ratio == pytest.approx(2, rel=0.03)


def test_a_sensor_in_the_place_of_another_learns_its_own_healthy_level():
    bench = Bench().run([1] * 100)
    bench.whole = reset(replace(bench.whole, sensors={"s": "front"}), sensors=["s"])
    assert bench.run([4] * 30).usage.wear_ratio == pytest.approx(1, abs=0.1)


def test_a_fault_that_steps_in_after_seconds_gets_no_number_unless_the_age_is_known():
    new, old = (
        Bench(every_s=1.0, already_run_h=hours).run([1] * 40).run([3] * 40, found=SPALL)
        for hours in (0, 5000)
    )
    assert (new.life, new.conditions) == (None, [])
    assert "too briefly" in new.prognosis.unknown["life.front"]
    assert old.life.p10_h > 1
    assert not old.life.warnings


@pytest.mark.parametrize(("past_h", "told"), [(0.05, True), (5000, False)])
def test_seconds_of_history_are_enough_where_past_lives_were_minutes(past_h, told):
    bench = Bench(every_s=1.0, past_lives_h=[past_h]).run([1] * 40).run([3] * 9, found=SPALL)
    assert bool(bench.life) == told


def test_an_estimate_from_under_a_days_history_says_that_it_may_be_too_short():
    assert "already_run_h" in wearing(every_s=60.0).life.warnings[0]
    assert not wearing().life.warnings


def test_a_slow_failure_recorded_here_lengthens_the_next_estimate():
    lives = []
    for healthy_h, worn_h in ((190, 10), (100, 100)):
        bench = Bench().run([1] * healthy_h).run(np.geomspace(1.5, 6, worn_h), found=SPALL)
        bench.change_bearing(failed=True)
        lives.append(bench.run([1] * 100).run([2] * 8, found=SPALL).life)
    assert lives[1].p50_h > 1.2 * lives[0].p50_h


@pytest.mark.parametrize(
    "ratios",
    [[1] * 40 + [30] * 4 + [1] * 20, [30] + [1] * 60, [*np.geomspace(3, 1, 50), *[1] * 50]],
    ids=["spike", "first window", "run-in"],
)
def test_spikes_and_run_in_are_not_wear(ratios):
    assert not Bench().run(ratios).conditions


def test_a_spike_in_a_worn_bearing_hardly_moves_its_life():
    calm, knocked = (wearing().run(ratios).life for ratios in ([3] * 5, [3, 40, 40, 3, 3]))
    assert knocked.p50_h == pytest.approx(calm.p50_h, rel=0.15)


def test_a_speed_first_met_when_worn_keeps_the_wear():
    bench = wearing().run([3] * 5)
    before = bench.usage.wear_ratio
    after = bench.run([3] * 30, rpm=RPM / 2, gain=0.3).usage.wear_ratio
    assert after == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize("key", [{"failure_ratio": 2.0}, {"failure_rms_g": 0.04}])
def test_no_life_is_left_at_the_users_failure_level(key):
    assert wearing(**key).life.p90_h == 0


def test_a_higher_failure_level_gives_a_longer_life():
    assert wearing(failure_rms_g=1.0).life.p50_h > 1.5 * wearing(failure_rms_g=0.1).life.p50_h


def test_steady_damage_from_the_start_gives_a_reason_and_not_the_rating():
    bench = Bench(**BASIC).run([3] * 50, found=SPALL)
    assert bench.life is None
    assert "no growth" in bench.prognosis.unknown["life.front"]


def test_a_change_starts_afresh_and_keeps_the_run():
    lives = {}
    for failed in (True, False):
        bench = wearing(past_lives_h=[100], already_run_h=10)
        bench.change_bearing(failed=failed)
        lives[failed] = bench.run([1]).life
        assert bench.usage.operating_h < 0.001
        assert bench.run([1] * 50, gain=5).level is None
        assert bench.life.basis == "history"
    alone = Bench(past_lives_h=[100]).run([1]).life
    assert lives[True].p90_h / lives[True].p10_h < alone.p90_h / alone.p10_h
    assert lives[False].p50_h > max(alone.p50_h, lives[True].p50_h)


def test_a_restart_loses_nothing_and_the_state_stays_small():
    bench = wearing(**FRONT)
    for rpm in np.geomspace(100, 3000, 40):
        bench.run([3] * 12, rpm=float(rpm))
    stored = STATE.dump_json(bench.whole)
    assert STATE.validate_json(stored) == bench.whole
    # Fields that life does not use are left out.
    used = STATE.dump_json(bench.whole, exclude_defaults=True)
    assert len(used) < 3500 + 400 * len(bench.whole.baselines) < 18_000


@pytest.mark.parametrize("ends", [("front", "rear"), ("front",)])
@pytest.mark.parametrize("speed_known", [True, False])
def test_stops_speeds_loads_and_knocks_are_not_wear(ends, speed_known):
    machine = rig_machine(**FRONT)
    machine = replace(machine, bearings=machine.bearings[: len(ends)])
    sensors = SENSORS[: 3 * len(ends)]
    rig, random, bench = Rig(RATE_HZ, 0), np.random.default_rng(1), Bench()
    bench.machine = machine
    duties = [(0.5, 0.3), (1, 2), *zip(*random.uniform((0.5, 0.3), (1, 2), (8, 2)).T, strict=True)]
    for index in range(60 * len(duties)):
        speed, load = duties[index // 60]
        rpm = 0.0 if index % 200 > 190 else speed * RPM
        samples_g = rig.samples_g(RigState(rpm, load), RATE_HZ // 4)[: len(sensors)]
        samples_g[:, 300] += 20 * (random.random() < 0.02)
        told_rpm = rpm if speed_known else RPM * bool(rpm)
        bench.see(Window(60.0 * index, RATE_HZ, sensors, samples_g), told_rpm)
        assert not bench.conditions
        assert bench.life.basis == "rating"


@pytest.mark.parametrize("name", ["run-5", "run-6"])
def test_vibration_overrules_the_rating_before_half_the_life_is_gone(name):
    run = simulated_run(name)
    assert run.reports[0].life["front"].basis == "rating"
    assert overruled_at(run) < 0.5
    assert not any("rear" in report.life for report in run.reports)
