"""A rise out of the baseline, followed from one window to the next."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

import numpy as np

from rigwatch.dsp.statistics import is_knock
from rigwatch.models.baseline.bands import RISE_DB
from rigwatch.models.baseline.causes import EXTERNAL, STEP_DB, Cause, cause_of_step
from rigwatch.models.baseline.duties import MOST_DUTIES, Place
from rigwatch.models.baseline.rises import HYSTERESIS_DB, Comparison, Rise, excess_db
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement
from rigwatch.models.report.changes import BandChange

# The rise is followed over this long, but over three windows at least. A step may take a minute.
_DRIFT_S, _STEP_S, STEP_WINDOWS = 600.0, 60.0, 3
# Knocks in more windows in a row than this are the machine's own, and no fitter's.
_HAMMERING_WINDOWS = 30


@dataclass(frozen=True, slots=True)
class Episode:
    """A change, from when it began. `bands` are those that were over their limits last.

    `onset_db` is how far it rose as a step, and None for a rise that came slowly or has grown.
    It has shown at these `places`, and has at some time lifted the `risen` bands near their limits.
    The `worst` band was last `excess_db` over its limit, and none ever more than `peak_db`.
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
    peak_db: float = 0.0

    @property
    def excess_db(self) -> float:
        return self.last_db - RISE_DB


@dataclass(frozen=True, slots=True)
class ChangeState:
    """`drift_db` is the worst band's rise over the last minutes. The last change that had an alarm
    is kept once it has `ended`, for as long as a verdict may come.
    """

    drift_db: float = 0.0
    episode: Episode | None = None
    knock_windows: int = 0
    ended: Episode | None = None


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
        weight = min(step_s / _DRIFT_S, 1 / STEP_WINDOWS)
        drift_db = round(state.drift_db + weight * (max(now_db, 0) - state.drift_db), 4)
        # An alarm is not over until a duty in which its change showed has been seen without it.
        ended = episode if alarmed and here else state.ended
        episode = episode if alarmed and not here else None
        return replace(state, drift_db=drift_db, episode=episode, ended=ended), Change()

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
    return cause_of_step(rises, risen, measurement, speeds_hz) if risen else "machine"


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
        peak_db=round(max(episode.peak_db, now_db - RISE_DB), 2),
    )


def _band_changes(rises: Sequence[Rise]) -> Iterator[BandChange]:
    """What a slow rise has moved the usual level towards its limit counts as part of the rise."""
    for rise in rises:
        crept_db = np.maximum(np.subtract(rise.levels.scale.rise_db, rise.limit_db), 0)
        rise_db, limit_db = np.add((rise.rise_db, rise.limit_db), crept_db).round(1).tolist()
        for n in rise.over(HYSTERESIS_DB):
            yield BandChange(rise.sensor, rise.levels.names[n], rise_db[n], limit_db[n])
