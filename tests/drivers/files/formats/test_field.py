"""Layouts that people's instruments and boards write. The answers are from the folder's index."""

from datetime import datetime

import pytest

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load
from tests.support import reports, rigwatch

IN_G, TIMED = {"unit": "g"}, {"unit": "g", "rate_hz": 2500}
PHONE = {
    f"Linear Acceleration {axis}": g for axis, g in zip("xyz", (0.354, 0.106, 0.071), strict=True)
}


def analyzed(data, name, options=None, **machine):
    feed = Feed("machine", MachineTable(**machine))
    [outcome] = analyze_file(data / "field" / name, FileOptions(**options or {}), [feed])
    return outcome.report


@pytest.mark.parametrize(
    ("name", "options", "rate_hz", "rms_g"),
    [
        ("triax_art.csv", IN_G, 2500, {"A": 0.0151, "R": 0.0151, "T": 0.3537}),
        ("section_line.csv", IN_G, 2500, {"ch1": 0.3537, "ch2": 0.0151}),
        ("monitor_stamps.txt", IN_G, 2500, {"ch2": 0.3536, "ch3": 0.3539, "ch4": 0.0709}),
        ("usb_calibrated.wav", IN_G, 8000, {"ch1": 1, "ch2": 1}),
        ("usb_calibrated.wav", {}, 8000, {"ch1": 1, "ch2": 1}),
        ("phone_magnitude.csv", {}, 400, PHONE),
        ("imu_unpadded_stamps.txt", {}, 200, {"AccX": 0.3535, "AccY": 0.1768}),
        ("names_with_colons.csv", {}, 2500, {"Motor:1:+Z": 0.3537, "Motor:2:+Z": 0.0151}),
        ("upper_case_unit.csv", {}, 1000, {"X_G": 0.3541, "Y_G": 0.8482}),
        ("board_with_flags.csv", {}, 2500, {"acc_x": 0.3536}),
        ("two_time_columns.csv", {"unit": "m/s2"}, 100, {"z": 0.354, "y": 0.141, "x": 0.071}),
        ("crashed_writer.tdms", {}, 2560, {"A": 0.354, "B": 0.707}),
        ("labelled_lines.txt", TIMED, 2500, {"x": 0.354, "y": 0.354, "z": 0.071}),
        ("run.csv.gz", {}, 2500, {"A_x": 0.3536, "A_y": 0.3539, "A_z": 0.0709}),
        ("unclosed.wav", IN_G, 2500, {"ch1": 0.216}),
        ("serial_imu.txt", {"rate_hz": 500}, 500, {"Accel X": 0.354, "Y": 0.141}),
        ("serial_json.txt", IN_G | {"time_unit": "ms"}, 500, {"x": 0.354, "y": 0.141}),
        ("serial_line_per_axis.txt", TIMED, 2500, {"x": 0.354, "y": 0.141}),
    ],
)
def test_the_sensors_and_nothing_else_are_read(data, name, options, rate_hz, rms_g):
    channels = analyzed(data, name, options).channels
    assert {channel.name: channel.rms_g for channel in channels} == pytest.approx(rms_g, rel=0.01)
    assert [c.rate_hz for c in channels] == pytest.approx([rate_hz] * len(rms_g), rel=0.01)
    assert {channel.sensor for channel in channels} == {"ok"}


@pytest.mark.parametrize(
    ("name", "sensor", "health"),
    [("scope_increment.csv", "CH1", "ok"), ("scope_overrange.csv", "Channel A", "clipped")],
)
def test_a_scope_gives_its_rate_and_its_over_range(data, name, sensor, health):
    [channel] = analyzed(data, name).channels
    assert (channel.name, channel.rate_hz, channel.sensor) == (sensor, 2500, health)


@pytest.mark.parametrize(
    ("name", "said"), [("trend_of_rms.csv", "a trend"), ("spectrum_cpm.csv", "a spectrum")]
)
def test_what_is_no_waveform_is_refused_as_what_it_is(data, name, said):
    with pytest.raises(InputError, match=said):
        analyzed(data, name)


def test_a_real_gearboxs_tachometer_is_neither_a_sensor_nor_the_time(data):
    paths = sorted(data.glob("machines/gearbox-*/*1_*High*.flac"))
    found = {tuple(c.aside for c in load(path, FileOptions()).channels) for path in paths}
    assert found == {(None, None, "pulses, as of a tachometer")}


def test_a_magnitude_invents_no_misalignment(data):
    report = analyzed(data, "phone_magnitude.csv", rpm=1482)
    assert {finding.fault for finding in (*report.findings, *report.suspected)} == {"unbalance"}


def test_unix_time_beside_elapsed_seconds_gives_the_start(data):
    start = analyzed(data, "two_time_columns.csv").time
    assert abs((start - datetime.fromisoformat("2024-03-15T10:00:00.05Z")).total_seconds()) < 1e-3


def test_a_cut_tdms_file_gives_its_whole_segments_and_one_warning(data):
    result = rigwatch("analyze", data / "field/crashed_writer.tdms", "--json")
    assert '"duration_s":4.0' in result.stdout
    assert len(result.stderr.splitlines()) == 1


def test_analyze_says_what_it_took_each_column_for(data):
    path = data / "field/board_with_flags.csv"
    line = rigwatch("analyze", path).stdout.splitlines()[1]
    assert line.startswith('Columns: time "time"; vibration "acc_x" (mg). Left out: ')
    assert '"int_1" (a flag)' in line
    [report] = reports("analyze", path)
    uses = [(column["number"], column["use"]) for column in report["columns"]]
    assert uses == [(1, "time"), (2, "vibration"), (3, "left_out"), (4, "left_out")]


@pytest.mark.parametrize("where", ["source", "sensor"])
def test_a_users_scale_takes_the_place_of_a_files_calibration(data, where):
    """The file's first channel has 36,000 counts per m/s², and holds 1 g."""
    options = {"scale": 2.0, "unit": "g"} if where == "source" else {}
    sensor = {"x": {"channel": 1, "scale": 2.0} if where == "sensor" else {"channel": 1}}
    [channel] = analyzed(data, "usb_calibrated.wav", options, sensor=sensor).channels
    assert channel.rms_g == pytest.approx(2 * 36_000 * 9.80665 / 2**23, rel=0.01)
