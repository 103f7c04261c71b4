"""All learning and forgetting of what is normal: band profiles, indicators and healthy levels.

Duties are kept most recent first. A part that does not change stays the same object, and the
store writes only those that do.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import attrgetter
from statistics import median

from rigwatch.dsp.statistics import holds_its_level
from rigwatch.models.baseline.bands import RISE_DB, STANDARD, Levels
from rigwatch.models.baseline.causes import Cause
from rigwatch.models.baseline.change import Episode
from rigwatch.models.baseline.duties import (
    FEWEST_WINDOWS,
    MOST_DUTIES,
    TOUCHING_REACHES,
    Baseline,
    Duty,
    Former,
    light_load,
)
from rigwatch.models.baseline.healthy import HealthyLevels, Lesson
from rigwatch.models.baseline.profile import Profile
from rigwatch.models.baseline.rises import Comparison, Rise
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement, Reading

_INDICATORS = ("rms_g", "peak_g", "velocity_rms_mm_s")
# The latest duties are spared when one must go, so that those which take turns get learned.
_SPARED_DUTIES = 4


@dataclass(frozen=True, slots=True)
class Sample:
    """What one running window has to teach.

    `cause` is that of any change from the baseline. `features` are the diagnosis's, by sensor, and
    `lessons` are life's, by bearing. An alarm may stand that says the machine is `faulty`, or one
    that says it has `changed`.
    """

    measurement: Measurement
    seen: Comparison
    cause: Cause | None = None
    features: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    lessons: Mapping[str, Lesson] = field(default_factory=dict)
    faulty: bool = False
    changed: bool = False

    @property
    def damaged(self) -> bool:
        return self.faulty or self.changed


def learn(machine: Machine, duties: Sequence[Duty], sample: Sample) -> tuple[Duty, ...]:
    """Nothing that has changed is learned, and no damage goes into what is learned already."""
    seen = sample.seen
    if not seen.levels or (seen.borrowed and not _holds_its_level(sample.measurement)):
        return tuple(duties)
    if sample.damaged and seen.duty.sound_s is not None:
        duties = _with_newer_ones_damaged(duties, seen.duty.sound_s)
    duties = _after_trial(machine, duties, sample)
    duty = _met(seen.duty, sample)
    if sample.cause is None:
        duty = _with_sensors_taught(machine, duty, sample)
    return _with_duty(duties, _with_bearings_taught(duty, sample))


def reset(
    duties: Sequence[Duty],
    *,
    sensors: Collection[str] = (),
    bearings: Collection[str] = (),
    damage: bool = False,
) -> tuple[Duty, ...]:
    """Without these sensors' baselines, these bearings' healthy levels, and any duty on trial.

    With `damage`, also without all that was learned of a damaged machine. That shows the damage
    worsening, and is no baseline once it is over.
    """
    kept = (duty for duty in duties if not duty.on_trial)
    if not (sensors or bearings or damage):
        return tuple(kept)
    pairs = ((duty, _without(duty, sensors, bearings, damage=damage)) for duty in kept)
    # An emptied variant would pass for one that a user has just added.
    return tuple(
        left
        for duty, left in pairs
        if left.sensors or not (duty.variant and (duty.sensors or sensors))
    )


def refit(
    before: Sequence[Duty], after: Sequence[Duty], sensors: Collection[str], change: Episode | None
) -> tuple[Duty, ...]:
    """These sensors were reset for a new bearing. They keep what was sound `before` as former."""
    old = {duty.key: duty for duty in before if not (duty.variant or duty.hushed)}
    variants = [duty for duty in before if duty.variant and not duty.on_trial]
    light = light_load(before)
    # A sensor that had not learned its last bearing yet keeps what it had from the one before.
    learned = {name for name in sensors if any(_is_watched(duty, name) for duty in old.values())}

    def with_formers(duty: Duty) -> Duty:
        near = [v for v in variants if v.place.reaches(duty.place, light) <= TOUCHING_REACHES]
        own = old[duty.key]
        found = {
            name: _former(name, own, near) if name in learned else own.of(name).former
            for name in sensors
        }
        formers = {
            name: Baseline(former=_with_worst_band(former, name, change))
            for name, former in found.items()
            if former
        }
        # That the old bearing was sound here says nothing of when the new one's damage began.
        return replace(duty, sensors=duty.sensors | formers, sound_s=None)

    return tuple(with_formers(duty) if duty.key in old else duty for duty in after)


def mended(duties: Sequence[Duty]) -> tuple[Duty, ...]:
    return tuple(duty if duty.mended else replace(duty, mended=True) for duty in duties)


def with_new_variant(duties: Sequence[Duty], changes: Sequence[Episode]) -> tuple[Duty, ...]:
    """These changes are learned as another duty when they next show. Those that are known stay."""
    if not duties:
        return ()
    bands = tuple(dict.fromkeys(band for change in changes for band in change.risen))
    excused_db = max((max(each.peak_db, each.excess_db) for each in changes), default=0.0)
    return replace(duties[0].another(duties), excused=bands, excused_db=excused_db), *duties


def _is_watched(duty: Duty, sensor: str) -> bool:
    profile = duty.spectrum(sensor)
    return bool(profile and profile.ceiling_db and not profile.damaged)


def _former(sensor: str, duty: Duty, variants: Sequence[Duty]) -> Former | None:
    """What was normal in the duty, or in any of its `variants`."""
    sound = [_sound(each.of(sensor)) for each in (duty, *variants)]
    spectra = [each.profiles[STANDARD] for each in sound if STANDARD in each.profiles]
    lines = filter(_is_of_train, sound[0].normal)
    loudest = {key: max(each.normal.get(key, 0.0) for each in sound) for key in lines}
    return Former(loudest, reduce(Profile.joined, spectra)) if spectra else None


def _with_worst_band(former: Former, sensor: str, change: Episode | None) -> Former:
    if change is None or not change.worst.startswith(f"{sensor} "):
        return former
    band = change.worst.removeprefix(f"{sensor} ")
    return replace(former, worst_band=band, excess_db=change.excess_db)


def _is_of_train(feature: str) -> bool:
    """The velocity of a line of a shaft, a belt or a rotor, which no new bearing explains."""
    return feature.endswith("_mm_s") and feature not in _INDICATORS


def _holds_its_level(measurement: Measurement) -> bool:
    """A window with a start or a stop in it would begin a baseline that is too quiet."""
    samples_g = measurement.window.samples_g[measurement.readings[0].row]
    return holds_its_level(samples_g, quantile=2 / 3)


def _met(duty: Duty, sample: Sample) -> Duty:
    now_s = sample.measurement.window.start_s
    sound = sample.seen.compared and not (sample.cause or sample.damaged)
    return replace(
        duty,
        windows=duty.windows + 1,
        since_s=duty.since_s if duty.windows else now_s,
        sound_s=now_s if sound else duty.sound_s,
        mended=duty.mended or sample.faulty,
        hushed=duty.hushed if duty.windows else _is_hushed(sample.seen),
    )


def _is_hushed(seen: Comparison) -> bool:
    middles_db = [median(r.thirds_db.tolist()) for r in seen.own_rises if r.thirds_db.size]
    return bool(middles_db and max(middles_db) < -RISE_DB)


def _after_trial(machine: Machine, duties: Sequence[Duty], sample: Sample) -> Sequence[Duty]:
    """A step that looks like another load is learned on trial, and kept if it goes away again."""
    duty, trial = sample.seen.duty, next((each for each in duties if each.on_trial), None)
    duties = [d for d in duties if (d.sensors or d.healthy or d.excused) and not d.on_trial]
    here = trial is not None and trial.place == duty.place
    if sample.cause == "load" and not sample.faulty:
        trial = trial if trial and here else duty.another(duties, on_trial=True)
        unlimited = replace(sample, seen=replace(sample.seen, rises=()), changed=False)
        return _with_duty(duties, _with_sensors_taught(machine, _met(trial, sample), unlimited))
    if trial and not here:
        return _with_duty(duties, trial)
    if trial and trial.learned and sample.seen.compared and sample.cause is None:
        return _with_duty(duties, replace(trial, on_trial=False))
    return duties


def _with_sensors_taught(machine: Machine, duty: Duty, sample: Sample) -> Duty:
    taught = {}
    for reading in sample.measurement.readings:
        name = reading.sensor.name
        before = duty.of(name)
        values = {key: getattr(reading.report, key) for key in _INDICATORS}
        baseline = before.learn(
            values | dict(sample.features.get(name, {})),
            machine.baseline_windows,
            damaged=sample.damaged,
        )
        if (profiles := _profiles(machine, duty, reading, sample)) != before.profiles:
            baseline = replace(baseline, profiles=profiles)
        if baseline.former and not (name in sample.seen.unlearned or sample.damaged):
            baseline = replace(baseline, former=None)
        if baseline is not before:
            taught[name] = baseline
    return replace(duty, sensors=duty.sensors | taught) if taught else duty


def _profiles(machine: Machine, duty: Duty, reading: Reading, sample: Sample) -> dict[str, Profile]:
    """Those of bands that have left the config are dropped."""
    keys = {STANDARD, *(band.key for band in machine.bands)}
    profiles = {k: p for k, p in duty.of(reading.sensor.name).profiles.items() if k in keys}
    for levels in sample.seen.levels:
        profile = _taught(profiles.get(levels.key), levels, duty, reading, sample)
        if sample.damaged and not profile.learned:
            profile = replace(profile, damaged=True)
        profiles[levels.key] = profile.settled(levels.scale, machine.baseline_windows)
    return profiles


def _taught(
    profile: Profile | None, levels: Levels, duty: Duty, reading: Reading, sample: Sample
) -> Profile:
    """Windows of another length or rate begin it again, unless they are only an odd file's."""
    if profile is None:
        return _begun(levels, reading, sample)
    if not profile.fits(sample.measurement.window):
        if profile.unlike_windows + 1 < FEWEST_WINDOWS:
            return replace(profile, unlike_windows=profile.unlike_windows + 1)
        return replace(_begun(levels, reading, sample), damaged=profile.damaged)
    if profile.unlike_windows:
        profile = replace(profile, unlike_windows=0)
    if profile.learned and (
        sample.damaged or duty.windows < profile.due_window or _is_hushed(sample.seen)
    ):
        return profile
    if not profile.ceiling_db and _rise_of(levels, reading, sample):
        # The machine's first windows were spread over several duties, and they are over.
        profile = profile.capped(levels.scale)
    return profile.learn(levels, reading.row, duty.windows)


def _begun(levels: Levels, reading: Reading, sample: Sample) -> Profile:
    rise = _rise_of(levels, reading, sample)
    limit_db = rise.ceiling_db() if rise else None
    return Profile.begin(levels, reading.row, sample.measurement.window, limit_db)


def _rise_of(levels: Levels, reading: Reading, sample: Sample) -> Rise | None:
    """None if these bands were not compared."""
    rises = (r for r in sample.seen.own_rises if r.row == reading.row and r.levels is levels)
    return next(rises, None)


def _with_bearings_taught(duty: Duty, sample: Sample) -> Duty:
    healthy, damaged = dict(duty.healthy), sample.damaged or sample.cause is not None
    for bearing, lesson in sample.lessons.items():
        setups = healthy.get(bearing, {})
        levels = setups.get(lesson.setup) or HealthyLevels(lesson.values)
        healthy[bearing] = setups | {lesson.setup: levels.learn(lesson, damaged=damaged)}
    return replace(duty, healthy=healthy)


def _with_duty(duties: Sequence[Duty], duty: Duty) -> tuple[Duty, ...]:
    """Past the most that are kept, the one that was seen least goes."""
    kept = [duty, *(other for other in duties if other.key != duty.key)]
    if len(kept) > MOST_DUTIES:
        least = min(kept[_SPARED_DUTIES:], key=attrgetter("windows"))
        kept = [each for each in kept if each is not least]
    return tuple(kept)


def _with_newer_ones_damaged(duties: Sequence[Duty], sound_s: float) -> list[Duty]:
    """Damage that shows in one duty may have been there in all that were first met since."""
    return [
        _damaged(duty) if duty.sound_s and duty.since_s > sound_s and not duty.variant else duty
        for duty in duties
    ]


def _damaged(duty: Duty) -> Duty:
    sensors = {
        name: replace(
            baseline,
            profiles={key: replace(each, damaged=True) for key, each in baseline.profiles.items()},
            damaged=tuple(sorted({*baseline.normal, *baseline.learning})),
        )
        for name, baseline in duty.sensors.items()
    }
    healthy = {
        name: {key: replace(each, damaged=True) for key, each in setups.items()}
        for name, setups in duty.healthy.items()
    }
    return replace(duty, sensors=sensors, healthy=healthy, sound_s=None)


def _without(
    duty: Duty, sensors: Collection[str], bearings: Collection[str], *, damage: bool
) -> Duty:
    baselines = {
        name: left
        for name, baseline in duty.sensors.items()
        if name not in sensors and (left := _sound(baseline) if damage else baseline) != Baseline()
    }
    healthy = {
        name: kept
        for name, setups in duty.healthy.items()
        if name not in bearings
        and (kept := {key: each for key, each in setups.items() if not (damage and each.damaged)})
    }
    after = replace(duty, sensors=baselines, healthy=healthy)
    return duty if after == duty else after


def _sound(baseline: Baseline) -> Baseline:
    return Baseline(
        {key: value for key, value in baseline.normal.items() if key not in baseline.damaged},
        {key: seen for key, seen in baseline.learning.items() if key not in baseline.damaged},
        {key: profile for key, profile in baseline.profiles.items() if not profile.damaged},
        former=baseline.former,
    )
