"""Plant analysers' and loggers' layouts. The answers are from the folder's index."""

import csv
from datetime import datetime

import pytest

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions
from tests.support import rigwatch

ROUGH, SMOOTH = (0.212, 11.0), (0.03685, 0.932)
# The rate, and each sensor's RMS in g and in mm/s.
RIGHT = {
    "bare_millis.csv": (1000, (0.2828, None)),
    "compound_table.h5": (3175, (0.1416, 5.52), (0.07149, 1.38)),
    "empty_note_column.csv": (2560, (0.03671, 0.942)),
    "exponent_without_e.txt": (2560, (0.0728, 4.38)),
    "first_row_dirty.xlsx": (2048, ROUGH, SMOOTH),
    "folded_waveform.txt": (7680, (0.1662, 9.03)),
    "header_of_pairs.txt": (2048, ROUGH),
    "header_structs.mat": (8192, (0.03682, 2.22)),
    "header_structs_b.mat": (8192, (0.03682, 2.22)),
    "json_indented.json": (2048, SMOOTH, ROUGH),
    "json_one_line.json": (2048, ROUGH, SMOOTH),
    "json_rows.json": (2048, ROUGH, SMOOTH),
    "measurement.mf4": (2048, ROUGH),
    "mixed_units.csv": (500, (0.07143, 4.38)),
    "record_per_row.csv": (2048, (0.2124, 11.0)),
    "rows_lost_at_random.csv": (3000, (0.7071, 1.96)),
    "rows_lost_evenly.csv": (4000, (0.7073, 1.96)),
    "scale_attribute.h5": (2048, ROUGH),
    "speed_as_text.tdms": (2048, (0.1414, 7.34)),
    "stacked_series.csv": (500, (0.0145, 0.892), (0.2123, 13.3), (0.02143, 1.32)),
    "step_on_next_line.txt": (2048, ROUGH),
    "struct_increment.mat": (6400, (0.03679, 1.11), (0.01737, 0.444)),
    "table.parquet": (2048, ROUGH),
    "unit_g_s.txt": (2560, (0.1429, 8.88)),
    "unit_in_channel_name.tdms": (2048, ROUGH),
    "unit_title.csv": (2000, (0.2829, None), (0.0709, None)),
    "unit_with_quantity.lvm": (2048, ROUGH, SMOOTH),
    "units_in_cells.csv": (2560, (0.2124, 11.0), (0.03671, 0.942)),
    "waveform_beside_spectrum.xlsx": (2048, ROUGH),
}
OPTIONS = {"--unit": "unit", "--rate": "rate_hz", "--scale": "scale", "--time-unit": "time_unit"}


def analyzed(data, name):
    """With the flags that the index gives."""
    with (data / "field/more/index.csv").open() as index:
        [words] = [row["flags"].split() for row in csv.DictReader(index) if row["file"] == name]
    flags = {
        flag: float(value) if flag in ("--rate", "--scale", "--rpm") else value
        for flag, value in zip(words[::2], words[1::2], strict=True)
    }
    options = FileOptions(**{key: flags[flag] for flag, key in OPTIONS.items() if flag in flags})
    feed = Feed("m", MachineTable(iso=flags.get("--iso"), rpm=flags.get("--rpm")))
    return [each.report for each in analyze_file(data / "field/more" / name, options, [feed])]


@pytest.mark.parametrize("name", RIGHT)
def test_the_sensors_are_read_rightly_and_only_lost_rows_are_doubted(data, name):
    [report], (rate_hz, *levels) = analyzed(data, name), RIGHT[name]
    for channel, (rms_g, mm_s) in zip(report.channels, levels, strict=True):
        assert (channel.sensor, channel.rate_hz) == ("ok", rate_hz)
        assert channel.rms_g == pytest.approx(rms_g, rel=0.002)
        assert mm_s is None or channel.velocity_rms_mm_s == pytest.approx(mm_s, rel=0.006)
    assert ("file" in report.unknown) == name.startswith("rows_lost")


@pytest.mark.parametrize(
    ("name", "rates_hz", "levels_g"),
    [
        ("appended_bursts.tdms", [2048] * 4, [0.0713] * 4),
        ("rate_changes.tdms", [2048, 8192], [0.0714] * 2),
        ("runs_in_groups.tdms", [2048] * 3, [0.01723, 0.04386, 0.2124]),
    ],
)
def test_each_record_gets_a_report_at_its_own_time_and_rate(data, name, rates_hz, levels_g):
    reports = analyzed(data, name)
    [channels] = zip(*(report.channels for report in reports), strict=True)
    assert [f"{r.time:%X}" for r in reports] == [f"{10 + n}:20:30" for n in range(len(rates_hz))]
    assert [(c.name, c.rate_hz) for c in channels] == [("DE", rate_hz) for rate_hz in rates_hz]
    assert [c.rms_g for c in channels] == pytest.approx(levels_g, rel=0.01)


@pytest.mark.parametrize("name", ["unsigned_counts.csv", "unsigned_counts_b.txt"])
def test_unsigned_counts_are_a_sensor_fault_and_no_machine_alarm(data, name):
    [report] = analyzed(data, name)
    assert [channel.sensor for channel in report.channels] == ["wrapped", "wrapped", "ok"]
    assert {alarm.kind for alarm in report.alarms} == {"sensor_wrapped"}


def test_lost_rows_are_named_and_withhold_the_all_clear(data):
    flags = ("--rpm", 1770, "--iso", "class-2", "--bearing", 6205)
    result = rigwatch("analyze", data / "field/more/rows_lost_evenly.csv", *flags)
    assert "rows are lost (one in 7)" in result.stderr
    assert "No fault found" not in result.stdout
    assert "rows are lost" in result.stdout


def test_what_else_the_headers_state_is_used(data):
    assert analyzed(data, "speed_as_text.tdms")[0].findings[0].fault == "unbalance"
    assert analyzed(data, "units_in_cells.csv")[0].speed_rpm == pytest.approx(1800, abs=2)
    start = datetime.fromisoformat("2024-03-25T10:20:30.125Z")
    assert analyzed(data, "step_on_next_line.txt")[0].time == start


def test_an_empty_column_is_named(data):
    [report] = analyzed(data, "empty_last_column.xlsx")
    assert [(c.name, c.sensor) for c in report.channels] == [("DE", "ok"), ("NDE", "invalid")]
    assert analyzed(data, "empty_note_column.csv")[0].columns[-1].reason == "empty"


def test_an_old_workbook_is_named_with_the_way_out(data):
    with pytest.raises(InputError, match=r"\.xls\b.*Save it as \.xlsx"):
        analyzed(data, "old_excel.xls")
