"""The Weibull law of a batch of specimens, some of which were suspended before they failed.

The estimates are those of maximum likelihood. Normal bounds about them are too narrow for a small
batch, so the bounds are Lawless's conditional ones. They are exact for a batch that is run to the
end or to a set number of failures, and close for other suspensions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaincc, logsumexp, softmax

from rigwatch.dsp.arrays import Float64

# Two failures always lie on a line, and their bounds span powers of ten.
FEWEST_FAILURES = 3
# The share that has failed at the scale, or characteristic life.
AT_SCALE = 1 - 1 / math.e
# Failures that need a steeper slope than this are all but equal.
_SLOPES = (1e-3, 1e3)
# About the fitted slope's logarithm, in its standard errors. The lower tail is the longer.
_SPREAD = np.linspace(-14, 7, 421)
# In the logarithm of a life. It is beyond any bound of a batch of three, and overflows no float.
_FARTHEST = 600.0


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True, slots=True)
class WeibullFit:
    """The share that has failed by a life t is 1 - exp(-(t / scale) ** slope).

    The bounds weigh each of the `slopes`. For each, `log_exposures` has the logarithm of the sum
    of all the lives to that power.
    """

    slope: float
    scale: float
    failures: int
    slopes: Float64
    weights: Float64
    log_exposures: Float64

    def slope_estimate(self, confidence: float) -> Estimate:
        below = np.cumsum(self.weights) - self.weights / 2
        low, high = np.interp(_tails(confidence), below, self.slopes).tolist()
        return Estimate(self.slope, low, high)

    def life(self, share: float, confidence: float) -> Estimate:
        """By which that share has failed. The bounds are two-sided."""
        hazard = -math.log1p(-share)

        def excess(log_life: float, chance: float) -> float:
            """Given the slope, exposure over scale ** slope has a gamma law."""
            power = np.minimum(self.log_exposures - self.slopes * log_life, _FARTHEST)
            return float(self.weights @ gammaincc(self.failures, hazard * np.exp(power))) - chance

        def bound(chance: float) -> float:
            for limit, side in ((-_FARTHEST, 1), (_FARTHEST, -1)):
                if side * excess(limit, chance) > 0:
                    return math.exp(limit)
            return math.exp(brentq(excess, -_FARTHEST, _FARTHEST, args=(chance,), xtol=1e-8))

        low, high = map(bound, _tails(confidence))
        return Estimate(self.scale * math.pow(hazard, 1 / self.slope), low, high)


def fit_weibull(failed: Sequence[float], suspended: Sequence[float] = ()) -> WeibullFit | str:
    """The fit, or the reason why there is none. The lives of failures must be above zero."""
    if (count := len(failed)) < FEWEST_FAILURES:
        return f"too few failures: {count}, where a fit needs {FEWEST_FAILURES}"
    log_failed = np.log(failed)
    log_lives = np.log([*failed, *filter(None, suspended)])

    def score(slope: float) -> float:
        """The derivative of the likelihood's logarithm, at the best scale for that slope."""
        return float(1 / slope + log_failed.mean() - softmax(slope * log_lives) @ log_lives)

    if score(_SLOPES[1]) > 0:
        return "the failures all have the same life, so they tell nothing of its scatter"
    slope = float(brentq(score, *_SLOPES))
    scale = math.exp((logsumexp(slope * log_lives) - math.log(count)) / slope)
    slopes = slope * np.exp(_SPREAD / math.sqrt(count))
    log_exposures = logsumexp(np.multiply.outer(slopes, log_lives), axis=1)
    log_weights = (count - 1) * np.log(slopes) + slopes * log_failed.sum() - count * log_exposures
    return WeibullFit(slope, scale, count, slopes, softmax(log_weights), log_exposures)


def median_ranks(failed: Sequence[float], suspended: Sequence[float] = ()) -> list[float]:
    """The share that has failed at each failure, shortest first, for a probability plot.

    Johnson's ranks allow for the suspensions, and Bénard's formula gives their median.
    """
    ordered = sorted([(life, False) for life in failed] + [(life, True) for life in suspended])
    count, rank, shares = len(ordered), 0.0, []
    for before, (_, is_suspended) in enumerate(ordered):
        if not is_suspended:
            rank += (count + 1 - rank) / (count + 1 - before)
            shares.append((rank - 0.3) / (count + 0.4))
    return shares


def _tails(confidence: float) -> tuple[float, float]:
    return (1 - confidence) / 2, (1 + confidence) / 2
