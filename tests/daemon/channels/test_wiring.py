import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.errors import InputError
from rigwatch.models.measure.sensor_health import sensor_health
from rigwatch.models.measure.values import by_bearing
from tests.support import RATE_HZ, noise, rows, tone

G = 9.80665
TIME_S = np.arange(RATE_HZ) / RATE_HZ


def block(*columns, full_scale=None, **keywords):
    """Each column is (name, unit, samples)."""
    channels = tuple(Channel(n, *c[:2], full_scale) for n, c in enumerate(columns, 1))
    return Block(0, RATE_HZ, channels, rows(*(column[2] for column in columns)), **keywords)


def feed(rpm=None, **sensor):
    return Feed("m", MachineTable(rpm=rpm, sensor=sensor))


def tacho_angle(signal, unit="V", **keys):
    columns = ("x", "g", noise(1)), ("t", unit, signal)
    return feed(x={}, t=keys).whole(block(*columns)).angle


@pytest.mark.parametrize(
    ("unit", "value", "keys", "expected_g"),
    [
        ("V", 0.5, {"sensitivity": "100 mV/g"}, 5),
        ("mV", 500, {"sensitivity": "0.1V/g", "gain": 10}, 0.5),
        ("V", 0.102, {"sensitivity": "10.2 mV per m/s²"}, 10 / G),
        ("V", 0.102, {"sensitivity": "10.2 mV/(m/s^2)"}, 10 / G),
        ("V", 1.95, {"sensitivity": "300 mV/g", "offset_v": 1.65}, 1),
        (None, 0.25, {"unit": "V", "scale": 4, "sensitivity": "200 mV/g"}, 5),
    ],
)
def test_volts_become_g(unit, value, keys, expected_g):
    window = feed(x=keys).whole(block(("x", unit, np.full(100, value))))
    assert window.samples_g[0, 0] == pytest.approx(expected_g, rel=1e-5)
    assert window.sensors[0].calibrated


@pytest.mark.parametrize(
    ("keys", "expected_g"),
    [({}, 50), ({"range": "±25 g"}, 25), ({"range": "25 g", "gain": 10}, 5), ({"range_v": 2}, 10)],
)
def test_the_lowest_range_in_the_chain_is_the_full_scale(keys, expected_g):
    wiring = feed(x={"sensitivity": "200 mV/g", **keys}).wire((Channel(1, "x", "V", 10.0),))
    assert wiring.sensors[0].full_scale_g == pytest.approx(expected_g)


@given(st.floats(5, 0.4 * RATE_HZ), st.floats(0, 6.28), st.booleans())
def test_velocity_is_differentiated_right_up_to_each_windows_ends(frequency_hz, phase, streamed):
    velocity = tone(frequency_hz, 10, duration_s=2.5, phase=phase) + 3
    whole = block(("x", "mm/s", velocity))
    windows = list(feed().stream_windows(whole)) if streamed else feed().file_windows(whole)
    assert len(windows) == 2
    assert windows[1].start_s == pytest.approx(windows[0].start_s + windows[0].duration_s)
    omega = 2 * np.pi * frequency_hz
    for window in windows:
        time_s = window.start_s + np.arange(window.samples_g.shape[1]) / RATE_HZ
        shape = window.samples_g[0] / (0.01 * omega / G)
        assert np.abs(shape - np.cos(omega * time_s + phase)).max() < 1e-3


@pytest.mark.parametrize(("peak", "health"), [(40, "ok"), (60, "clipped"), (0, "flat")])
def test_a_velocity_sensors_health_is_known(peak, health):
    volts = np.clip(tone(30, peak), -50, 50) * 0.02 + 0.001
    keys = {"sensitivity": "20 mV/(mm/s)", "range": "50 mm/s"}
    window = feed(x=keys).whole(block(("x", "V", volts)))
    assert sensor_health(window.samples_g[0], window.sensors[0].full_scale_g) == health


@given(st.floats(10, 40), st.floats(-4, 4), st.sampled_from([1, 4]), st.floats(0, 0.9))
def test_pulses_give_the_angle_through_a_run_up(start_hz, rise_hz, per_turn, threshold):
    turns = start_hz * TIME_S + rise_hz * TIME_S**2 / 2 + 0.1
    pulses = 5.0 * (np.sin(2 * np.pi * per_turn * turns) > threshold) + noise(0.1)
    angle = tacho_angle(pulses, pulses_per_turn=per_turn)
    assert (np.diff(angle.time_s) > 0).all()
    assert np.ptp(np.interp(TIME_S, angle.time_s, angle.turns) - turns) < 0.15


@pytest.mark.parametrize("extra_s", [0.508, 0.5125, 0.522])
def test_a_missed_pulse_and_an_extra_one_leave_the_angle_right(extra_s):
    pulses = 5.0 * (TIME_S * 40 % 1 < 0.1)
    pulses[(TIME_S > 0.24) & (TIME_S < 0.26)] = 0
    pulses[round(extra_s * RATE_HZ)] = 5
    angle = tacho_angle(pulses, pulses_per_turn=1)
    assert np.ptp(angle.turns - 40 * angle.time_s) < 0.02


def test_hum_is_a_standing_shaft_and_noise_is_no_answer():
    assert np.ptp(tacho_angle(tone(50, 0.02) + 5, pulses_per_turn=1).turns) == 0
    assert tacho_angle(noise(1), pulses_per_turn=1) is None
    assert tacho_angle(np.full(RATE_HZ, np.nan), "rpm") is None


def test_load_and_temperature_go_to_their_bearings():
    window = feed(
        heat={"sensitivity": "10 mV/°C", "offset_v": 0.5, "bearing": "front"},
        x={},
        pull={"bearing": "rear"},
    ).whole(
        block(
            ("heat", "V", TIME_S * 0 + 1.15), ("x", "g", noise(1)), ("pull", "kN", tone(9, 1) - 3)
        )
    )
    assert [sensor.name for sensor in window.sensors] == ["x"]
    assert by_bearing(window.values, "temperature") == {"front": pytest.approx(65)}
    assert by_bearing(window.values, "load") == {"rear": pytest.approx(-3000)}
    assert window.duty_load == pytest.approx(3000)


@pytest.mark.parametrize(
    ("unit", "values", "keys", "expected"),
    [
        ("V", tone(50, 0.1 * 2**0.5) + 2.5, {"sensitivity": "10 mV/A", "offset_v": 2.5}, 10),
        ("A", tone(60, 2**0.5), {}, 1),
        ("g", tone(25, 3) - 40, {"unit": "N·m"}, -40),
        (None, TIME_S * 0 + 0.6, {"unit": "%", "scale": 100}, 60),
        ("kN", TIME_S * 0 + 2, {}, 2000),
        ("kW", TIME_S * np.nan, {}, None),
    ],
)
def test_a_machines_load_is_its_mean_or_the_rms_of_what_alternates(unit, values, keys, expected):
    machine = feed(motor={"load": True, **keys}, x={})
    both = block(("motor", unit, values), ("x", "g", noise(1)))
    for [window] in (machine.file_windows(both), machine.stream_windows(both)):
        assert window.duty_load == (expected and pytest.approx(expected, rel=1e-4))
        assert ([sensor.name for sensor in window.sensors], [*window.values]) == (["x"], ["motor"])
    assert [column.use for column in machine.columns(both)] == ["load", "vibration"]


def test_amperes_are_not_taken_for_vibration():
    with pytest.raises(ValidationError, match="Add load = true"):
        feed(x={"sensitivity": "10 mV/A"})


def test_without_tables_the_units_say_what_each_channel_is():
    units = ["g", "mm/s", "V", None, "bar", "°C", "N", "rpm"]
    window = feed().whole(block(*((str(u), u, TIME_S * 0 + 1200) for u in units), speed_rpm=5))
    found = [(sensor.name, sensor.calibrated) for sensor in window.sensors]
    assert found == [("g", True), ("mm/s", True), ("V", False), ("None", False)]
    assert window.angle.turns[-1] == pytest.approx(20 * window.duration_s)
    assert window.stated_rpm is None


@given(st.lists(st.sampled_from(["a", "b", "a (1)", "a (2)", "2"]), min_size=1, max_size=6))
def test_channels_of_one_name_are_all_kept(names):
    window = feed().whole(block(*((name, "g", np.full(64, i)) for i, name in enumerate(names))))
    assert len({sensor.name for sensor in window.sensors}) == len(names)
    assert list(window.samples_g[:, 0]) == list(range(len(names)))


@pytest.mark.parametrize(("rpm", "expected"), [(None, 1797), (1500, None)])
def test_a_files_speed_serves_where_the_config_has_none(rpm, expected):
    assert feed(rpm).whole(block(("x", "g", noise(1)), speed_rpm=1797)).stated_rpm == expected


@pytest.mark.parametrize(
    ("unit", "tables", "message"),
    [
        ("bar", {}, '"x" is in bar'),
        ("g", {"x": {"sensitivity": "100 mV/g"}}, "x.sensitivity: this needs volts"),
        ("V", {"x": {"range": "5 g"}}, "x.range: g is not a unit of what"),
        ("°C", {"x": {}}, "x.bearing: missing"),
        ("rpm", {"x": {}}, "none of these measures vibration"),
        ("rpm", {"x": {}, "y": {"channel": 1}}, "one tachometer"),
    ],
)
def test_wiring_that_cannot_work_is_refused(unit, tables, message):
    with pytest.raises(InputError, match=message):
        feed(**tables).wire((Channel(1, "x", unit),))


@pytest.mark.parametrize("text", [100, "100", "0 mV/g", "10 pC/g", "1e999 mV/g", "5 mV/kg"])
def test_a_sensitivity_needs_a_number_and_a_known_unit(text):
    with pytest.raises(ValidationError, match="unit"):
        feed(x={"sensitivity": text})
