"""Signals that wrap around, as signed counts do when they are read as unsigned."""

import numpy as np
from numpy.typing import NDArray

# As shares of the signal's span. A wrap leaps nearly all of it, and the other steps stay small.
_LEAP, _SMALL = 0.75, 0.25
# A real signal that leaps so far also takes steps of every size in between.
_BETWEEN_SHARE = 0.02
# A wrap is an ordinary step once the span is taken off. Between two noisy levels, as of a pulse,
# what is left is the noise's whole span: about five ordinary steps.
_LIKE_NEIGHBOURS = 3.0


def is_wrapped(samples: NDArray[np.floating], span: float) -> bool:
    """Whether the signal leaves one end of its `span`, from lowest to highest, for the other."""
    steps = samples[1:] - samples[:-1]
    np.abs(steps, out=steps)
    leaping = steps > _LEAP * span
    if (count := np.count_nonzero(leaping)) < 2:
        return False
    if np.count_nonzero(steps > _SMALL * span) - count > _BETWEEN_SHARE * count:
        return False
    # A tone that is locked at a half, a third or a quarter of the rate leaps in a fixed pattern.
    if np.count_nonzero(leaping[12:] != leaping[:-12]) < np.count_nonzero(leaping[12:]) / 4:
        return False
    leaps = np.flatnonzero(leaping)
    beside = steps[np.clip(leaps[:, None] + (-2, -1, 1, 2), 0, len(steps) - 1)]
    beside = beside[beside <= _SMALL * span]
    return bool(beside.any() and (span - steps[leaps]).mean() < _LIKE_NEIGHBOURS * beside.mean())
