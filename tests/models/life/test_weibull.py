import numpy as np
import pytest
from scipy import stats

from benchmarks.weibull import coverage
from rigwatch.models.life.weibull import fit_weibull, median_ranks


@pytest.mark.parametrize("seed", range(5))
def test_a_fit_with_suspensions_agrees_with_scipy(seed):
    draw = np.random.default_rng(seed)
    lives, ends = 100 * draw.weibull(draw.uniform(0.8, 4), 15), draw.uniform(20, 250, 15)
    failed, suspended = lives[lives <= ends], ends[lives > ends]
    slope, _, scale = stats.weibull_min.fit(stats.CensoredData(failed, right=suspended), floc=0)
    fit = fit_weibull(failed.tolist(), suspended.tolist())
    assert (fit.slope, fit.scale) == pytest.approx((slope, scale), rel=1e-3)


@pytest.mark.parametrize("plan", ["Stopped at the fifth failure", "Taken off at random times"])
def test_the_90_per_cent_bounds_of_a_batch_of_eight_hold_nine_times_in_ten(plan):
    _, l10_held, slope_held = coverage(plan, 800)
    assert 0.87 <= l10_held <= 0.93
    assert 0.87 <= slope_held <= 0.93


def test_the_unit_of_life_does_not_matter():
    draw = np.random.default_rng(0)
    for _ in range(30):
        lives, factor = draw.weibull(draw.uniform(0.5, 30), 6), 10 ** draw.uniform(-6, 12)
        fits = [fit_weibull(list(k * lives[:4]), list(k * lives[4:])) for k in (1, factor)]
        one, other = (np.array(fit.life(0.1, 0.9)) for fit in fits)
        assert other == pytest.approx(factor * one, rel=1e-5)
        assert one[1] < one[0] < one[2]


def test_too_few_or_equal_failures_give_a_reason_and_no_number():
    assert "too few failures: 2" in fit_weibull([10, 20], [30] * 50)
    assert "same life" in fit_weibull([10, 10, 10], [5])


def test_a_suspension_shares_its_rank_among_the_later_failures():
    """Of four, the second is suspended. The ranks are 1, 1 + 4/3 and 1 + 8/3."""
    expected = [(rank - 0.3) / 4.4 for rank in (1, 7 / 3, 11 / 3)]
    assert median_ranks([40, 10, 30], [20]) == pytest.approx(expected)
