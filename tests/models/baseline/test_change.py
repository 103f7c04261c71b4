"""Change against a baseline. A gain of 2 is 6 dB, so each right answer is arithmetic."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from rigwatch.models.machine.description import Band, Machine, Sensor
from rigwatch.models.machine.iso10816 import SEVERITIES
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.slow_values import slow_values
from tests.support import START_S, tone, velocity_tone_g

RATE_HZ = 2560
KIND = "vibration_change"
PAIR = (Sensor("near"), Sensor("far"))


class Rig:
    """Two sensors on a machine with a shaft line over noise."""

    def __init__(self, sensors=PAIR, rate_hz=RATE_HZ, **keys):
        self.machine = Machine("m", **{"rpm": 1770, "baseline_windows": 8} | keys)
        self.sensors, self.rate_hz, self.random = sensors, rate_hz, np.random.default_rng(0)
        self.state, self.time_s, self.events = MachineState(), START_S, []

    def run(self, count, *, gain=1.0, add=0.0, rpm=1770, every_s=1, load=None, **window):
        window["values"] = slow_values(load=load)
        for _ in range(count):
            shaft_g = velocity_tone_g(rpm / 60, 0.7, rate_hz=self.rate_hz) if rpm else 0
            noise_g = self.random.normal(0, 0.03 if rpm else 0.001, (2, self.rate_hz))
            samples_g = np.reshape(gain, (-1, 1)) * (shaft_g + noise_g) + add
            seen = Window(self.time_s, self.rate_hz, self.sensors, samples_g.astype("f4"), **window)
            outcome = step(self.machine, self.state, seen)
            self.state, self.report = outcome.state, outcome.report
            self.events += outcome.events
            self.time_s += every_s
        return self

    def close(self, verdict):
        time = datetime.fromtimestamp(self.time_s, UTC)
        action = Action("close", "m", time, f"{KIND}-m", verdict=verdict)
        self.state = after_action(self.machine, self.state, self.report, action).state
        return self

    @property
    def changes(self):
        return [event.change for event in self.events if event.kind == KIND]

    @property
    def alarm(self):
        return next((alarm for alarm in self.report.alarms if alarm.kind == KIND), None)


def line(frequency_hz, amplitude_g=0.2):
    return tone(frequency_hz, amplitude_g, RATE_HZ)


@pytest.mark.parametrize("rate_hz", [100, 400, 25_600])
def test_a_rise_is_told_in_db_at_any_rate_with_no_speed_or_unit(rate_hz):
    bare = tuple(replace(sensor, calibrated=False) for sensor in PAIR)
    rig = Rig(bare, rate_hz, rpm=None).run(12).run(3, gain=(10, 1))
    assert rig.changes == ["raised"]
    assert {change.sensor for change in rig.report.changes} == {"near"}
    assert np.median([change.rise_db for change in rig.report.changes]) == pytest.approx(20, abs=2)


def test_a_new_line_is_named_by_its_band_and_clears_when_it_goes():
    rig = Rig().run(12).run(3, add=line(1000))
    assert "at 1000 Hz" in rig.alarm.message
    assert rig.run(3).changes == ["raised", "cleared"]


@pytest.mark.parametrize(
    ("disturbance", "cause"),
    [
        ({"gain": (4, 1)}, "mounting"),
        ({"gain": (4, 2.5)}, "load"),
        ({"add": line(60.5, 0.15)}, "neighbour"),
        ({"add": line(100.3 * 1.37)}, "neighbour"),
    ],
)
def test_what_is_no_fault_of_the_machine_names_none_and_suggests_its_cause(disturbance, cause):
    rig = Rig(iso=SEVERITIES["class-1"]).run(12).run(6, **disturbance)
    assert cause in rig.alarm.advice
    assert {event.kind for event in rig.events} <= {KIND, "iso_change", "iso_zone"}


def test_unbalance_that_sets_in_at_once_is_still_named():
    rig = Rig().run(12).run(3, add=velocity_tone_g(29.5, 4, rate_hz=RATE_HZ))
    assert {alarm.kind for alarm in rig.report.alarms} == {KIND, "unbalance"}


def test_the_baseline_does_not_creep_up_with_slow_wear():
    rig, rise_db = Rig(), 0.0
    while not rig.changes:
        rise_db += 0.05
        rig.run(1, gain=10 ** (rise_db / 20), every_s=600)
    assert 6 < rise_db < 10
    assert "wear" in rig.alarm.advice


def test_the_baseline_goes_on_learning_after_its_first_windows():
    assert Rig().run(8).run(3, gain=2.5).changes == ["raised"]
    assert Rig().run(8).run(60, gain=1.6).run(5, gain=2.5).changes == []


def test_each_measured_load_and_each_speed_has_its_own_baseline():
    rig = Rig(rpm_range=(900, 2000))
    for _ in range(2):
        rig.run(12, load=20).run(12, gain=4, load=80).run(12, gain=0.4, rpm=1200, load=20)
    assert rig.changes == []
    assert rig.run(3, gain=4, load=20).changes == ["raised"]
    assert "load" not in rig.alarm.advice
    # Another duty says nothing of whether it is over.
    assert rig.run(6, gain=4, load=80).changes == ["raised"]


def test_a_load_that_came_and_went_alarms_only_once():
    rig = Rig().run(12)
    for _ in range(3):
        rig.run(12, gain=(3, 2.6)).run(6)
    assert rig.changes == ["raised", "cleared"]


def test_closing_as_normal_adds_a_duty_and_keeps_the_old_one():
    rig = Rig().run(12).run(4, add=line(700)).close("normal").run(12, add=line(700)).run(5)
    assert (rig.changes, rig.run(4, add=line(700)).alarm) == (["raised"], None)
    assert rig.run(3, add=line(300)).alarm


def test_a_duty_that_was_added_too_late_does_not_swallow_the_next_fault():
    rig = Rig().run(12).run(4, add=line(700)).run(1).close("normal").run(2)
    assert rig.run(3, add=line(300)).alarm


def test_a_cold_start_is_a_duty_of_its_own():
    rig = Rig(warm_up_s=20).run(12)
    for _ in range(2):
        rig.run(4, rpm=0, every_s=600).run(20, gain=3).run(5)
    assert rig.changes == []
    assert rig.run(3, gain=3).changes == ["raised"]


def test_hammering_is_no_change():
    blow_g = np.zeros(RATE_HZ)
    blow_g[900:960] = 5 * line(600, 1)[:60]
    assert Rig().run(12).run(8, add=blow_g).changes == []


@pytest.mark.parametrize("span", [{"hz": (1094, 1106)}, {"orders": (37.1, 37.5)}])
def test_a_users_own_band_shows_what_a_third_octave_hides(span):
    faint = line(1100, 0.017)
    assert Rig().run(12).run(4, add=faint).changes == []
    rig = Rig(bands=(Band("mesh", **span),)).run(12).run(4, add=faint)
    assert "at mesh" in rig.alarm.message


def test_what_was_learned_of_a_damaged_machine_is_dropped_once_it_is_mended():
    damage = velocity_tone_g(29.5, 5, rate_hz=RATE_HZ) + line(700)
    rig = Rig().run(12, add=damage).run(50)
    assert (rig.report.alarms, rig.changes) == ((), [])
    assert rig.run(3, add=line(700)).changes == ["raised"]


def test_there_is_no_all_clear_until_the_baseline_is_learned():
    rig = Rig()
    assert "being learned" in rig.run(1).report.unknown["all_clear"]
    assert "all_clear" not in rig.run(8).report.unknown


@pytest.mark.parametrize("load", [None, 50])
def test_a_state_with_no_spectra_keeps_its_alarm_and_does_not_learn_the_damage_for_good(load):
    damage = line(100, 0.15)
    rig = Rig(iso=SEVERITIES["class-2"]).run(12).run(4, add=damage)
    [duty] = [each for each in rig.state.baselines if not each.on_trial]
    sensors = {name: replace(each, profiles={}) for name, each in duty.sensors.items()}
    alarms = {key: track for key, track in rig.state.alarms.items() if track.kind != KIND}
    older = {"baselines": (replace(duty, sensors=sensors),), "change": MachineState().change}
    rig.state = replace(rig.state, alarms=alarms, **older)
    rig.run(20, add=damage, load=load)
    assert [alarm.kind for alarm in rig.report.alarms] == ["iso_change"]
    assert rig.run(20, load=load).run(3, add=damage, load=load).alarm


def test_a_shafts_line_that_appears_with_a_fault_does_not_wipe_the_baseline():
    rig = Rig(rpm=3300).run(12, gain=3)
    assert rig.run(3, gain=3, add=line(55, 0.3)).alarm


@pytest.mark.parametrize("end", [lambda rig: rig.close("repaired"), lambda rig: rig.run(2, rpm=0)])
def test_a_step_that_ended_with_a_repair_or_a_stop_is_not_learned_as_a_load(end):
    rig = end(Rig().run(12).run(12, gain=(3, 2.6))).run(40)
    assert rig.run(3, gain=(3, 2.6)).alarm.state == "active"


def test_a_new_line_on_a_quiet_machine_with_no_shaft_line_is_no_start():
    rig = Rig(rpm=3300).run(12, gain=0.7)
    assert rig.run(3, gain=0.7, add=line(700, 0.3)).alarm


def test_a_change_that_stands_in_one_duty_does_not_mute_wear_in_another():
    rig = Rig().run(12, load=20).run(12, load=80).run(4, add=line(700), load=20)
    for gain in np.geomspace(1, 20, 60):
        rig.run(1, gain=gain, load=80, every_s=600)
    assert (rig.alarm.level, "wear" in rig.alarm.advice) == ("alarm", True)


def test_a_second_step_is_no_wear():
    rig = Rig().run(12).run(6, gain=(3, 2.6), every_s=600).run(6, gain=(12, 9), every_s=600)
    assert (rig.alarm.level, "load" in rig.alarm.advice) == ("warning", True)


def test_knocks_that_go_on_are_a_change():
    blow_g = np.zeros(RATE_HZ)
    blow_g[900:960] = 5 * line(600, 1)[:60]
    assert Rig().run(12).run(35, add=blow_g).changes == ["raised"]


def test_loads_that_each_last_only_briefly_are_learned_in_the_end():
    rig = Rig()
    for load in [20, 40, 60, 80, 110] * 3:
        rig.run(4, load=load)
    assert rig.run(3, add=line(700), load=20).alarm


def test_a_start_is_cold_though_the_computer_was_off_too():
    rig = Rig(warm_up_s=20).run(12).run(1, every_s=40_000)
    assert rig.run(20, gain=3).run(5).changes == []


@pytest.mark.parametrize(("line_hz", "searched"), [(12, 0), (400, 2)])
def test_a_rise_brings_on_the_search_only_where_a_bearing_has_lines(line_hz, searched):
    rig = Rig().run(12)
    rig.run(int(-rig.time_s % 10) + 2).run(1, add=line(line_hz))
    assert rig.report.changes
    watches = rig.state.diagnosis.bearings.watches.values()
    assert sum(watch.searched_s == rig.state.time_s for watch in watches) == searched
