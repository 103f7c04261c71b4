import numpy as np
import pytest
import soundfile

from rigwatch.dsp.statistics import statistics
from rigwatch.models.measure.spikes import without_spikes
from tests.models.measure.test_sensor_health import RUNNING, alarms_after, channels, health
from tests.support import RATE_HZ, velocity_tone_g


def pulses(places, peak_g):
    signal = np.zeros(RATE_HZ)
    signal[places] = peak_g
    return signal


def at_random(count, peak_g, seed=0):
    """Their heights differ. Spikes of one sign and one height are what a wrap looks like."""
    chance = np.random.default_rng(seed)
    places, signs = chance.integers(RATE_HZ, size=count), chance.choice([-1, 1], count)
    return pulses(places, peak_g * signs * chance.uniform(1, 1.3, count))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("count", "peak_g"), [(2, 30), (8, 0.5), (8, 3), (40, 3)])
def test_spikes_are_taken_out_and_the_machine_is_still_read(count, peak_g, seed):
    (clean,), (found,) = channels(RUNNING), channels(RUNNING + at_random(count, peak_g, seed))
    assert found.sensor == "spikes"
    assert (found.rms_g, found.kurtosis) == pytest.approx((clean.rms_g, clean.kurtosis), rel=0.02)


def test_spikes_in_the_first_and_the_last_sample_are_found():
    assert health(RUNNING + pulses([0, -1], 3)) == ["spikes"]


def test_spikes_neither_raise_a_fault_nor_hide_one():
    spiked = RUNNING + at_random(8, 3)
    assert alarms_after(spiked) == {"sensor_spikes"}
    assert {"sensor_spikes", "iso_zone"} <= alarms_after(spiked + velocity_tone_g(40, 9))


@pytest.mark.parametrize("ring_hz", [0.06 * RATE_HZ, 0.25 * RATE_HZ, 0.47 * RATE_HZ])
def test_impacts_that_ring_are_no_spikes(ring_hz):
    time_s = np.arange(200) / RATE_HZ
    ring = np.exp(-0.1 * 2 * np.pi * ring_hz * time_s) * np.cos(2 * np.pi * ring_hz * time_s)
    assert health(RUNNING + np.convolve(at_random(8, 3), ring)[:RATE_HZ]) == ["ok"]


def test_impacts_on_a_beat_are_no_spikes_though_none_rings_and_some_are_missed():
    places = np.arange(50, RATE_HZ, 178.6).astype(int)
    heard = np.random.default_rng(0).random(places.size) < 0.6
    assert health(RUNNING + pulses(places[heard], 3)) == ["ok"]


def test_no_public_recording_has_spikes(data):
    paths = [path for path in data.rglob("*.flac") if "field" not in path.parts]
    assert len(paths) > 5000
    for path in paths:
        samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
        for start in range(0, len(samples), rate_hz):
            for row in np.ascontiguousarray(samples[start : start + rate_hz].T):
                assert without_spikes(row, statistics(row)) is None, path
