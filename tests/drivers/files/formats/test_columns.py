"""What a column is taken for, and what a file's header and stamps are taken to say."""

import gzip
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.digiducer import calibration_in
from rigwatch.drivers.files.load import FileOptions, load_all
from tests.support import noise, tone

RATE_HZ, COUNT = 1000, 1000
TIME_S = np.arange(COUNT) / RATE_HZ
X, Y, Z = (tone(25, 0.5, RATE_HZ, phase=n) + noise(0.05, COUNT, n) for n in range(3))
PULSES = 5.0 * (TIME_S * 25 % 1 < 0.1) + noise(0.02, COUNT, 9)
START = datetime(2024, 3, 5, 9, 3, 1, tzinfo=UTC)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("columns") / "a.csv"

    def read(columns, above="", /, **options):
        cells = (
            [c if isinstance(c, str) else f"{c:.5f}" for c in row]
            for row in zip(*columns.values(), strict=True)
        )
        path.write_text(above + "\n".join(",".join(row) for row in (columns, *cells)) + "\n")
        return load_all(path, FileOptions(**options))

    return read


def uses(loaded, **machine):
    return Feed("m", MachineTable(**machine)).columns(loaded.longest)


def sensors(loaded, **machine):
    return [column.name for column in uses(loaded, **machine) if column.use == "vibration"]


@given(
    name=st.sampled_from(
        ["T", "t", "I", "N", "n", "f", "ts", "id", "Time X", "Hz", "sample", "Supply fan"]
    ),
    offset=st.sampled_from([0, 1, -1, 9.81]),
    hz=st.sampled_from([3, 25, 310]),
    place=st.integers(0, 2),
)
def test_a_column_that_vibrates_is_a_sensor_whatever_its_name(read, name, offset, hz, place):
    named = [("A", X), ("R", Y)]
    named.insert(place, (name, offset + tone(hz, 0.5, RATE_HZ)))
    loaded = read({"Time (s)": TIME_S, **dict(named)})
    assert sensors(loaded) == [name for name, _ in named]


@pytest.mark.parametrize("names", ["HVA", "NSE", "VHA", "ART", "CNT"])
def test_directions_are_not_units(read, names):
    loaded = read(dict(zip(names, (X, Y, Z), strict=True)), rate_hz=RATE_HZ)
    assert sensors(loaded) == list(names)


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("T", 24.6 + noise(0.05, COUNT), "name"),
        ("T", 24.6 + TIME_S * 0, "name"),
        ("col5", np.sqrt(X**2 + Y**2 + Z**2), "magnitude"),
        ("aT (g)", np.hypot(X, Y), "magnitude"),
        ("Total (g)", np.abs(noise(1, COUNT)), "magnitude"),
        ("ch4", PULSES, "pulses"),
        ("ch5", 5 * np.exp(-(((np.arange(COUNT) % 40 - 20) / 3) ** 2)), "pulses"),
        ("T", 24 + np.arange(COUNT) // 300 / 10, "name"),
        ("AI3 (g)", 100 * PULSES, "pulses"),
        ("Tacho (V)", noise(1, COUNT), "tachometer"),
        ("drdy", (noise(1, COUNT) > 1) * 1.0, "flag"),
        ("mx", 30 + noise(1, COUNT), "magnetometer"),
        ("MagX", 30 + noise(1, COUNT), "magnetometer"),
        ("Magnetometer X (G)", 0.3 + noise(0.01, COUNT), "magnetometer"),
        ("Gravity Z (m/s^2)", 9.8 + noise(0.01, COUNT), "gravity"),
        ("gz", noise(1, COUNT), "gyroscope"),
        ("pitch", noise(1, COUNT), "orientation"),
        ("Vbat (V)", 3.7 + noise(0.01, COUNT), "supply"),
        ("raw", np.rint(2048 + X * 1000), "copy"),
        ("x RMS (g)", 0.3 + np.abs(noise(0.01, COUNT)), "trend"),
        ("omega rad/s", noise(1, COUNT), "rad/s"),
    ],
)
def test_what_is_no_sensor_is_left_out_with_its_reason(read, name, values, reason):
    loaded = read({"t [s]": TIME_S, "x [g]": X, "y [g]": Y, "z [g]": Z, name: values})
    assert sensors(loaded) == ["x", "y", "z"]
    assert reason in uses(loaded)[-1].reason


@given(st.floats(0.002, 0.5), st.integers(0, 2), st.booleans())
def test_an_axis_under_gravity_is_not_taken_for_the_magnitude(read, size, upright, with_magnitude):
    axes = size * np.array([X, Y, Z])
    axes[upright] += 1
    columns = dict(zip("abc", axes, strict=True))
    columns |= {"total": np.linalg.norm(axes, axis=0)} if with_magnitude else {}
    assert sensors(read(columns, rate_hz=RATE_HZ)) == list("abc")


@pytest.mark.parametrize(
    "values",
    [
        0 * X,
        np.clip(50 * X, -2, 2),
        X + 9 * (np.arange(COUNT) % 40 == 0) * np.resize([1, -1, 1], COUNT),
    ],
)
def test_a_dead_a_clipped_and_a_knocking_sensor_stay(read, values):
    assert sensors(read({"a": X, "b": values}, rate_hz=RATE_HZ)) == ["a", "b"]


@pytest.mark.parametrize("form", ["row", "cells"])
def test_a_unit_in_capitals_is_read_under_the_names_or_in_the_cells(read, form):
    x, y = ([f"{value:.4f}{' G' * (form == 'cells')}" for value in row] for row in (X, Y))
    top = ["G"] * (form == "row")
    block = read({"a": top + x, "b": top + y}, rate_hz=RATE_HZ).longest
    assert [(c.name, c.unit) for c in block.channels] == [("a", "g"), ("b", "g")]


def test_a_column_that_was_left_out_can_be_named(read):
    columns = {"t [s]": TIME_S, "x": X, "y": Y, "r": np.hypot(X, Y)}
    assert sensors(read(columns, columns=("r",))) == ["r"]
    loaded = read(columns, unit="g", scale=2)
    assert sensors(loaded, sensor={"r": {}}) == ["r"]
    assert np.allclose(loaded.longest.samples[2], 2 * np.hypot(X, Y), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "step_s", "offset"), [("vel [mm/s]", 0.2, 7), ("x [g]", 60, 0), ("v_rms", 0.01, 7)]
)
def test_a_log_of_levels_is_refused(read, name, step_s, offset):
    with pytest.raises(InputError, match="a trend"):
        read({"t [s]": step_s * np.arange(COUNT), name: offset + X})


@pytest.mark.parametrize(
    ("name", "above", "unit"),
    [
        ("ACC_Z_G", "", "g"),
        ("Z_MG", "", "mg"),
        ("Z (M/S^2)", "", "m/s2"),
        ("vel mm/s", "", "mm/s"),
        ("Bearing_G", "", None),
        ("z", "Acceleration in m/s^2\n", "m/s2"),
        ("z", "# Pump 7, all values in mg\n", "mg"),
        ("z", "Vibration (g)\n", "g"),
        ("z", "Vertical Units,V\n", "V"),
        ("z", "Data logged in May\n", None),
    ],
)
def test_a_unit_is_found_in_a_name_or_a_title(read, name, above, unit):
    [channel] = read({"time [s]": TIME_S, name: X}, above).longest.channels
    assert channel.unit == unit


@pytest.mark.parametrize(
    "title",
    [
        "Sample Interval,4.000e-04",
        "Sample Interval,CH1:0.0004",
        "Time interval :,400.00uS",
        "Sampling period (ms): 0.4",
        "dt = 0.0004 s",
        "t0 = -0.5s, tInc = 4e-04",
    ],
)
def test_a_stated_interval_gives_the_rate(read, title):
    assert read({"a": X, "b": Y}, f"{title}\n").longest.rate_hz == 2500


@pytest.mark.parametrize(
    "style",
    [
        "{0.year}-{0.month}-{0.day} {0.hour}:{0.minute}:{0.second}:{1}",
        "{0:%Y/%m/%d %H:%M:%S}.{1}",
        "{0:%Y-%m-%d %H:%M:%S}:{1:03}",
        "{0:%Y%m%d_%H%M%S.%f}",
        "{0:%Y-%m-%d_%H-%M-%S}-{1:03}",
        "[{0:%Y-%m-%d %H:%M:%S.%f}]",
        "{0:%a %b %d %H:%M:%S.%f %Y}",
        '"{0:%b %d, %Y %H:%M:%S.%f} GMT"',
    ],
)
def test_stamps_as_loggers_write_them_give_the_rate_and_the_start(read, style):
    times = (START + timedelta(milliseconds=5 * n) for n in range(COUNT))
    stamps = [style.format(time, time.microsecond // 1000) for time in times]
    [block] = read({"time": stamps, "x": X}).blocks
    assert (block.rate_hz, block.samples.shape) == (200, (1, COUNT))
    assert block.start_s == pytest.approx(START.timestamp(), abs=1e-3)


@pytest.mark.parametrize("line", ["[Data]", "BEGIN DATA", "Data:,", "(Waveform)", "<samples>"])
def test_a_line_that_opens_the_data_names_no_column(read, line):
    loaded = read({"1.5": X, "2.5": Y}, f"Sample rate: 1000 Hz\n{line}\n")
    assert sensors(loaded) == ["ch1", "ch2"]


def test_a_scopes_settings_above_its_names_are_not_the_names(read):
    above = "Horizontal Units,S\nSample Interval,0.001\nVertical Units,V,V\nLabel,,\n"
    block = read({"TIME": TIME_S - 0.5, "CH1": X, "CH2": Y}, above).longest
    assert [(c.name, c.unit) for c in block.channels] == [("CH1", "V"), ("CH2", "V")]
    assert block.rate_hz == RATE_HZ


def test_stamps_in_no_known_form_are_named_as_the_cause(read):
    with pytest.raises(InputError, match='times in "time" are in no known form'):
        read({"time": [f"day1h{n}" for n in range(COUNT)], "x": X})


def test_stamps_beside_elapsed_time_give_the_start(read):
    stamps = [(START + timedelta(seconds=t)).isoformat() for t in TIME_S]
    block = read({"when": stamps, "elapsed [s]": TIME_S, "x": X}).longest
    assert block.start_s == pytest.approx(START.timestamp(), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "unit", "full_scales"),
    [
        ("333D01 10000013600072000240115: USB Audio (hw:1,0)", "g", (23.761, 11.881)),
        ("485B39 200000108388610838861240115", "V", (10, 10)),
        ("485B39 300000100419430083886240115", "V", (10, 5)),
    ],
)
def test_a_digiducers_counts_give_its_full_scale(name, unit, full_scales):
    """2²³ counts over those for a m/s², a volt, or 50 mV."""
    calibration = calibration_in(name)
    assert (calibration.unit, calibration.full_scales) == (unit, pytest.approx(full_scales, 1e-4))


def test_a_workbook_is_read_from_its_sheet_of_samples(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Pump", 7])
    sheet = book.create_sheet("Run")
    sheet.append(["Speed", 1480, "rpm"])
    sheet.append(["when", "x [g]", "y [mg]"])
    for time_s, x, y in zip(TIME_S, X.round(3), Y.round(3), strict=True):
        sheet.append([START.replace(tzinfo=None) + timedelta(seconds=time_s), x, y])
    book.save(tmp_path / "a.xlsx")
    loaded = load_all(tmp_path / "a.xlsx", FileOptions())
    [block] = loaded.blocks
    assert [(c.name, c.unit) for c in block.channels] == [("x", "g"), ("y", "mg")]
    assert (block.rate_hz, block.start_s, block.speed_rpm) == (RATE_HZ, START.timestamp(), 1480)
    assert np.allclose(block.samples, [X.round(3), Y.round(3)])
    assert 'not "Sheet"' in loaded.notes[0]


def test_a_cut_gzip_file_gives_what_it_holds(tmp_path):
    text = "".join(f"{x:.5f},{y:.5f}\n" for x, y in zip(X, Y, strict=True))
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode())[:-500])
    loaded = load_all(tmp_path / "a.gz", FileOptions(rate_hz=RATE_HZ))
    assert np.allclose(loaded.longest.samples[:, :800], [X[:800], Y[:800]], atol=1e-5)
    assert "cut short" in loaded.notes[0]
