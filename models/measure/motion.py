"""Running or at rest: what the vibration shows, weighed against what else was measured."""

from dataclasses import replace

from rigwatch.dsp.arrays import MM_S_PER_G_HZ
from rigwatch.models.machine.description import AMBIENT_MM_S, Machine
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.load_at_rest import load_share
from rigwatch.models.measure.point import SPEED_REACH, OperatingPoint, OperatingState
from rigwatch.models.measure.running import (
    Motion,
    Signs,
    is_above_rest,
    is_ambient,
    is_as_at_rest,
    is_far_above,
    is_too_quiet_for,
    leaves_standstill,
    levels_g,
    motion,
    shakes,
)
from rigwatch.models.measure.screening import Screened
from rigwatch.models.measure.shaft_lines import GONE, STATED_DOUBT, Speed, within
from rigwatch.models.measure.speed import PROVEN_WINDOWS, SpeedState
from rigwatch.models.measure.window import Window
from rigwatch.models.report.records import rounded


def with_motion(
    machine: Machine,
    screened: Screened,
    state: OperatingState,
    speed_state: SpeedState,
    point: OperatingPoint,
) -> tuple[OperatingState, OperatingPoint]:
    """The loud answer wins: a shaft that is measured to turn runs, and so does one that shakes."""
    speed, window = point.speed, screened.window
    signs = _signs(machine, screened, speed, state, speed_state)
    seems = "running" if window.tachometer_rpm else _motion(machine, screened, signs, state, speed)
    # In a quiet machine that was never seen to run, a lone line may be a neighbour's.
    ambient = is_ambient(screened) and MM_S_PER_G_HZ * speed_state.line < AMBIENT_MM_S
    lone = speed is not None and (speed.guessed or _may_be_hum(window, speed))
    guessed = lone and not state.sure_windows and ambient
    was_guessed = state.guessed_windows > 0
    state = replace(state, guessed_windows=min(state.guessed_windows + 1, PROVEN_WINDOWS) * guessed)
    if seems == "running" and guessed and state.guessed_windows < PROVEN_WINDOWS:
        seems = "faint"
    if seems != "running" and shakes(machine, screened, point.band_bottom_hz):
        seems = "running"

    if seems == "running":
        sure = speed is not None and (speed.origin != "assumed" or speed.faint) and not guessed
        plain = was_guessed or (signs.line_rpm and not is_ambient(screened))
        if guessed or (plain and is_as_at_rest(screened, state.rest_g)):
            # What was taken for a standstill was this same running.
            state = replace(
                state, rest_g={}, rest_rpm=None, ran_on_guess=state.ran_on_guess or guessed
            )
        point = replace(point, started=_has_started(screened, state, point, sure=sure))
        sure_windows = min(state.sure_windows + sure, PROVEN_WINDOWS)
        load_at_rest = state.load_at_rest.after_running()
        return replace(state, sure_windows=sure_windows, load_at_rest=load_at_rest), point
    return _at_rest(screened, state, point, signs, faint=seems == "faint")


def _at_rest(
    screened: Screened, state: OperatingState, point: OperatingPoint, signs: Signs, *, faint: bool
) -> tuple[OperatingState, OperatingPoint]:
    """The vibration is that of a standstill. It is believed unless something contradicts it."""
    window, point = screened.window, replace(point, still=True)
    # A tachometer that has never been seen to turn may be dead.
    untried = window.tachometer_rpm == 0 and window.controller_rpm is None and not state.running
    if window.controller_rpm or (untried and signs.line_rpm):
        return state, replace(point, state="unknown")
    share = load_share(window, state.running)
    if not signs.said_stopped and state.load_at_rest.says_running(share):
        why = f"the load reads {point.load:g} while the vibration is that of a standstill"
        return state, replace(point, state="unknown", disagreement=why)
    rest_g = {name: rounded(g, 2) for name, g in levels_g(screened).items()}
    state = replace(
        state,
        rest_g=state.rest_g | rest_g,
        rest_rpm=signs.line_rpm or state.rest_rpm,
        load_at_rest=state.load_at_rest.after_rest(share),
    )
    return state, replace(point, state="stopped", faint=faint)


def has_stayed(speed: Speed | None, before: SpeedState, reach: float = SPEED_REACH) -> bool:
    return bool(speed and before.shaft_hz and abs(speed.shaft_hz / before.shaft_hz - 1) < reach)


def _signs(
    machine: Machine,
    screened: Screened,
    speed: Speed | None,
    state: OperatingState,
    now: SpeedState,
) -> Signs:
    window, before = screened.window, state.speed
    faint = speed is not None and speed.faint
    shows = speed and not faint and (speed.origin == "vibration" or speed.doubt < STATED_DOUBT)
    if speed and state.running and state.running.established and is_ambient(screened):
        shows = shows and not _may_be_hum(window, speed)
    told = window.tachometer_rpm, window.controller_rpm
    fixed = not machine.rpm_range and told == (None, None)
    return Signs(
        line_rpm=60 * speed.shaft_hz if speed and shows else None,
        own_line=bool(speed and shows and not _may_be_hum(window, speed)),
        lone=speed is not None and speed.guessed,
        as_before=has_stayed(speed, before) and now.line >= GONE * before.line > 0,
        faint=faint,
        missing=not (shows or faint) and (before.strong or (fixed and before.shaft_hz is not None)),
        said_stopped=0 in told and not any(told),
        driven=state.load_at_rest.drives(window, state.running)
        or is_far_above(screened, state.rest_g),
    )


def _may_be_hum(window: Window, speed: Speed) -> bool:
    """A motor that turns slips below the mains. One that does not is known by its level."""
    at_mains = mains_line(speed.shaft_hz, 1 / (8 * window.duration_s), multiples=[1])
    return speed.origin == "vibration" and at_mains is not None


def _motion(
    machine: Machine, screened: Screened, signs: Signs, state: OperatingState, speed: Speed | None
) -> Motion:
    """A controller's speed is doubted only by a level that no machine has at that speed."""
    if speed and speed.origin == "reported":
        running, rpm = state.running, 60 * speed.shaft_hz
        known = running and (running.is_reached_at(rpm) or is_too_quiet_for(screened, running, rpm))
        if signs.line_rpm or not known or is_above_rest(screened, state.rest_g):
            return "running"
        signs = replace(signs, missing=False)
    # A line that the last standstill did not have makes this no such standstill.
    line_rpm, rest_rpm = signs.line_rpm, state.rest_rpm or 0
    multiples = (1, 2, 3) if signs.lone else (1,)
    known = not line_rpm or any(within(k * line_rpm, rest_rpm, rest_rpm) for k in multiples)
    return motion(machine, screened, signs, state.running, state.rest_g if known else {})


def _has_started(
    screened: Screened, state: OperatingState, point: OperatingPoint, *, sure: bool
) -> bool:
    if state.running is None or state.sure_windows >= PROVEN_WINDOWS:
        return False
    if state.speed.shaft_hz is None:
        return leaves_standstill(screened, state.running, line_is_new=sure)
    # What was learned had a line, which was a neighbour's if the machine now runs at another speed.
    then_rpm, now_rpm = state.running.speed_rpm, point.speed_rpm
    moved = then_rpm and now_rpm and abs(now_rpm / then_rpm - 1) > SPEED_REACH
    of_hum = then_rpm and mains_line(then_rpm / 60, 0, multiples=[1])
    return bool(state.ran_on_guess and (moved or of_hum)) and leaves_standstill(
        screened, state.running, line_is_new=False
    )
