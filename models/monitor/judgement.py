"""The questions that are put to one window: is it running, in which duty, changed, and why?"""

from dataclasses import dataclass, field, replace

from rigwatch.models.alarms.change import CHANGE_KIND
from rigwatch.models.alarms.kinds import CHANGE_KINDS, LIFE_KIND, is_fault
from rigwatch.models.alarms.tracks import standing
from rigwatch.models.baseline.change import EXTERNAL, Change
from rigwatch.models.baseline.duties import nearest, without_damage, without_trial
from rigwatch.models.baseline.operation import has_started, operating_state
from rigwatch.models.baseline.watch import (
    COOLS_S,
    Comparison,
    compare_to_baseline,
    follow_change,
    learn,
    rested,
    rose_throughout,
)
from rigwatch.models.diagnosis.diagnose import diagnose
from rigwatch.models.diagnosis.scene import Verdict, set_scene
from rigwatch.models.diagnosis.train.peaks import name_peaks
from rigwatch.models.life.tracking import relearn_life
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.measure.speed import find_speed
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.records import Peak, State, rounded

# A change that has just begun has every sensor searched in each of this many windows.
_NEW_CHANGE_WINDOWS = 3
# No race or element has a line below this, where narrow bands pass their limits most by chance.
_LOWEST_BEARING_ORDER = 2.0


@dataclass(frozen=True, slots=True)
class Judgement:
    """What one window says, before alarms and life are brought up to date."""

    measurement: Measurement
    operation: State
    comparison: Comparison
    speed: Speed | None = None
    change: Change = field(default_factory=Change)
    verdict: Verdict = field(default_factory=Verdict)
    peaks: tuple[Peak, ...] = ()

    @property
    def running(self) -> bool:
        return self.operation == "running"

    @property
    def speed_rpm(self) -> float | None:
        return rounded(60 * self.speed.shaft_hz, 5) if self.speed else None


def judge(
    machine: Machine,
    state: MachineState,
    measurement: Measurement,
    damaged: frozenset[str],
    *,
    thorough: bool,
) -> tuple[MachineState, Judgement]:
    """`damaged` bearings have a fault alarm."""
    speed_state, speed = find_speed(machine, measurement, state.speed, thorough=thorough)
    shaft_known = state.speed.shaft_hz is not None
    if not shaft_known and not damaged:
        state = _after_any_start(machine, state, measurement, speed)
    state = _after_any_gap(state, measurement.window)
    operation = operating_state(
        machine, measurement, speed, state.baselines, shaft_known=shaft_known
    )
    seen = compare_to_baseline(machine, state.baselines, state.change, measurement, speed)
    judged = Judgement(measurement, "running", seen, speed)
    if operation in ("running", None):
        after, judged = _diagnose(machine, state, judged, damaged, thorough=thorough)
        if operation or judged.verdict.findings:
            return _learn(machine, replace(after, speed=speed_state), judged), judged
    if operation != "unknown":
        state = _at_rest(state, measurement.window.start_s)
    return state, Judgement(measurement, operation or "stopped", seen)


def _after_any_start(
    machine: Machine, state: MachineState, measurement: Measurement, speed: Speed | None
) -> MachineState:
    """What was learned of a standstill is forgotten."""
    duties = state.baselines
    if has_started(measurement, speed, duties) and rose_throughout(duties[0], measurement):
        bearings = [bearing.name for bearing in machine.bearings]
        return replace(state, baselines=(), life=relearn_life(state.life, bearings))
    return state


def _after_any_gap(state: MachineState, window: Window) -> MachineState:
    """The computer may have been switched off with the machine. Files always have gaps."""
    last_s, watched = state.time_s, any(duty.windows for duty in state.baselines)
    if watched and window.file is None and last_s and window.start_s - last_s >= COOLS_S:
        return _at_rest(state, last_s)
    return state


def _at_rest(state: MachineState, since_s: float) -> MachineState:
    duties = without_trial(state.baselines)
    return replace(state, baselines=duties, change=rested(state.change, since_s))


def _diagnose(
    machine: Machine,
    state: MachineState,
    judged: Judgement,
    damaged: frozenset[str],
    *,
    thorough: bool,
) -> tuple[MachineState, Judgement]:
    measurement, speed, seen = judged.measurement, judged.speed, judged.comparison
    alarmed = any(alarm.kind == CHANGE_KIND for alarm in standing(state.alarms))
    changed, change = follow_change(
        machine, state.change, seen, measurement, speed, state.time_s, alarmed=alarmed
    )
    state, judged = replace(state, change=changed), replace(judged, change=change)
    if speed is None:
        return state, judged
    duty = seen.duty
    new_load = (
        duty.load is not None
        and not duty.learned
        and any(
            other.learned and nearest([other], duty.speed_rpm, other.load)
            for other in state.baselines
        )
    )
    scene = replace(
        set_scene(machine, measurement, speed),
        baselines=seen.duty.sensors,
        standing=frozenset(
            (t.kind, t.component) for t in state.alarms.values() if t.standing or t.repair
        ),
        explain=state.time_s is None,
        worsened=change.cause == "wear"
        or (change.cause == "machine" and seen.duty.load is not None),
        other_duty=change.cause in EXTERNAL or new_load,
        gains=change.gains,
    )
    new = changed.episode is not None and changed.episode.windows <= _NEW_CHANGE_WINDOWS
    bearings_hz = _LOWEST_BEARING_ORDER * speed.shaft_hz * machine.train.slowest_ratio
    search = new and change.top_hz > bearings_hz
    diagnosis, verdict = diagnose(scene, state.diagnosis, damaged, survey=thorough, search=search)
    peaks = name_peaks(scene, damaged | {finding.component for finding in verdict.findings})
    return replace(state, diagnosis=diagnosis), replace(judged, verdict=verdict, peaks=peaks)


def _learn(machine: Machine, state: MachineState, judged: Judgement) -> MachineState:
    """A change that stands taints a baseline that is only now being learned, as a fault does."""
    seen, duties, episodes = judged.comparison, state.baselines, state.change.episodes
    kinds = {alarm.kind for alarm in standing(state.alarms)}
    wearing = any(life.wear and life.wear.confirmed for life in state.life.bearings.values())
    faulty = any(map(is_fault, kinds)) or (LIFE_KIND in kinds and wearing)
    external = episodes and all(episode.cause in EXTERNAL for episode in episodes)
    changed = not kinds.isdisjoint(CHANGE_KINDS) and not external
    if state.learned_damage and not (faulty or changed or episodes):
        state, duties = replace(state, learned_damage=False), without_damage(duties)
        seen = replace(seen, duty=without_damage([seen.duty])[0])
    damaged = faulty or (changed and not seen.duty.learned)
    features = judged.verdict.features
    duties = learn(
        machine, duties, seen, judged.change, judged.measurement, features, damaged=damaged
    )
    return replace(state, baselines=duties, learned_damage=state.learned_damage or damaged)
