"""Electrical spikes, as from a bad connector: told from impacts, and taken out of the signal.

An impact makes the housing and the sensor ring. A spike is over in one sample.
"""

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.statistics import Statistics

# Times the RMS. Noise never gets there, and nearly no sound machine does.
_LEAST_CREST = 8.0
# Of a sample's height, the most that its neighbours have: in any spike, and in one that is surely
# no impact. The sharpest impacts in the public recordings leave them a fifth.
_LONE, _SURELY_LONE = 0.3, 0.12
_NEIGHBOURS = np.array([-4, -3, -2, -1, 1, 2, 3, 4])


def without_spikes(samples: Float32, stats: Statistics) -> Float32 | None:
    """A copy with each spike bridged. None if there are none, or if they may be impacts."""
    if not stats.crest > _LEAST_CREST:
        return None
    highest = samples.argmax() if stats.highest - stats.mean == stats.peak else samples.argmin()
    # The largest neighbour may be another spike.
    if _ringing(samples, np.array([highest]))[0, -2] > _LONE:
        return None
    # Large spikes lift the RMS, and would hide the smaller ones.
    heights = np.abs(samples - np.float32(stats.mean))
    places = np.flatnonzero(heights > _LEAST_CREST * np.median(heights))
    ringing = _ringing(samples, places)
    lone = places[ringing[:, -1] <= _LONE]
    # One by itself is let pass, as a knock is.
    if lone.size < 2 or ringing[:, -1].min() > _SURELY_LONE or _keep_time(lone):
        return None
    clean, places = samples.copy(), places[ringing[:, -2] <= _LONE]
    clean[places] = np.median(_around(samples, places), axis=1)
    return clean


def _around(samples: Float32, places: np.ndarray) -> Float32:
    """A row of neighbours for each place, mirrored at the ends."""
    last = samples.size - 1
    around: Float32 = samples[last - np.abs(last - np.abs(places[:, None] + _NEIGHBOURS))]
    return around


def _ringing(samples: Float32, places: np.ndarray) -> Float32:
    """The swings beside each place, as shares of its own, from the least to the largest."""
    around = _around(samples, places)
    level = np.sort(around)[:, _NEIGHBOURS.size // 2, None]
    own = np.maximum(np.abs(samples[places, None] - level), np.finfo(np.float32).tiny)
    shares: Float32 = np.sort(np.minimum(np.abs(around - level), own) / own)
    return shares


def _keep_time(places: np.ndarray) -> bool:
    """Whether they fall on a beat, as a defect's impacts do. A slow rate may hide their ring."""
    gaps = np.diff(places)
    if gaps.size < _NEIGHBOURS.size:
        return False
    beats = gaps / np.quantile(gaps, 0.25)
    return bool(np.median(np.abs(beats - np.maximum(np.rint(beats), 1))) < 0.05)
