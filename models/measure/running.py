"""Whether the vibration is that of a running machine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rigwatch.dsp.arrays import MM_S_PER_G_HZ
from rigwatch.dsp.combs import noise_floor
from rigwatch.models.machine.description import AMBIENT_MM_S, Machine
from rigwatch.models.machine.iso10816 import DEFAULT_SEVERITY, band_bottom_hz
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.levels import FALLEN_SHARE, STOPPED_SHARE, RunningLevel, share_of
from rigwatch.models.measure.screening import Screened, without_mains
from rigwatch.models.measure.sensor_health import AMBIENT_G, NOISE_G
from rigwatch.models.measure.shaft_lines import CLEAR

# Levels within the first of these ratios are alike. The second tells of a start by itself.
ALIKE, _START = 1.25, 3.0

# A "faint" machine seems to stand still, but is too quiet for that to be sure.
Motion = Literal["running", "stopped", "faint"]


@dataclass(frozen=True, slots=True)
class Signs:
    """What is known beside the level.

    A shaft's line may show at `line_rpm`. It is the machine's `own_line` unless it may be hum, is
    `lone` without harmonics, and is `as_before` if it has kept its speed and size.
    Where none shows, there may be a `faint` one in the latest windows taken together. Else it is
    `missing` if it would show in a running machine. A machine seems `driven` if it has a load, or
    is far louder than at its last standstill.
    """

    line_rpm: float | None
    own_line: bool
    lone: bool
    as_before: bool
    faint: bool
    missing: bool
    said_stopped: bool
    driven: bool


def motion(
    machine: Machine,
    screened: Screened,
    signs: Signs,
    running: RunningLevel | None,
    rest_g: Mapping[str, float],
) -> Motion:
    """`rest_g` is each sensor's RMS when the machine last stood still."""
    if machine.stopped_below_g is not None:
        return "stopped" if loudest_g(screened) < machine.stopped_below_g else "running"
    of_running = _share(screened, running.rms_g) if running and running.established else None
    as_at_rest = is_as_at_rest(screened, rest_g)
    if running and as_at_rest and (_share(screened, running.usual_g) or 1) < FALLEN_SHARE:
        return "stopped"
    if running and of_running is not None:
        quiet = of_running < _stopped_share(screened, signs, running, rest_g)
        quiet = quiet or _is_only_a_neighbour(screened, signs, running)
        quiet = quiet or _has_lost_its_velocity(screened, signs, running)
        if not signs.own_line and _is_only_hum(screened, running):
            return "stopped"
        mended = quiet and _is_mended(machine, screened, signs, running, rest_g)
        if quiet and not mended and (running.sound or is_ambient(screened)):
            return "stopped"
    if of_running is None and _is_believed_stopped(screened, signs):
        return "stopped"
    if of_running is None and not signs.own_line and _hums_in_silence(machine, screened):
        return "faint"
    if signs.line_rpm or signs.faint or not (of_running is None or signs.missing):
        return "running"
    calibrated = all(screened.window.sensors[row].calibrated for row in screened.rows)
    if calibrated and loudest_g(screened) < NOISE_G:
        return "faint"
    unloaded = screened.window.duty_load == 0
    if calibrated and running is None and unloaded and _is_only_noise(screened):
        return "faint"
    told = of_running is None and (as_at_rest or (signs.said_stopped and is_ambient(screened)))
    return "stopped" if told else "running"


def shakes(machine: Machine, screened: Screened, low_hz: float) -> bool:
    """Whether a sensor is in zone D, which nothing can call a standstill."""
    bound_mm_s = (machine.iso or DEFAULT_SEVERITY).velocity_mm_s[2]
    return any(mm_s > bound_mm_s for mm_s in screened.velocities_mm_s(low_hz).values())


def leaves_standstill(screened: Screened, learned: RunningLevel, *, line_is_new: bool) -> bool:
    """For a shaft that was never surely seen: whether all that was learned was of a standstill.

    That would make the sound machine look ill. A loud baseline was of a running machine, in which
    a shaft's line may appear with a fault.
    """
    pairs = [
        (screened.statistics[row], usual_g)
        for row in screened.rows
        if (usual_g := learned.rms_g.get(screened.window.sensors[row].name))
    ]
    if line_is_new:
        quiet = ((now, usual_g) for now, usual_g in pairs if usual_g < 2 * AMBIENT_G)
        return any(not 1 / ALIKE < now.rms / usual_g < ALIKE for now, usual_g in quiet)
    # Impacts that set in at once are damage or a knock, and not a start.
    calm = _is_calm(screened) and all(usual_g < AMBIENT_G for _, usual_g in pairs)
    each = all(now.rms > ALIKE * usual_g for now, usual_g in pairs)
    return calm and each and is_far_above(screened, learned.rms_g)


def has_fallen(now: Mapping[str, float], usual: Mapping[str, float]) -> bool:
    """Whether it is so much quieter that a window with no shaft's line would pass for a stop."""
    return (share_of(now, usual) or 1) < FALLEN_SHARE


def keeps_velocity(now_mm_s: Mapping[str, float], running: RunningLevel) -> bool:
    """A stop takes the velocity with the acceleration. The repair of a bearing does not."""
    return (share_of(now_mm_s, running.velocity_mm_s) or 0) > 1 / ALIKE


def is_too_quiet_for(screened: Screened, running: RunningLevel, speed_rpm: float) -> bool:
    """Whether there is only a sensor's own noise, far under what even a lower speed would give."""
    least = STOPPED_SHARE * running.share_at(speed_rpm)
    return loudest_g(screened) < NOISE_G and (_share(screened, running.rms_g) or 1) < least


def is_above_rest(screened: Screened, rest_g: Mapping[str, float]) -> bool:
    """Whether it is far louder than the last standstill, and than any neighbour."""
    return is_far_above(screened, rest_g) and not is_ambient(screened)


def is_far_above(screened: Screened, level_g: Mapping[str, float]) -> bool:
    return (_share(screened, level_g) or 0) > _START


def levels_g(screened: Screened) -> dict[str, float]:
    sensors = screened.window.sensors
    return {sensors[row].name: screened.statistics[row].rms for row in screened.rows}


def loudest_g(screened: Screened) -> float:
    return max(screened.statistics[row].rms for row in screened.rows)


def is_as_at_rest(screened: Screened, rest_g: Mapping[str, float]) -> bool:
    return 1 / ALIKE < (_share(screened, rest_g) or 0) < ALIKE


def is_ambient(screened: Screened) -> bool:
    return loudest_g(screened) < AMBIENT_G


def _is_calm(screened: Screened) -> bool:
    """Whether no sensor hears impacts. Noise has a kurtosis of 3."""
    return all(screened.statistics[row].kurtosis < 4 for row in screened.rows)


def _is_only_noise(screened: Screened) -> bool:
    """Whether it is quiet, with no impacts and no line at all, as a noisy sensor is at rest."""
    if not (is_ambient(screened) and _is_calm(screened)):
        return False
    power = np.square(screened.transform.amplitude()[screened.rows])
    return bool((power < CLEAR**2 * noise_floor(power)).all())


def _is_only_hum(screened: Screened, running: RunningLevel) -> bool:
    """Whether the mains' lines are all that is left. No shaft turns without noise."""
    rest = without_mains(screened)
    if rest is screened or not is_ambient(rest):
        return False
    now_g, rest_g, own_g = levels_g(screened), levels_g(rest), running.rms_g
    if mains_line((running.speed_rpm or 0) / 60, 0, multiples=[1]):
        # A synchronous machine has that line when it runs, and may have little else.
        if (share_of(now_g, own_g) or 1) > 1 / ALIKE:
            return False
        own_g = {
            name: _less(own_g[name], _less(now_g[name], rest_g[name]))
            for name in own_g.keys() & now_g.keys()
        }
    silent = loudest_g(rest) < NOISE_G
    return (share_of(rest_g, own_g) or 1) < (FALLEN_SHARE if silent else STOPPED_SHARE)


def _hums_in_silence(machine: Machine, screened: Screened) -> bool:
    """Whether there is only hum and a sensor's own noise, where no such speed was stated."""
    rpm = machine.rpm or max(machine.rpm_range or [0])
    if not rpm or mains_line(rpm / 60, 0, multiples=[1]):
        return False
    rest = without_mains(screened)
    return rest is not screened and loudest_g(rest) < NOISE_G


def _has_lost_its_velocity(screened: Screened, signs: Signs, running: RunningLevel) -> bool:
    """A lower speed may hide a weak line, but takes less of the velocity than a stop does."""
    if signs.line_rpm or signs.driven or not running.sound:
        return False
    if not has_fallen(levels_g(screened), running.rms_g):
        return False
    share = share_of(screened.velocities_mm_s(running.low_hz), running.velocity_mm_s)
    return (share or 1) < FALLEN_SHARE**2


def _is_believed_stopped(screened: Screened, signs: Signs) -> bool:
    """With no level to go by, a controller is believed against all but a shaft that shows plainly.

    A tachometer may be dead, so it is believed only where a neighbour would explain all.
    """
    if screened.window.controller_rpm == 0:
        return not signs.line_rpm or is_ambient(without_mains(screened))
    return signs.said_stopped and _is_through_the_floor(
        without_mains(screened), band_bottom_hz(None)
    )


def _is_only_a_neighbour(screened: Screened, signs: Signs, running: RunningLevel) -> bool:
    """Whether a line at its own speed is a twin's: it has gone down, and so has all the rest.

    Balancing would leave the rest as it was. A repair may take both a good way down.
    """
    line_rpm = signs.line_rpm
    if (
        signs.driven
        or not is_ambient(screened)
        or not (line_rpm and running.is_reached_at(line_rpm))
    ):
        return False
    to_g = (running.speed_rpm or line_rpm) / 60 / MM_S_PER_G_HZ / math.sqrt(2)
    # Where the line rules the level, the difference is lost in the errors.
    without_line_g = {
        name: max(_less(running.rms_g[name], to_g * mm_s), running.rms_g[name] / 4)
        for name, mm_s in running.velocity_mm_s.items()
    }
    shares = (
        # Where a speed signal agrees, it need not be far under the level of the slowest duty.
        _share(screened, running.usual_g if signs.said_stopped else without_line_g) or 1,
        share_of(screened.velocities_mm_s(running.low_hz), running.velocity_mm_s) or 1,
    )
    most = FALLEN_SHARE if running.sound else FALLEN_SHARE**2
    return max(shares) < most and _is_through_the_floor(screened, running.low_hz)


def _is_through_the_floor(screened: Screened, low_hz: float) -> bool:
    velocities_mm_s = screened.velocities_mm_s(low_hz).values()
    return is_ambient(screened) and max(velocities_mm_s, default=math.inf) < AMBIENT_MM_S


def _is_mended(
    machine: Machine,
    screened: Screened,
    signs: Signs,
    running: RunningLevel,
    rest_g: Mapping[str, float],
) -> bool:
    """Whether a repair explains the fall: of a shaft that was rough, or else of a bearing."""
    if signs.said_stopped:
        return False
    rough_mm_s = (machine.iso or DEFAULT_SEVERITY).velocity_mm_s[1]
    if signs.line_rpm and max(running.velocity_mm_s.values(), default=0) > rough_mm_s:
        return not _is_through_the_floor(screened, running.low_hz)
    now_mm_s = screened.velocities_mm_s(running.low_hz) if is_above_rest(screened, rest_g) else {}
    return keeps_velocity(now_mm_s, running)


def _stopped_share(
    screened: Screened, signs: Signs, running: RunningLevel, rest_g: Mapping[str, float]
) -> float:
    """Of the running level. A line shows the machine to run, unless it is far too quiet."""
    slower = min(signs.line_rpm / (running.speed_rpm or signs.line_rpm), 1) if signs.line_rpm else 1
    if signs.said_stopped:
        # A lower speed explains a lower level, unless a standstill or a neighbour would too.
        own = slower < 1 and not rest_g and not _is_through_the_floor(screened, running.low_hz)
        own = own and not _may_be_a_slow_neighbour(screened, signs, running)
        return ALIKE if signs.missing else FALLEN_SHARE * (slower**2 if own else 1)
    if signs.line_rpm is None:
        return FALLEN_SHARE if signs.missing else STOPPED_SHARE
    if signs.as_before or not running.sound:
        return 0.0
    return STOPPED_SHARE * slower**2


def _may_be_a_slow_neighbour(screened: Screened, signs: Signs, running: RunningLevel) -> bool:
    """A speed signal seldom fails just as the machine slows. It is doubted for any roughness."""
    if (signs.driven or signs.as_before) and not signs.lone:
        return False
    smooth = (share_of(screened.velocities_mm_s(running.low_hz), running.velocity_mm_s) or 1) < 1
    far_down = (_share(screened, running.rms_g) or 1) < STOPPED_SHARE
    return far_down and smooth and is_ambient(screened) and _is_calm(screened)


def _less(whole_g: float, part_g: float) -> float:
    """The RMS that is left without that part."""
    return math.sqrt(max(whole_g**2 - part_g**2, 0))


def _share(screened: Screened, usual_g: Mapping[str, float]) -> float | None:
    return share_of(levels_g(screened), usual_g)
