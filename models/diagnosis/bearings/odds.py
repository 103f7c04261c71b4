"""How likely a comb is to be damage: a logistic regression on what was measured of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.models.diagnosis.bearings.families import Family
from rigwatch.models.diagnosis.scene import FOUND

# Log odds for each unit of a feature, then for each kind of comb. They are fitted to real
# recordings by `python -m benchmarks.fit`, which prints this table to within 0.02.
WEIGHTS = {
    "depth": 5.78,
    "loudness": 3.91,
    "width": 1.53,
    "lead": 3.87,
    "sidebands": 1.71,
    "misfit": -0.5,
    "finer_comb": -1.85,
    "on_order": -1.99,
    "bearing_outer_race": 14.32,
    "bearing_inner_race": 11.98,
    "bearing_rolling_element": 11.98,
    "smeared": 14.19,
    "bearing_cage": 11.24,
    "bearing_unlocated": 15.51,
}
# The best comb in noise, over every band and slip that is tried, scores about 4 and stays under 7.
SIGNIFICANT = 7.0
# Sidebands reach this share of their lines. Past it, a finer comb soon has the better case.
_SIDEBANDS, _FINER_LOG_ODDS = 0.75, 40.0
# One harmonic counts as a line from this score.
LINE = 3.0
# Impacts that dominate their band are at least moderate, however quiet the sensor.
DOMINANT_DEPTH = 0.3
# The depth feature at which damage first shows on a bearing that was followed from health.
_FAINTEST_DAMAGE = np.log(0.08)
# Load and lubrication move a sound bearing's lines too, so growth alone makes nothing certain.
_SUREST_MARGIN = 1.2

# What each feature says when it is poor, and its value for textbook damage.
_AGAINST = {
    "depth": ("its modulation is no deeper than a sound bearing's can be", np.log(0.4)),
    "loudness": ("it shows only in a quiet part of the spectrum", np.log(0.5)),
    "lead": ("a race shows about as strongly, as in a sound bearing", 1.0),
    "misfit": ("it is far from the bearing's frequency", 0.0),
    "finer_comb": ("it is part of a finer comb, such as a knock once a turn makes", 0.0),
    "on_order": ("it is in step with a shaft or an inverter", 0.0),
}
IN_NOISE = "it does not stand out from the noise"


@dataclass(frozen=True, slots=True)
class Comb:
    """One family's best comb in each band. `features` are what `WEIGHTS` weigh."""

    family: Family
    frequency_hz: Float64
    score: Float32
    first_score: Float32
    depth: Float32
    whitened: Float32
    sidebands: Float32
    log_odds: Float64
    best_log_odds: float
    best_score: float
    features: dict[str, Float32 | Float64]


def kind_of(family: Family) -> str:
    return "smeared" if family.smeared else family.fault


def weigh(
    families: Sequence[Family],
    features: Mapping[str, Float32 | Float64],
    score: Float32,
    first_score: Float32,
) -> Float64:
    """Log odds by family and band. What no depth can make up for is not fitted.

    Noise may explain a comb. Without its first line it is some other family's higher harmonics,
    and with lines as tall between its own, it is part of a finer comb. An estimated geometry pays
    for its freedom.
    """
    short = np.minimum(score - SIGNIFICANT, 0) + 2 * np.minimum(first_score - LINE, 0)
    finer = _FINER_LOG_ODDS * np.maximum(features["finer_comb"] - _SIDEBANDS, 0)
    kinds = np.array([WEIGHTS[kind_of(family)] - family.freedom for family in families])
    fitted = sum(WEIGHTS[name] * values for name, values in features.items())
    return np.asarray(kinds[:, np.newaxis] + fitted + short - finer)


def risen_log_odds(comb: Comb, margin: float) -> float:
    """For a score that is `margin` past its own baseline's bar.

    That stands in for depth and lead, which only set it against sound bearings in general.
    """
    features, best = comb.features, comb.score.argsort()[-3:]
    faint: float = WEIGHTS["depth"] * min(max(features["depth"].tolist()) - _FAINTEST_DAMAGE, 0)
    rivals: float = sum(
        WEIGHTS[name] * min(features[name][best].tolist()) for name in ("finer_comb", "on_order")
    )
    # With no first line, it is another family's harmonics or the beat of two tones.
    rivals += 2 * min(float(comb.first_score[best].mean()) - LINE, 0)
    risen = FOUND + 2 * min(margin, _SUREST_MARGIN) + faint + rivals - comb.family.freedom
    return risen + comb.best_log_odds / 100  # which decides between two races that have both risen


def against(comb: Comb, band: int) -> str:
    """What costs it most."""
    if comb.score[band] < SIGNIFICANT or comb.first_score[band] < LINE:
        return IN_NOISE
    name = min(_AGAINST, key=lambda n: WEIGHTS[n] * (comb.features[n][band] - _AGAINST[n][1]))
    return _AGAINST[name][0]
