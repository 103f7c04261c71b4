"""How likely a comb is to be damage: a logistic regression on what was measured of it."""

from dataclasses import dataclass

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.diagnosis.bearings.combs import CombMeasures, Combs
from rigwatch.models.diagnosis.bearings.families import Family
from rigwatch.models.diagnosis.scene import FOUND

# Log odds for each unit of a feature, then for each kind of comb. They are fitted to real
# recordings by `python -m benchmarks.fit`, which prints this table to within 0.02.
WEIGHTS = {
    "depth": 5.35,
    "first_line": 0.6,
    "loudness": 4.04,
    "width": 1.45,
    "lead": 3.91,
    "sidebands": 1.78,
    "misfit": -0.5,
    "finer_comb": -2.05,
    "on_order": -1.45,
    "bearing_outer_race": 12.31,
    "bearing_inner_race": 9.82,
    "bearing_rolling_element": 9.82,
    "smeared": 12.04,
    "bearing_cage": 9.14,
    "bearing_unlocated": 13.42,
}
# The best comb in noise, over every band and slip that is tried, scores about 4 and stays under 7.
SIGNIFICANT = 7.0
# Sidebands reach this share of their lines. Past it, a finer comb soon has the better case.
_SIDEBANDS, _FINER_LOG_ODDS = 0.75, 40.0
# One harmonic counts as a line from this score.
LINE = 3.0
# The depth feature at which damage first shows on a bearing that was followed from health.
_FAINTEST_DAMAGE = np.log(0.08)
# Load and lubrication move a sound bearing's lines too, so growth alone makes nothing certain.
_SUREST_MARGIN = 1.2

# What each feature says when it is poor, and its value for textbook damage.
_AGAINST = {
    "depth": ("its modulation is no deeper than a sound bearing's can be", np.log(0.4)),
    "first_line": ("its first line is weak, or goes with the tones that make it", np.log(13)),
    "loudness": ("it shows only in a quiet part of the spectrum", np.log(0.5)),
    "lead": ("a race shows about as strongly, as in a sound bearing", 1.0),
    "misfit": ("it is far from the bearing's frequency", 0.0),
    "finer_comb": ("it is part of a finer comb, such as a knock once a turn makes", 0.0),
    "on_order": ("it is in step with a shaft or an inverter", 0.0),
}
IN_NOISE = "it does not stand out from the noise"


@dataclass(frozen=True, slots=True)
class Comb(CombMeasures):
    """One family's row of `Combs`, with its log odds in each band."""

    family: Family
    log_odds: Float64
    best_log_odds: float
    best_score: float


def kind_of(family: Family) -> str:
    return "smeared" if family.smeared else family.fault


def fixed_log_odds(combs: Combs) -> Float64:
    """What no depth can make up for, and so is not fitted.

    Noise may explain it. Without its first line it is some other family's higher harmonics, and
    with lines as tall between its own, it is part of a finer comb. An estimated
    geometry pays for its freedom, and so does the best of several axes.
    """
    short = np.minimum(combs.score - SIGNIFICANT, 0) + 2 * np.minimum(combs.first_score - LINE, 0)
    finer = _FINER_LOG_ODDS * np.maximum(combs.features["finer_comb"] - _SIDEBANDS, 0)
    freedom = np.array([family.freedom for family in combs.families]) + np.log(combs.axes)
    return np.asarray(short - finer - freedom[:, np.newaxis], np.float64)


def weigh(combs: Combs) -> list[Comb]:
    kinds = np.array([WEIGHTS[kind_of(family)] for family in combs.families])
    total = kinds[:, np.newaxis] + fixed_log_odds(combs)
    for name, values in combs.features.items():
        total += WEIGHTS[name] * values
    best_log_odds, best_score = total.max(axis=1).tolist(), combs.score.max(axis=1).tolist()
    return [
        Comb(
            combs.frequency_hz[row],
            combs.score[row],
            combs.first_score[row],
            combs.depth[row],
            combs.whitened[row],
            combs.sidebands[row],
            {name: values[row] for name, values in combs.features.items()},
            family,
            total[row],
            best_log_odds[row],
            best_score[row],
        )
        for row, family in enumerate(combs.families)
    ]


def risen_log_odds(comb: Comb, margin: float) -> float:
    """For a score that is `margin` past its own baseline's bar.

    That stands in for depth and lead, which only set it against sound bearings in general.
    """
    features, best = comb.features, comb.score.argsort()[-3:]
    faint: float = WEIGHTS["depth"] * min(max(features["depth"].tolist()) - _FAINTEST_DAMAGE, 0)
    rivals: float = sum(
        WEIGHTS[name] * min(features[name][best].tolist()) for name in ("finer_comb", "on_order")
    )
    risen = FOUND + 2 * min(margin, _SUREST_MARGIN) + faint + rivals - comb.family.freedom
    return risen + comb.best_log_odds / 100  # which decides between two races that have both risen


def against(comb: Comb, band: int) -> str:
    """What costs it most."""
    if comb.score[band] < SIGNIFICANT or comb.first_score[band] < LINE:
        return IN_NOISE
    name = min(_AGAINST, key=lambda n: WEIGHTS[n] * (comb.features[n][band] - _AGAINST[n][1]))
    return _AGAINST[name][0]
