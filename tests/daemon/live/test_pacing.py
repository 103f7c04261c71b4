"""How long an overall sensor's reading is believed follows from how often it reports."""

import time
from dataclasses import replace

import pytest

from rigwatch.daemon.channels.reported import live_reported
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.lane_health import LaneHealth
from rigwatch.daemon.live.value_watch import ValueWatch
from rigwatch.models.monitor.state import MachineState

HOUR_S = 3600
CONFIG = """
mqtt.url = "mqtt://127.0.0.1:1"
[machine.fan]
iso = "class-2"
[machine.fan.value]
de = { topic = "fan", field = "v", unit = "mm/s", role = "velocity" }
heat = { topic = "fan", field = "t", unit = "°C", high.alarm = 90 }
rpm = { topic = "fan", field = "n", role = "speed" }
brief = { topic = "fan", field = "t", unit = "°C", max_age_s = 60 }
oil = { topic = "plc", unit = "bar" }
"""


class Fan:
    """On a clock that is turned by hand."""

    def __init__(self, folder, monkeypatch):
        self.now_s, self.state, self.report = 1e9, MachineState(), None
        for clock in ("monotonic", "time"):
            monkeypatch.setattr(time, clock, lambda: self.now_s)
        (folder / "fan.toml").write_text(CONFIG)
        self.config = load_config(folder / "fan.toml")
        self.setup = setup_of(self.config, "fan")
        self.restart()

    def restart(self):
        self.health, self.watch = LaneHealth(), ValueWatch()
        self.health.reported = live_reported(self.config)
        self.after(0)

    def hear(self):
        for each in self.health.reported:
            payload = b'{"v": 1, "t": 40, "n": 1480}' if each.table.field else b"2"
            each.history.hear(payload, self.now_s, retained=False)
            each.history.last = replace(each.history.last, unix_s=self.now_s)
        self.health.of(self.setup.inputs[0].name).heard()
        self.after(1)

    def after(self, seconds):
        """The values that are known, and whether the machine is lost."""
        self.now_s += seconds
        outcome = self.watch.look(self.setup.machine, self.state, self.report, self.health.reported)
        self.state, self.report = outcome.state, outcome.report
        known = {name for name, each in self.report.values.items() if each.value is not None}
        return known, bool(self.health.conditions(self.setup, self.state.cadences)[0])


@pytest.mark.parametrize("every_s", [300, HOUR_S, 12 * HOUR_S])
def test_a_reading_holds_for_three_of_its_sensors_waits(tmp_path, monkeypatch, every_s):
    fan = Fan(tmp_path, monkeypatch)
    for _ in range(5):
        fan.hear()
        assert fan.after(every_s - 1) == ({"de", "heat"}, False)
    assert fan.after(1.5 * every_s) == ({"de", "heat"}, False)
    assert fan.after(every_s) == (set(), True)
    assert "it usually reports every" in fan.report.unknown["values.de"]


def test_the_pace_outlasts_a_restart(tmp_path, monkeypatch):
    fan = Fan(tmp_path, monkeypatch)
    for _ in range(5):
        fan.hear()
        fan.after(HOUR_S)
    fan.restart()
    assert fan.after(2 * HOUR_S) == (set(), False)
    assert fan.after(2 * HOUR_S) == (set(), True)
