"""What a known fault, or its repair, is held against where no sound baseline is left."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rigwatch.models.alarms.kinds import kind_of
from rigwatch.models.alarms.repairs import roughness
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.alarms.verdicts import RepairCheck
from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.baseline.duties import LOAD_REACH, Baseline, Duty
from rigwatch.models.baseline.rises import Comparison, excess_db
from rigwatch.models.machine.description import Machine
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.records import NO_ALL_CLEAR


def baselines_for(machine: Machine, state: MachineState, duty: Duty) -> dict[str, Baseline]:
    """The duty's own, by sensor. After a bearing change, the drive train's lines are the former.

    An unbalance pulls as hard at any load. So while one stands, or its repair is being checked,
    a shaft's 1× is held against what it was when sound, in the duty of the nearest speed.
    A belt's slip is held against that of any duty with as much load, until it is learned here.
    """
    baselines = {name: _with_former(each) for name, each in duty.sensors.items()}
    if any(kind_of(t.kind).at_any_load and (t.standing or t.repair) for t in state.alarms.values()):
        features = [f"{shaft}.1x_mm_s" for shaft in machine.train.speeds_hz(1.0)]
        for other, scale in _by_speed(state, duty):
            baselines = _with_lent(baselines, other, features, scale)
    if features := [f"{belt.name}.slip_percent" for belt in machine.train.belts]:
        for other, _ in _by_speed(state, duty):
            if (1 + LOAD_REACH) * abs(other.load or 0) >= abs(duty.load or 0):
                baselines = _with_lent(baselines, other, features, 1.0)
    return baselines


def with_duty_met(tracks: dict[str, Track], seen: Comparison) -> dict[str, Track]:
    """The checks of repairs, after a window that was compared and had no change."""

    def after(check: RepairCheck) -> RepairCheck:
        if any(seen.duty.place.is_near(place, seen.light_load) for place in check.places):
            return replace(check, places=())
        strict = (rise.without_slack([check.band]) for rise in seen.own_rises if seen.borrowed)
        return replace(check, blind=check.blind or excess_db(list(strict)) > 0)

    return tracks | {
        key: replace(track, repair=after(track.repair))
        for key, track in tracks.items()
        if track.repair and track.repair.places
    }


def with_new_duties(state: MachineState) -> MachineState:
    """A check that runs mostly at a speed or load first met since the repair had less to go by."""

    def is_new(check: RepairCheck) -> bool:
        since_s = check.since_s or math.inf
        met = (duty for duty in state.baselines if duty.since_s > since_s and not duty.cold)
        return 2 * sum(duty.windows for duty in met) > check.needed_windows

    marked = {
        key: replace(track, repair=replace(track.repair, relearned=True))
        for key, track in state.alarms.items()
        if track.repair and is_new(track.repair)
    }
    return replace(state, alarms=state.alarms | marked)


def with_doubt(before: MachineState, outcome: Outcome) -> Outcome:
    """A machine that is left rough by its repair gets no all-clear while it stays so.

    Its new baseline has learned that roughness, so nothing else would tell of it.
    """
    state, report = outcome.state, outcome.report
    sound_g = state.casebook.sound_g
    if any(event.change == "repair_unproven" for event in outcome.events):
        checks = (track.repair for track in before.alarms.values() if track.repair)
        sound_g = next((check.sound_g for check in checks if check.sound_g), sound_g)
    if report.state == "running" and (rough := roughness(sound_g, report, state.casebook.load)):
        if rough[0] > CLEARLY_STRONGER:
            why = f"{rough[1]}. Inspect the repair; if all is well, relearn the baseline"
            report = replace(report, unknown=report.unknown | {NO_ALL_CLEAR: why})
        else:
            sound_g = ()
    state = replace(state, casebook=replace(state.casebook, sound_g=sound_g))
    return replace(outcome, state=state, report=report)


def without_doubt(state: MachineState) -> MachineState:
    """Somebody has said that the machine is sound as it now runs."""
    return replace(state, casebook=replace(state.casebook, sound_g=()))


def _with_former(baseline: Baseline) -> Baseline:
    if baseline.former is None:
        return baseline
    lines = baseline.former.normal
    damaged = tuple(key for key in baseline.damaged if key not in lines)
    return replace(baseline, normal=baseline.normal | lines, damaged=damaged)


def _with_lent(
    baselines: dict[str, Baseline], lender: Duty, features: Sequence[str], scale: float
) -> dict[str, Baseline]:
    """With the lender's sound values of those features that have none."""
    lent = {}
    for sensor, theirs in lender.sensors.items():
        own = baselines.get(sensor) or Baseline()
        if lacking := [k for k in features if _is_sound(theirs, k) and not _is_sound(own, k)]:
            normal = own.normal | {key: scale * theirs.normal[key] for key in lacking}
            damaged = tuple(key for key in own.damaged if key not in lacking)
            lent[sensor] = replace(own, normal=normal, damaged=damaged)
    return baselines | lent


def _by_speed(state: MachineState, duty: Duty) -> list[tuple[Duty, float]]:
    """The nearest first, each with the most that its 1× can have grown by at this speed.

    Below a resonance, the velocity from an unbalance rises with the cube of the speed.
    """
    ratios = [
        (other, duty.speed_rpm / other.speed_rpm)
        for other in state.baselines
        if duty.speed_rpm and other.speed_rpm and not (other.on_trial or other.hushed)
    ]
    ratios.sort(key=lambda pair: abs(math.log(pair[1])))
    return [(other, max(ratio, ratio**3)) for other, ratio in ratios]


def _is_sound(baseline: Baseline, feature: str) -> bool:
    return feature in baseline.normal and feature not in baseline.damaged
