"""When a machine learns and forgets its baselines, and the evidence and wear that rest on them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from rigwatch.models.alarms.kinds import LIFE_KIND, is_fault, kind_of
from rigwatch.models.alarms.tracks import Track, standing
from rigwatch.models.baseline import learning
from rigwatch.models.baseline.change import ChangeState
from rigwatch.models.baseline.duties import running_level
from rigwatch.models.diagnosis.diagnose import DiagnosisState
from rigwatch.models.life.indicator import Gauge
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.levels import RunningLevel
from rigwatch.models.measure.point import OperatingPoint
from rigwatch.models.measure.running import has_fallen, keeps_velocity
from rigwatch.models.monitor.state import MachineState

Value = TypeVar("Value")


def learn_from(machine: Machine, state: MachineState, sample: learning.Sample) -> MachineState:
    """What was learned with damage goes once every sign of the damage has."""
    point = sample.measurement.point
    if not point.running:
        return _after_rest(state, point)
    window = sample.measurement.window
    if window.controller_rpm == 0 and not window.tachometer_rpm:
        # If the controller is right, this is a neighbour's vibration.
        return state
    alarms = standing(state.alarms)
    kinds = {alarm.kind for alarm in alarms}
    wearing = any(life.wear and life.wear.confirmed for life in state.life.bearings.values())
    rough = any(alarm.kind == "iso_zone" and alarm.level != "warning" for alarm in alarms)
    sample = replace(
        sample,
        faulty=rough or any(map(is_fault, kinds)) or (LIFE_KIND in kinds and wearing),
        changed=any(kind_of(kind).needs_baseline for kind in kinds),
    )
    doubtful = sample.damaged or state.change.episode is not None
    if state.learned_damage and not doubtful:
        state, sample = _without_damage(state, sample)
    duties = learning.learn(machine, state.baselines, sample)
    operation = replace(state.operation, running=_running(state, running_level(duties), sample))
    return replace(state, baselines=duties, learned_damage=doubtful, operation=operation)


def reset(
    state: MachineState,
    *,
    sensors: Collection[str] = (),
    healthy: Collection[str] = (),
    moved: bool = False,
) -> MachineState:
    """Forgets the diagnosis's evidence, any change, and the baselines of these `sensors`.

    What comes next is the `healthy` bearings' healthy level, with no wear. Other bearings that
    those sensors heard carry their wear over. Sensors that were `moved` may hear a running machine
    at any level. Else it may only have become quieter.
    """
    kept = {bearing for name, bearing in state.sensors.items() if name not in sensors}
    lost = {bearing for name, bearing in state.sensors.items() if name in sensors}
    # A bearing with no sensor of its own is followed through all of them.
    bearings = {
        *healthy,
        *(name for name in state.life.bearings if lost and name not in kept - lost),
    }
    lives = {
        name: replace(life, gauge=Gauge(), level=None, healthy_rms=0.0, wear=None)
        for name, life in state.life.bearings.items()
        if name in healthy
    }
    running = state.operation.running
    if running:
        running = None if moved else replace(running, sound=False)
    every = bool(sensors) and state.sensors.keys() <= set(sensors)
    return replace(
        state,
        overall={k: each for k, each in state.overall.items() if not (every or k in sensors)},
        baselines=learning.reset(state.baselines, sensors=sensors, bearings=bearings),
        former_levels={k: each for k, each in state.former_levels.items() if k not in bearings},
        operation=replace(state.operation, running=running),
        diagnosis=DiagnosisState(),
        change=ChangeState(),
        origins=state.origins.without_evidence(),
        life=replace(state.life, bearings=state.life.bearings | lives),
    )


def after_repair(state: MachineState) -> MachineState:
    """The baselines stay, so that the repair can be checked against them."""
    state = reset(state)
    return replace(state, baselines=learning.mended(state.baselines))


def refit(state: MachineState, bearing: str) -> MachineState:
    """The sensors that hear a new bearing learn again, within the limits of the sound machine."""
    sensors = [name for name, at in state.sensors.items() if at == bearing] or list(state.sensors)
    after = reset(state, sensors=sensors, healthy=[bearing])
    duties = learning.refit(state.baselines, after.baselines, sensors, state.episode)
    return replace(after, baselines=duties)


def forget_standstill(state: MachineState) -> MachineState:
    """All that was learned so far was of a machine at rest."""
    at_rest = state.operation.running
    state = reset(state, sensors=state.sensors, healthy=state.life.bearings, moved=True)
    operation = replace(state.operation, rest_g=at_rest.rms_g if at_rest else {})
    return replace(state, baselines=(), operation=operation)


def accept_as_normal(state: MachineState, healthy: Collection[str]) -> MachineState:
    """The latest change is normal, and so is the vibration of the `healthy` bearings."""
    changes = [episode for each in state.changes if (episode := each.episode or each.ended)]
    state = reset(state, healthy=healthy)
    duties = learning.with_new_variant(state.baselines, changes)
    overall = {name: each.accepted() for name, each in state.overall.items()}
    return replace(state, baselines=duties, overall=overall)


def forget_wear(state: MachineState, bearings: Collection[str]) -> MachineState:
    """Their healthy levels stay, so wear that is real is found again."""
    lives = {
        name: replace(life, wear=None) if name in bearings else life
        for name, life in state.life.bearings.items()
    }
    return replace(state, life=replace(state.life, bearings=lives))


def rename_learned(
    state: MachineState, sensors: Mapping[str, str], bearings: Mapping[str, str]
) -> MachineState:
    """Both map old names to new ones."""
    duties = (
        replace(
            duty,
            sensors=rekeyed(duty.sensors, sensors),
            healthy=rekeyed(duty.healthy, bearings),
            excused=_renamed(duty.excused, sensors),
        )
        for duty in state.baselines
    )
    running, rest_g = state.operation.running, rekeyed(state.operation.rest_g, sensors)
    hum = rekeyed(state.operation.hum, sensors)
    running = running and replace(
        running,
        rms_g=rekeyed(running.rms_g, sensors),
        usual_g=rekeyed(running.usual_g, sensors),
        velocity_mm_s=rekeyed(running.velocity_mm_s, sensors),
    )
    return replace(
        state,
        baselines=tuple(duties),
        alarms={key: _with_bands_renamed(each, sensors) for key, each in state.alarms.items()},
        former_levels=rekeyed(state.former_levels, bearings),
        operation=replace(state.operation, running=running, rest_g=rest_g, hum=hum),
        diagnosis=DiagnosisState(),
    )


def rekeyed(values: Mapping[str, Value], names: Mapping[str, str]) -> dict[str, Value]:
    """What is renamed takes the place of anything that has its new name."""
    kept = {key: value for key, value in values.items() if key not in names}
    return kept | {new: values[old] for old, new in names.items() if old in values}


def _with_bands_renamed(track: Track, sensors: Mapping[str, str]) -> Track:
    dismissal, repair = track.dismissal, track.repair
    return replace(
        track,
        dismissal=dismissal and replace(dismissal, bands=_renamed(dismissal.bands, sensors)),
        repair=repair and replace(repair, band=_renamed([repair.band], sensors)[0]),
    )


def _renamed(bands: Iterable[str], sensors: Mapping[str, str]) -> tuple[str, ...]:
    """A band's name begins with its sensor's."""

    def renamed(band: str) -> str:
        old = max((name for name in sensors if band.startswith(f"{name} ")), key=len, default=None)
        return band if old is None else sensors[old] + band.removeprefix(old)

    return tuple(map(renamed, bands))


def _without_damage(
    state: MachineState, sample: learning.Sample
) -> tuple[MachineState, learning.Sample]:
    """A bearing that must learn its healthy levels anew has no wear to carry over to them."""
    emptied = replace(sample.seen.duty, sensors={}, healthy={})
    [duty] = learning.reset([sample.seen.duty], damage=True) or [emptied]
    lives = {
        name: life if name in duty.healthy else replace(life, gauge=Gauge(), wear=None)
        for name, life in state.life.bearings.items()
    }
    lessons = {name: each for name, each in sample.lessons.items() if name in duty.healthy}
    duties = learning.reset(state.baselines, damage=True)
    if duty.mended:
        duties = learning.mended(duties)
    return (
        replace(state, baselines=duties, life=replace(state.life, bearings=lives)),
        replace(sample, seen=replace(sample.seen, duty=duty), lessons=lessons),
    )


def _after_rest(state: MachineState, point: OperatingPoint) -> MachineState:
    """A change that ends with a stop may have been a fault, and no load."""
    return replace(state, baselines=learning.reset(state.baselines)) if point.still else state


def _running(
    state: MachineState, level: RunningLevel | None, sample: learning.Sample
) -> RunningLevel | None:
    """The last known level outlasts a new baseline's first windows.

    A level may be of damage that was learned, while the machine is seen to run far below it.
    """
    before, measurement = state.operation.running, sample.measurement
    if not level or (before and before.established and not level.established):
        return before
    if before and before.rms_g.keys() - level.rms_g.keys():
        # Else a sensor that is left off after a bearing change would be learned as it is.
        level = replace(
            level,
            rms_g=before.rms_g | level.rms_g,
            velocity_mm_s=before.velocity_mm_s | level.velocity_mm_s,
            sound=level.sound and before.sound,
        )
    now_g = {each.sensor.name: each.report.rms_g or 0.0 for each in measurement.readings}
    if not has_fallen(now_g, level.rms_g):
        return level
    speed, duty = measurement.point.speed, sample.seen.duty
    here_g = {name: each.normal.get("rms_g", 0.0) for name, each in duty.sensors.items()}
    now_mm_s = {r.sensor.name: r.report.velocity_rms_mm_s or 0.0 for r in measurement.readings}
    turns = (speed is not None and speed.origin != "assumed") or keeps_velocity(now_mm_s, level)
    seen = turns and has_fallen(now_g, here_g)
    return replace(level, sound=False) if seen or (before and not before.sound) else level
