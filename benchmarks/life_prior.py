"""Learns `models.life.experience` from runs to failure. `benchmarks.life` runs it."""

import math
from dataclasses import replace

import numpy as np
from scipy.stats import cauchy

from rigwatch.models.life.experience import Experience

# A run's windows are much alike, so this many stand for all.
_SAMPLED_WINDOWS = 10
_TIME_SHARES = np.geomspace(0.2, 0.8, 7)


def learn(runs):
    """A run whose last wear went unseen has no failure level and no worn phase to teach."""
    wears = [run.states[-1].wear for run in runs if run.worn[-1]]
    peaks = [wear.peak for wear in wears]
    location, scale = cauchy.fit([math.log(wear.last_h / wear.start_h) for wear in wears])
    experience = Experience(
        math.exp(np.median(peaks)), np.std(peaks, ddof=1), math.exp(location), scale, 1.0
    )
    losses = sum(_losses(run, experience) for run in runs)
    return replace(experience, time_share=_TIME_SHARES[np.argmin(losses)])


def left_out(runs):
    """For each run, what the others teach."""
    return [learn([other for other in runs if other is not run]) for run in runs]


def _losses(run, experience):
    """Of each time share. It is a mean, so that each run counts once."""
    worn = np.flatnonzero(run.worn[:-1])
    every = max(worn.size // _SAMPLED_WINDOWS, 1)
    windows = worn[every // 2 :: every]
    said = [run.forecast(replace(experience, time_share=s), (), windows).worn for s in _TIME_SHARES]
    return np.array([each.loss.mean() if each.true_h.size else 0 for each in said])
