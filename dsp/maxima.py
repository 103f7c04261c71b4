"""Local maxima, as SciPy's `find_peaks` gives them.

Importing that takes several times as long as analysing a recording.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float32


def spaced_maxima(values: Float32, distance: float) -> NDArray[np.intp]:
    """Their places, in order. Of two that are nearer than `distance`, the higher stays."""
    steps = np.diff(values)
    moves = np.flatnonzero(steps)
    rising = steps[moves] > 0
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    # A flat top counts at its middle.
    places = (moves[tops] + 1 + moves[tops + 1]) // 2
    reach = math.ceil(distance) - 1
    covered, cover = bytearray(values.size + 2 * reach), b"\1" * (2 * reach + 1)
    kept = []
    for place in places[np.argsort(values[places].astype(np.float64))[::-1]].tolist():
        if not covered[place + reach]:
            covered[place : place + len(cover)] = cover
            kept.append(place)
    return np.array(sorted(kept), np.intp)
