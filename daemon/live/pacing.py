"""How often each wireless sensor's values come, which says how long they are believed."""

from collections.abc import Sequence
from dataclasses import replace

from rigwatch.daemon.channels.reported import Reported
from rigwatch.models.measure.cadence import Cadence
from rigwatch.models.monitor.state import MachineState


def paced(state: MachineState, reported: Sequence[Reported]) -> MachineState:
    """With the readings that have come since the last call. Each history is told its cadence."""
    cadences = {}
    for each in (each for each in reported if each.history.learns_age):
        cadence, last = state.value_cadences.get(each.label), each.history.last
        if last and not last.retained:
            if cadence is None:
                cadence = Cadence(last.unix_s, last.unix_s)
            elif cadence.heard_s != last.unix_s:
                cadence = cadence.after(last.unix_s, last.unix_s)
        each.history.cadence = cadence
        if cadence:
            cadences[each.label] = cadence
    return state if cadences == state.value_cadences else replace(state, value_cadences=cadences)
