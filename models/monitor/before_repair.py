"""Recordings that arrive after a repair, but are dated before it.

Either they waited somewhere and show the machine as it was, or the recorder's clock is slow.
"""

from dataclasses import replace

from rigwatch.models.alarms.casebook import Arrival
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.origins.clock import place_in_time
from rigwatch.models.monitor.state import MachineState

# A recording that is dated further than this before a repair has a clock of its own, as in a
# replay, and only its place in the order says when it was made.
_SAME_CLOCK_S = 7 * 86_400.0
# A backlog comes in a rush. Files that keep the pace of their dates for this long, to within this
# share, are being recorded now. Both are judgements.
_PACED_S, _PACE_TOLERANCE = 600.0, 0.2


def place_unless_predated(
    state: MachineState, window: Window
) -> tuple[MachineState, Elapsed | None]:
    """A recording from before a repair is late, and so has nothing elapsed. A stream never is."""
    book = state.casebook
    before_s = book.mended_s - window.start_s if book.mended_s and window.follows is None else 0.0
    if not 0 < before_s < _SAME_CLOCK_S:
        return place_in_time(state, window)
    first, now = book.predated, Arrival(window.start_s, window.received_s)
    if first and first.received_s and now.received_s:
        waited_s = now.received_s - first.received_s
        if 0 <= waited_s < _PACED_S:
            return state, None
        if abs(now.dated_s - first.dated_s - waited_s) <= _PACE_TOLERANCE * waited_s:
            return place_in_time(state, window)
    return replace(state, casebook=replace(book, predated=now)), None
