"""One origin's turn in the step: it is judged by its own evidence, which is then remembered."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rigwatch.models.baseline.duties import Duty
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.cadence import MISSED
from rigwatch.models.measure.measurement import Measurement
from rigwatch.models.measure.origin import Origin
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.judgement import Judgement, judge
from rigwatch.models.monitor.origins.echoes import without_echoes
from rigwatch.models.monitor.origins.memory import Latest, Memory
from rigwatch.models.monitor.origins.reports import own_survey, with_the_others
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.records import NO_ALL_CLEAR, Report


def begin_turn(state: MachineState, window: Window) -> MachineState:
    """The state as this window's origin left it."""
    if window.origin is None:
        return state
    memory = state.origins.of(window.origin.name)
    last = next((channel.heard_at for channel in memory.channels), None)
    time_s = last.timestamp() if last else None
    return replace(state, time_s=time_s, change=memory.change, diagnosis=memory.diagnosis)


def judge_in_turn(
    machine: Machine,
    state: MachineState,
    measurement: Measurement,
    elapsed: Elapsed,
    damaged: frozenset[str],
    *,
    thorough: bool,
) -> tuple[MachineState, Judgement]:
    """As `judge`, without what is only heard here of another bearing's damage."""
    window = measurement.window
    if (origin := window.origin) is None:
        return judge(machine, state, measurement, elapsed, damaged, thorough=thorough)
    interval_s = max(window.start_s - (state.time_s or window.start_s), 0)
    own, here = Elapsed(gap_s=interval_s), damaged - origin.bearings_elsewhere
    state, judged = judge(machine, state, measurement, own, here, thorough=thorough)
    others = [
        memory
        for memory in map(state.origins.of, origin.others)
        if memory.timeline
        and window.start_s - memory.timeline.end_s
        <= MISSED * max(interval_s, memory.timeline.usual_gap_s or 0)
    ]
    verdict = without_echoes(machine, judged.verdict, measurement, origin, others, damaged)
    return state, replace(judged, verdict=verdict)


def end_turn(before: MachineState, window: Window, outcome: Outcome) -> Outcome:
    """`before` is the machine's state before the turn began."""
    if (origin := window.origin) is None:
        return outcome
    state, report = outcome.state, outcome.report
    others = {name: state.origins.of(name) for name in origin.others}
    memory = _remembered(state, window, report, origin, list(others.values()))
    if outcome.survey:
        memory = replace(memory, survey=own_survey(outcome.survey, origin))
    heard = {name: each for name, each in others.items() if name in state.origins.memories}
    origins = replace(state.origins, memories=heard | {origin.name: memory})
    if (
        before.time_s is not None
        and window.start_s < before.time_s
        and before.life.unseen_s is None
    ):
        # The machine has since been seen to stop.
        state = replace(state, life=replace(state.life, unseen_s=None))
    state = replace(
        state,
        time_s=state.timeline.start_s if state.timeline else state.time_s,
        sensors=before.sensors | state.sensors,
        baselines=_shared_duties(before.baselines, state.baselines, others.values()),
        origins=origins,
    )
    return with_the_others(replace(outcome, state=state), window, origin)


def _remembered(
    state: MachineState, window: Window, report: Report, origin: Origin, others: Sequence[Memory]
) -> Memory:
    memory, running = state.origins.of(origin.name), report.state == "running"
    since = [each for each in others if each.turn > memory.turn]
    stands = not running and any(channel.sensor == "ok" for channel in report.channels)
    lone = stands and window.controller_rpm != 0 and all(each.running for each in since)
    latest = Latest(report.findings, report.suspected, report.unknown.get(NO_ALL_CLEAR))
    return replace(
        memory,
        turn=1 + max(each.turn for each in (memory, *others)),
        running=running,
        lone_stops=memory.lone_stops + bool(since) if lone else 0,
        channels=tuple(replace(channel, heard_at=report.time) for channel in report.channels),
        values={
            name: replace(value, time=report.time)
            for name, value in report.values.items()
            if value.value is not None and value.time is None
        },
        change=state.change,
        diagnosis=state.diagnosis,
        latest=latest if running else memory.latest,
    )


def _shared_duties(
    before: Sequence[Duty], after: Sequence[Duty], others: Iterable[Memory]
) -> tuple[Duty, ...]:
    """No duty is learned on trial, since a quiet sensor would pass for the change's end.

    One that a user has added waits for the origin that may show the change.
    """
    kept = [duty for duty in after if not duty.on_trial]
    if any(each.change.episode or not each.latest for each in others):
        keys = {duty.key for duty in kept}
        kept += [
            duty for duty in before if duty.variant and not duty.sensors and duty.key not in keys
        ]
    return tuple(kept)
