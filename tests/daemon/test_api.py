import numpy as np
import pytest
import scipy.signal

from rigwatch.daemon import api
from tests.support import noise, tone

RATE_HZ = 24_000
SINCE_S = np.arange(2 * RATE_HZ) / RATE_HZ % (1 / 107.36)
OUTER_RACE_G = np.exp(-900 * SINCE_S) * np.sin(2 * np.pi * 3500 * SINCE_S) + noise(
    0.05, SINCE_S.size
)


def test_the_public_names_are_those_that_were_released():
    released = {
        "InputError",
        "Report",
        "analyze",
        "bicoherence",
        "cepstrum",
        "envelope_spectrum",
        "impulsive_band_hz",
        "psd",
    }
    assert released <= {name for name in api.__all__ if hasattr(api, name)}


@pytest.mark.parametrize(
    "described", [{"bearing": "6205"}, {"orders": np.array([3.585, 5.415, 2.357, 0.398])}]
)
def test_an_array_gives_findings_and_is_left_unchanged(described):
    samples = OUTER_RACE_G.astype(np.float32)
    report = api.analyze(samples, RATE_HZ, unit="g", rpm=np.int64(1797), **described)
    assert [finding.fault for finding in report.findings] == ["bearing_outer_race"]
    assert np.array_equal(samples, OUTER_RACE_G.astype(np.float32))


def test_channels_may_be_rows_or_columns():
    samples = np.array([tone(50, 2**0.5), tone(50, 2 * 2**0.5)]) * 9.80665
    for array in (samples, samples.T):
        report = api.analyze(array, 5120, unit="m/s^2")
        assert [channel.rms_g for channel in report.channels] == pytest.approx([1, 2], rel=1e-3)


@pytest.mark.parametrize("resolution_hz", [1, 7, 100])
def test_the_psd_is_scipys_welch(resolution_hz):
    expected_hz, expected = scipy.signal.welch(
        OUTER_RACE_G + 1, RATE_HZ, nperseg=round(RATE_HZ / resolution_hz)
    )
    found_hz, found = api.psd(OUTER_RACE_G + 1, RATE_HZ, resolution_hz=resolution_hz)
    np.testing.assert_allclose(found_hz, expected_hz)
    np.testing.assert_allclose(found, expected, rtol=1e-2)


@pytest.mark.parametrize("method", ["kurtogram", "wavelets"])
def test_the_most_impulsive_band_shows_the_defect_frequency(method):
    band_hz = api.impulsive_band_hz(OUTER_RACE_G, RATE_HZ, method=method, narrowest_hz=700)
    frequency_hz, amplitude = api.envelope_spectrum(OUTER_RACE_G, RATE_HZ, band_hz=band_hz)
    assert frequency_hz[amplitude.argmax()] == pytest.approx(107.36, abs=0.5)


def test_the_cepstrum_peaks_at_the_defects_period():
    quefrency_s, values = api.cepstrum(OUTER_RACE_G, RATE_HZ)
    late = (quefrency_s > 0.004) & (quefrency_s < 0.015)
    assert quefrency_s[late][values[late].argmax()] == pytest.approx(1 / 107.36, rel=0.01)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: api.analyze([1, 2, 3], 100), "samples"),
        (lambda: api.analyze(OUTER_RACE_G, 0), "rate_hz"),
        (lambda: api.analyze(OUTER_RACE_G, 100, bearing="zz"), "bearing"),
        (lambda: api.analyze(OUTER_RACE_G, 100, rpm=-1), "rpm"),
        (lambda: api.psd(OUTER_RACE_G * np.nan, 100), "samples"),
        (lambda: api.envelope_spectrum(OUTER_RACE_G, 100, band_hz=(60, 80)), "band_hz"),
    ],
)
def test_a_bad_argument_is_named(call, named):
    with pytest.raises(api.InputError, match=f"^{named}: "):
        call()


@pytest.mark.parametrize(("wander", "expected"), [(0, 1), (1, 0)])
def test_bicoherence_tells_a_coupled_line_from_a_neighbour_at_the_same_frequency(wander, expected):
    rng, time_s = np.random.default_rng(0), np.arange(60_000) / 1000
    a, b, own = np.cumsum(rng.normal(0, 0.05, (3, time_s.size)), axis=1)
    lines = {100: a, 160: b, 260: a + b + wander * own}
    samples = sum(np.cos(2 * np.pi * hz * time_s + phase) for hz, phase in lines.items())
    hz, squared = api.bicoherence(samples + rng.normal(0, 0.1, time_s.size), 1000, top_hz=400)
    assert (hz[25], hz[40]) == (100, 160)
    assert squared[25, 40] == pytest.approx(expected, abs=0.1)
    assert np.isnan(squared[-1, -1])
    with pytest.raises(api.InputError, match="are needed"):
        api.bicoherence(samples[:1000], 1000)
