"""How one window's bands stand against their limits."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.baseline.bands import (
    BAND_REACH,
    CENTRES_HZ,
    ENVELOPE,
    STANDARD,
    THIRDS,
    Levels,
)
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.baseline.profile import Bounds
from rigwatch.models.measure.measurement import Reading

# A change stands until every band is this far under its limit.
HYSTERESIS_DB = 2.0


class Rise:
    """One sensor's bands against their bounds. Where they cannot be compared, it is NaN.

    `excess_db` is over the limit, in the worst band. `thirds_db` has the third octaves that can be.
    """

    def __init__(self, reading: Reading, levels: Levels, bounds: Bounds) -> None:
        self.sensor, self.row, self.levels = reading.sensor.name, reading.row, levels
        self._reading = reading
        usual_db, self.limit_db, self.spread_db = self.bounds = bounds
        self.rise_db: Float64 = levels.levels_db[reading.row] - usual_db
        self.excess_db = highest(self.rise_db - self.limit_db)
        if self.excess_db > -HYSTERESIS_DB and levels.key == STANDARD:
            # A line in the envelope has not grown if only the noise around it has fallen.
            self.rise_db[ENVELOPE] += min(self._carrier_rise_db(), 0)
            self.excess_db = highest(self.rise_db - self.limit_db)
        thirds_db = self.rise_db[THIRDS if levels.key == STANDARD else slice(0)]
        self.thirds_db: Float64 = thirds_db[np.isfinite(thirds_db)]

    def thirds_excess_db(self) -> float:
        return highest((self.rise_db - self.limit_db)[THIRDS])

    def ceiling_db(self) -> Float64:
        """The highest level that each band could have had in this window."""
        limit_db = self.bounds.limit_db
        if self.levels.key == STANDARD:
            limit_db[ENVELOPE] -= min(self._carrier_rise_db(), 0)
        return limit_db

    def _carrier_rise_db(self) -> float:
        return self.levels.carrier_rise_db(self.bounds.usual_db, self.levels.levels_db[self.row])

    def without_slack(self, bands: Collection[str]) -> "Rise":
        """With these bands held to the limits of a duty that is known."""
        usual_db = np.add(self.levels.scale.rise_db, self.spread_db)
        held = [self.name(band) in bands for band in range(usual_db.size)]
        limit_db = np.where(held, np.minimum(self.limit_db, usual_db), self.limit_db)
        return Rise(self._reading, self.levels, self.bounds._replace(rise_db=limit_db))

    def with_slack(self, bands: Collection[str], slack_db: float) -> "Rise":
        eased = [self.name(band) in bands for band in range(self.limit_db.size)]
        limit_db = self.limit_db + np.multiply(eased, slack_db)
        return Rise(self._reading, self.levels, self.bounds._replace(rise_db=limit_db))

    def with_envelope_slack(self, slack_db: Float64) -> "Rise":
        limit_db = self.limit_db.copy()
        limit_db[ENVELOPE] += slack_db
        return Rise(self._reading, self.levels, self.bounds._replace(rise_db=limit_db))

    def name(self, band: int) -> str:
        return f"{self.sensor} {self.levels.names[band]}"

    def worst(self) -> str:
        """The band that is furthest over its limit."""
        return self.name(highest_band(self.rise_db - self.limit_db))

    def worst_third(self) -> int:
        return highest_band((self.rise_db - self.limit_db)[THIRDS])

    def is_third(self, band: int) -> bool:
        return self.levels.key == STANDARD and band < CENTRES_HZ.size

    def top_hz(self) -> float:
        """Up to where its bands have risen. An envelope's or a user's may be of any frequency."""
        if not (over := self.over()):
            return 0.0
        return BAND_REACH * CENTRES_HZ.item(over[-1]) if self.is_third(over[-1]) else math.inf

    def over(self, margin_db: float = 0.0) -> list[int]:
        over: list[int] = (self.rise_db > self.limit_db - margin_db).nonzero()[0].tolist()
        return over


@dataclass(frozen=True, slots=True)
class Comparison:
    """A running window beside the duty that fits it best. With no `levels`, it was in a ramp.

    `borrowed` limits are those of other duties. Loads under `light_load` are all much alike.
    `unlearned` sensors have no baseline here yet. Their limits are from before a bearing change
    or a verdict.
    """

    duty: Duty
    levels: Sequence[Levels] = ()
    rises: Sequence[Rise] = ()
    borrowed: bool = False
    light_load: float = 0.0
    unlearned: frozenset[str] = frozenset()

    @property
    def own_rises(self) -> list[Rise]:
        """Those against what is normal for the machine as it now is."""
        return [rise for rise in self.rises if rise.sensor not in self.unlearned]

    @property
    def has_baseline(self) -> bool:
        return any(rise.thirds_db.size for rise in self.own_rises)

    @property
    def compared(self) -> bool:
        return any(rise.thirds_db.size for rise in self.rises)


def excess_db(rises: Sequence[Rise]) -> float:
    return max((rise.excess_db for rise in rises), default=-math.inf)


def misfit(rises: Sequence[Rise]) -> tuple[float, float]:
    """To rank duties by: the excess over their limits, and once well within those, the distance.

    Limits alone would always choose the loudest duty, from which a quieter one seems a change.
    """
    distance = sum(float(rise.thirds_db @ rise.thirds_db) for rise in rises)
    bands = sum(rise.thirds_db.size for rise in rises)
    return max(excess_db(rises), -HYSTERESIS_DB), distance / bands if bands else math.inf


def highest(values: Float64) -> float:
    return float(np.fmax.reduce(values, initial=-math.inf))


def highest_band(values: Float64) -> int:
    return int(np.fmax(values, -math.inf).argmax())
