"""What a known fault is held against in a duty that has no sound baseline of its own."""

import math
from dataclasses import replace

from rigwatch.models.alarms.kinds import kind_of
from rigwatch.models.baseline.duties import Baseline, Duty
from rigwatch.models.machine.description import Machine
from rigwatch.models.monitor.state import MachineState


def baselines_for(machine: Machine, state: MachineState, duty: Duty) -> dict[str, Baseline]:
    """The duty's own, by sensor.

    An unbalance pulls as hard at any load. So while one stands, or its repair is being checked,
    a shaft's 1× is held against what it was when sound, in the duty of the nearest speed.
    """
    tracks = state.alarms.values()
    if not any(kind_of(t.kind).at_any_load and (t.standing or t.repair) for t in tracks):
        return duty.sensors
    features = [f"{shaft}.1x_mm_s" for shaft in machine.train.speeds_hz(1.0)]
    baselines = dict(duty.sensors)
    for other, scale in _by_speed(state, duty):
        for sensor, theirs in other.sensors.items():
            own = baselines.get(sensor) or Baseline()
            lacking = [
                key for key in features if _is_sound(theirs, key) and not _is_sound(own, key)
            ]
            normal = own.normal | {key: scale * theirs.normal[key] for key in lacking}
            damaged = tuple(key for key in own.damaged if key not in lacking)
            baselines[sensor] = replace(own, normal=normal, damaged=damaged)
    return baselines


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
