import asyncio
import re
import time
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from rigwatch.daemon.offline.analysis import analyze_window
from rigwatch.daemon.web.changed import changed_defect
from rigwatch.daemon.web.guard import Worker
from rigwatch.daemon.web.recent import Recent
from rigwatch.daemon.web.signals import Sample, signal_of
from rigwatch.daemon.web.summary import summarise
from rigwatch.daemon.web.trends import trends_of
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.description import Bearing, Machine, Sensor
from rigwatch.models.machine.kinematics import DefectOrders
from rigwatch.models.measure.window import Window
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import Report
from tests.desk import Desk, sign
from tests.support import START_S, noise, rows, tone, watch

NOW = datetime(2024, 1, 1, tzinfo=UTC)
MACHINE = Machine("rig", 2400, bearings=(Bearing("front", DefectOrders(6.3, 8.7, 3.0, 0.42)),))
WELL = Report(NOW, "rig", None, "running", 2400, 1.0, ())


def summary(*alarms, basis="trend"):
    urgency = 2 * (basis == "trend")
    signs = [sign(*each, urgency=urgency * (each[0] == "remaining_life")) for each in alarms]
    desk = Desk(life={"front": Life(71, 200, 600, basis)}).see(*signs)
    return summarise(MACHINE, desk.report)


def test_a_worn_bearing_and_all_that_follows_from_it_are_one_case_with_a_deadline():
    (case,) = summary(
        ("iso_zone", "rig", "alarm"),
        ("remaining_life", "front", "warning"),
        ("bearing_outer_race", "front", "warning"),
    ).cases
    assert (case.title, case.level) == ("Bearing damage on the outer race: front", "alarm")
    assert case.deadline == "Change it within 2 days of running"


def test_a_trip_is_not_softened_by_its_cause():
    (case,) = summary(("iso_zone", "rig", "trip"), ("bearing_cage", "front", "warning")).cases
    assert case.deadline == "Stop the machine now"
    assert case.advice == "Fix iso_zone. Fix bearing_cage."


@pytest.mark.parametrize("other", [("sensor_flat", "x"), ("remaining_life", "front")])
def test_neither_a_dead_sensor_nor_mere_age_explains_vibration(other):
    found = summary(("iso_zone", "rig", "alarm"), (*other, "warning"), basis="rating")
    assert [len(case.alarms) for case in found.cases] == [1, 1]
    assert found.headline == "Vibration too high"


def test_only_fresh_data_of_a_running_machine_is_called_good():
    assert summarise(MACHINE, WELL).standing == "good"
    assert summarise(MACHINE, WELL, stale=True).standing == "stale"
    assert summarise(MACHINE, None).standing == "no_data"
    for state in ("stopped", "unknown", "no_data"):
        assert summarise(MACHINE, replace(WELL, state=state)).standing != "good"


def strong_peaks_hz(samples, rate_hz):
    window = Window(START_S, rate_hz, (Sensor("s"),), rows(samples + noise(0.001, samples.size)))
    return [peak.frequency_hz for peak in analyze_window(MACHINE, window).report.peaks]


@pytest.mark.parametrize(("first_hz", "step_hz"), [(5000.13, 0.8), (1112.345, 712.345)])
def test_seven_equal_lines_are_all_strong_peaks_wherever_they_fall(first_hz, step_hz):
    lines_hz = first_hz + step_hz * np.arange(7)
    samples = tone(40, 0.5, 12800, 10) + sum(tone(hz, 0.1, 12800, 10) for hz in lines_hz)
    assert strong_peaks_hz(samples, 12800) == pytest.approx([40, *lines_hz], abs=0.01)


def test_equal_lines_under_a_tall_one_are_strong_peaks_on_both_sides_of_the_velocitys_band():
    lines_hz = 412.345 * np.arange(1, 8)
    samples = tone(5000, 1, 12800) + sum(tone(hz, 0.1, 12800) for hz in lines_hz)
    assert strong_peaks_hz(samples, 12800) == pytest.approx([*lines_hz, 5000], abs=0.02)


def test_a_line_that_the_speeds_wander_has_split_is_one_strong_peak():
    time_s = np.arange(128_000) / 12800
    # It swings by 0.6 Hz either way, once in four seconds.
    samples = np.sin(2 * np.pi * 5000 * time_s + 0.6 / 0.25 * np.sin(2 * np.pi * 0.25 * time_s))
    assert strong_peaks_hz(samples, 12800) == [pytest.approx(5000, abs=0.6)]


@pytest.mark.parametrize("rpm", [None, 2400, 900])
@pytest.mark.parametrize("calibrated", [True, False])
def test_what_cannot_be_told_is_said_with_no_flag_or_config_key(rpm, calibrated):
    samples = noise(0.01) + (tone(40, 0.2) + tone(80, 0.1) if rpm else 0)
    window = Window(START_S, 5120, (Sensor("s", calibrated=calibrated),), rows(samples))
    report = analyze_window(machine := Machine("rig", rpm), window).report
    found = summarise(machine, report)
    assert found.cannot_tell
    assert not re.search("`|--|_", " ".join([found.headline, *found.cannot_tell]))


def signal(samples, rate_hz):
    window = Window(START_S, rate_hz, (Sensor("s"),), rows(samples))
    return signal_of(Sample(MACHINE, window, analyze_window(MACHINE, window).report))[0]


def test_a_long_record_keeps_its_lines_and_its_spike_in_few_points():
    samples = tone(40, 0.2, 25600, 20) + tone(9001.25, 0.5, 25600, 20)
    samples[123_457] = 9
    found = signal(samples, 25600)
    assert max(len(found.waveform), len(found.spectrum.hz)) < 40_000
    assert max(found.waveform) == 9
    lines = dict(zip(found.spectrum.hz, found.spectrum.amplitude, strict=True))
    assert (lines[40], lines[9001.25]) == pytest.approx((0.2, 0.5), rel=0.01)


def test_a_small_vibration_on_top_of_gravity_is_not_rounded_to_steps():
    samples = 1 + tone(40, 0.004)
    assert signal(samples, 5120).waveform == pytest.approx(samples, abs=0.01 * 0.004)


@pytest.mark.parametrize(
    ("later", "name"),
    [
        (tone(40, 0.08), "velocity_rms_mm_s"),
        (tone(40, 0.02) + tone(2000, 0.08), "rms_g"),
        (tone(40, 0.02), None),
        (np.zeros(5120), None),
    ],
    ids=["unbalance", "a high line", "steady", "stopped"],
)
def test_the_first_trend_is_the_one_that_changed_while_running(later, name):
    signals = [
        each + noise(0.001, seed=n) for n, each in enumerate([tone(40, 0.02)] * 6 + [later] * 6)
    ]
    reports = [outcome.report for outcome in watch(MACHINE, signals)]
    change = trends_of(MACHINE, reports, []).changed_indicator
    assert (change and change.name) == name
    if change:
        assert change.ratio == pytest.approx(4 if name != "rms_g" else np.sqrt(17), 0.02)


def test_one_knock_is_no_change_but_a_rise_after_a_short_healthy_start_is():
    assert changed_defect({"front": {"BPFO": [0.001] * 10 + [0.1] + [0.001] * 10}}) is None
    change = changed_defect({"front": {"BPFO": [0.001] * 3 + [0.1] * 40, "FTF": [None] * 43}})
    assert (change.name, change.ratio) == ("BPFO", 100)


def test_a_held_window_outlasts_any_number_that_pass():
    recent = Recent()
    held, passing = recent.add("held", 30_000_000), recent.add("passing", 30_000_000)
    recent.get(held, pin=True)
    for _ in range(10):
        recent.add("newer", 30_000_000)
    assert recent.get(held) == "held"
    with pytest.raises(InputError, match="no longer held"):
        recent.get(passing)


def test_the_inner_races_sidebands_are_a_turn_away():
    marks = {m.label: m.hz for m in signal(tone(40, 0.2), 5120).marks if m.family == "front: BPFI"}
    assert [marks[key] for key in ("−1×", "1× BPFI", "+1×")] == pytest.approx([308, 348, 388], 1e-3)


@pytest.mark.parametrize("samples", [np.zeros(5120), np.full(5120, np.nan), noise(1, 64)])
def test_a_dead_sensor_or_a_tiny_file_still_plots(samples):
    assert np.isfinite(signal(samples, 5120).envelope.amplitude).all()


def test_the_worker_rests_once_it_has_had_its_share_of_the_cpu(monkeypatch):
    rests_s, cpu_s = [], iter(range(100))

    async def rest(seconds):
        rests_s.append(seconds)

    async def ten_jobs_of_a_second():
        worker = Worker()
        for _ in range(10):
            await worker.run(int)
        worker.close()

    monkeypatch.setattr(time, "thread_time", lambda: next(cpu_s))
    monkeypatch.setattr(asyncio, "sleep", rest)
    asyncio.run(ten_jobs_of_a_second())
    assert rests_s[:3] == [0, 0, 0]
    assert rests_s[-1] > 20


def test_with_no_finding_the_envelope_does_not_open_on_an_empty_band():
    bins = np.fft.rfft(noise(1, 48_000))
    bins[6000:] = 0
    samples = np.fft.irfft(bins) + noise(1e-4, 48_000)
    samples[::7001] += 0.02
    assert signal(samples, 48_000).band_hz[0] < 6000
