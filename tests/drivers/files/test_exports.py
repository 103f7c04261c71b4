"""What scopes, analysers, spreadsheets and notebooks write is read right, or else doubted."""

import json

import h5py
import nptdms
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rigwatch.drivers.files.load import FileOptions, load, load_all

RATE_HZ, COUNT = 2560, 4096
TIMES_S = np.arange(COUNT) / RATE_HZ
X = 0.3 * np.sin(2 * np.pi * 29.5 * TIMES_S) + np.random.default_rng(1).normal(0, 0.02, COUNT)
Y = np.random.default_rng(2).normal(0, 0.05, COUNT)
COUNTS = np.rint(X * 1000).astype(np.int16)


def rows(*columns, separator=","):
    return [separator.join(map(str, row)) for row in zip(*columns, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        (tmp_path / "a.txt").write_text("\n".join(lines) + "\n")
        return load(tmp_path / "a.txt", FileOptions(**options))

    return read


def assert_holds(block, *signals, unit="g"):
    sensors = [row for row, channel in enumerate(block.channels) if not channel.aside]
    assert block.samples[sensors] == pytest.approx(np.array(signals), abs=1e-6)
    assert {block.channels[row].unit for row in sensors} == {unit}
    assert (block.rate_hz, block.doubt) == (pytest.approx(RATE_HZ, rel=1e-4), None)


def workbook(path, *sheets):
    book = openpyxl.Workbook(write_only=True)
    for table in sheets:
        sheet = book.create_sheet()
        for row in table:
            sheet.append(row)
    book.save(path)
    return load(path, FileOptions())


def test_a_dataframes_unnamed_index_gives_the_rate(tmp_path):
    stamps = np.datetime64("2024-03-01", "ns") + np.rint(TIMES_S * 1e9).astype(np.int64)
    table = pa.table({"x": X, "__index_level_0__": stamps}, metadata={"unit": "g"})
    pq.write_table(table, tmp_path / "a.parquet")
    assert_holds(load(tmp_path / "a.parquet", FileOptions()), X)


@pytest.mark.parametrize("width", [64, 128, 256])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_long_packets_are_not_split_into_two_sensors(read, width, seed):
    values = X + np.random.default_rng(seed).normal(0, 0.01, COUNT)
    names = ",".join(f"v{number}" for number in range(width))
    block = read([names, *rows(*values.reshape(-1, width).T)], rate_hz=RATE_HZ, unit="g")
    assert block.doubt or block.samples == pytest.approx(values[None], abs=1e-6)


def test_a_footers_settings_are_no_samples(read):
    table = rows(range(1, COUNT + 1), TIMES_S, X, separator="\t")
    assert_holds(read(["AmplitudeUnit:\tg", *table, "TagsBegin:", "OverloadRatio:\t0.0"]), X)


def test_a_scopes_settings_beside_its_first_rows_are_no_sensor(read):
    settings = ["Record Length,4096", "Sample Interval,3.90625e-4", "Source,CH1", "Probe Atten,1"]
    settings += [","] * (COUNT - len(settings))
    assert_holds(read(rows(settings, [""] * COUNT, TIMES_S, X), unit="g"), X)


def test_results_beside_a_sheets_first_rows_do_not_cost_it_its_header(tmp_path):
    table = np.column_stack([TIMES_S, X]).tolist()
    table[0] += [None, "RMS", 0.21]
    table[1] += [None, "Peak", 0.36]
    assert_holds(workbook(tmp_path / "a.xlsx", [["Time [s]", "DE [g]"], *table]), X)


def test_a_second_full_sheet_is_a_doubt_and_a_summary_is_not(tmp_path):
    first, second = ([["t [s]", "x [g]"], *np.column_stack([TIMES_S, v]).tolist()] for v in (X, Y))
    assert "reading the sheet" in workbook(tmp_path / "a.xlsx", first, second).doubt
    assert_holds(workbook(tmp_path / "b.xlsx", first, [["RMS", 0.21]]), X)


@pytest.mark.parametrize(
    "titles",
    [
        ["# unit=g, fs=2560"],
        ["EU = g", "Sample rate: 2560"],
        ["Machine,Point,SampleRate,Unit,RPM", "Pump,DE,2560,g,1770", ""],
    ],
)
def test_settings_may_share_a_line(read, titles):
    assert_holds(read([*titles, "front,rear", *rows(X, Y)]), X, Y)


@pytest.mark.parametrize("name", ["sensor_id", "DeviceID", "sample_rate"])
def test_a_column_that_labels_every_row_is_no_dead_sensor(read, name):
    assert_holds(read([f"{name},t [s],x [g]", *rows([2560] * COUNT, TIMES_S, X)]), X)


@pytest.mark.parametrize("key", ["conversion", "counts_per_g", "resolution", "k"])
def test_counts_labelled_g_are_doubted_whatever_their_scale_is_called(tmp_path, key):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["acc"] = COUNTS
        file["acc"].attrs.update({key: 1e-3, "unit": "g", "fs": RATE_HZ})
    assert "--scale" in load(tmp_path / "a.h5", FileOptions()).doubt
    assert_holds(load(tmp_path / "a.h5", FileOptions(scale=1e-3)), COUNTS / 1000)


def test_whole_numbers_of_mg_are_not_doubted(read):
    assert_holds(read(["t [s],x [mg]", *rows(TIMES_S, COUNTS)]), COUNTS, unit="mg")


@pytest.mark.parametrize("line", ["256 LSB/g", "# ADXL345 at 3.9 mg/LSB"])
def test_a_sensitivity_with_no_key_is_doubted_and_is_no_sample(read, line):
    block = read([line, "x", *rows(COUNTS)], rate_hz=RATE_HZ, unit="g")
    assert "not applied" in block.doubt
    assert block.samples.tolist() == [COUNTS.tolist()]


def test_one_scale_for_volts_and_millivolts_is_doubted(read):
    lines = ["Time,A,B", "(s),(mV),(V)", *rows(TIMES_S, X * 100, Y / 10)]
    assert "one scale cannot fit both" in read(lines, unit="g", scale=10).doubt
    assert_holds(read(lines, unit="g", scale=10, columns=("B",)), Y)


def test_an_accelerometer_that_is_left_out_for_its_rate_is_a_doubt(read):
    lines = ["t [s],x [g],t [s],y [g]", *rows(TIMES_S, X, 2 * TIMES_S, Y)]
    assert '"y" differs in rate' in read(lines).doubt
    assert_holds(read(lines, columns=("x",)), X)


@pytest.mark.parametrize(
    "about",
    [
        {"interval_ms": 1000 / RATE_HZ, "sensors": [{"name": n, "units": "g"} for n in "xy"]},
        {"sample_rate": {"value": 2.56, "unit": "kHz"}, "unit": "g", "axes": ["x", "y"]},
    ],
)
def test_json_may_describe_its_matrix_in_objects(read, about):
    block = read([json.dumps({"payload": about | {"values": np.column_stack([X, Y]).tolist()}})])
    assert_holds(block, X, Y)
    assert [channel.name for channel in block.channels] == ["x", "y"]


def test_a_tdms_groups_unit_holds_for_its_channels(tmp_path):
    group = nptdms.GroupObject("run", {"SampleRate": "2560", "Unit": "g"})
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([group, nptdms.ChannelObject("run", "DE", X)])
    assert_holds(load(tmp_path / "a.tdms", FileOptions()), X)


def test_a_list_of_sensors_describes_the_arrays_that_it_names_in_any_order(read):
    sensors = [{"name": "NDE", "unit": "m/s2"}, {"name": "DE", "unit": "g"}]
    document = {"sensors": sensors, "fs": RATE_HZ, "DE": X.tolist(), "NDE": Y.tolist()}
    channels = read([json.dumps(document)]).channels
    assert [(c.name, c.unit) for c in channels] == [("DE", "g"), ("NDE", "m/s2")]


@pytest.mark.parametrize(("late_s", "records"), [(0.04, 1), (0.4, 2)])
def test_a_short_pause_between_tdms_bursts_parts_them(tmp_path, late_s, records):
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        for start_s in (0, COUNT / RATE_HZ + late_s):
            start = np.datetime64("2024-03-01", "ms") + round(1000 * start_s)
            about = {"wf_increment": 1 / RATE_HZ, "wf_start_time": start}
            writer.write_segment([nptdms.ChannelObject("run", "DE", X, about)])
    assert len(load_all(tmp_path / "a.tdms", FileOptions()).blocks) == records


def test_bearings_that_were_measured_one_after_another_are_not_joined(tmp_path):
    later_s = TIMES_S + COUNT / RATE_HZ
    table = rows(["DE"] * COUNT, TIMES_S, X) + rows(["NDE"] * COUNT, later_s, Y)
    (tmp_path / "a.csv").write_text("\n".join(["Bearing,t [s],a [g]", *table]))
    first, second = load_all(tmp_path / "a.csv", FileOptions()).blocks
    assert_holds(first, X)
    assert_holds(second, Y)
