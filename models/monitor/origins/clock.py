"""Each origin's time only goes forward. The machine's hours follow the one that is furthest on."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rigwatch.models.measure.timeline import Elapsed, Timeline, in_doubt, place
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.origins.memory import Origins
from rigwatch.models.monitor.state import MachineState


def place_in_time(state: MachineState, window: Window) -> tuple[MachineState, Elapsed | None]:
    """A late window has nothing elapsed. It is late only by the windows of its own origin."""
    if window.origin is None:
        timeline, elapsed = place(state.timeline, window)
        origins = state.origins if elapsed is None else Origins()
        return replace(state, timeline=timeline, origins=origins), elapsed

    origins = state.origins if state.origins.memories else Origins(before=state.timeline)
    memory = origins.of(window.origin.name)
    timeline, own = place(memory.timeline, window)
    after = origins.with_memory(window.origin.name, replace(memory, timeline=timeline))
    if own is None:
        return replace(state, origins=after), None

    others = [origins.of(name).timeline for name in window.origin.others]
    added_s = _added_s(timeline, own, [each for each in others if each])
    seen_s = min(own.seen_s, added_s)
    unseen_s = added_s - seen_s
    # It is an interruption of the machine's watch only if the others were silent too.
    last_s = max((each.end_s for each in others if each), default=-math.inf)
    gap_s = max(min(own.gap_s, window.start_s - last_s), 0.0)
    interruption = own.interruption and 2 * gap_s > own.gap_s
    own_s = own.seen_s + (0.0 if own.interruption else own.unseen_s)
    furthest = timeline if added_s or state.timeline is None else state.timeline
    return (
        replace(state, timeline=replace(furthest, late_trouble=False), origins=after),
        Elapsed(gap_s, unseen_s, seen_s, interruption, own_s=own_s),
    )


def _added_s(timeline: Timeline, own: Elapsed, others: Sequence[Timeline]) -> float:
    """The part of an origin's step that no other has counted. A leap may be a wrong date."""
    if own.in_doubt and not all(in_doubt(each.leap) for each in others):
        return 0.0
    ahead_s = (_counted_s(each, timeline.start_s) for each in others)
    step_s = own.seen_s + (0.0 if own.in_doubt and own.interruption else own.unseen_s)
    return max(min(step_s, timeline.counted_s - max(ahead_s, default=-math.inf)), 0.0)


def _counted_s(other: Timeline, now_s: float) -> float:
    """Another origin's doubtful leap is heeded once this one's date is nearer to its end."""
    leap = other.leap
    if leap and leap.from_s and in_doubt(leap) and 2 * now_s < leap.from_s + leap.to_s:
        return leap.from_s
    return other.counted_s
