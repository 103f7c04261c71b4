"""How long a sensor may be silent follows from how often it reports."""

import time
from datetime import UTC, datetime

import pytest

from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.lane_health import LaneHealth
from rigwatch.models.alarms.kinds import heading
from rigwatch.models.measure.cadence import Cadence
from rigwatch.models.report.records import ChannelReport, Report
from tests.wireless import SOURCE

HOUR_S, DAY_S = 3600, 86_400


class Watch:
    """A machine with the sensors a and b, on a clock that is turned by hand."""

    def __init__(self, folder, monkeypatch):
        self.now_s, self.cadences, self.report = 1e9, {}, None
        for clock in ("monotonic", "time"):
            monkeypatch.setattr(time, clock, lambda: self.now_s)
        (folder / "rig.toml").write_text(SOURCE + "[machine.rig]\nsensor = { a = {}, b = {} }")
        self.setup = setup_of(load_config(folder / "rig.toml"), "rig")
        self.restart()

    def restart(self):
        self.health = LaneHealth()
        return self.after(0)

    def hear(self, sensors, every_s, times=10):
        for _ in range(times):
            self.now_s += every_s
            for name in (f"radio ({sensor})" for sensor in sensors):
                self.health.of(name).heard()
                last, now = self.cadences.get(name), (self.now_s, self.now_s)
                self.cadences[name] = last.after(*now) if last else Cadence(*now)
            then, channels = datetime.fromtimestamp(self.now_s, UTC), (ChannelReport("a", 1, "ok"),)
            self.report = Report(then, "rig", None, "running", None, 1.0, channels)
            lost = self.after(0)
        return lost

    def after(self, seconds):
        """The components of `no_data`."""
        self.now_s += seconds
        return [each.component for each in self.health.conditions(self.setup, self.cadences)[0]]

    @property
    def stale(self):
        return self.health.is_stale(self.setup, self.cadences, self.report)


@pytest.fixture
def watch(tmp_path, monkeypatch):
    return Watch(tmp_path, monkeypatch)


@pytest.mark.parametrize("every_s", [60, HOUR_S, DAY_S / 2])
def test_two_missed_reports_are_old_data_and_three_an_alarm(watch, every_s):
    assert watch.hear("ab", every_s) == []
    assert (watch.after(1.5 * every_s), watch.stale) == ([], False)
    assert (watch.after(every_s), watch.stale) == ([], True)
    assert watch.after(every_s) == ["rig"]


def test_a_dead_sensor_among_live_ones_has_an_alarm_of_its_own_also_after_a_restart(watch):
    watch.hear("ab", HOUR_S)
    assert (watch.hear("a", HOUR_S, 4), watch.stale) == (["b"], False)
    watch.restart()
    assert "no_data-b" in watch.health.conditions(watch.setup, watch.cadences)[1]
    assert watch.hear("a", 1.1 * HOUR_S, 2) == ["b"]
    assert watch.hear("b", 1, 1) == []


def test_an_outage_of_the_daemon_or_of_all_sensors_blames_no_sensor_and_teaches_no_patience(watch):
    watch.hear("ab", HOUR_S)
    watch.now_s += 20 * DAY_S
    assert watch.restart() == []
    assert watch.after(2.5 * HOUR_S) == ["rig"]
    assert watch.hear("a", 1, 1) == watch.after(HOUR_S) == []
    watch.hear("ab", 1, 1)
    assert watch.after(3.5 * HOUR_S) == ["rig"]


def test_a_lost_broker_is_told_within_a_minute_however_seldom_the_sensors_report(watch):
    watch.hear("ab", DAY_S / 2)
    for _ in range(20):
        for sensor in "ab":
            watch.health.of(f"radio ({sensor})").failed("no connection")
        lost = watch.after(4)
    assert lost == ["rig"]


def test_a_backlog_is_measured_by_its_dates():
    cadence = Cadence(0, 0)
    for number in range(1, 50):
        cadence = cadence.after(0.1 * number, HOUR_S * number)
    assert cadence.usual_s == HOUR_S


def test_a_dead_sensor_is_named_in_its_heading_and_a_dead_machine_is_not(watch):
    watch.hear("ab", HOUR_S)
    lost = watch.hear("a", HOUR_S, 4) + watch.after(4 * HOUR_S)
    assert [heading("no_data", each, "rig") for each in lost] == ["No data at b", "No data"]
