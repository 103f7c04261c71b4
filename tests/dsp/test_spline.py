import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline

from rigwatch.dsp.spline import smoothed


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(("count", "pieces"), [(4, 1), (9, 2), (200, 7), (4000, 1000)])
def test_the_fit_is_scipys_within_the_points_and_beyond_them(count, pieces, degree):
    x, y = np.linspace(2, 5, count), np.random.default_rng(count).normal(size=count)
    knots = np.r_[[2] * degree, np.linspace(2, 5, pieces + 1), [5] * degree]
    at = np.linspace(1.9, 5.1, 999)
    expected = make_lsq_spline(x, y, knots, degree)(at)
    assert smoothed(x, y, pieces, degree, at) == pytest.approx(expected, rel=1e-7, abs=1e-9)
