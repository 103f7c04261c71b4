"""Which bands have risen out of their baseline, and what that looks like."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Literal

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.dsp.combs import centre_bin
from rigwatch.dsp.statistics import is_knock
from rigwatch.models.baseline.bands import (
    BAND_REACH,
    CENTRES_HZ,
    ENVELOPE,
    RISE_DB,
    STANDARD,
    THIRDS,
    Levels,
    line_shares_db,
)
from rigwatch.models.baseline.duties import MOST_DUTIES, Duty, Place
from rigwatch.models.baseline.profile import Bounds
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.report.changes import BandChange

Cause = Literal["load", "sensor", "neighbour", "machine", "wear"]
# The causes that are no fault of this machine's.
EXTERNAL: frozenset[Cause | None] = frozenset({"load", "sensor", "neighbour"})

# A change stands until every band is this far under its limit.
HYSTERESIS_DB = 2.0
# A rise is a step if it is this far above where the last minutes were. It has grown once it is
# this far above where it began.
STEP_DB = 3.0
# The rise is followed over this long, but over three windows at least. A step may take a minute.
_DRIFT_S, _FASTEST, _STEP_S, STEP_WINDOWS = 600.0, 1 / 3, 60.0, 3
# Knocks in more windows in a row than this are the machine's own, and no fitter's.
_HAMMERING_WINDOWS = 30
# Unbalance and misalignment lie at up to this order.
SHAFT_ORDERS = 3
# With their sloping sides, a lone line lifts this many bands.
_LINE_BANDS = 3


class Rise:
    """One sensor's bands against their bounds. Where they cannot be compared, it is NaN.

    `excess_db` is over the limit, in the worst band. `thirds_db` has the third octaves that can be.
    """

    def __init__(self, reading: Reading, levels: Levels, bounds: Bounds) -> None:
        self.sensor, self.row, self.levels = reading.sensor.name, reading.row, levels
        self._reading = reading
        usual_db, self.limit_db, self.spread_db = self.bounds = bounds
        self.rise_db: Float64 = levels.levels_db[reading.row] - usual_db
        self.excess_db = _most(self.rise_db - self.limit_db)
        if self.excess_db > -HYSTERESIS_DB and levels.key == STANDARD:
            # A line in the envelope has not grown if only the noise around it has fallen.
            self.rise_db[ENVELOPE] += min(self._carrier_rise_db(), 0)
            self.excess_db = _most(self.rise_db - self.limit_db)
        thirds_db = self.rise_db[THIRDS if levels.key == STANDARD else slice(0)]
        self.thirds_db: Float64 = thirds_db[np.isfinite(thirds_db)]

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

    def with_envelope_slack(self, slack_db: Float64) -> "Rise":
        limit_db = self.limit_db.copy()
        limit_db[ENVELOPE] += slack_db
        return Rise(self._reading, self.levels, self.bounds._replace(rise_db=limit_db))

    def name(self, band: int) -> str:
        return f"{self.sensor} {self.levels.names[band]}"

    def worst(self) -> str:
        """The band that is furthest over its limit."""
        return self.name(int(np.nanargmax(self.rise_db - self.limit_db)))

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
class Episode:
    """A change, from when it began. `bands` are those that were over their limits last.

    `onset_db` is how far it rose as a step, and None for a rise that came slowly or has grown.
    It has shown at these `places`, and has at some time lifted the `risen` bands near their limits.
    The `worst` band was last `excess_db` over its limit.
    """

    since_s: float
    onset_db: float | None
    level_db: float
    bands: tuple[str, ...] = ()
    windows: int = 0
    cause: Cause = "machine"
    last_db: float = 0.0
    places: tuple[Place, ...] = ()
    risen: tuple[str, ...] = ()
    worst: str = ""

    @property
    def excess_db(self) -> float:
        return self.last_db - RISE_DB


@dataclass(frozen=True, slots=True)
class ChangeState:
    """`drift_db` is the worst band's rise over the last minutes."""

    drift_db: float = 0.0
    episode: Episode | None = None
    knock_windows: int = 0


@dataclass(frozen=True, slots=True)
class Change:
    """What one window says. `persists` is false where one band's rise only follows another's.

    With an external `cause`, `gains` is the factor by which each sensor's whole spectrum rose.
    No band above `top_hz` is over its limit. In a `new_duty`, the limits are its neighbours'.
    A window with a `knock` says nothing.
    """

    bands: tuple[BandChange, ...] = ()
    risen: bool = False
    persists: bool = False
    cause: Cause | None = None
    gains: dict[str, float] = field(default_factory=dict)
    top_hz: float = 0.0
    new_duty: bool = False
    knock: bool = False


@dataclass(frozen=True, slots=True)
class Comparison:
    """A running window beside the duty that fits it best. With no `levels`, it was in a ramp.

    `borrowed` limits are those of other duties. Loads under `light_load` are all much alike.
    `refitted` sensors are still being learned after a bearing change, and have the former limits.
    """

    duty: Duty
    levels: Sequence[Levels] = ()
    rises: Sequence[Rise] = ()
    borrowed: bool = False
    light_load: float = 0.0
    refitted: frozenset[str] = frozenset()

    @property
    def own_rises(self) -> list[Rise]:
        """Those against what is normal for the machine as it now is."""
        return [rise for rise in self.rises if rise.sensor not in self.refitted]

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


def follow_change(
    machine: Machine,
    state: ChangeState,
    seen: Comparison,
    measurement: Measurement,
    step_s: float,
    *,
    alarmed: bool,
) -> tuple[ChangeState, Change]:
    """`step_s` is the time since the last window. It is `alarmed` if a change's alarm stands."""
    if not seen.compared:
        return state, Change()
    all_rises = seen.rises
    if seen.borrowed and alarmed and state.episode:
        # Else the allowance for a new duty would let a change that stands be learned there.
        all_rises = [rise.without_slack(state.episode.bands) for rise in all_rises]
    state, rises = _without_knocks(state, all_rises, measurement)
    if rises is None:
        return state, Change(knock=True)
    episode, place = state.episode, seen.duty.place
    here = episode is not None and any(place.is_near(p, seen.light_load) for p in episode.places)
    # The worst band's rise, as if every band had the same limit.
    now_db = (over_db := excess_db(rises)) + RISE_DB
    if over_db <= (-HYSTERESIS_DB if here else 0):
        weight = min(step_s / _DRIFT_S, _FASTEST)
        drift_db = round(state.drift_db + weight * (max(now_db, 0) - state.drift_db), 4)
        # An alarm is not over until a duty in which its change showed has been seen without it.
        episode = episode if alarmed and not here else None
        return replace(state, drift_db=drift_db, episode=episode), Change()

    now_s = measurement.window.start_s
    episode = episode or Episode(now_s, now_db, now_db, last_db=now_db)
    over = tuple(rise.name(n) for rise in rises for n in rise.over())
    persists = not (episode.bands and here) or not set(over).isdisjoint(episode.bands)
    lasting = set(over).intersection(episode.bands or over)
    episode = _grown(episode, now_db, state.drift_db, now_s)
    cause = _cause(machine, episode, rises, lasting, measurement)
    places = episode.places if here else (place, *episode.places)[:MOST_DUTIES]
    near = (rise.name(n) for rise in rises for n in rise.over(HYSTERESIS_DB))
    risen = tuple(dict.fromkeys((*episode.risen, *near)))
    worst = max(rises, key=lambda rise: rise.excess_db).worst()
    episode = replace(episode, bands=over, cause=cause, places=places, risen=risen, worst=worst)
    state = replace(state, episode=episode)
    return state, Change(
        tuple(sorted(_band_changes(rises), key=lambda band: band.limit_db - band.rise_db)),
        bool(over),
        persists,
        cause,
        _gains(rises) if cause in EXTERNAL else {},
        max(rise.top_hz() for rise in rises),
        seen.borrowed,
    )


def _without_knocks(
    state: ChangeState, rises: Sequence[Rise], measurement: Measurement
) -> tuple[ChangeState, Sequence[Rise] | None]:
    """None if a knock is all that has risen."""
    samples_g = measurement.window.samples_g
    steady = [rise for rise in rises if rise.excess_db <= 0 or not is_knock(samples_g[rise.row])]
    knocks = state.knock_windows + 1 if len(steady) < len(rises) else 0
    if 0 < knocks <= _HAMMERING_WINDOWS:
        return replace(state, knock_windows=knocks), steady if excess_db(steady) > 0 else None
    return replace(state, knock_windows=knocks), rises


def _cause(
    machine: Machine,
    episode: Episode,
    rises: Sequence[Rise],
    lasting: Collection[str],
    measurement: Measurement,
) -> Cause:
    """The `lasting` bands were over their limits in the last window too."""
    if episode.onset_db is None:
        return "wear"
    if not lasting:
        return episode.cause
    risen = [r for r in rises if any(r.name(n) in lasting for n in r.over() if r.is_third(n))]
    speed = measurement.point.speed
    speeds_hz = list(machine.train.speeds_hz(speed.shaft_hz).values()) if speed else []
    return _of_step(rises, risen, measurement, speeds_hz) if risen else "machine"


def _gains(rises: Sequence[Rise]) -> dict[str, float]:
    return {
        rise.sensor: 10 ** (max(median(rise.thirds_db.tolist()), 0) / 20)
        for rise in rises
        if rise.thirds_db.size
    }


def _grown(episode: Episode, now_db: float, before_db: float, now_s: float) -> Episode:
    level_db = round(episode.level_db + (now_db - episode.level_db) / 4, 2)
    onset_db = episode.onset_db
    if onset_db is not None:
        if episode.windows == STEP_WINDOWS - 1 and now_db < before_db + STEP_DB:
            onset_db = None
        elif episode.windows < STEP_WINDOWS or now_s - episode.since_s < _STEP_S:
            onset_db = round(max(onset_db, now_db), 2)
        elif abs(now_db - episode.last_db) >= STEP_DB:  # another step, and so no growth
            onset_db = round(onset_db + now_db - episode.last_db, 2)
            level_db = round(episode.level_db + now_db - episode.last_db, 2)
        elif level_db > onset_db + STEP_DB:
            onset_db = None
    return replace(
        episode,
        onset_db=onset_db,
        level_db=level_db,
        windows=episode.windows + 1,
        last_db=round(now_db, 2),
    )


def _of_step(
    rises: Sequence[Rise],
    risen: Sequence[Rise],
    measurement: Measurement,
    speeds_hz: Sequence[float],
) -> Cause:
    """What a sudden rise in the spectrum looks like. Sudden damage can look like any of these."""
    spectra = [rise for rise in rises if rise.thirds_db.size]
    worst = max(risen, key=lambda rise: _most(rise.thirds_db))
    moved = [
        r for r in spectra if _most(np.abs(r.rise_db[THIRDS]) - 2 * r.spread_db[THIRDS]) > STEP_DB
    ]
    if len(moved) == 1:
        low_db, middle_db, high_db = np.percentile(worst.thirds_db, (20, 50, 80))
        # A change of gain moves most bands alike.
        if high_db - low_db < STEP_DB < middle_db:
            return "sensor"
    if _is_hiss(worst, measurement):
        return "machine"
    lifted = np.flatnonzero(worst.rise_db[THIRDS] - 2 * worst.spread_db[THIRDS] > STEP_DB)
    order = _order(worst, measurement, speeds_hz)
    # Load lifts a mesh or a blade's line, and leaves a shaft's first orders as they are.
    top_hz = SHAFT_ORDERS * max(speeds_hz, default=0) * BAND_REACH
    if order and order <= SHAFT_ORDERS and (CENTRES_HZ[lifted] < top_hz).all():
        return "machine"
    if order is None and lifted.size and np.ptp(lifted) < _LINE_BANDS:
        return "neighbour" if speeds_hz else "machine"
    return "load" if measurement.point.load is None else "machine"


def _is_hiss(rise: Rise, measurement: Measurement) -> bool:
    """Whether noise has risen in a few bands. A load lifts lines, or the spectrum as a whole."""
    rise_db, lines_db = _worst_third_db(rise, measurement)
    return rise_db > median(rise.thirds_db.tolist()) + RISE_DB and lines_db < STEP_DB


def is_tone(rises: Sequence[Rise], measurement: Measurement) -> bool:
    """Whether the third octave that is furthest over its limit is filled by a line."""
    spectra = (rise for rise in rises if rise.thirds_db.size)
    worst = max(spectra, key=lambda r: _most((r.rise_db - r.limit_db)[THIRDS]), default=None)
    return worst is not None and _worst_third_db(worst, measurement)[1] > RISE_DB


def _worst_third_db(rise: Rise, measurement: Measurement) -> tuple[float, float]:
    """How far it has risen, and by how much lines lift it over its noise."""
    band = int(np.nanargmax((rise.rise_db - rise.limit_db)[THIRDS]))
    lines_db = line_shares_db(measurement.transform, rise.row, slice(band, band + 1))
    return rise.rise_db.item(band), lines_db.item()


def _order(rise: Rise, measurement: Measurement, speeds_hz: Sequence[float]) -> int | None:
    """The lowest order of any shaft that the worst band's tallest line is."""
    spectrum = measurement.transform
    centre_hz = float(CENTRES_HZ[np.nanargmax(rise.rise_db[THIRDS])])
    amplitude, near = spectrum.amplitude()[rise.row], centre_hz / spectrum.resolution_hz
    line_hz = centre_bin(amplitude, near, 0.2 * near) * spectrum.resolution_hz
    reach_hz = spectrum.resolution_hz / 4 + 0.003 * line_hz
    orders = ((round(line_hz / hz), hz) for hz in speeds_hz)
    return min((n for n, hz in orders if n and abs(line_hz - n * hz) <= reach_hz), default=None)


def _band_changes(rises: Sequence[Rise]) -> Iterator[BandChange]:
    """What a slow rise has moved the usual level towards its limit counts as part of the rise."""
    for rise in rises:
        for n in rise.over(HYSTERESIS_DB):
            crept_db = max(rise.levels.scale.rise_db[n] - rise.limit_db.item(n), 0)
            rise_db, limit_db = (
                round(each.item(n) + crept_db, 1) for each in (rise.rise_db, rise.limit_db)
            )
            yield BandChange(rise.sensor, rise.levels.names[n], rise_db, limit_db)


def _most(values: Float64) -> float:
    return float(np.fmax.reduce(values, initial=-math.inf))
