"""A duty's bands as they would be at another speed. `speed` is the logarithm of the ratio."""

import math

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.baseline.bands import CENTRES_HZ, ENVELOPE, RESONANT_SHARES, THIRDS
from rigwatch.models.baseline.profile import Bounds


def shifted(levels_db: Float64, speed: float) -> Float64:
    """The higher of each band in Hz, where resonances stay, and in orders, where lines do.

    Nothing is known of a band whose lines were below the lowest one that is measured.
    """
    octaves_db = levels_db[ENVELOPE]
    octaves = np.arange(octaves_db.size)
    from_octave = octaves - speed / math.log(2)
    # An octave has its tallest line, whole, on one side of an edge or on the other.
    either_db = [np.interp(at(from_octave), octaves, octaves_db) for at in (np.floor, np.ceil)]
    in_orders_db = np.append(_in_orders(levels_db[THIRDS], speed), np.fmax(*either_db))
    known = np.isfinite(levels_db)
    known[THIRDS] &= _from_thirds(speed).round(1) >= known.argmax()
    return np.where(known, np.fmax(levels_db, in_orders_db), np.nan)


def shifted_noise(bounds: Bounds, speed: float, now_db: Float64) -> tuple[Float64, Float64]:
    """The usual third octaves and their limits, moved only as far as the spectrum's peaks have.

    Resonances stay where they are. Damage only adds to the levels `now`, and so earns no allowance.
    """
    usual_db, wide = bounds.usual_db[THIRDS], RESONANT_SHARES < 1
    peaks_db = np.where(wide, np.fmax(usual_db - _in_orders(usual_db, speed), 0), 0)
    left_db = np.fmin(np.maximum(usual_db - now_db, 0), peaks_db)
    shares = np.where(wide, left_db.sum() / peaks_db.sum() if peaks_db.any() else 1, 1)

    def moved(thirds_db: Float64) -> Float64:
        moved_db: Float64 = thirds_db + shares * np.fmax(
            _in_orders(thirds_db, speed) - thirds_db, 0
        )
        return moved_db

    return moved(usual_db), moved(bounds.limit_db[THIRDS])


def from_above(bounds: Bounds, speed: float) -> slice:
    """The third octaves whose lines were above the highest one that is measured."""
    known = np.flatnonzero(np.isfinite(bounds.usual_db[THIRDS]))
    return slice(
        int(np.searchsorted(_from_thirds(speed).round(1), known.max(initial=0), "right")), None
    )


def _in_orders(thirds_db: Float64, speed: float) -> Float64:
    return np.interp(_from_thirds(speed), np.arange(thirds_db.size), thirds_db)


def _from_thirds(speed: float) -> Float64:
    """Where each third octave's lines were before that change of speed."""
    return np.arange(CENTRES_HZ.size, dtype=np.float64) - speed / (math.log(10) / 10)
