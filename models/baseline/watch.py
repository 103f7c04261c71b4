"""From one window to the next: which duty this is, whether it has changed, and what to learn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.models.baseline.bands import STANDARD, Levels, band_levels
from rigwatch.models.baseline.change import (
    Change,
    ChangeState,
    Rise,
    compare,
    excess_db,
    follow,
    misfit,
)
from rigwatch.models.baseline.duties import SPEED_REACH, Baseline, Duty, nearest, with_duty
from rigwatch.models.baseline.profile import Profile
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.report.records import rounded

_INDICATORS = ("rms_g", "peak_g", "velocity_rms_mm_s")
# A machine that has stood still for this long is cold.
COOLS_S = 1800.0
# A new line moves the middle band by less than this.
_THROUGHOUT_DB = 2.0


@dataclass(frozen=True, slots=True)
class Comparison:
    """A running window beside the duty that fits it best. With no `levels`, it was in a ramp."""

    duty: Duty
    levels: Sequence[Levels] = ()
    rises: Sequence[Rise] = ()

    @property
    def compared(self) -> bool:
        return any(rise.thirds_db.size for rise in self.rises)


def compare_to_baseline(
    machine: Machine,
    duties: Sequence[Duty],
    state: ChangeState,
    measurement: Measurement,
    speed: Speed | None,
) -> Comparison:
    """Of the duties at this speed and load, the one that fits; else one that is being learned."""
    window = measurement.window
    speed_rpm = rounded(60 * speed.shaft_hz, 5) if speed else None
    load = window.duty_load and rounded(window.duty_load, 4)
    warm_s = started(machine, state, window.start_s).warm_s
    cold = warm_s is not None and window.start_s < warm_s
    alike = nearest(duties, speed_rpm, load)
    stated = machine.rpm or machine.rpm_range or window.stated_rpm
    if not alike and not stated and speed and speed.origin == "vibration":
        # A fault may bring out the lines from which the speed is guessed.
        alike = [duty for duty in nearest(duties, None, load) if duty.learned]
    place = alike[0].key[:2] if alike else (speed_rpm, load)
    known = [duty for duty in alike if not duty.on_trial and cold >= duty.cold]
    if not any(duty.cold == cold for duty in known):
        # A store from before loads were told apart has one baseline for them all, and no spectra.
        older = [duty for duty in nearest(duties, speed_rpm, None) if load and not duty.windows]
        known.insert(0, Duty(place[0], older[0].sensors if older else {}, place[1], cold))
    if _in_ramp(speed):
        return Comparison(known[0])

    levels = band_levels(measurement.transform, machine.bands, speed.shaft_hz if speed else None)
    tried = [Comparison(d, levels, compare(d, measurement, levels)) for d in known if d.learned]
    best = min(tried, key=lambda each: misfit(each.rises), default=None)
    learning = next((duty for duty in known if not duty.learned), None)
    # A duty that was added for a change is not needed if that is over before it begins.
    unneeded = best and learning and learning.variant and not learning.sensors
    if best and (learning is None or (unneeded and excess_db(best.rises) <= 0)):
        return best
    return Comparison(learning or known[0], levels)


def follow_change(
    machine: Machine,
    state: ChangeState,
    seen: Comparison,
    measurement: Measurement,
    speed: Speed | None,
    last_s: float | None,
    *,
    alarmed: bool,
) -> tuple[ChangeState, Change]:
    now_s = measurement.window.start_s
    state = started(machine, state, now_s)
    if not seen.compared:
        return state, Change()
    speeds_hz = list(machine.train.speeds_hz(speed.shaft_hz).values()) if speed else []
    step_s = abs(now_s - (last_s or now_s))
    return follow(state, seen.duty, seen.rises, measurement, speeds_hz, step_s, alarmed=alarmed)


def rested(state: ChangeState, since_s: float) -> ChangeState:
    return replace(state, rested_s=since_s if state.rested_s is None else state.rested_s)


def rose_throughout(duty: Duty, measurement: Measurement) -> bool:
    """Whether most bands have left the baseline, as at a start, or there is none to tell by."""
    rises = compare(duty, measurement, band_levels(measurement.transform, (), None))
    shifts_db = [abs(float(np.median(rise.thirds_db))) for rise in rises if rise.thirds_db.size]
    return not shifts_db or max(shifts_db) > _THROUGHOUT_DB


def started(machine: Machine, state: ChangeState, now_s: float) -> ChangeState:
    if state.rested_s is None:
        return state
    cooled = now_s - state.rested_s >= COOLS_S
    return replace(
        state, rested_s=None, warm_s=now_s + machine.warm_up_s if cooled else state.warm_s
    )


def learn(
    machine: Machine,
    duties: Sequence[Duty],
    seen: Comparison,
    change: Change,
    measurement: Measurement,
    features: Mapping[str, Mapping[str, float]],
    *,
    damaged: bool,
) -> tuple[Duty, ...]:
    """Nothing that has changed, or is `damaged`, goes into a baseline that has been learned."""
    if not seen.levels:
        return tuple(duties)

    def taught(duty: Duty, *, changed: bool) -> Duty:
        def baseline(reading: Reading) -> Baseline:
            name = reading.sensor.name
            values = {key: getattr(reading.report, key) for key in _INDICATORS}
            values |= {} if changed else features.get(name, {})
            profiles = _profiles(
                machine, duty.of(name), seen, reading, measurement, changed, damaged
            )
            return replace(duty.of(name).learn(values, machine.baseline_windows), profiles=profiles)

        sensors = {reading.sensor.name: baseline(reading) for reading in measurement.readings}
        return replace(duty, sensors=duty.sensors | sensors)

    duty, trial = seen.duty, next((each for each in duties if each.on_trial), None)
    duties = [each for each in duties if each.sensors and not each.on_trial]
    here = trial is not None and trial.key[:3] == duty.key[:3]
    if change.cause == "load" and not damaged:
        trial = trial if trial and here else duty.another(duties, on_trial=True)
        duties = with_duty(duties, taught(trial, changed=False))
    elif trial and not here:
        duties = with_duty(duties, trial)
    elif trial and trial.learned and seen.compared and change.cause is None:
        duties = with_duty(duties, replace(trial, on_trial=False))
    return with_duty(duties, taught(duty, changed=change.cause is not None))


def _profiles(
    machine: Machine,
    baseline: Baseline,
    seen: Comparison,
    reading: Reading,
    measurement: Measurement,
    changed: bool,
    damaged: bool,
) -> dict[str, Profile]:
    keys = {STANDARD, *(band.key for band in machine.bands)}
    profiles = {key: profile for key, profile in baseline.profiles.items() if key in keys}
    window, first_windows = measurement.window, machine.baseline_windows
    for levels in seen.levels:
        profile = profiles.get(levels.key)
        if profile and profile.learned and (changed or damaged):
            continue
        if profile:
            profile = profile.learn(levels, reading.row, window, first_windows)
        else:
            profile = Profile.begin(levels, reading.row, window).settled(levels, first_windows)
        profiles[levels.key] = replace(profile, damaged=True) if damaged else profile
    return profiles


def _in_ramp(speed: Speed | None) -> bool:
    if speed is None or speed.angle is None:
        return False
    time_s, turns = speed.angle.time_s, speed.angle.turns
    early, middle, late = np.interp(np.linspace(time_s[0], time_s[-1], 3), time_s, turns)
    return bool(abs((late - middle) - (middle - early)) > SPEED_REACH / 4 * (late - early))
