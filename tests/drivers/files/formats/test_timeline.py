import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.drivers.files.formats.timeline import rate_from_step, roundest, timeline

RATES_HZ = st.sampled_from([800, 990, 1000, 1024, 2400, 3200, 12000, 20480, 25600, 48828, 51200])


@settings(max_examples=150)
@given(
    RATES_HZ,
    st.sampled_from(["%.3f", "%.4f", "%.6f", "%.5g", "%.4e", "float32"]),
    st.sampled_from([0, 9.5]),
)
def test_rounding_is_no_gap_and_leaves_the_rate(rate_hz, style, start_s):
    exact = start_s + np.arange(8000) / rate_hz
    times = exact.astype(style) if style == "float32" else np.char.mod(style, exact)
    line = timeline(times.astype(float))
    assert (line.breaks, line.even) == ([], True)
    assert roundest(1 / line.step, line.error) == pytest.approx(rate_hz, rel=7e-4)


@given(RATES_HZ, st.sets(st.integers(1, 39), min_size=1, max_size=5), st.integers(1, 10_000))
def test_every_gap_is_found_even_of_one_sample(rate_hz, hundreds, lost):
    breaks, index = [100 * n for n in sorted(hundreds)], np.arange(4000)
    times = (index + lost * np.searchsorted(breaks, index, "right")) / rate_hz
    line = timeline(times.round(6))
    assert line.breaks == breaks
    assert 1 / line.step == pytest.approx(rate_hz, rel=1e-4)


@pytest.mark.parametrize("batch", [1, 32])
def test_a_loggers_late_stamps_are_no_gap(batch):
    late_s = np.random.default_rng(0).exponential(2e-4, 6400 // batch)
    times = np.repeat(np.sort(np.arange(0, 6400, batch) / 1000 + late_s), batch)
    assert timeline(times).breaks == []
    times[3200:] += 0.1
    assert timeline(times).breaks == [3200]


def test_a_change_of_rate_is_uneven():
    assert not timeline(np.cumsum([1.0] * 500 + [2.0] * 500)).even


def test_a_clock_that_starts_again_is_a_break():
    assert timeline(np.tile(np.arange(500.0), 2)).breaks == [500]


@pytest.mark.parametrize(
    ("step_s", "rate_hz"),
    [(0.000977, 1024), (1.52588e-5, 65536), (1.95312e-5, 51200), (0.0003, 1e4 / 3)],
)
def test_a_headers_rounded_step_gives_the_rate_it_stands_for(step_s, rate_hz):
    assert rate_from_step(step_s) == pytest.approx(rate_hz, rel=1e-8)
