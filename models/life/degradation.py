"""Life after wear shows: a Bayesian update over ways to get from the onset to the failure level.

A hypothesis is a time left, a failure level and a shape of path. Its prior comes from runs to
failure and the age at onset, and its likelihood from the course so far. All times enter as ratios,
so the model has no time scale of its own.

Real bearings also fail well under that level, run on far above it, and heal. So the paths share
the forecast with two laws that heed no path: one goes by how long the wear has lasted, and one,
for an onset that is not the last, by the bearing's age.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist, geometric_mean

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.life.prior import History
from rigwatch.models.life.wear import Wear
from rigwatch.models.report.life import QUANTILES

# Wear strays from any smooth path by a tenth, and by more as it grows.
_STRAY, _STRAY_PER_LEVEL = 0.1, 0.05
# It strays slowly, so a course of any length is worth only this many independent readings.
_READINGS = 4.0
# A fresh spall is erratic, and long growth steady. So the fit to a course counts for up to this
# many times as much, and is halfway there when it has lasted this share of the healthy phase.
_MOST_TRUST, _TRUSTED_SHARE = 3.0, 0.1
# The age at onset has told much of what past lives can, so they count for this much.
_PAST_TRUST = 0.5
# Student's t with this many degrees of freedom lets healing pass.
_FREEDOM = 4.0
# The chance that the level says nothing of when the end comes. The time left is then about this
# share of the time worn so far, and this share of a usual worn phase. Chosen on the public runs.
_OFF_PATH, _OF_WORN, _OF_USUAL_PHASE = 1 / 3, 0.5, 0.1
# The chance that a rise which has only just begun will level off or heal. It falls to nothing at
# the failure level. A judgement: of the public runs' onsets, two low ones healed.
_LEVELS_OFF = 1 / 3

# A path is straight lines in log level, through these shares of the time and of the rise. Each
# family has its prior weight. Most paths end in a steep rise, as debris makes more debris.
_KNEES = (0.7, 0.85, 0.95)
_FAMILIES = (
    # Exponential growth.
    (0.1, [()]),
    # Steady abrasion grows linearly, and so ever more slowly in its logarithm.
    (0.1, [((0.1, 0.25), (0.4, 0.65))]),
    # Two slopes.
    (0.4, [((knee, rise),) for knee in _KNEES for rise in (0.1, 0.25, 0.4, 0.55)]),
    # A spall opens, and its edges wear round before it spreads.
    (
        0.4,
        [
            ((opened, rise), (knee, rise + 0.1))
            for knee in _KNEES
            for opened in (0.1, 0.4)
            for rise in (0.2, 0.4)
        ],
    ),
    # Most of the rise comes early, and the rest creeps.
    (0.2, [((knee, rise),) for knee in (0.05, 0.2) for rise in (0.5, 0.75)]),
)
_SHARES = np.linspace(0, 1, 501)
_PATHS = np.array(
    [
        np.interp(_SHARES, *np.array([(0, 0), *bends, (1, 1)]).T)
        for _, family in _FAMILIES
        for bends in family
    ]
)
_PATH_PRIOR = np.array([[prior / len(family)] for prior, family in _FAMILIES for _ in family])
# Times left are tried from this share of the time since onset to this many times the age.
_SOONEST, _LATEST = 0.003, 300
_GRID = np.linspace(0, 1, 48)
_LEVEL_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)


@dataclass(frozen=True, slots=True)
class FailureLevel:
    """As a logarithm of the ratio to healthy. One that the user has set has no `log_sd`.

    It is reached in `time_share` of the time that the paths take.
    """

    level: float
    log_sd: float = 0.0
    time_share: float = 1.0

    def above(self, reached: float) -> Float64:
        """Equally likely levels, given that the bearing still ran at the level `reached`."""
        if not self.log_sd:
            return np.array([self.level])
        # Far past the expected level, the end is about as near as it was two deviations past it.
        belief = NormalDist(max(self.level, reached - 2 * self.log_sd), self.log_sd)
        passed = belief.cdf(reached)
        return np.array([belief.inv_cdf(passed + (1 - passed) * q) for q in _LEVEL_QUANTILES])

    def share_to_rise(self, level: float) -> float:
        """1 at the healthy level, and 0 from the failure level on."""
        level = max(level, 0)
        return 1 - level / self.level if level < self.level else 0.0


@dataclass(frozen=True, slots=True)
class Phase:
    """The worn hours over the healthy: a Cauchy law in the logarithm about each of the `ratios`.

    Its tails let a course overrule it. A sudden spall takes a few per cent, and abrasion 1 or more.
    """

    ratios: tuple[float, ...]
    log_scale: float

    def log_density(self, ratio: Float64) -> Float64:
        deviations = np.log(np.divide.outer(ratio, self.ratios)) / self.log_scale
        density: Float64 = np.log((1 / (1 + deviations**2)).sum(axis=1))
        return density


def trend_left_h(
    wear: Wear, onset_age_h: float, failure: FailureLevel, phase: Phase, past: History | None
) -> list[float]:
    if not (on_paths := _along_paths(wear, onset_age_h, failure, phase)):
        return [0.0] * len(QUANTILES)
    left_h, chances = on_paths
    age_h = onset_age_h + wear.last_h
    # A failure level that the user has set is the end by definition.
    if failure.log_sd:
        usual_phase_h = geometric_mean(phase.ratios) * onset_age_h
        median_h = _OF_WORN * wear.last_h + _OF_USUAL_PHASE * usual_phase_h
        chances += _OFF_PATH * (_log_logistic(left_h, median_h) - chances)
    levels_off = _LEVELS_OFF * failure.share_to_rise(wear.level)
    chances += levels_off * (_log_logistic(left_h, age_h) - chances)
    if past:
        log_fit = _PAST_TRUST * past.log_density(age_h + left_h)
        chances *= np.exp(log_fit - log_fit.max())
    below = (np.cumsum(chances) - chances / 2) / chances.sum()
    return [math.exp(quantile) for quantile in np.interp(QUANTILES, below, np.log(left_h))]


def _along_paths(
    wear: Wear, onset_age_h: float, failure: FailureLevel, phase: Phase
) -> tuple[Float64, Float64] | None:
    """A grid of hours left, and the chance of each. None once the failure level is reached."""
    # A window may add no time, as when two sensors report at once.
    since_h = max(wear.last_h, 1e-6)
    times, levels, _ = np.array((*wear.course, (since_h, wear.level, 1))).T
    # Damage does not heal, though its vibration may fall as a spall's edges wear round.
    levels = np.maximum.accumulate(levels)
    ends = failure.above(levels[-1])
    if ends[0] <= levels[-1]:
        return None

    soonest, latest = math.log(_SOONEST), math.log(_LATEST * (1 + onset_age_h / since_h))
    left = np.exp(soonest + (latest - soonest) * _GRID)
    log_posterior = _log_likelihood(times / since_h, levels, ends, left)
    if not wear.found_worn:
        trust = 1 + (_MOST_TRUST - 1) * since_h / (since_h + _TRUSTED_SHARE * onset_age_h)
        log_posterior = trust * log_posterior + phase.log_density(
            since_h * (1 + left) / onset_age_h
        )
    posterior = np.exp(log_posterior - log_posterior.max()) * left / (1 + left)
    return failure.time_share * since_h * left, posterior / posterior.sum()


def _log_logistic(left_h: Float64, median_h: float) -> Float64:
    """The chance of each time on the grid, whose ends take the tails beyond them.

    P10 is a ninth of the median, and P90 nine times it. That is the law of the rest of any span
    that is met at a random moment.
    """
    edges_h = np.sqrt(left_h[1:] * left_h[:-1])
    chances: Float64 = np.diff(edges_h / (edges_h + median_h), prepend=0, append=1)
    return chances


def _log_likelihood(times: Float64, levels: Float64, ends: Float64, left: Float64) -> Float64:
    """Of each time `left`, over all paths and `ends`. Times are shares of that since the onset."""
    weights = np.full(times.size, min((_READINGS - 1) / times.size, 1.0))
    weights[-1] = 1
    readings = weights.sum()
    weights /= (_STRAY + _STRAY_PER_LEVEL * np.maximum(levels, 0)) ** 2
    gone = times / (1 + left[:, None])
    paths = _PATHS.take(np.rint(gone * (_SHARES.size - 1)).astype(int), axis=1)
    risen, to_rise = levels - levels[0], (ends - levels[0])[:, None, None]
    misfit = (
        weights @ risen**2
        - 2 * to_rise * (paths @ (weights * risen))
        + to_rise**2 * (paths**2 @ weights)
    )
    # A power in float64 would take most of the forecast's time.
    log_fits = np.log(1 + misfit / _FREEDOM, dtype=np.float32) * float(-(_FREEDOM + readings) / 2)
    fits = np.exp(log_fits) * _PATH_PRIOR
    likelihood: Float64 = np.log(fits.sum((0, 1)))
    return likelihood
