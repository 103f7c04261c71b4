"""One sensor's usual level and spread in each band, and the limit that follows from them."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.baseline.bands import ENVELOPE, STANDARD, THIRDS, Levels, Scale, part_db
from rigwatch.models.measure.window import Window

# A band that scatters widely may rise by this many standard deviations.
_SCATTERS = 3.5
# A narrow band's spread is taken to be this at least.
_LEAST_SPREAD_DB = 2.0
# Until a band's own spread is known, that of noise counts for this many windows.
_PRIOR_WINDOWS = 2
# Of the power of the velocity and of the acceleration. Drift and stray lines come and go below
# them, most in the lowest bands.
_LEAST_SHARES = (0.02, 1e-4)
# A line may spill this much into the next band as the speed moves within a duty.
_SPILL_DB = -6.0
# Once the first windows are in, each one taken is this much later in the machine's running than
# the last. So hours and days get their say, and slow wear little.
_LATER = 1.05
# However long learning goes on, a limit never rises further than this above the first.
_CREEP_DB = 3.0
# A knock moves a mean by no more than this many of noise's standard deviations, plus the limit.
_CLIP = 2.0
# An envelope's lines can be compared between windows whose lengths are within this ratio.
_LIKE_LENGTH = 2.2

Column = tuple[float | None, ...]


class Bounds(NamedTuple):
    """By band, in dB: the usual level, how far it may rise, and its spread. NaN where not known."""

    usual_db: Float64
    rise_db: Float64
    spread_db: Float64

    @property
    def limit_db(self) -> Float64:
        return self.usual_db + self.rise_db


@dataclass(frozen=True, slots=True)
class Profile:
    """In dB, by band, and None where there was no level. `taken` windows went into it.

    No limit passes its `ceiling_db`, which leaves out the allowed rise, as a user may change that.
    Once it is `learned`, it takes no window before its duty's `due_window`. It is `damaged` if it
    was first learned while an alarm stood. The last `unlike_windows` did not fit it.
    """

    usual_db: Column
    spread_db: Column
    rate_hz: float
    duration_s: float
    ceiling_db: Column = ()
    taken: int = 1
    learned: bool = False
    due_window: int = 0
    damaged: bool = False
    unlike_windows: int = 0

    @classmethod
    def begin(cls, levels: Levels, row: int, window: Window, limit_db: Float64 | None) -> "Profile":
        """It keeps the `limit_db` that its first window was held to, and so any rise before it."""
        return cls(
            _column(levels.levels_db[row]),
            _column(np.array(levels.scale.scatter_db)),
            round(window.rate_hz),
            window.duration_s,
            () if limit_db is None else _column(limit_db - levels.scale.rise_db),
        )

    def fits(self, window: Window) -> bool:
        """Whether it was learned from windows of about this length and rate."""
        alike = 1 / _LIKE_LENGTH < window.duration_s / self.duration_s < _LIKE_LENGTH
        return alike and math.isclose(window.rate_hz, self.rate_hz, rel_tol=0.05)

    def bounds(self, scale: Scale, window: Window, *, lent: bool = False) -> Bounds:
        """Until it is learned it allows more, unless it is `lent` to a duty with an allowance."""
        few = None if self.learned else self.taken
        more_db = 0.0 if lent else _CREEP_DB
        bounds = _bounds(self.usual_db, self.spread_db, self.ceiling_db, scale, few, more_db)
        if scale.key != STANDARD or self.fits(window):
            return bounds
        usual_db = bounds.usual_db.copy()
        usual_db[ENVELOPE] = np.nan
        return bounds._replace(usual_db=usual_db)

    def spent_db(self, scale: Scale, limit_db: Float64) -> Float64:
        """By band, how much of the way to its ceiling a limit has gone."""
        if not self.ceiling_db:
            return np.zeros_like(limit_db)
        room_db: Float64 = np.array(self.ceiling_db, float) + scale.rise_db - limit_db
        return np.fmax(_CREEP_DB - room_db, 0)

    def learn(self, levels: Levels, row: int, duty_windows: int) -> "Profile":
        usual_db, spread_db = np.array(self.usual_db, float), np.array(self.spread_db, float)
        reach_db = levels.scale.rise_db + _CLIP * np.array(levels.scale.scatter_db)
        # Only rises are clipped, so a first window with a knock in it is soon forgotten.
        rise_db = np.minimum(np.nan_to_num(levels.levels_db[row] - usual_db), reach_db)
        taken = self.taken + 1
        variance = np.square(np.maximum(rise_db, -reach_db)) * (1 - 1 / taken)
        variance = spread_db**2 + (variance - spread_db**2) / (taken - 1 + _PRIOR_WINDOWS)
        learned_db, ceiling_db = usual_db + rise_db / taken, np.array(self.ceiling_db, float)
        if self.ceiling_db and levels.key == STANDARD:
            # The ceiling is for the size of an envelope's lines, and their depth is a share.
            ceiling_db[ENVELOPE] -= levels.carrier_rise_db(usual_db, learned_db)
        return replace(
            self,
            usual_db=_column(learned_db),
            ceiling_db=_column(ceiling_db),
            spread_db=_column(np.sqrt(variance)),
            taken=taken,
            due_window=math.ceil(_LATER * duty_windows),
        )

    def settled(self, scale: Scale, first_windows: int) -> "Profile":
        """Learned, if it has had its first windows."""
        if self.learned or self.taken < first_windows:
            return self
        ceiling_db = self._own_ceiling_db(scale)
        if self.ceiling_db:
            ceiling_db = np.fmin(ceiling_db, np.array(self.ceiling_db, float))
        return replace(self, ceiling_db=_column(ceiling_db), learned=True)

    def capped(self, scale: Scale) -> "Profile":
        """With a ceiling from its windows so far, for one that was begun with no limit to keep."""
        doubt_db = np.array(scale.scatter_db) / math.sqrt(self.taken)
        return replace(self, ceiling_db=_column(self._own_ceiling_db(scale) + doubt_db))

    def joined(self, other: "Profile") -> "Profile":
        """In each band, the louder of the two."""
        louder = np.array(other.usual_db, float) > np.array(self.usual_db, float)

        def picked(ours: Column, theirs: Column) -> Column:
            if not (ours and theirs):
                return ()
            return _column(np.where(louder, np.array(theirs, float), np.array(ours, float)))

        return replace(
            self,
            usual_db=picked(self.usual_db, other.usual_db),
            spread_db=picked(self.spread_db, other.spread_db),
            ceiling_db=picked(self.ceiling_db, other.ceiling_db),
        )

    def _own_ceiling_db(self, scale: Scale) -> Float64:
        usual_db, spread_db = np.array(self.usual_db, float), np.array(self.spread_db, float)
        return _limit_db(usual_db, spread_db, scale) - scale.rise_db + _CREEP_DB


# A learned profile changes ever more seldom, and is compared with every window.
@lru_cache(maxsize=1024)
def _bounds(
    usual: Column,
    spread: Column,
    ceiling: Column,
    scale: Scale,
    few_windows: int | None,
    more_db: float,
) -> Bounds:
    """They are shared: read-only. A mean of `few_windows` may be well under the true one."""
    usual_db, spread_db = np.array([usual, spread], float)
    limit_db = _limit_db(usual_db, spread_db, scale)
    if few_windows:
        limit_db += (more_db + np.array(scale.scatter_db)) / math.sqrt(few_windows)
    if ceiling:
        limit_db = np.fmin(limit_db, np.array(ceiling, float) + scale.rise_db)
    bounds = np.array([usual_db, limit_db - usual_db, spread_db])
    bounds.flags.writeable = False
    return Bounds(*bounds)


def _limit_db(usual_db: Float64, spread_db: Float64, scale: Scale) -> Float64:
    # The first minutes may be steadier than the days that follow.
    spread_db = np.maximum(spread_db, np.minimum(scale.scatter_db, _LEAST_SPREAD_DB))
    base_db = usual_db.copy()
    if scale.key == STANDARD:
        spill_db = np.pad(usual_db[THIRDS] + _SPILL_DB, 1, constant_values=np.nan)
        base_db[THIRDS] = np.fmax(usual_db[THIRDS], np.fmax(spill_db[:-2], spill_db[2:]))
    limit_db: Float64 = base_db + np.maximum(spread_db + scale.rise_db, _SCATTERS * spread_db)
    if scale.key == STANDARD:
        limit_db[THIRDS] = np.maximum(limit_db[THIRDS], part_db(usual_db[THIRDS], *_LEAST_SHARES))
    return limit_db


def _column(values_db: Float64) -> Column:
    return tuple(None if math.isnan(value) else value for value in values_db.round(2).tolist())
