"""Is it running, how fast, how loaded, and is it warm? It is decided once for each window."""

from dataclasses import replace

from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.iso10816 import band_bottom_hz
from rigwatch.models.measure.motion import with_motion
from rigwatch.models.measure.passing import with_passing
from rigwatch.models.measure.point import COOLS_S, OperatingPoint, OperatingState
from rigwatch.models.measure.screening import Screened
from rigwatch.models.measure.shaft_lines import FEWEST_TURNS, STATED_DOUBT, Speed
from rigwatch.models.measure.speed import FOLLOWED_RANGE, SpeedState, find_speed
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.told_speed import slowest_rpm, stated_rpm
from rigwatch.models.measure.window import Window
from rigwatch.models.report.records import rounded


def find_operating_point(
    machine: Machine, screened: Screened, state: OperatingState, elapsed: Elapsed, *, thorough: bool
) -> tuple[OperatingState, OperatingPoint]:
    window = screened.window
    speed_state, speed = find_speed(machine, screened, state.speed, thorough=thorough)
    low_hz = _band_bottom_hz(machine, window, speed)
    point = OperatingPoint("running", speed, _load(window), band_bottom_hz=low_hz)
    if speed and not (machine.rpm_range and (speed.faint or speed.origin == "assumed")):
        point = replace(point, duty_rpm=point.speed_rpm)
    if screened.rows:
        state, point = with_motion(machine, screened, state, speed_state, point)
    elif speed is None:
        point = replace(point, state="unknown")
    state, point = with_passing(machine, screened, state, point, elapsed)
    state = replace(state, speed=speed_state if point.running else _faint_only(state, speed_state))
    of_speed = _disagreement(window, point)
    point = replace(point, disagreement=of_speed or point.disagreement)

    if state.hum or screened.hum_lines:
        state = replace(state, hum=screened.hum_after(state.hum))
    state = _after_time(machine, state, window, point, elapsed)
    lasts = state.disagreed_s >= COOLS_S
    return state, replace(
        point,
        cold=state.cold_s > 0,
        disagreement_lasts=lasts and of_speed is not None,
        unheard=lasts and of_speed is None,
    )


def point_as_told(machine: Machine, window: Window) -> OperatingPoint | None:
    """Of a machine that is taken to run at its stated speed, with no look at the vibration.

    None if a look could find a speed that has another ISO band.
    """
    rpm = stated_rpm(machine, window)
    if not rpm or machine.rpm_range or window.angle or window.controller_rpm is not None:
        return None
    low_hz = band_bottom_hz(rpm)
    if any(band_bottom_hz(share * rpm) != low_hz for share in FOLLOWED_RANGE):
        return None
    speed = Speed(rpm / 60, STATED_DOUBT, "assumed")
    return OperatingPoint("running", speed, _load(window), rpm, band_bottom_hz=low_hz)


def _band_bottom_hz(machine: Machine, window: Window, speed: Speed | None) -> float:
    """In too short a window for the slowest speed, a line that is found may be its harmonic."""
    slowest = slowest_rpm(machine, window)
    if speed is None or speed.origin == "assumed":
        return band_bottom_hz(slowest)
    if slowest and speed.origin == "vibration" and slowest / 60 * window.duration_s < FEWEST_TURNS:
        return band_bottom_hz(min(slowest, 60 * speed.shaft_hz))
    return band_bottom_hz(60 * speed.shaft_hz)


def _load(window: Window) -> float | None:
    return window.duty_load and rounded(window.duty_load, 4)


def _faint_only(state: OperatingState, speed_state: SpeedState) -> SpeedState:
    """What shows at a standstill is not the shaft's speed, but its evidence goes on adding up."""
    return replace(state.speed, faint=speed_state.faint)


def _disagreement(window: Window, point: OperatingPoint) -> str | None:
    said = {"the tachometer": window.tachometer_rpm, "the controller": window.controller_rpm}
    for source, rpm in said.items():
        if rpm is not None and (instead := _instead(rpm, point)):
            return f"{source} says {rpm:.0f} rpm while {instead}"
    return None


def _instead(said_rpm: float, point: OperatingPoint) -> str | None:
    speed = point.speed
    if point.still:
        return "the vibration is that of a standstill" if said_rpm else None
    if not point.running or point.in_ramp:
        return None
    if speed is None or speed.origin == "assumed":
        return "the vibration is that of a running machine"
    shown_rpm = 60 * (speed.rival_hz or speed.shaft_hz)
    if abs(said_rpm / shown_rpm - 1) <= 2 * STATED_DOUBT:
        return None
    measured = {"tachometer": "the tachometer says", "reported": "the controller says"}
    witness = None if speed.rival_hz else measured.get(speed.origin)
    return f"{witness or 'the vibration shows'} {shown_rpm:.0f} rpm"


def _after_time(
    machine: Machine, state: OperatingState, window: Window, point: OperatingPoint, elapsed: Elapsed
) -> OperatingState:
    """The computer may have been switched off with the machine. Files always have gaps."""
    passed_s = elapsed.gap_s + elapsed.seen_s
    rested_s = None if state.rested_s is None else state.rested_s + elapsed.gap_s
    if rested_s is None and window.file is None and elapsed.interruption:
        rested_s = elapsed.gap_s
    cold_s = 0.0 if elapsed.withdrawn else max(state.cold_s - passed_s, 0)
    if point.running:
        cold_s = machine.warm_up_s if rested_s and rested_s >= COOLS_S else cold_s
        rested_s = None
    elif point.still or rested_s is not None:
        rested_s = min((rested_s or 0) + elapsed.seen_s, COOLS_S)
    disagreed_s = min(state.disagreed_s + passed_s, COOLS_S) if point.disagreement else 0.0
    return replace(state, rested_s=rested_s, cold_s=cold_s, disagreed_s=disagreed_s)
