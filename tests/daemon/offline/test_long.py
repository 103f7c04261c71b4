"""Long recordings, with the pieces made small so that short ones stand in for them."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.daemon.offline.replay import playlist, replay
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.formats import pieces
from rigwatch.drivers.files.load import FileOptions, file_key, load_all
from rigwatch.drivers.simulator.rig import Defect, Rig, RigState
from rigwatch.drivers.source import Acquisition
from tests.support import RATE_HZ, folder_config, noise, reports, velocity_tone_g, write_wav


def analyzed(path, progress=None, **machine):
    feed = Feed("m", MachineTable(**machine))
    [outcome] = analyze_file(path, FileOptions(unit="g"), [feed], None, progress)
    return outcome.report


def test_a_fault_is_found_in_pieces_as_it_is_whole(tmp_path, monkeypatch):
    state = RigState(2400, defects=(Defect("front", "outer", 2),))
    samples = Rig(12_000, 0).samples_g(state, 12 * 12_000)[1]
    path = write_wav(tmp_path / "a.wav", samples, rate_hz=12_000)
    machine = {"rpm": 2400, "bearing": {"front": {"designation": "1207 EKTN9"}}}
    whole, shares = analyzed(path, **machine), []
    monkeypatch.setattr(pieces, "PIECE_VALUES", 48_000)
    parts = analyzed(path, shares.append, **machine)
    for report in (whole, parts):
        assert [finding.fault for finding in report.findings] == ["bearing_outer_race"]
        assert report.duration_s == 12
        assert report.channels[0].rms_g == pytest.approx(samples.std(), rel=0.05)
    assert {alarm.id for alarm in parts.alarms} == {alarm.id for alarm in whole.alarms}
    assert shares == pytest.approx([1 / 3, 2 / 3, 1])


def test_a_rough_spell_late_in_a_long_file_is_not_averaged_away(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 2 * RATE_HZ)
    samples = np.concatenate([velocity_tone_g(40, mm_s) for mm_s in (1, 1, 1, 1, 1, 1, 20, 1)])
    report = analyzed(
        write_wav(tmp_path / "a.wav", samples + noise(0.01, samples.size)), iso="class-2"
    )
    [channel] = report.channels
    assert (channel.iso_zone, channel.velocity_rms_mm_s) == ("D", pytest.approx(20, rel=0.02))
    assert report.alarms[0].level == "trip"


@settings(max_examples=20)
@given(lost=st.sampled_from([None, 399, 400, 401, 600, 800]), form=st.sampled_from(["t [s]", "n"]))
def test_a_gap_is_seen_wherever_it_falls_among_the_pieces(tmp_path_factory, lost, form):
    path, values = tmp_path_factory.getbasetemp() / "gap.csv", noise(1, 1300).round(3)
    step = 1 if form == "n" else 0.001
    rows = (f"{n * step:g},{x}\n" for n, x in enumerate(values) if n != lost)
    path.write_text(f"Sample rate: 1000 Hz\n{form},x [g]\n" + "".join(rows))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pieces, "PIECE_VALUES", 800)
        loaded = load_all(path, FileOptions())
    assert len(loaded.blocks) == (1 if lost is None else 2)
    assert any("gap" in note for note in loaded.notes) == (lost is not None)
    first, last = loaded.blocks[0].samples[0], loaded.blocks[-1].samples[0]
    assert np.allclose(first, values[: len(first)])
    assert np.allclose(last, values[-len(last) :])
    scraps = sum("left out 1 sample" in note for note in loaded.notes)
    assert sum(block.samples.size for block in loaded.blocks) == 1300 - bool(lost) - scraps


@given(st.lists(st.integers(1, 260), min_size=1, max_size=8), st.sampled_from(["g", "mm/s"]))
def test_a_files_windows_are_the_same_however_it_was_divided(sizes, unit):
    samples = noise(1, 100 + sum(sizes)).astype(np.float32)[None]
    block, feed = Block(0, 100, (Channel(1, "x", unit),), samples, "f"), Feed("m", MachineTable())
    edges, windows = np.cumsum([0, 100, *sizes]), []
    for start, stop in pairwise(edges):
        part = replace(block, start_s=start / 100, samples=samples[:, start:stop])
        part = replace(part, follows=start > 0, continues=stop < edges[-1])
        windows += feed.file_windows(part, seamless=True)
    expected = feed.file_windows(block)
    assert [w.start_s for w in windows] == pytest.approx([w.start_s for w in expected])
    assert all(
        np.array_equal(a.samples_g, b.samples_g) for a, b in zip(windows, expected, strict=True)
    )


def test_a_folder_and_a_replay_take_every_sample_of_a_long_file_once(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 12_000)
    samples = noise(0.1, 7 * RATE_HZ).astype(np.float32)
    path = write_wav(tmp_path / "in" / "a.wav", samples)
    source = FolderSource(kind="folder", path=path.parent, settle_s=0.01)
    blocks = list(islice(source.blocks(Acquisition()), 3))
    assert np.array_equal(np.hstack([block.samples for block in blocks]), [samples])
    assert [block.key == file_key(path) for block in blocks] == [False, False, True]
    times = [o.report.time for o in replay(playlist(load_config(folder_config(tmp_path))), [])]
    assert [(time - times[0]).total_seconds() for time in times] == pytest.approx(
        range(7), abs=1e-3
    )


def test_replay_takes_a_config_with_no_unit_as_analyze_does(tmp_path):
    config = folder_config(tmp_path)
    config.write_text(config.read_text().replace('unit = "g"\n', ""))
    write_wav(tmp_path / "in" / "a.wav", velocity_tone_g(40, 1))
    [report] = reports("replay", config)
    assert report["channels"][0]["rms_g"] is None
    assert report["channels"][0]["crest"] == pytest.approx(np.sqrt(2), rel=0.01)
