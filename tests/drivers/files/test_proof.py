"""Layouts that no reader knows are doubted, and ordinary tables are not."""

import numpy as np
import pytest
import soundfile

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.formats import pieces
from rigwatch.drivers.files.load import FileOptions, load_all
from rigwatch.drivers.files.proof.signals import signal_doubts
from tests.support import RATE_HZ, noise, tone

TIMES_S = np.arange(RATE_HZ) / RATE_HZ
MACHINE = {"rpm": 1770, "iso": "class-2"}


def wave(seed=0, amplitude=0.03):
    return tone(29.5, amplitude, phase=seed) + noise(0.003, seed=seed)


def saved(folder, *columns, header="", fmt="%.6f"):
    np.savetxt(folder / "a.csv", np.column_stack(columns), fmt, ",", header=header, comments="")
    return folder / "a.csv"


def read(path, **options):
    piece = load_all(path, FileOptions(**options))
    return piece.longest, " ".join(piece.notes)


def analyzed(path, **options):
    feed = Feed("m", MachineTable(**MACHINE))
    return [each.report for each in analyze_file(path, FileOptions(**options), [feed])]


def test_a_sound_file_gets_the_all_clear_that_a_doubt_withholds(tmp_path):
    [sound] = analyzed(saved(tmp_path, TIMES_S, wave(), header="t [s],x [g]"))
    [doubted] = analyzed(saved(tmp_path, TIMES_S, wave(), header="Scale: 10\nt [s],x [g]"))
    assert "all_clear" not in sound.unknown
    assert '"Scale: 10", which is not applied' in doubted.unknown["all_clear"]


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("Scale factor = 0,25", {"scale": 1}),
        ("Multiplier,4", {"scale": 4}),
        ("Unit: m/s2", {"unit": "g"}),
        ("Sample rate: 2000 Hz", {"rate_hz": RATE_HZ}),
    ],
)
def test_a_header_that_the_reading_contradicts_is_doubted_until_the_user_decides(
    tmp_path, line, fix
):
    path = saved(tmp_path, TIMES_S, wave(), header=f"{line}\nt [s],x [g]")
    assert read(path)[0].doubt
    assert not read(path, **fix)[0].doubt


def test_a_sensitivity_is_doubted_over_counts_and_only_mentioned_over_g(tmp_path):
    header = "Sensitivity: 256 LSB/g\nt [s],x [g]"
    assert (
        "256 LSB/g"
        in read(saved(tmp_path, TIMES_S, (900 * wave()).round(), header=header))[0].doubt
    )
    block, said = read(saved(tmp_path, TIMES_S, wave(), header=header))
    assert (block.doubt, "256 LSB/g" in said) == (None, True)


@pytest.mark.parametrize(
    "line",
    [
        "Sample rate: 5.12 kHz",
        "Sample interval: 0.195 ms",
        "Units: G",
        "Gain: 1",
        "Full scale: 16 g",
        "Baud rate: 115200",
        "Calibration date: 2024-03-01",
        "Unit: Pump 7",
        "Crest factor: 3.1",
    ],
)
def test_a_header_that_agrees_or_is_about_something_else_raises_no_word(tmp_path, line):
    assert read(saved(tmp_path, TIMES_S, wave(), header=f"{line}\nt [s],x [g]"))[1] == ""


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (wave().reshape(4, -1).T, "carry on from one another"),
        (tone(300, 1).reshape(-1, 2) + noise(0.01).reshape(-1, 2), "runs along the rows"),
        (np.column_stack([wave(1), wave(2), 1 + wave(3)]).reshape(-1, 1), "3 signals"),
        (np.column_stack([wave(1), wave(2, 0.3)]).reshape(-1, 1), "2 signals"),
        (np.array([wave(seed)[:300] for seed in range(100)]), "each row seems"),
    ],
    ids=["folded", "two to a row", "axes in turn", "sensors in turn", "a record in each row"],
)
def test_columns_that_are_no_separate_sensors_are_doubted(tmp_path, table, said):
    path = saved(tmp_path, table)
    assert said in read(path, rate_hz=RATE_HZ)[0].doubt
    assert not read(path, rate_hz=RATE_HZ, columns=(1,))[0].doubt


@pytest.mark.parametrize("count", [2, 3, 4, 8, 16])
@pytest.mark.parametrize("turn", [0, 0.13, 0.5, "even"])
@pytest.mark.parametrize("hz", [29.5, 30, 1280])
def test_sensors_that_hear_one_tone_stay_separate_and_undoubted(tmp_path, count, turn, hz):
    turn = 2 * np.pi / count if turn == "even" else turn
    signals = [tone(hz, 0.1, phase=n * turn) + noise(0.01, seed=n) for n in range(count)]
    block, said = read(saved(tmp_path, *(signal[:2048] for signal in signals)), rate_hz=RATE_HZ)
    assert (len(block.channels), said) == (count, "")


def test_no_public_recording_would_be_doubted_as_a_table(data):
    paths = [path for path in sorted(data.glob("**/*.flac"))[::12] if "field" not in path.parts]
    assert len(paths) > 100
    for path in paths:
        samples = soundfile.read(path, 8192, dtype="float32", always_2d=True)[0].T
        names = [f"ch{n}" for n in range(len(samples))]
        assert [*signal_doubts(names, samples, timed=False)] == [], path


def test_packets_of_three_axes_are_three_sensors(tmp_path):
    axes = np.column_stack([wave(1, 0.3), wave(2), 1 + noise(0.01)])
    header = ",".join(["time [s]", *(f"{axis}{n}" for n in range(8) for axis in "xyz")])
    block, _ = read(saved(tmp_path, TIMES_S[::8], axes.reshape(-1, 24), header=header))
    assert (block.rate_hz, block.doubt) == (RATE_HZ, None)
    assert block.samples == pytest.approx(axes.T, abs=1e-5)


def test_series_under_a_number_with_times_that_restart_are_sensors(tmp_path):
    values = np.concatenate([wave(1), wave(2)])
    path = saved(
        tmp_path, np.repeat([7, 9], RATE_HZ), np.tile(TIMES_S, 2), values, header="run,t,a"
    )
    block, said = read(path)
    assert ([channel.name for channel in block.channels], said) == (["run 7", "run 9"], "")
    assert block.samples.ravel() == pytest.approx(values, abs=1e-5)


def test_points_that_were_measured_in_turn_are_a_record_each_in_their_own_units(tmp_path):
    rows = [f"DE,{t:.6f},{x:.5f},g" for t, x in zip(TIMES_S, wave(1), strict=True)]
    rows += [f"NDE,{t + 60:.6f},{x:.5f},m/s2" for t, x in zip(TIMES_S, wave(2, 3), strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["point,time [s],value,unit", *rows, "Total,,7,"]))
    found = {c.name: c.rms_g for report in analyzed(tmp_path / "a.csv") for c in report.channels}
    assert found == pytest.approx({"DE": 0.0214, "NDE": 3 / 9.80665 / 2**0.5}, rel=0.01)


def test_unlabelled_series_are_each_analysed_and_doubted(tmp_path):
    values = np.concatenate([wave(1), wave(2, 0.3)])
    quiet, loud = analyzed(saved(tmp_path, np.tile(TIMES_S, 2), values, header="t [s],x [g]"))
    assert (quiet.channels[0].iso_zone, loud.channels[0].iso_zone) == ("B", "D")
    assert "steps back" in quiet.unknown["all_clear"]


def test_a_stretch_at_another_rate_is_analysed_at_its_own(tmp_path):
    times_s = np.concatenate([TIMES_S, 1.1 + TIMES_S[::2]])
    path = saved(tmp_path, times_s, np.append(wave(), wave()[::2]), header="t [s],x [g]")
    assert "2560 Hz" in read(path)[0].doubt
    assert [report.channels[0].rate_hz for report in analyzed(path)] == [5120, 2560]


def test_a_gap_withholds_the_all_clear_since_only_one_side_is_analysed(tmp_path):
    kept = np.r_[0:3000, 3100:RATE_HZ]
    [report] = analyzed(saved(tmp_path, TIMES_S[kept], wave()[kept], header="t [s],x [g]"))
    assert "only the longest stretch" in report.unknown["all_clear"]


@pytest.mark.parametrize("rate_hz", [600, 800, 857, 990])
def test_whole_milliseconds_that_skip_are_no_lost_rows(tmp_path, rate_hz):
    times_ms = np.floor(np.arange(RATE_HZ) * 1000 / rate_hz)
    block, said = read(saved(tmp_path, times_ms, wave(), header="t [ms],x [g]"))
    assert (block.rate_hz, said) == (pytest.approx(rate_hz, rel=1e-3), "")


@pytest.mark.parametrize("header", ["t [ms],x [g]", "sample,x [g]"])
def test_rows_lost_evenly_are_seen_in_whole_milliseconds_and_in_row_numbers(tmp_path, header):
    kept, signal = np.flatnonzero(np.arange(RATE_HZ) % 5 != 2), tone(400, 1) + noise(0.01)
    block, _ = read(saved(tmp_path, kept, signal[kept], header=f"Sample rate: 1000 Hz\n{header}"))
    assert (block.rate_hz, "(one in 5)" in block.doubt) == (1000, True)
    assert block.samples[0] == pytest.approx(signal, abs=0.06)


def test_a_doubt_in_a_long_files_last_piece_reaches_its_report(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 4 * RATE_HZ)
    times_s = np.arange(8 * RATE_HZ) / RATE_HZ % 7
    [report] = analyzed(saved(tmp_path, times_s, np.tile(wave(), 8), header="t [s],x [g]"))
    assert "steps back" in report.unknown["all_clear"]


def test_a_folders_windows_carry_their_files_doubt(tmp_path):
    saved(tmp_path, TIMES_S, wave(), header="Scale: 10\nt [s],x [g]")
    block = FolderSource(kind="folder", path=tmp_path).probe()
    [window] = Feed("m", MachineTable()).file_windows(block)
    assert "Scale: 10" in window.doubt


def test_rows_lost_between_coarse_stamps_are_doubted(tmp_path):
    kept = np.flatnonzero(np.random.default_rng(0).random(RATE_HZ) > 0.15)
    path = saved(tmp_path, np.floor(1000 * TIMES_S[kept]), wave()[kept], header="t [ms],x [g]")
    assert "rows may be lost" in read(path)[0].doubt


def test_packets_with_rounded_stamps_are_unbroken(tmp_path):
    header = ",".join(["time [s]", *(f"a{n}" for n in range(32))])
    block, _ = read(saved(tmp_path, TIMES_S[::32].round(3), wave().reshape(-1, 32), header=header))
    assert block.rate_hz == pytest.approx(RATE_HZ, rel=1e-4)
    assert block.samples[0] == pytest.approx(wave(), abs=1e-5)


def test_a_printout_that_changes_between_mg_and_g_is_read_in_g(tmp_path):
    signal_g = wave(amplitude=0.3)
    lines = (f"x: {1000 * x:.2f} mg" if abs(x) < 0.1 else f"x: {x:.5f} g" for x in signal_g)
    (tmp_path / "a.txt").write_text("\n".join(lines))
    block, said = read(tmp_path / "a.txt", rate_hz=RATE_HZ)
    assert (block.channels[0].unit, said) == ("g", "")
    assert block.samples[0] == pytest.approx(signal_g, abs=1e-5)


def test_a_long_gap_among_lost_rows_stays_a_gap(tmp_path):
    kept = np.flatnonzero(np.arange(RATE_HZ) % 7 != 3)
    times_s = TIMES_S[kept] + 50 * (kept >= 3000)
    path = saved(tmp_path, times_s, noise(1)[kept], header="t [s],x [g]")
    blocks = load_all(path, FileOptions()).blocks
    assert [(b.rate_hz, b.samples.shape[1]) for b in blocks] == [(5120, 2999), (5120, 2120)]
