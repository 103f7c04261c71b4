"""The limits of a duty that has no baseline yet, from those of the duties around it.

Lines and noise are treated apart. A line may follow the speed and the load steeply, and meet
resonances. The noise between the lines moves with the spectrum as a whole.
"""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.models.baseline.bands import (
    BAND_REACH,
    CENTRES_HZ,
    ENVELOPE,
    RESONANT_SHARES,
    RISE_DB,
    THIRDS,
    Levels,
    beat_db,
    line_shares_db,
    part_db,
    unmasked_db,
)
from rigwatch.models.baseline.causes import SHAFT_ORDERS, STEP_DB
from rigwatch.models.baseline.duties import LOAD_REACH, Duty, Place
from rigwatch.models.baseline.profile import Bounds
from rigwatch.models.baseline.shifting import from_above, shifted, shifted_noise
from rigwatch.models.machine.iso10816 import band_bottom_hz
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.point import SPEED_REACH
from rigwatch.models.measure.shaft_lines import STEADY

# A line may grow with the square of the speed, and of the load: this many dB for a factor of e.
_SQUARE_DB = 40 / math.log(10)
# What resonances add at one reach from a duty. It grows with the root of the distance. This and
# the most that noise takes of it were chosen on two public gearboxes and a rotor.
_SLACK_DB, _NOISE_SLACK_DB = 2.75, 4.0
# Up to 500 Hz, a band of those sound machines rises by up to 25 dB at another speed or load. It
# then has under these shares of the power of their velocity and their acceleration.
_MINOR_SHARES = (0.5, 0.03)


class _Step(NamedTuple):
    """From a neighbour to the new duty. `speed` and `load` are logarithms of their ratios."""

    duty: Duty
    speed: float
    load: float
    other_warmth: bool
    side: tuple[object, ...]

    @property
    def reaches(self) -> float:
        return max(abs(self.speed) / SPEED_REACH, abs(self.load) / LOAD_REACH, 1)

    @property
    def gains_db(self) -> tuple[float, float, float]:
        """The least by which speed and load lift a sound machine's bands, and the most for each.

        Less load can make gears rattle.
        """
        speed_db, load_db = _SQUARE_DB * self.speed, _SQUARE_DB * self.load
        least_db = min(speed_db, 0) - abs(load_db) / 2
        return least_db, max(speed_db, speed_db / 4), max(load_db, -load_db / 2)

    @property
    def cold_db(self) -> float:
        """Cold grease and clearances may double the vibration."""
        return RISE_DB * self.other_warmth

    @property
    def slack_db(self) -> float:
        return _SLACK_DB * math.sqrt(self.reaches + self.other_warmth)

    def whole_db(self, bounds: Bounds, shares: tuple[float, float] = (1, 1)) -> Float64:
        """Where a third octave has these shares of the neighbour's ISO velocity or acceleration."""
        in_band = band_bottom_hz(self.duty.speed_rpm) <= BAND_REACH * CENTRES_HZ
        return part_db(np.where(in_band, bounds.usual_db[THIRDS], np.nan), *shares)


def borrowed_bounds(
    duties: Sequence[Duty],
    place: Place,
    light_load: float,
    reading: Reading,
    levels: Levels,
    measurement: Measurement,
    more_db: Float64 | float = 0.0,
) -> Bounds | None:
    """On each side the strictest neighbour counts, and of the sides the loudest.

    So a resonance on one side is allowed for, and a speed that creeps away from an old duty stays
    held to that duty. Each neighbour's limits are eased by `more_db`.
    """
    name = reading.sensor.name
    heard = [duty for duty in duties if duty.spectrum(name)]
    steps = _steps([duty for duty in heard if not duty.hushed] or heard, place, light_load)
    if not steps:
        return None
    levels_db, lines_db = (
        levels.levels_db[reading.row],
        line_shares_db(measurement.transform, reading.row),
    )
    beats_db = beat_db(measurement.transform, reading.row)

    def moved(step: _Step) -> Bounds:
        profile = step.duty.spectrum(name)
        assert profile
        bounds = profile.bounds(levels.scale, measurement.window, lent=True)
        spent_db = profile.spent_db(levels.scale, bounds.limit_db)[THIRDS]
        minor_db = np.where(RESONANT_SHARES < 1, -np.inf, step.whole_db(bounds, _MINOR_SHARES))
        bounds = _moved(bounds, spent_db, step, levels_db, lines_db)
        limit_db = bounds.limit_db + more_db
        limit_db[THIRDS] = np.maximum(limit_db[THIRDS], minor_db)
        limit_db[ENVELOPE] += unmasked_db(measurement.transform, reading.row, math.exp(step.speed))
        if abs(step.speed) > STEADY:
            limit_db[ENVELOPE] = np.maximum(limit_db[ENVELOPE], beats_db)
        return bounds._replace(rise_db=limit_db - bounds.usual_db)

    sides = [[moved(step) for step in side] for side in _sides(steps)]
    limits_db = [np.fmin.reduce([each.limit_db for each in side]) for side in sides]
    usual_db = np.fmax.reduce([side[0].usual_db for side in sides])
    limit_db = np.fmax.reduce(limits_db)
    return Bounds(
        np.minimum(usual_db, limit_db), np.maximum(limit_db - usual_db, 0), sides[0][0].spread_db
    )


def whole_gain_db(speed: float, load: float) -> float:
    """The most that a sound machine's whole vibration gains, for these logarithms of ratios.

    On stiff mounts it goes with the cube of the speed.
    """
    return _SQUARE_DB / 2 * (3 * max(speed, 0) + max(load, -load / 2))


def _steps(duties: Sequence[Duty], place: Place, light_load: float) -> list[_Step]:
    """Nearest first, from the duties that are most alike in what is known of them.

    A cold duty was allowed more, so it speaks for a warm one only if no other can.
    Where this window's speed or load is unknown, it may be any duty's, so each is a side. Where a
    duty's load was unknown, it may have been half of this one.
    """
    steps: dict[tuple[bool, int], list[_Step]] = {}
    for duty in duties:
        speed, load = place.offsets(duty.place, light_load)
        any_speed, any_load = place.speed_rpm is None, place.load is None
        lacking = (speed is None and not any_speed) + (load is None and not any_load)
        speed, load = speed or 0, math.log(2) if load is None and not any_load else load or 0
        way = ("speed", speed > 0) if abs(speed) > SPEED_REACH else ("load", load > 0)
        side = (*way, any_speed and duty.speed_rpm, any_load and duty.load)
        step = _Step(duty, speed, load, duty.cold != place.cold, side)
        steps.setdefault((duty.cold > place.cold, lacking), []).append(step)
    alike = steps[min(steps)] if steps else []
    return sorted(alike, key=lambda step: step.reaches + step.other_warmth)


def _sides(steps: Sequence[_Step]) -> list[list[_Step]]:
    """Of each side that is not far beyond the nearest: its nearest, oldest and best known duty."""
    sides: dict[tuple[object, ...], list[_Step]] = {}
    for step in steps:
        if step.side in sides or step.reaches + step.other_warmth <= 2 * steps[0].reaches:
            sides.setdefault(step.side, []).append(step)
    chosen = (
        (side[0], min(side, key=lambda s: s.duty.since_s), max(side, key=lambda s: s.duty.windows))
        for side in sides.values()
    )
    return [list({step.duty.key: step for step in side}.values()) for side in chosen]


def _moved(
    bounds: Bounds, spent_db: Float64, step: _Step, levels_db: Float64, lines_db: Float64
) -> Bounds:
    """A neighbour's bounds at the new duty, whose window has these levels and lines.

    What the neighbour has `spent` of its own allowance is not given to the noise again. Else slow
    wear would gain a little with each new duty.
    """
    usual_db, limit_db = (shifted(each, step.speed) for each in (bounds.usual_db, bounds.limit_db))
    now_db = levels_db[THIRDS]
    gains_db = _noise_gains_db(usual_db[THIRDS], step, now_db, lines_db)
    noise_db, noise_limit_db = shifted_noise(bounds, step.speed, now_db - gains_db)
    noise_gains_db = _noise_gains_db(noise_db, step, now_db, lines_db)
    # Resonances lift single bands. What has lifted them all has used up that allowance.
    spent_db = spent_db + max(_middle_db(now_db - noise_db - np.maximum(noise_gains_db, 0)), 0)
    # From very far off, a neighbour says little even of the noise.
    slack_db = np.minimum(step.slack_db, RESONANT_SHARES * max(_NOISE_SLACK_DB, step.reaches / 3))
    noise_limit_db += noise_gains_db + np.maximum(slack_db - spent_db, 0)
    line_limit_db = _line_limit_db(limit_db[THIRDS], gains_db, step, step.whole_db(bounds))
    line_limit_db[from_above(bounds, step.speed)] = np.inf

    usual_db[THIRDS] += gains_db
    limit_db[THIRDS] = np.minimum(line_limit_db, noise_limit_db + lines_db)
    # An envelope's depth has no gain, but a change of load moves it as much as any line.
    limit_db[ENVELOPE] += step.cold_db + 2 * step.slack_db + _SQUARE_DB * abs(step.load)
    return Bounds(usual_db, limit_db - usual_db, bounds.spread_db)


def _noise_gains_db(
    usual_db: Float64, step: _Step, levels_db: Float64, lines_db: Float64
) -> Float64:
    """The rise of the middle band, as far as the step explains it."""
    least_db, speed_db, load_db = step.gains_db
    most_db = speed_db + load_db + step.cold_db
    gain_db = min(max(_middle_db(levels_db - usual_db), least_db), most_db)
    # A sensor's own noise does not fall with the machine's.
    unheard_db = _sensor_noise_db(levels_db - lines_db) - usual_db
    return np.fmax(gain_db, np.minimum(unheard_db, 0))


def _middle_db(rises_db: Float64) -> float:
    known_db: list[float] = rises_db[np.isfinite(rises_db)].tolist()
    return median(known_db or [0.0])


def _line_limit_db(limit_db: Float64, noise_db: Float64, step: _Step, whole_db: Float64) -> Float64:
    """No resonance excuses a line with twice the power that the whole machine had."""
    _, speed_db, load_db = step.gains_db
    # Load leaves unbalance as it is, and lifts misalignment no faster than itself.
    shaft_hz = BAND_REACH * (step.duty.speed_rpm or 0) / 60 * math.exp(step.speed)
    by_load = np.mean([order * shaft_hz <= CENTRES_HZ for order in (1, SHAFT_ORDERS)], axis=0)
    limit_db = limit_db + np.maximum(speed_db + by_load * load_db + step.cold_db, noise_db)
    most_db = whole_db + STEP_DB + whole_gain_db(step.speed, step.load) + step.cold_db
    limited_db: Float64 = np.clip(most_db, limit_db, limit_db + step.slack_db)
    return limited_db


def _sensor_noise_db(noise_db: Float64) -> Float64:
    """The most of each band that can be the sensor's: white noise, as in the quietest of them.

    That is the lower quartile of the top four octaves, since a filter may have set in at the top.
    """
    widths_db = 10 * np.log10(CENTRES_HZ)
    densities_db = np.sort((noise_db - widths_db)[np.isfinite(noise_db)][-12:])
    density_db = densities_db.item(densities_db.size // 4) if densities_db.size else -math.inf
    white_db: Float64 = widths_db + density_db
    return white_db
