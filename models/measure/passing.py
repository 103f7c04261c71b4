"""Run-ups and run-downs, which shake a sound machine as it passes the resonances of its mounts."""

from dataclasses import replace

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.statistics import holds_its_level
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.levels import FALLEN_SHARE, RunningLevel, holds_its_velocity, share_of
from rigwatch.models.measure.motion import has_stayed
from rigwatch.models.measure.point import SPEED_REACH, OperatingPoint, OperatingState
from rigwatch.models.measure.running import ALIKE, has_fallen, levels_g
from rigwatch.models.measure.screening import Screened
from rigwatch.models.measure.speed import TRACKABLE
from rigwatch.models.measure.timeline import Elapsed

# What goes on for longer is no start or stop, but the way that the machine runs.
PASSING_S = 60.0
# Of the running level. A window that is at rest for a fifth of its length has no more.
_PARTLY_AT_REST = 0.9


def with_passing(
    machine: Machine,
    screened: Screened,
    state: OperatingState,
    point: OperatingPoint,
    elapsed: Elapsed,
) -> tuple[OperatingState, OperatingPoint]:
    if not (point.running and (point.in_ramp or _starts_or_stops(machine, screened, state, point))):
        return state if state.unsteady_s is None else replace(state, unsteady_s=None), point
    unsteady_s = _unsteady_for_s(state.unsteady_s, elapsed)
    return replace(state, unsteady_s=unsteady_s), replace(point, passing=unsteady_s < PASSING_S)


def _starts_or_stops(
    machine: Machine, screened: Screened, state: OperatingState, point: OperatingPoint
) -> bool:
    """A shaft that is too quick to follow loses its line, or a resonance passes for that line."""
    running, speed, under_way = state.running, point.speed, state.unsteady_s is not None
    if not (running and running.established and speed):
        return False
    if speed.origin == "tachometer" and speed.angle is None:  # it is measured to be steady
        return False
    lost = speed.origin == "assumed" and state.speed.largest
    stayed = has_stayed(speed, state.speed, TRACKABLE if under_way else SPEED_REACH)
    rings = under_way and speed.guessed and not machine.rpm_range
    changing = lost or rings or not stayed or state.rested_s is not None
    if changing and _is_in_a_resonance(screened, running, None if lost else point.speed_rpm):
        return True
    unmeasured = speed.origin in ("vibration", "assumed") and screened.window.follows
    if (
        unmeasured
        and machine.rpm_range
        and _is_under_its_range(screened, running, machine.rpm_range[0])
    ):
        return True
    return _is_partly_at_rest(screened, running)


def _is_in_a_resonance(screened: Screened, running: RunningLevel, speed_rpm: float | None) -> bool:
    """Whether it has twice its velocity, either briefly or while it is slower than it ever runs."""
    rise = share_of(screened.velocities_mm_s(running.low_hz), running.velocity_mm_s) or 0
    # A mount rings slowly. Knocks and noise, which may hide the line, lift acceleration as much.
    if rise < max(1 / FALLEN_SHARE, ALIKE * (share_of(levels_g(screened), running.rms_g) or 0)):
        return False
    # Snapshots do not show how long it has been so.
    slower = screened.window.follows and running.speed_rpm and not running.is_reached_at(speed_rpm)
    return bool(slower) or not any(map(holds_its_velocity, _rows_g(screened)))


def _is_under_its_range(screened: Screened, running: RunningLevel, slowest_rpm: float) -> bool:
    """Whether it is quiet, with most of its velocity below its slowest speed.

    A harmonic then passes for the shaft's line.
    """
    if not has_fallen(levels_g(screened), running.usual_g):
        return False
    slowest_hz = slowest_rpm / 60
    inside, wider = (screened.velocities_mm_s(slowest_hz / each) for each in (1, 4))
    return has_fallen(inside, wider)


def _is_partly_at_rest(screened: Screened, running: RunningLevel) -> bool:
    """Whether it starts or stops within the window."""
    quieter = (share_of(levels_g(screened), running.rms_g) or 1) < _PARTLY_AT_REST
    return quieter and not any(holds_its_level(row_g, 1) for row_g in _rows_g(screened))


def _unsteady_for_s(unsteady_s: float | None, elapsed: Elapsed) -> float:
    """How long it has been unsteady. The gap before the first such window is not counted."""
    before_s = 0.0 if unsteady_s is None else unsteady_s + elapsed.gap_s
    return min(before_s + elapsed.seen_s, PASSING_S)


def _rows_g(screened: Screened) -> list[Float32]:
    return [screened.window.samples_g[row] for row in screened.rows]
