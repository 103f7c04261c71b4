"""Healthy levels from a store of format 1 or 2, which kept them apart from the duties.

Their key was "speed step/load step, c if cold, v and a variant/setup". A speed step is counted from
the config's speed, so they can be filed only once the machine is known.
"""

import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import replace

from rigwatch.models.baseline.duties import Duty
from rigwatch.models.baseline.healthy import HealthyLevels
from rigwatch.models.life.indicator import rate_step
from rigwatch.models.machine.description import Bearing, Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState

_SPEED_STEP, _LOAD_STEP = math.log(1.15), math.log(1.5)


def file_former_levels(machine: Machine, state: MachineState, window: Window) -> MachineState:
    """Each goes to one duty, since the key did not know the machine's load. The rest learn anew."""
    if not state.former_levels:
        return state
    duties = list(state.baselines)
    for bearing in machine.bearings:
        for key, levels in state.former_levels.get(bearing.name, {}).items():
            speed_step, kind, setup = key.split("/")
            setup = _setups(bearing, window).get(setup, setup)
            ratio = machine.train.ratio(bearing.shaft)
            centre_rpm = math.exp(int(speed_step) * _SPEED_STEP) * (machine.rpm or 1 / ratio)
            misfits = {
                at: _misfit(duty, centre_rpm, kind)
                for at, duty in enumerate(duties)
                if setup not in duty.healthy.get(bearing.name, {})
            }
            at = min(misfits, key=misfits.__getitem__, default=None)
            if at is not None and misfits[at] < math.inf:
                duties[at] = _with_levels(duties[at], bearing.name, setup, levels, centre_rpm)
    return replace(state, baselines=tuple(duties), former_levels={})


def _setups(bearing: Bearing, window: Window) -> Mapping[str, str]:
    """Format 1 named a setup by a checksum of its sensors' names."""
    names = [each.name for each in window.sensors if each.bearing == bearing.name]
    names, step = names or [each.name for each in window.sensors], rate_step(window.rate_hz / 2)
    named = f"{zlib.crc32(repr([step, *names]).encode()):x}"
    return {named: f"{step}:{2 ** len(names) - 1:x}"}


def _misfit(duty: Duty, centre_rpm: float, kind: str) -> float:
    """Infinite for a duty that cannot be the key's. Of the nearest, the best known fits best."""
    load_step, warmth = re.split(r"(?=[cv]|$)", kind, maxsplit=1)
    speed = math.log((duty.speed_rpm or centre_rpm) / centre_rpm)
    alike = warmth == "c" * duty.cold + (f"v{duty.variant}" if duty.variant else "")
    if duty.on_trial or not alike or abs(speed) > _SPEED_STEP:
        return math.inf
    load = (
        abs(math.log(abs(duty.load)) / _LOAD_STEP - int(load_step))
        if load_step and duty.load
        else 0
    )
    return round(abs(speed) / _SPEED_STEP) + round(load) + 1 / (2 + duty.windows)


def _with_levels(
    duty: Duty, bearing: str, setup: str, levels: HealthyLevels, centre_rpm: float
) -> Duty:
    offset = math.log((duty.speed_rpm or centre_rpm) / centre_rpm)
    moved = replace(levels, values=tuple(value + offset for value in levels.values))
    return replace(
        duty, healthy=duty.healthy | {bearing: duty.healthy.get(bearing, {}) | {setup: moved}}
    )
