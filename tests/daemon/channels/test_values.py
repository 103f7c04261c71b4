"""From a value's table to its reading."""

import numpy as np
import pytest

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.reported import reported_of
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.errors import InputError
from rigwatch.models.measure.values import Role
from tests.daemon.channels.test_reported import WINDOW
from tests.daemon.channels.test_wiring import TIME_S, block
from tests.support import folder_config, noise, tone

ONE = np.ones_like(TIME_S)


def read(unit, samples, /, **keys):
    both = block(("x", "g", noise(1)), ("v", unit, samples))
    window = Feed("m", MachineTable(value={"v": keys})).whole(both)
    assert [sensor.name for sensor in window.sensors] == ["x"]
    return window.values["v"]


@pytest.mark.parametrize(
    ("unit", "samples", "keys", "expected"),
    [
        ("bar", 2.5 * ONE, {}, (2.5, "bar")),
        ("°C", 100 * ONE, {"unit": "°F"}, (212, "°F")),
        ("°C", tone(50, 3) - 1, {}, (-1, "°C")),
        ("g", 7 * ONE, {"unit": "particles/ml"}, (7, "particles/ml")),
        # 4 to 20 mA for 0 to 10 bar, across 250 ohms: 12 mA is the middle.
        ("V", 3 * ONE, {"sensitivity": "0.4 V/bar", "offset_v": 1}, (5, "bar")),
        ("mV", 500 * ONE, {"sensitivity": "10 mV/(N m)", "gain": 2}, (25, "N m")),
        (None, 12 * ONE, {"scale": 0.625, "offset": -2.5, "unit": "bar"}, (5, "bar")),
        ("V", tone(50, 0.1 * 2**0.5), {"sensitivity": "10 mV/A"}, (10, "A")),
        ("V", tone(50, 230 * 2**0.5), {"level": "rms"}, (230, "V")),
    ],
)
def test_a_channel_gives_its_reading_in_any_unit(unit, samples, keys, expected):
    value = read(unit, samples, **keys)
    assert (value.number, value.unit) == (pytest.approx(expected[0], rel=1e-4), expected[1])


def test_a_bearings_value_keeps_its_unit_and_the_analysis_gets_its_own():
    value = read("°F", 212 * ONE, bearing="front")
    assert (value.number, value.role) == (212, Role("temperature", pytest.approx(100), "front"))


@pytest.mark.parametrize(("sample", "said"), [(np.nan, "no numbers"), (-3276.8, "`valid`")])
def test_a_broken_channel_gives_no_number(sample, said):
    value = read("°C", sample * ONE, valid=(-50, 400))
    assert (value.number, value.awaited) == (None, False)
    assert said in value.reason


def test_a_topic_is_awaited_for_its_max_age_and_is_stale_after_that():
    table = MachineTable(value={"oil": {"topic": "t", "scale": 0.1, "offset": -40, "unit": "°C"}})
    [oil] = reported_of("m", table)
    oil.history.hear(b"1050", 100, retained=False)
    oil.history.hear(b"error", 110, retained=False)
    found = [oil.added_to(WINDOW, start_s).values["oil"] for start_s in (105, 115, 170)]
    assert [(each.number, each.awaited) for each in found] == [
        (65, False),
        (None, True),
        (None, False),
    ]


def test_a_load_that_moves_is_reported_but_names_no_duty():
    [load] = reported_of("m", MachineTable(load_topic="t"))
    load.history.hear(b"50", 0, retained=False)
    load.history.hear(b"90", 10.5, retained=False)
    window = load.added_to(WINDOW, 10)
    assert (window.values["load"].number, window.duty_load) == (90, None)


def test_a_load_topic_that_becomes_a_value_keeps_its_baselines(tmp_path):
    ways = 'load_topic = "amps"', 'value.motor = { topic = "amps", role = "load", unit = "A" }'
    old, new = (setup_of(load_config(folder_config(tmp_path, way)), "rig") for way in ways)
    assert old.digests["load"] == new.digests["load"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('topic = "t", channel = 1', "`channel` does not apply to a value from a topic"),
        ("max_age_s = 5", "`max_age_s` does not apply to a value from a channel"),
        ("high = { warning = 90, trip = 80 }", "must rise"),
        ("low = { warning = 1, trip = 2 }", "must fall"),
        ("low.alarm = 50, high.alarm = 40", "must lie below"),
        ("high.alarm = 150, valid = [0, 120]", "no reading could ever pass it"),
        ('high.alarm = "80 °C"', "high.alarm: must be a number"),
        ("hihg.alarm = 1", 'Did you mean "high"'),
        ('role = "temperature"', "name the `bearing`"),
        ('bearing = "frnt", unit = "°C"', 'Did you mean "front"'),
        ('bearing = "front", unit = "bar"', "This value is in bar"),
        ('topic = "t", role = "speed", unit = "Hz"', "must be in rpm"),
        ('topic = "t", role = "load"', "a machine takes one load"),
        ('unit = "a\\nb"', "on one line"),
    ],
)
def test_a_value_that_cannot_work_is_refused(tmp_path, keys, said):
    tables = f'load_topic = "l"\nbearing.front.designation = "6205"\nvalue.oil = {{ {keys} }}'
    with pytest.raises(InputError, match=said):
        load_config(folder_config(tmp_path, tables))
