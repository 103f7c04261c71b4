"""Which duty a window is in, and how it stands against that duty's limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.dsp.transform import Transform
from rigwatch.models.baseline.bands import (
    BAND_REACH,
    CENTRES_HZ,
    ENVELOPE,
    ENVELOPE_HZ,
    STANDARD,
    Levels,
    band_levels,
    beat_db,
    line_shares_db,
    unmasked_db,
)
from rigwatch.models.baseline.causes import STEP_DB
from rigwatch.models.baseline.duties import TOUCHING_REACHES, Duty, Place, light_load, nearest
from rigwatch.models.baseline.neighbours import borrowed_bounds
from rigwatch.models.baseline.refit import former_bounds
from rigwatch.models.baseline.rises import HYSTERESIS_DB, Comparison, Rise, excess_db, misfit
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.review import PASSBAND
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.point import SPEED_REACH
from rigwatch.models.measure.running import ALIKE
from rigwatch.models.measure.shaft_lines import STEADY


@dataclass(frozen=True, slots=True)
class _Context:
    """One window among a machine's duties, of which none is on trial."""

    machine: Machine
    duties: Sequence[Duty]
    measurement: Measurement
    levels: Sequence[Levels]
    light_load: float


def compare_to_baseline(
    machine: Machine, duties: Sequence[Duty], measurement: Measurement
) -> Comparison:
    point, light = measurement.point, light_load(duties)
    own = _own_duties(duties, Place(point.duty_rpm, point.load, point.cold))
    if point.in_ramp or not measurement.readings:
        return Comparison(own[0], light_load=light)
    shaft_hz = point.speed.shaft_hz if point.speed else None
    levels = band_levels(measurement.transform, machine.bands, shaft_hz)
    context = _Context(machine, [d for d in duties if not d.on_trial], measurement, levels, light)

    best = _best_fit([_held_against(duty, context) for duty in own], context)
    if excess_db(best.rises) <= 0:
        return best
    others = (
        seen for seen in _other_explanations(best, own, context) if excess_db(seen.rises) <= 0
    )
    return next(others, best)


def rose_throughout(duty: Duty, measurement: Measurement) -> bool:
    """Whether most bands have left the baseline, as at a start, or there is none to tell by."""
    [levels] = band_levels(measurement.transform, (), None)
    rises = [
        Rise(reading, levels, profile.bounds(levels.scale, measurement.window))
        for reading in measurement.readings
        if (profile := duty.spectrum(reading.sensor.name)) and profile.learned
    ]
    shifts_db = [abs(float(np.median(rise.thirds_db))) for rise in rises if rise.thirds_db.size]
    return not shifts_db or 10 ** (max(shifts_db) / 20) > ALIKE


def _own_duties(duties: Sequence[Duty], place: Place) -> list[Duty]:
    """The variants of this speed, load and warmth, most recent first. The first one may be new."""
    alike = nearest(duties, place.speed_rpm, place.load)
    own = [duty for duty in alike if not duty.on_trial and duty.cold == place.cold]
    if own:
        return own
    speed_rpm, load = (alike[0].speed_rpm, alike[0].load) if alike else place[:2]
    # A store from before loads were told apart has one baseline for them all, and no spectra.
    older = nearest(duties, place.speed_rpm, None) if place.load is not None else []
    sensors = next((d.sensors for d in older if not any(map(d.spectrum, d.sensors))), {})
    return [Duty(speed_rpm, sensors, load, place.cold)]


def _best_fit(tried: Sequence[Comparison], context: _Context) -> Comparison:
    """A variant that a user has added takes every window until it is learned."""
    best = min(
        (each for each in tried if each.compared), key=lambda e: misfit(e.rises), default=None
    )
    learning = next((each for each in tried if not each.compared), None)
    # It is not needed if its change is over before it begins.
    unneeded = best and learning and not learning.duty.sensors and excess_db(best.rises) <= 0
    if best and learning and not unneeded:
        return _excused(learning, best, context)
    return best or learning or tried[0]


def _excused(learning: Comparison, known: Comparison, context: _Context) -> Comparison:
    """Until a user's variant is learned, it may differ from a `known` duty only as excused."""
    added = (duty for duty in context.duties if duty.variant == learning.duty.variant)
    if learning.compared or not (duty := next((each for each in added if each.excused), None)):
        return learning
    rises = [rise.with_slack(duty.excused, duty.excused_db + STEP_DB) for rise in known.rises]
    return replace(learning, rises=rises, unlearned=frozenset(rise.sensor for rise in rises))


def _other_explanations(
    best: Comparison, own: Sequence[Duty], context: _Context
) -> Iterator[Comparison]:
    """A rise is no change if a touching duty knows it, or one that the machine may be in."""
    place = best.duty.place
    for variant in sorted(_touching_variants(best, context) - {duty.variant for duty in own}):
        beside = Duty(place.speed_rpm, {}, place.load, place.cold, variant)
        yield _excused(_held_against(beside, context), best, context)
    if not best.borrowed and any(place.lacks(duty.place) for duty in context.duties):
        yield replace(_held_against(replace(best.duty, sensors={}), context), duty=best.duty)


def _touching_variants(best: Comparison, context: _Context) -> set[int]:
    """A change that was there from a duty's first window may be a resonance, and its own alone."""
    place, light = best.duty.place, context.light_load
    near = [d for d in context.duties if place.reaches(d.place, light) <= TOUCHING_REACHES]
    known = {duty.place for duty in near if duty.sensors and not duty.variant}
    return {duty.variant for duty in near if best.borrowed or duty.place in known}


def _held_against(duty: Duty, context: _Context) -> Comparison:
    """Only a variant that a user has added is learned with no regard to the others."""
    own = [each for each in context.duties if each.variant == duty.variant]
    families = [own] if duty.variant else [own, context.duties]
    rises: list[Rise] = []
    borrowed, refitted = False, set()
    for reading in context.measurement.readings:
        name = reading.sensor.name
        if family := next((f for f in families if _is_known(name, f, context.machine)), None):
            rises += _rises(duty, family, reading, context)
            borrowed |= duty.spectrum(name) is None
        elif not duty.variant and (rise := _against_former(duty, reading, context)):
            rises.append(rise)
            refitted.add(name)
    borrowed |= bool(refitted)
    return Comparison(
        duty, context.levels, rises, borrowed, context.light_load, frozenset(refitted)
    )


def _against_former(duty: Duty, reading: Reading, context: _Context) -> Rise | None:
    levels, measurement = context.levels[0], context.measurement
    bounds = former_bounds(context.duties, duty, context.light_load, reading, levels, measurement)
    return bounds and Rise(reading, levels, bounds)


def _is_known(sensor: str, duties: Sequence[Duty], machine: Machine) -> bool:
    """Whether it has had its first windows, in whichever of these duties they fell."""
    windows = 0
    for duty in duties:
        if profile := duty.spectrum(sensor):
            windows += profile.taken
            if profile.ceiling_db or windows >= machine.baseline_windows:
                return True
    return False


def _rises(
    duty: Duty, family: Sequence[Duty], reading: Reading, context: _Context
) -> Iterator[Rise]:
    measurement, profiles = context.measurement, duty.of(reading.sensor.name).profiles
    for levels in context.levels:
        if profile := profiles.get(levels.key):
            rise = Rise(reading, levels, profile.bounds(levels.scale, measurement.window))
            yield _at_duty_speed(rise, duty, context)
        elif levels.key == STANDARD and (
            bounds := borrowed_bounds(
                family, duty.place, context.light_load, reading, levels, measurement
            )
        ):
            yield Rise(reading, levels, bounds)


def _at_duty_speed(rise: Rise, duty: Duty, context: _Context) -> Rise:
    """The speed may take lines into an envelope's carrier, out of it, or into its next octave."""
    spectrum, speed = context.measurement.transform, context.measurement.point.speed
    near = rise.excess_db > -HYSTERESIS_DB and rise.levels.key == STANDARD
    if not (near and speed and duty.speed_rpm):
        return rise
    rpm = 60 * speed.shaft_hz
    varies = any(abs((each.speed_rpm or rpm) / rpm - 1) > STEADY for each in context.duties)
    if varies and rise.thirds_excess_db() > 0:
        rise = _with_lines_from_above(rise, spectrum)
    if rise.thirds_excess_db() > 0:
        return rise
    slack_db = round(unmasked_db(spectrum, rise.row, rpm / duty.speed_rpm), 1) + _crossed_db(rise)
    if varies:
        slack_db = np.fmax(slack_db, beat_db(spectrum, rise.row) - rise.bounds.limit_db[ENVELOPE])
    return rise.with_envelope_slack(slack_db)


def _with_lines_from_above(rise: Rise, spectrum: Transform) -> Rise:
    """A line may come into the last band through the steep edge of an anti-aliasing filter."""
    band = rise.worst_third()
    if BAND_REACH * CENTRES_HZ[band] < 2 * PASSBAND * spectrum.top_hz:
        return rise
    lines_db = line_shares_db(spectrum, rise.row, slice(band, band + 1)).item()
    return rise.with_slack([rise.name(band)], lines_db)


def _crossed_db(rise: Rise) -> Float64:
    """By octave of the envelope: how much higher the limit is where its line may have been."""
    assert rise.levels.envelope_hz is not None
    limit_db = rise.bounds.limit_db[ENVELOPE]
    lines_hz, reach = rise.levels.envelope_hz[rise.row], math.exp(2 * SPEED_REACH)
    beside_db = np.concatenate([[np.nan], limit_db, [np.nan]])
    below_db = np.where(lines_hz < reach * np.array(ENVELOPE_HZ), beside_db[:-2], np.nan)
    above_db = np.where(reach * lines_hz > 2 * np.array(ENVELOPE_HZ), beside_db[2:], np.nan)
    crossed_db: Float64 = np.fmax(np.fmax(below_db, above_db) - limit_db, 0)
    return crossed_db
