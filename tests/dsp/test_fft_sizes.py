from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.fft

from rigwatch.dsp.fft_sizes import fast_length_from, fast_length_within
from rigwatch.dsp.transform import transform


def test_fast_lengths_are_those_that_scipy_gives():
    large = 2 ** np.random.default_rng(0).uniform(10, 39, 500)
    for length in (*range(1, 1100), *map(int, large)):
        assert fast_length_from(length) == scipy.fft.next_fast_len(length, real=True)
        assert fast_length_within(length) == scipy.fft.prev_fast_len(length, real=True)


def test_threads_that_transform_many_lengths_at_once_each_read_their_tone():
    def amplitudes(length):
        tone = np.cos(2 * np.pi * 100 * np.arange(length) / length, dtype=np.float32)
        return np.abs(transform(np.tile(tone, (5, 1)), length).bins[:, 100])

    lengths = [fast_length_from(length) for length in range(1000, 20_000, 100)]
    with ThreadPoolExecutor(4) as threads:
        assert np.allclose(list(threads.map(amplitudes, 3 * lengths)), 1, rtol=1e-3)
