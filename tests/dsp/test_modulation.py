import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.dsp.combs import find_lines
from rigwatch.dsp.modulation import modulation
from rigwatch.dsp.transform import transform
from tests.support import RATE_HZ, rows, tone


@given(st.integers(1, 9))
def test_each_channel_and_band_keeps_its_own_depth_and_mean(count):
    depths = np.linspace(0.1, 0.9, count)
    signals = (
        (1 + tone(30, depth)) * tone(500, 2) + (1 + tone(70, 1 - depth)) * tone(1500, 3)
        for depth in depths
    )
    bins = transform(rows(*signals), RATE_HZ).bins
    depth, mean = modulation(bins, [(300, 400), (1300, 400), (1000, 1000)], 128)
    assert depth[:, 0, 30] == pytest.approx(depths, abs=0.01)
    assert depth[:, 1:, 70] == pytest.approx(np.outer(1 - depths, (1, 1)), abs=0.01)
    assert mean == pytest.approx(np.tile((2, 3, 3), (count, 1)), rel=0.01)


@given(st.integers(5, 2042), st.sampled_from([0.002, 0.015]))
def test_a_hann_line_reads_its_amplitude_however_wide_it_may_be(place, spread):
    amplitude = np.full((1, 2048), 1e-4, np.float32)
    amplitude[0, place - 1 : place + 2] = 1, 2, 1
    found = find_lines(amplitude, spread).amplitude[0]
    assert found[place] == pytest.approx(2, rel=1e-3)
    assert not (found[np.abs(np.arange(2048) - place) > 2.5 + 1.1 * spread * place] > 0.01).any()
