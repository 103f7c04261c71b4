"""The questions that are put to a running window: in which duty is it, has it changed, and why?"""

from dataclasses import dataclass, field, replace

from rigwatch.models.alarms.kinds import CHANGE_KIND, is_fault
from rigwatch.models.alarms.tracks import standing
from rigwatch.models.baseline.causes import EXTERNAL
from rigwatch.models.baseline.change import STEP_WINDOWS, Change, follow_change
from rigwatch.models.baseline.comparison import compare_to_baseline, rose_throughout
from rigwatch.models.baseline.duties import nearest
from rigwatch.models.baseline.healthy import Lesson
from rigwatch.models.baseline.learning import Sample
from rigwatch.models.baseline.rises import Comparison
from rigwatch.models.diagnosis.bearings.families import ANY_ORDERS
from rigwatch.models.diagnosis.diagnose import diagnose
from rigwatch.models.diagnosis.scene import Scene, Verdict, set_scene
from rigwatch.models.diagnosis.train.peaks import name_peaks
from rigwatch.models.life.tracking import Observation
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement
from rigwatch.models.measure.point import OperatingPoint
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.monitor.learned import forget_standstill
from rigwatch.models.monitor.rechecking import baselines_for
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.records import Peak


@dataclass(frozen=True, slots=True)
class Judgement:
    """What one window says, before alarms and life are brought up to date."""

    measurement: Measurement
    comparison: Comparison
    change: Change = field(default_factory=Change)
    verdict: Verdict = field(default_factory=Verdict)
    peaks: tuple[Peak, ...] = ()

    @property
    def point(self) -> OperatingPoint:
        return self.measurement.point

    def observation(self, elapsed: Elapsed, damaged: frozenset[str]) -> Observation:
        seen, findings = self.comparison, self.verdict.findings
        return Observation(
            self.measurement,
            elapsed,
            findings,
            damaged,
            seen.duty,
            self.change.cause,
            seen.has_baseline,
            seen.rises,
        )

    def sample(self, lessons: dict[str, Lesson]) -> Sample:
        """With no levels to learn from, if there was a knock."""
        features = self.verdict.features
        seen = replace(self.comparison, levels=()) if self.change.knock else self.comparison
        return Sample(self.measurement, seen, self.change.cause, features, lessons)


def judge(
    machine: Machine,
    state: MachineState,
    measurement: Measurement,
    elapsed: Elapsed,
    damaged: frozenset[str],
    *,
    thorough: bool,
) -> tuple[MachineState, Judgement]:
    """`damaged` bearings have a fault alarm."""
    point, duties = measurement.point, state.baselines
    if point.started and duties and not damaged and rose_throughout(duties[0], measurement):
        state = forget_standstill(state)
    judged = Judgement(measurement, compare_to_baseline(machine, state.baselines, measurement))
    if point.running:
        return _diagnose(machine, state, judged, elapsed, damaged, thorough=thorough)
    if point.faint:
        heard = replace(measurement, point=replace(point, state="running", still=False))
        after, found = _diagnose(
            machine, state, replace(judged, measurement=heard), elapsed, damaged, thorough=thorough
        )
        if found.verdict.findings:
            return after, found
    return state, judged


def _diagnose(
    machine: Machine,
    state: MachineState,
    judged: Judgement,
    elapsed: Elapsed,
    damaged: frozenset[str],
    *,
    thorough: bool,
) -> tuple[MachineState, Judgement]:
    alarmed = any(alarm.kind == CHANGE_KIND for alarm in standing(state.alarms))
    step_s = elapsed.gap_s + elapsed.seen_s
    changed, change = follow_change(
        machine, state.change, judged.comparison, judged.measurement, step_s, alarmed=alarmed
    )
    if changed.ended and not any(t.kind == CHANGE_KIND and t.open for t in state.alarms.values()):
        changed = replace(changed, ended=None)
    state, judged = replace(state, change=changed), replace(judged, change=change)
    if (speed := judged.point.speed) is None:
        return state, judged
    scene = _scene(machine, state, judged, speed)
    # A change that is new has every sensor searched, unless it lies below any bearing's lines.
    new = changed.episode is not None and changed.episode.windows <= STEP_WINDOWS
    bearings_hz = ANY_ORDERS[0] * speed.shaft_hz * machine.train.slowest_ratio
    search = new and change.top_hz > bearings_hz
    diagnosis, verdict = diagnose(scene, state.diagnosis, damaged, survey=thorough, search=search)
    peaks = name_peaks(scene, damaged | {finding.component for finding in verdict.findings})
    return replace(state, diagnosis=diagnosis), replace(judged, verdict=verdict, peaks=peaks)


def _scene(machine: Machine, state: MachineState, judged: Judgement, speed: Speed) -> Scene:
    duty, cause = judged.comparison.duty, judged.change.cause
    # With no change, a high level in a new duty may be the work of its load, or of a known fault.
    new = judged.comparison.has_baseline and not (duty.learned or cause)
    faulty = any(is_fault(alarm.kind) for alarm in standing(state.alarms))
    new_load = (
        new
        and duty.load is not None
        and any(
            other.learned and nearest([other], duty.speed_rpm, other.load)
            for other in state.baselines
        )
    )
    return replace(
        set_scene(machine, judged.measurement, speed),
        baselines=baselines_for(machine, state, duty),
        standing=frozenset(
            (t.kind, t.component) for t in state.alarms.values() if t.standing or t.repair
        ),
        explain=state.time_s is None,
        worsened=cause == "wear" or (cause == "machine" and duty.load is not None),
        other_duty=cause in EXTERNAL or new_load or (new and faulty),
        gains=judged.change.gains,
    )
