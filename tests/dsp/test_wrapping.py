import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.dsp.wrapping import is_wrapped
from tests.support import noise, tone


def wrapped(samples):
    return is_wrapped(samples.astype(np.float32), np.ptp(samples))


@given(st.sampled_from([12, 16, 24]), st.floats(2, 600), st.floats(-0.8, 0.8), st.floats(1e-4, 10))
def test_counts_read_as_unsigned_are_wrapped_at_any_scale(bits, peak, offset, scale):
    counts = (tone(29.5, peak) + noise(peak / 5) + offset * peak).round()
    assert wrapped(scale * (counts % 2**bits))
    assert not wrapped(scale * counts)


def test_counts_that_overflow_their_word_are_wrapped():
    assert wrapped((tone(29.5, 40_000) + noise(200)).astype(np.int64).astype(np.int16) * 1.0)


@pytest.mark.parametrize(
    "signal",
    [
        5.0 * (tone(30, 1) > 0.5),
        5.0 * (tone(30, 1) > 0.5) + noise(0.02),
        np.clip(tone(30, 100) + noise(1), -1, 1),
        np.clip(noise(30), -1, 1),
        tone(2560, 1) + noise(0.01),
        tone(1280, 1, phase=np.pi / 4) + noise(0.01),
        tone(1280, 1, phase=1),
        tone(5120 / 3, 1, phase=1.5),
        noise(0.01) + 9 * (np.arange(5120) % 1000 == 7),
        noise(0.6).round(),
        noise(0.2).round(),
    ],
    ids=range(11),
)
def test_pulses_clipping_spikes_and_last_bits_are_not_wrapped(signal):
    assert not wrapped(signal)
