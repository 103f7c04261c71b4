import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.drivers.block import Channel
from rigwatch.drivers.devices.settling import Settling
from tests.support import noise

RATE_HZ = 1000


@given(st.sampled_from([0.1, 0.5]), st.floats(0.001, 1), st.floats(8, 120), st.floats(-0.01, 0.01))
def test_the_first_second_after_the_wait_reads_true(corner_hz, rms_v, tone_hz, offset_v):
    """A 12 V bias behind a first-order coupling, on a ±5 V input."""
    time_s = np.arange(30 * RATE_HZ) / RATE_HZ
    true_v = np.sqrt(2) * rms_v * np.sin(2 * np.pi * tone_hz * time_s) + noise(1e-5, time_s.size)
    volts = np.clip(true_v + offset_v + 12 * np.exp(-2 * np.pi * corner_hz * time_s), -5, 5)
    settling = Settling(0.1, [Channel(1, "ai0", "V", 5)], 0)
    first = next(
        at for at in range(0, volts.size, 100) if settling.is_over(volts[None, at : at + 100])
    )
    second = slice(first, first + RATE_HZ)
    assert abs(volts[second].std() / true_v[second].std() - 1) < 0.01
    assert first / RATE_HZ < 3 + 2 / corner_hz


def test_an_offset_that_never_rests_is_given_up_with_a_warning(caplog):
    settling = Settling(0.1, [Channel(1, "ai0", "V", 5)], 0)
    assert [settling.is_over(np.full((1, 10), 5.0)) for _ in range(260)].index(True) == 250
    assert "ai0: the offset has not settled" in caplog.text
