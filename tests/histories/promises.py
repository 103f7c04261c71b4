"""What must hold at every moment of any history. Each yields the moments at which it does not."""

from dataclasses import replace
from itertools import pairwise

import pytest

from rigwatch.models.alarms.kinds import of_machine
from tests.histories.bench import TRIP_MM_S
from tests.histories.plc import PLC_PROMISES

# An alarm has come "soon" if it stands within this many windows that could show its cause.
SOON = 12
# An alarm may still rise this many windows after its cause has gone, since it takes a median.
_AFTERMATH = 4
# The share of the latest windows in which something that comes and goes must have shown.
_OFTEN, _LATEST = 0.3, 24
_CHECKED_WINDOWS = 36
# No two sound bearings differ by this much, so a bearing change is no excuse for it.
_GROSS_DB = 25


def sound_machines_raise_no_alarm(history, moments):
    sound_windows = _AFTERMATH
    for at, moment in _present(moments):
        sound_windows = 0 if _damaged(moment) else sound_windows + _heard(moment)
        for event in moment.outcome.events:
            worse = event.change in ("raised", "escalated", "worsened")
            if worse and of_machine(event.kind) and sound_windows > _AFTERMATH:
                yield at, f"a sound machine gets {event.kind}: {event.message}"


def damage_raises_an_alarm(history, moments):
    damaged_windows = 0
    for at, moment, accepted in _with_accepted(history, moments):
        if moment.condition.damage_db < 12 or moment.what in ("close", "change_bearing"):
            damaged_windows = 0
        elif _heard(moment):
            damaged_windows += 1
            if not accepted and damaged_windows >= SOON and not _alarmed(moment):
                yield at, f"{moment.condition.damage_db:.0f} dB of damage reads {moment.standing}"


def a_trip_is_never_hidden(history, moments):
    loud, untripped_windows = [], 0
    for at, moment in _present(moments):
        if not _heard(moment):
            continue
        loud.append(moment.condition.unbalance_mm_s > TRIP_MM_S)
        report, often = moment.outcome.report, sum(loud[-_LATEST:]) > _OFTEN * _LATEST
        # In a quiet machine with only a range, a lone line must show for five windows.
        unproven = history.plant.speed_by == "range" and len(loud) < 5 and not loud[-1]
        if report.state != "running" and not unproven:
            yield at, f"a running machine is {report.state}"
        if any(loud[-3:]) and moment.standing in ("good", "stopped"):
            yield at, f"vibration at the trip level reads {moment.standing}"
        tripped = "trip" in {alarm.level for alarm in report.alarms}
        untripped_windows = 0 if tripped or not often else untripped_windows + loud[-1]
        # With no ISO class there is no trip level.
        if untripped_windows > _AFTERMATH and history.plant.iso:
            yield at, "vibration that is often at the trip level raises no trip"


def a_blind_machine_says_so(history, moments):
    blind = []
    for at, moment in _present(moments):
        if moment.what == "window":
            blind.append(moment.mishap.sensor is not None)
            blind = blind if any(blind[-3:]) else []
            kinds = [alarm.kind for alarm in moment.outcome.report.alarms]
            mostly = moment.mishap.sensor and sum(blind[-_LATEST:]) > 0.6 * _LATEST
            if mostly and not any(kind.startswith("sensor_") for kind in kinds):
                yield at, "a sensor that is mostly unusable raises no alarm"


def hours_are_true(history, moments):
    for at, moment in enumerate(moments):
        if usage := moment.outcome.report.usage.get("de"):
            if 3600 * usage.operating_h > (run_s := moment.run_s - moment.fitted_s) + 0.01:
                yield at, f"{usage.operating_h} h, of {run_s / 3600:g} run"
            if not moment.condition.speed and moment.outcome.report.state == "running":
                yield at, "a machine at rest is running"


def late_data_and_restarts_change_nothing(history, moments):
    """The step is a pure function, so the same state gives the same results from then on."""
    for at, (before, moment) in enumerate(pairwise(moments), 1):
        # A late window may cast doubt on a date that is not yet believed.
        was, now = (replace(each.outcome.state, timeline=None) for each in (before, moment))
        if moment.what == "late" and (moment.outcome.events or now != was):
            yield at, "a late window has changed the present"
        if moment.what == "restart" and moment.outcome.state != before.outcome.state:
            yield at, "a restart has changed the state"


def the_source_of_speed_and_load_does_not_matter(history, moments):
    if history.twin is None:
        return
    ours, theirs = (
        [(at, m) for at, m in enumerate(each) if _heard(m)]
        for each in (moments, history.play(history.twin))
    )
    unlike, by = 0, f"with the speed by {history.twin.speed_by}"
    for (at, moment), (_, other) in zip(ours, theirs, strict=True):
        if _readings(moment) != pytest.approx(_readings(other), rel=0.05):
            yield at, f"it reads {_readings(moment)}, but {by}: {_readings(other)}"
        unlike = unlike + 1 if _alarmed(moment) != _alarmed(other) else 0
        if unlike >= SOON and moment.condition.damage_db >= 12:
            yield at, f"{by}, only one of the two has an alarm"


def alarms_end_for_a_reason(history, moments):
    """A repair may end a trip on a machine that was last seen to stand still."""
    running = True
    for (_, before), (at, moment) in pairwise(_present(moments)):
        running = {"running": True, "stopped": False}.get(moment.outcome.report.state, running)
        shakes = moment.condition.unbalance_mm_s > TRIP_MM_S
        told = {event.id: event for event in moment.outcome.events}
        left = {alarm.id for alarm in moment.outcome.report.alarms}
        for alarm in (each for each in before.outcome.report.alarms if each.id not in left):
            if alarm.id not in told:
                yield at, f"{alarm.id} ends with no event"
            elif alarm.level == "trip" and shakes and running:
                yield at, f"{alarm.id} ends while its cause stands"


def a_repair_gets_a_true_result(history, moments):
    """Where the machine stays as the repair left it."""
    mended, windows, result = None, 0, None
    for at, moment, accepted in _with_accepted(history, moments):
        # A sensor's repair says nothing of the machine.
        events = [e for e in moment.outcome.events if e.case and of_machine(e.case.kind)]
        changes = {event.change for event in events}
        if any(event.verdict == "repaired" for event in events):
            mended, windows, result = not _damaged(moment), 0, None
        elif mended == _damaged(moment) or moment.what != "window":
            mended = None
        if mended is None or (accepted and not mended):
            continue
        windows += _heard(moment)
        result = result or changes & {"repair_worked", "repair_failed", "repair_unproven"}
        # Of two faults, the one that was closed may be gone while the other's alarm stands.
        if result == {"repair_unproven"} and (_alarmed(moment) or not mended):
            mended = None
        elif result and result != {"repair_worked" if mended else "repair_failed"}:
            yield at, f"{result}, which is untrue"
        # After a new bearing, a change cannot show until the baseline has been learned.
        due_windows = history.sparsest * (_CHECKED_WINDOWS + history.plant.baseline_windows)
        if not result and windows > due_windows:
            yield at, "a repair's check gets no result"


PROMISES = (
    sound_machines_raise_no_alarm,
    damage_raises_an_alarm,
    a_trip_is_never_hidden,
    a_blind_machine_says_so,
    hours_are_true,
    alarms_end_for_a_reason,
    a_repair_gets_a_true_result,
    late_data_and_restarts_change_nothing,
    the_source_of_speed_and_load_does_not_matter,
    *PLC_PROMISES,
)


def _present(moments):
    return [(at, moment) for at, moment in enumerate(moments) if moment.what != "late"]


def _with_accepted(history, moments):
    """Whether damage was there while the baseline was learned, or has been called harmless."""
    sound_windows, accepted = 0, False
    for at, moment in _present(moments):
        known = sound_windows >= history.plant.baseline_windows
        gross = known and not accepted and moment.condition.damage_db >= _GROSS_DB
        if moment.what == "start_test" or (moment.what == "change_bearing" and not gross):
            sound_windows, accepted = 0, False
        accepted |= any(e.verdict in ("false_alarm", "normal") for e in moment.outcome.events)
        if _heard(moment):
            sound_windows += not _damaged(moment) and not _alarmed(moment)
            known = sound_windows >= history.plant.baseline_windows
            accepted |= bool(moment.condition.damage_db) and not known
        yield at, moment, accepted


def _damaged(moment):
    now = moment.condition
    return bool(now.damage_db or now.unbalance_mm_s or now.second_mm_s or now.slip_percent)


def _heard(moment):
    """A window of the running machine, with every sensor."""
    return moment.what == "window" and moment.condition.speed > 0 and not moment.mishap.sensor


def _alarmed(moment):
    return any(of_machine(alarm.kind) for alarm in moment.outcome.report.alarms)


def _readings(moment):
    report = moment.outcome.report
    return [report.state == "running", *(each.velocity_rms_mm_s for each in report.channels)]
