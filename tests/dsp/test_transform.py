import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.dsp.envelope import envelope_spectrum
from rigwatch.dsp.transform import transform
from tests.support import RATE_HZ, noise, rows, tone


def test_each_channels_tone_reads_its_amplitude_at_its_frequency():
    amplitude = transform(rows(tone(100, 2), tone(700, 0.5)), RATE_HZ).amplitude()
    assert list(amplitude.argmax(axis=1)) == [100, 700]
    assert amplitude.max(axis=1) == pytest.approx([2, 0.5], rel=1e-3)


def test_the_psd_is_scipys_hann_periodogram():
    samples = noise(1)
    _, expected = scipy.signal.periodogram(samples, RATE_HZ, "hann", detrend="linear")
    found = transform(rows(samples), RATE_HZ).psd()[0]
    assert found[2:-1] == pytest.approx(expected[2:-1], rel=1e-2, abs=1e-8)


@given(st.integers(4000, 9000), st.floats(50, 2000))
def test_parseval_holds_at_any_length(count, frequency_hz):
    spectrum = transform(rows(tone(frequency_hz, 3, duration_s=count / RATE_HZ)), RATE_HZ)
    assert spectrum.psd().sum() * spectrum.resolution_hz == pytest.approx(4.5, rel=2e-3)


def test_bands_share_out_the_signal():
    spectrum = transform(rows(tone(100, 3) + tone(900, 4)), RATE_HZ)
    found = spectrum.band_rms(np.array([10.0, 200, 800, 2000]))[0]
    assert found == pytest.approx(np.array([3, 0, 4]) / np.sqrt(2), abs=0.01)


@given(st.integers(10, 200), st.floats(0.05, 0.9))
def test_the_envelope_recovers_a_modulation_and_ignores_other_bands(modulation_hz, depth):
    samples = (1 + tone(modulation_hz, depth)) * tone(1800, 2) + tone(300, 10)
    amplitude, mean = envelope_spectrum(transform(rows(samples), RATE_HZ), 1300, 2300)
    assert amplitude[0].argmax() == modulation_hz
    assert (amplitude[0].max(), mean[0]) == pytest.approx((2 * depth, 2), rel=0.01)


@given(st.integers(1, 11), st.integers(64, 600))
def test_any_number_of_channels_gives_numpys_bins(count, length):
    samples = np.random.default_rng(length).normal(size=(count, length)).astype("f4")
    found = transform(samples, RATE_HZ)
    length = round(RATE_HZ / found.resolution_hz)
    level = scipy.signal.detrend(samples[:, :length].astype(float))
    assert found.bins == pytest.approx(np.fft.rfft(level) * 2 / length, abs=1e-5)


def test_bands_may_overlap_and_reach_past_the_spectrum():
    spectrum = transform(rows(tone(100, 3) + tone(900, 4)), RATE_HZ)
    found = spectrum.band_rms(np.array([500.0, 1e6, 50, 1000]))[0, ::2]
    assert found == pytest.approx(np.array([4, 5]) / np.sqrt(2), abs=0.01)
