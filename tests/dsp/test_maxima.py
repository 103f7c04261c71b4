import numpy as np
import pytest
from scipy.signal import find_peaks

from rigwatch.dsp.maxima import spaced_maxima


@pytest.mark.parametrize("distance", [1, 2, 7.3, 80])
@pytest.mark.parametrize("levels", [1, 5, 10**6])
def test_the_maxima_are_scipys_with_flat_tops_and_ties_too(levels, distance):
    values = np.random.default_rng(levels).integers(levels, size=3000).astype(np.float32)
    expected, _ = find_peaks(values, distance=distance)
    assert spaced_maxima(values, distance).tolist() == expected.tolist()
