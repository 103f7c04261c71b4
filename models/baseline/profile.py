"""One sensor's usual level and spread in each band, and the limit that follows from them."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.baseline.bands import CENTRES_HZ, ENVELOPE, STANDARD, THIRDS, Levels, Scale
from rigwatch.models.measure.window import Window

# A band that scatters widely may rise by this many standard deviations.
_SCATTERS = 3.5
# A narrow band's spread is taken to be this at least.
_LEAST_SPREAD_DB = 2.0
# Until a band's own spread is known, that of noise counts for this many windows.
_PRIOR_WINDOWS = 2
# Shares of the power. Drift and stray lines come and go below them, most in the lowest bands.
_LEAST_OF_VELOCITY, _LEAST_OF_ACCELERATION = 0.02, 1e-4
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


@dataclass(frozen=True, slots=True)
class Profile:
    """In dB, by band, and None where there was no level. It is learned once it has a ceiling.

    `taken` of the running `windows` went into it. It is `damaged` if an alarm stood meanwhile.
    """

    usual_db: Column
    spread_db: Column
    rate_hz: float
    duration_s: float
    ceiling_db: Column = ()
    taken: int = 1
    windows: int = 1
    due_window: int = 0
    damaged: bool = False

    @classmethod
    def begin(cls, levels: Levels, row: int, window: Window) -> "Profile":
        first_db, rate_hz = levels.levels_db[row], round(window.rate_hz)
        return cls(
            _column(first_db),
            _column(np.array(levels.scale.scatter_db)),
            rate_hz,
            window.duration_s,
        )

    @property
    def learned(self) -> bool:
        return bool(self.ceiling_db)

    def compare(self, levels: Levels, row: int, window: Window) -> tuple[Float64, Float64, Float64]:
        """Each band's rise over its usual level, how far it may rise, and its spread."""
        usual_db, limit_db, spread_db = _bounds(
            self.usual_db, self.spread_db, self.ceiling_db, levels.scale
        )
        return self._rise_db(usual_db, levels, row, window), limit_db, spread_db

    def learn(self, levels: Levels, row: int, window: Window, first_windows: int) -> "Profile":
        windows = self.windows + 1
        if self.learned and windows < self.due_window:
            return replace(self, windows=windows)
        usual_db, spread_db = np.array(self.usual_db, float), np.array(self.spread_db, float)
        reach_db = levels.scale.rise_db + _CLIP * np.array(levels.scale.scatter_db)
        rise_db = np.nan_to_num(self._rise_db(usual_db, levels, row, window))
        # Only rises are clipped, so a first window with a knock in it is soon forgotten.
        rise_db = np.minimum(rise_db, reach_db)
        taken = self.taken + 1
        variance = np.square(np.maximum(rise_db, -reach_db)) * (1 - 1 / taken)
        variance = spread_db**2 + (variance - spread_db**2) / (taken - 1 + _PRIOR_WINDOWS)
        return replace(
            self,
            usual_db=_column(usual_db + rise_db / taken),
            spread_db=_column(np.sqrt(variance)),
            taken=taken,
            windows=windows,
            due_window=math.ceil(_LATER * windows),
        ).settled(levels, first_windows)

    def settled(self, levels: Levels, first_windows: int) -> "Profile":
        """The ceiling leaves out the allowed rise, which a user may change."""
        if self.learned or self.taken < first_windows:
            return self
        usual_db, spread_db = np.array(self.usual_db, float), np.array(self.spread_db, float)
        first_db = _limit_db(usual_db, spread_db, levels.scale) - levels.scale.rise_db
        return replace(self, ceiling_db=_column(first_db + _CREEP_DB))

    def _rise_db(self, usual_db: Float64, levels: Levels, row: int, window: Window) -> Float64:
        rise_db: Float64 = levels.levels_db[row] - usual_db
        alike = 1 / _LIKE_LENGTH < window.duration_s / self.duration_s < _LIKE_LENGTH
        if levels.key == STANDARD and not (
            alike and math.isclose(window.rate_hz, self.rate_hz, rel_tol=0.05)
        ):
            rise_db[ENVELOPE] = np.nan
        return rise_db


# A learned profile changes ever more seldom, and is compared with every window.
@lru_cache(maxsize=1024)
def _bounds(
    usual: Column, spread: Column, ceiling: Column, scale: Scale
) -> tuple[Float64, Float64, Float64]:
    """In dB: the usual level, how far it may rise, and the spread. They are shared: read-only."""
    usual_db, spread_db, ceiling_db = np.array([usual, spread, ceiling], float)
    limit_db = np.minimum(_limit_db(usual_db, spread_db, scale), ceiling_db + scale.rise_db)
    bounds = np.array([usual_db, limit_db - usual_db, spread_db])
    bounds.flags.writeable = False
    return bounds[0], bounds[1], bounds[2]


def _limit_db(usual_db: Float64, spread_db: Float64, scale: Scale) -> Float64:
    # The first minutes may be steadier than the days that follow.
    spread_db = np.maximum(spread_db, np.minimum(scale.scatter_db, _LEAST_SPREAD_DB))
    base_db = usual_db.copy()
    if scale.key == STANDARD:
        spill_db = np.pad(usual_db[THIRDS] + _SPILL_DB, 1, constant_values=np.nan)
        base_db[THIRDS] = np.fmax(usual_db[THIRDS], np.fmax(spill_db[:-2], spill_db[2:]))
    limit_db: Float64 = base_db + np.maximum(spread_db + scale.rise_db, _SCATTERS * spread_db)
    if scale.key == STANDARD:
        limit_db[THIRDS] = np.maximum(limit_db[THIRDS], _negligible_db(usual_db[THIRDS]))
    return limit_db


def _negligible_db(usual_db: Float64) -> Float64:
    """Below this, a third octave is next to nothing of both the acceleration and the velocity."""
    power = np.nan_to_num(10 ** (usual_db / 10))
    of_velocity = _LEAST_OF_VELOCITY * (power @ CENTRES_HZ**-2) * CENTRES_HZ**2
    least: Float64 = np.minimum(of_velocity, _LEAST_OF_ACCELERATION * power.sum()) + 1e-60
    return 10 * np.log10(least)


def _column(values_db: Float64) -> Column:
    return tuple(None if math.isnan(value) else value for value in values_db.round(2).tolist())
