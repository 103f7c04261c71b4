from dataclasses import replace

import numpy as np
import pytest

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.tachometer import angle_from_pulses, angle_from_speed
from rigwatch.daemon.commands.display import console, report_view
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.daemon.offline.run_up import Sweep
from rigwatch.drivers.files.formats import pieces
from rigwatch.drivers.files.load import FileOptions
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from tests.support import RATE_HZ, noise, rows, run_up, write_wav


def swept(samples_g, angle):
    sweep = Sweep()
    sweep.add(Window(0, RATE_HZ, (Sensor("s"),), rows(samples_g), angle=angle))
    return sweep.run_up("s")


def test_with_one_pulse_a_turn_the_lag_at_the_resonance_is_a_right_angle():
    samples_g, speed_rpm = run_up(600, 3000, 20)
    pulses = np.sin(2 * np.pi * np.cumsum(speed_rpm) / 60 / RATE_HZ)
    found = swept(samples_g, angle_from_pulses(pulses, RATE_HZ, 1, 0))
    assert np.interp(1500, found.speed_rpm, found.lag_deg) == pytest.approx(90, abs=2)
    assert [each.peak_um for each in found.resonances] == [pytest.approx(100, 0.03)]


@pytest.mark.parametrize("unbalance_um", [0, 10])
def test_neither_noise_nor_a_turn_of_the_speed_is_a_resonance(unbalance_um):
    up_g, up_rpm = run_up(600, 3000, 10, natural_rpm=6000, unbalance_um=unbalance_um)
    samples_g, speed_rpm = np.r_[up_g, up_g[::-1]], np.r_[up_rpm, up_rpm[::-1]]
    found = swept(samples_g + noise(0.005, samples_g.size), angle_from_speed(speed_rpm, RATE_HZ))
    assert found.resonances == []


def test_a_file_of_many_windows_gives_one_range_and_one_curve(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 1 << 16)
    samples_g, speed_rpm = run_up(600, 3000, 20)
    pulses = np.sin(8 * np.pi * np.cumsum(speed_rpm) / 60 / RATE_HZ)
    path, sweep, windows = write_wav(tmp_path / "a.wav", samples_g, pulses), Sweep(), []
    sensors = {"s": {"channel": 1}, "tach": {"channel": 2, "pulses_per_turn": 4}}
    feeds = [Feed("rig", MachineTable.model_validate({"sensor": sensors}))]
    [outcome] = analyze_file(path, FileOptions(), feeds, glimpse=lambda _, w: windows.append(w))
    for window in windows:
        sweep.add(window)
    assert len(windows) > 3
    assert outcome.report.speed_range_rpm == pytest.approx((600, 3000), 0.01)
    lag_deg = np.unwrap(sweep.run_up("s").lag_deg, period=360)
    assert lag_deg[-1] - lag_deg[0] == pytest.approx(173, abs=4)
    with console.capture() as said:
        console.print(report_view(replace(outcome.report, speed_range_rpm=(600, 3000))))
    assert "between 600 and 3000 rpm" in said.get()
