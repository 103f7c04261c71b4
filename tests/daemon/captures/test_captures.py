import itertools
import logging
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from rigwatch.daemon.captures import Recorder, capture_path, captured_machine, list_captures
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import ShaftAngle, Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.servers import eventually
from tests.support import (
    RATE_HZ,
    ROOT,
    START_S,
    daemon,
    folder_config,
    noise,
    rigwatch,
    rows,
    velocity_tone_g,
    write_wav,
)

CALM, ROUGH, VIOLENT = 0.5, 3.0, 9.0  # mm/s: zones A, C and D of class 1


def signal(index, velocity_mm_s):
    return rows(velocity_tone_g(40, velocity_mm_s) + noise(0.002, seed=index))


def record(folder, levels, more="", machine="rig", times_s=None, close=True, **fields):
    """Plays one-second windows of these velocities, and gives the events."""
    config = load_config(folder_config(folder, more, f"'{machine}'"))
    setup, state, events = setup_of(config, machine), MachineState(), []
    recorder = Recorder(folder, config.captures)
    for index, level in enumerate(levels):
        start_s = START_S + (times_s[index] if times_s else index)
        window = replace(Window(start_s, RATE_HZ, (Sensor("s"),), signal(index, level)), **fields)
        outcome = step(setup.machine, state, window)
        recorder.see(setup, window, outcome)
        state, events = outcome.state, [*events, *outcome.events]
    if close:
        recorder.close()
    return events


def opened(folder, capture):
    return np.load(capture_path(folder, capture.name))


def test_an_alarm_keeps_the_very_samples_from_before_and_after_it(tmp_path):
    levels = [CALM] * 8 + [ROUGH] * 8
    events = record(tmp_path, levels, "[captures]\nbefore_s = 4\nafter_s = 2")
    [capture] = list_captures(tmp_path)
    assert (capture.reason, capture.duration_s, capture.time) == ("alarm", 7, events[0].time)
    assert set(capture.event_ids) == {event.event_id for event in events}
    with opened(tmp_path, capture) as saved:
        assert saved["start_s"] == START_S + 6
        expected = np.hstack([signal(index, levels[index]) for index in range(6, 13)])
        assert np.array_equal(saved["samples"], expected)


def test_an_escalation_is_captured_too_and_nothing_is_when_turned_off(tmp_path):
    levels = [ROUGH] * 8 + [VIOLENT] * 4
    record(tmp_path, levels, "[captures]\non_alarm = false")
    assert list_captures(tmp_path) == []
    record(tmp_path, levels, "[captures]\nafter_s = 1")
    assert [c.time.timestamp() - START_S for c in list_captures(tmp_path)] == [10, 2]


def test_no_capture_closes_up_a_gap(tmp_path):
    record(tmp_path, [ROUGH] * 6, times_s=[0, 1.01, 2.01, 3.01, 4.02, 5.02])
    [capture] = list_captures(tmp_path)
    assert capture.duration_s == 3


def test_snapshots_far_apart_give_evidence_without_waiting_for_the_next(tmp_path):
    record(tmp_path, [ROUGH] * 3, times_s=[0, 600, 1200], close=False)
    [capture] = eventually(lambda: list_captures(tmp_path), 15)
    assert capture.duration_s == 1


def test_a_schedule_keeps_one_part_in_six(tmp_path):
    record(
        tmp_path,
        [CALM] * 36,
        "[captures]\nevery_s = 12\nlength_s = 2\nreferences = false",
        times_s=range(4, 40),
    )  # START_S + 4 is a multiple of 12
    found = [(c.time.timestamp() - START_S, c.duration_s) for c in list_captures(tmp_path)]
    assert found == [(28, 2), (16, 2), (4, 2)]


def test_the_quota_takes_scheduled_captures_and_spares_an_older_alarm(tmp_path):
    table = "[captures]\nevery_s = 2\nlength_s = 1\nafter_s = 0\nmax_mb = 0.2"
    table += "\nreferences = false"
    (tmp_path / "captures").mkdir()
    (mine := tmp_path / "captures" / "mine.npz").touch()
    record(tmp_path, [ROUGH] * 30, table)
    captures = list_captures(tmp_path)
    assert sum(capture.size_bytes for capture in captures) <= 200_000
    assert (captures[0].time.timestamp(), captures[-1].reason) == (START_S + 28, "alarm")
    assert mine.exists()


def test_a_full_disk_is_logged_and_costs_no_earlier_evidence(tmp_path, monkeypatch, caplog):
    record(tmp_path, [ROUGH] * 3)
    before = list((tmp_path / "captures").iterdir())
    usage = shutil.disk_usage(tmp_path)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with caplog.at_level(logging.ERROR):
        record(tmp_path, [ROUGH] * 3, machine="other")
    assert "disk is nearly full" in caplog.text
    assert list((tmp_path / "captures").iterdir()) == before


def test_files_that_were_copied_in_together_are_not_spliced(tmp_path):
    config = folder_config(tmp_path)
    for number in range(3):
        samples_g = velocity_tone_g(40, ROUGH, duration_s=4)
        write_wav(tmp_path / "in" / f"run {number}.wav", samples_g)
    with daemon(config):
        [capture] = eventually(lambda: list_captures(tmp_path / "state"))
    assert capture.duration_s == 4


def test_any_name_is_safe_in_a_file_name_and_only_captures_have_a_path(tmp_path):
    names = ["../../a/b", "..\\..\\a\\b", "泵" * 200]
    for name in names:
        record(tmp_path, [ROUGH] * 3, machine=name)
    assert [len(list_captures(tmp_path, name)) for name in names] == [1, 1, 1]
    good = list_captures(tmp_path)[0].name
    for name in ("", "..", "../rig.toml", f"../captures/{good}", good + "\n", "a\0", "a" * 999):
        assert capture_path(tmp_path, name) is None


def test_the_machine_is_described_without_its_chain_or_the_catalogue(tmp_path):
    tables = '[machine.rig.bearing.a]\ndesignation = "6205"\nload_n = 900\n'
    tables += '[machine.rig.bearing.b]\ndesignation = "1207 EKTN9"\n'
    tables += '[machine.rig.gear.g]\ndriven = "out"\nteeth = [20, 41]\n'
    tables += '[machine.rig.sensor.time]\nchannel = 7\nsensitivity = "100 mV/g"\nbearing = "a"'
    sensors = (Sensor("time", "a", "axial", full_scale_g=50.0),)
    angle = ShaftAngle(np.array([0.0, 1]), np.array([0.0, 40]))
    record(tmp_path, [ROUGH] * 3, tables, sensors=sensors, angle=angle)
    path = capture_path(tmp_path, list_captures(tmp_path)[0].name)
    name, table = captured_machine(path)
    was, now = load_config(tmp_path / "rig.toml").machine["rig"].machine("rig"), table.machine(name)
    assert [bearing.designation for bearing in table.bearing.values()] == [None, None]
    assert now == was
    window = Feed(name, table).whole(load(path, FileOptions()))
    assert window.sensors == sensors
    assert np.array_equal(window.samples_g[:, :RATE_HZ], signal(0, ROUGH))
    assert window.angle.turns[-1] == pytest.approx(120)
    assert captured_machine(tmp_path / "rig.toml") is None


def test_a_newer_format_is_refused(tmp_path):
    path = tmp_path / "new.npz"
    np.savez(path, samples=rows(noise(1)), rate_hz=RATE_HZ, rigwatch_format=2)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("machine.json", "[]")
    assert "Upgrade rigwatch" in rigwatch("analyze", path, status=2).stderr
    with pytest.raises(InputError, match="Upgrade rigwatch"):
        captured_machine(path)


@pytest.mark.parametrize("part", ["outer", "inner"])
def test_a_capture_by_itself_names_the_same_part_of_the_same_bearing(tmp_path, part):
    demo = (ROOT / "daemon/commands/demo.toml").read_text().replace("outer-race", f"{part}-race")
    (tmp_path / "rig.toml").write_text(
        demo.replace("life_h = 0.05", "life_h = 0.01") + "[captures]\nafter_s = 2"
    )
    config = load_config(tmp_path / "rig.toml")
    setup, state = setup_of(config, "demo"), MachineState()
    recorder, feed = Recorder(tmp_path, config.captures), Feed("demo", setup.table)
    raised = []
    blocks = itertools.islice(setup.source.stream(START_S), 400)
    for window in (w for block in blocks for w in feed.stream_windows(block)):
        outcome = step(setup.machine, state, window)
        recorder.see(setup, window, outcome)
        state = outcome.state
        raised += [event for event in outcome.events if event.kind.startswith("bearing")]
        if raised and outcome.report.time.timestamp() >= raised[0].time.timestamp() + 2:
            break
    recorder.close()
    [capture] = [c for c in list_captures(tmp_path) if raised[0].event_id in c.event_ids]
    path = capture_path(tmp_path, capture.name)
    [outcome] = analyze_file(path, FileOptions(), [Feed(*captured_machine(path))])
    found = [(finding.fault, finding.component) for finding in outcome.report.findings]
    assert found == [(f"bearing_{part}_race", "front")]


def test_a_steered_clock_is_no_gap_but_lost_samples_are_however_few(tmp_path):
    config = load_config(folder_config(tmp_path, "[captures]\nevery_s = 1000"))
    setup, recorder = setup_of(config, "rig"), Recorder(tmp_path, config.captures)
    feed, channels = Feed("rig", setup.table), (Channel(1, "s", "g"),)
    for late_s, follows in ((0, False), (1.05, True), (2.1, True), (3.1, False)):
        block = Block(START_S + late_s, RATE_HZ, channels, signal(0, CALM), follows=follows)
        for window in feed.stream_windows(block):
            recorder.see(setup, window, step(setup.machine, MachineState(), window))
    recorder.close()
    assert [capture.duration_s for capture in list_captures(tmp_path)] == [3]


def test_a_flapping_sensor_does_not_push_out_a_trips_capture(tmp_path):
    keys = "[captures]\nbefore_s = 1\nafter_s = 1\nmax_mb = 0.3\nreferences = false"
    config = load_config(folder_config(tmp_path, keys))
    setup, state, events = setup_of(config, "rig"), MachineState(), []
    recorder, sensors = Recorder(tmp_path, config.captures), (Sensor("s"), Sensor("loose"))
    for index, works in enumerate([1] * 6 + ([0] * 4 + [1] * 34) * 3):
        samples_g = np.vstack([signal(index, VIOLENT), works * signal(index, CALM)])
        window = Window(START_S + index, RATE_HZ, sensors, samples_g)
        outcome = step(setup.machine, state, window)
        recorder.see(setup, window, outcome)
        state, events = outcome.state, [*events, *outcome.events]
    recorder.close()
    flaps = [e.event_id for e in events if (e.kind, e.change) == ("sensor_flat", "raised")]
    kept = {event_id for capture in list_captures(tmp_path) for event_id in capture.event_ids}
    assert flaps[-1] in kept
    assert flaps[0] not in kept
    assert next(event.event_id for event in events if event.level == "trip") in kept
