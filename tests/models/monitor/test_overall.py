"""A machine whose sensors give only overall velocities.

In ISO 10816 class II, zone C begins at 2.8 mm/s and zone D at 7.1. A change is 0.7.
"""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from benchmarks.life_runs import config_of
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.adoption import adopt
from rigwatch.daemon.web.summary import summarise
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from rigwatch.models.monitor.values import after_values
from tests.support import RATE_HZ, START_S, folder_config, noise, rows, velocity_tone_g

VELOCITY = {"topic": "v", "role": "velocity", "unit": "mm/s"}


class Fan:
    """Its sensors report every ten minutes, and the daemon looks three times at each reading."""

    def __init__(self, **values):
        self.state, self.report, self.events, self.time_s = MachineState(), None, [], START_S
        self.changes = set()
        self.configure({"v": VELOCITY} | values)

    def configure(self, values, **more):
        fan = {"iso": "class-2", "baseline_windows": 5, "value": values} | more
        tables = {"source": {"daq": {"kind": "simulator"}}, "machine": {"fan": fan}}
        self.setup = setup_of(config_of(tables), "fan")
        if outcome := adopt(self.setup, self.state, self.report, self.now):
            self.keep(outcome)
        self.state = self.setup.noted_in(self.state)
        return self

    @property
    def now(self):
        return datetime.fromtimestamp(self.time_s, UTC)

    def keep(self, outcome):
        self.state, self.report = outcome.state, outcome.report
        self.events += [(e.kind, e.change, e.level) for e in outcome.events if e.level]
        self.changes |= {event.change for event in outcome.events}

    def reads(self, count, v, every_s=600, **others):
        for _ in range(count):
            self.time_s += every_s
            values = {
                name: replace(
                    (table := self.setup.table.value[name]).reading(number, table.stated_unit),
                    time_s=self.time_s,
                    heard_s=self.time_s,
                )
                for name, number in {"v": v, **others}.items()
            }
            for _ in range(3):
                self.keep(
                    after_values(self.setup.machine, self.state, self.report, self.now, values)
                )
        return self

    def act(self, kind, target=None, **keys):
        action = Action(kind, "fan", self.now, target, **keys)
        self.keep(after_action(self.setup.machine, self.state, self.report, action))
        return self


def test_a_rising_level_passes_its_baseline_and_each_zone():
    fan = Fan().reads(6, 1.5)
    [channel] = fan.report.channels
    assert (channel.iso_zone, channel.iso_alarm_mm_s, channel.iso_trip_mm_s) == ("B", 2.2, 8.875)
    fan.reads(3, 2.1).reads(3, 2.3).reads(3, 3).reads(3, 9)
    assert fan.events == [
        ("iso_change", "raised", "warning"),
        ("iso_zone", "raised", "alarm"),
        ("iso_zone", "escalated", "trip"),
    ]
    [case] = fan.report.cases
    assert "cannot name the fault" in case.alarms[0].advice
    assert fan.report.values["v"].iso_zone == "D"


def test_a_quiet_machine_is_never_called_good():
    fan = Fan().reads(9, 1.5)
    summary = summarise(fan.setup.machine, fan.report, state=fan.state)
    assert summary.standing == "unsure"
    assert "no fault can be named" in summary.headline


def test_one_wild_reading_raises_nothing_however_often_it_is_looked_at():
    assert Fan().reads(6, 1.5).reads(1, 30).reads(6, 1.5).events == []


def test_a_standstill_is_not_learned_and_a_run_up_is_no_change():
    fan = Fan().reads(20, 0.1)
    assert fan.report.state == "stopped"
    fan.reads(6, 1.5).reads(5, 0.7).reads(5, 0.1).reads(20, 2.5, every_s=1).reads(5, 1.5)
    assert (fan.events, fan.report.state) == ([], "running")


def test_each_speed_has_its_baseline_and_no_controller_silences_zone_c():
    fan = Fan(rpm={"topic": "rpm", "role": "speed"})
    fan.reads(6, 1.0, rpm=900).reads(6, 2.4, rpm=1500).reads(4, 0.9, rpm=0)
    assert (fan.events, fan.report.state) == ([], "stopped")
    assert fan.reads(3, 2.4, rpm=900).events == [("iso_change", "raised", "warning")]
    assert ("iso_zone", "raised", "trip") in fan.reads(3, 10, rpm=0).events


def test_a_speed_that_creeps_does_not_launder_a_level_that_grows():
    fan = Fan(rpm={"topic": "rpm", "role": "speed"}).reads(6, 0.8, rpm=1500)
    for share in range(1, 41):
        fan.reads(1, 0.8 + 0.04 * share, rpm=1500 - 12 * share)
    assert fan.reads(12, 2.4, rpm=1020).events == [("iso_change", "raised", "warning")]
    assert "The known ones allow 1.6" in fan.report.alarms[0].message
    assert (
        not fan.act("close", "iso_change-v", verdict="normal").reads(9, 2.4, rpm=1020).report.alarms
    )


@pytest.mark.parametrize("closed", [False, True])
def test_a_change_does_not_end_because_a_new_load_allows_more(closed):
    fan = Fan(load={"topic": "load", "role": "load", "unit": "%"})
    fan.reads(6, 0.7, load=50).reads(3, 2.4, load=50)
    if closed:
        fan.act("close", "iso_change-v", verdict="repaired")
    ends = {"cleared", "repair_worked"}
    assert not ends & fan.reads(40, 2.4, load=100).changes
    assert ends & fan.reads(40, 1.1, load=100).changes


def test_a_resonance_that_is_normal_stays_so_and_excuses_no_other_speed():
    fan = Fan(rpm={"topic": "rpm", "role": "speed"}).reads(6, 0.7, rpm=1200).reads(3, 2.4, rpm=1300)
    fan.act("close", "iso_change-v", verdict="normal").reads(6, 0.7, rpm=1200)
    assert not fan.reads(6, 2.4, rpm=1300).reads(6, 2.2, rpm=1400).report.alarms
    assert fan.reads(3, 2.4, rpm=1200).report.alarms


def test_a_standstill_under_a_set_point_sets_no_limit_for_other_speeds():
    fan = Fan(rpm={"topic": "rpm", "role": "speed"}).reads(6, 1.3, rpm=1000)
    assert fan.reads(3, 0.05, rpm=1200).reads(6, 1.6, rpm=1400).events == []


def test_a_level_may_go_with_the_cube_of_the_speed():
    fan = Fan(rpm={"topic": "rpm", "role": "speed"})
    for rpm in (*6 * [900], *range(900, 1500, 20), *6 * [1500]):
        fan.reads(1, 2.7 * (rpm / 1500) ** 3, rpm=rpm)
    assert fan.events == []


@pytest.mark.parametrize(
    "answer",
    [
        lambda fan: fan.act("relearn"),
        lambda fan: fan.act("relearn", "v"),
        lambda fan: fan.act("close", "iso_change-v", verdict="normal"),
        lambda fan: fan.configure({"v": VELOCITY | {"topic": "moved"}}),
    ],
)
def test_a_new_level_can_be_made_normal(answer):
    fan = Fan().reads(6, 1.0).reads(3, 2.0)
    assert fan.report.alarms
    assert answer(fan).reads(12, 2.0).report.alarms == ()
    assert fan.reads(3, 2.75).report.alarms


def test_an_alarm_ends_with_its_value():
    fan = Fan().reads(3, 9).configure({"other": VELOCITY})
    assert fan.events[-1][:2] == ("iso_zone", "removed")


@pytest.mark.parametrize(("unit", "mm_s"), [("in/s RMS", 2.54), ("ips peak", 1.796)])
def test_inches_and_peaks_become_mm_s_rms(unit, mm_s):
    report = Fan(v=VELOCITY | {"unit": unit}).reads(1, 0.1).report
    assert report.channels[0].velocity_rms_mm_s == pytest.approx(mm_s, rel=1e-3)


def test_a_quiet_waveform_does_not_end_an_overall_sensors_alarm():
    fan = Fan().configure({"v": VELOCITY}, source="daq", rpm=2400).reads(3, 9)
    samples_g = rows(velocity_tone_g(40, 1) + noise(0.02))
    for second in range(8):
        window = Window(fan.time_s + second, RATE_HZ, (Sensor("x"),), samples_g)
        fan.keep(step(fan.setup.machine, fan.state, window))
    assert [alarm.id for alarm in fan.report.alarms] == ["iso_zone-v"]
    assert [channel.name for channel in fan.reads(3, 1).report.channels] == ["x"]
    assert fan.report.alarms == ()


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ('value.v = { topic = "v", role = "velocity", unit = "mm/s" }', 'give source = "daq"'),
        ('value.v = { topic = "v", role = "velocity", unit = "g" }', "a velocity needs its `unit`"),
        ('value.v = { role = "velocity", unit = "mm/s" }', "from a `topic` or a Modbus"),
        ("value.v = { address = 3 }", "its `address` and its `type`"),
        ('value.v = { address = 3, type = "int16" }', "v.source: missing"),
        ('value.v = { address = 65535, type = "int32" }', "past the last register"),
        ('value.rig.topic = "v"', "the machine has this name too"),
    ],
)
def test_a_config_that_cannot_work_is_refused(tmp_path, tables, said):
    with pytest.raises(InputError, match=said):
        load_config(folder_config(tmp_path, tables))


@pytest.mark.parametrize(("own", "warned"), [("value.v.modbus_unit = 2", False), ("", True)])
def test_a_copy_is_warned_of_only_if_it_reads_the_same_register(tmp_path, caplog, own, warned):
    (path := tmp_path / "fans.toml").write_text(f"""
        source.line = {{ kind = "modbus", host = "127.0.0.1" }}
        [machine.a]
        iso = "class-2"
        value.v = {{ address = 1, type = "uint16", unit = "mm/s", role = "velocity" }}
        [machine.b]
        like = "a"
        {own}""")
    load_config(path)
    assert ("reads sensors of a" in caplog.text) == warned


def test_a_test_counts_the_hours_between_readings_that_show_it_running():
    fan = Fan().reads(2, 1.5).act("start_test", "a").reads(7, 1.5).reads(6, 0.1).reads(4, 1.5)
    assert fan.report.test_h == pytest.approx(1.5)
    assert fan.state.test.last_data == fan.report.time
