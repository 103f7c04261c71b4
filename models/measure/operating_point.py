"""Is it running, how fast, how loaded, and is it warm? It is decided once for each window."""

from dataclasses import dataclass, field, replace

import numpy as np

from rigwatch.dsp.arrays import MM_S_PER_G_HZ
from rigwatch.models.machine.description import AMBIENT_MM_S, Machine
from rigwatch.models.machine.iso10816 import band_bottom_hz
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.levels import RunningLevel
from rigwatch.models.measure.load_at_rest import LoadAtRest, load_share
from rigwatch.models.measure.passing import (
    PASSING_S,
    is_in_a_resonance,
    is_partly_at_rest,
    is_under_its_range,
    unsteady_for_s,
)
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
from rigwatch.models.measure.screening import Hum, Screened
from rigwatch.models.measure.shaft_lines import FEWEST_TURNS, GONE, STATED_DOUBT, Speed, within
from rigwatch.models.measure.speed import (
    FOLLOWED_RANGE,
    PROVEN_WINDOWS,
    TRACKABLE,
    SpeedState,
    find_speed,
)
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.told_speed import slowest_rpm, stated_rpm
from rigwatch.models.measure.window import Window
from rigwatch.models.report.records import State, rounded

# Speeds within this share are one duty: velocity from unbalance changes by a sixth over it.
SPEED_REACH = 0.06
# A machine that has stood still for this long is cold. None takes longer to run down.
COOLS_S = 1800.0


@dataclass(frozen=True, slots=True)
class OperatingPoint:
    """A machine is `still` if its vibration is that of a standstill, whatever its `state`.

    `duty_rpm` is the speed, unless that is only the last one known of a machine with a range.
    A `faint` one is stopped for want of any sign, and a fault's impacts would overrule that. It
    has `started` if all that has been learned so far was of a standstill. `disagreement` says how
    a tachometer, a controller and the vibration differ, and it lasts once no run-down explains it.
    It is `unheard` once its load has said for as long that it runs, while no sensor hears that.
    It is `passing` through its speeds in a run-up or a run-down.
    """

    state: State
    speed: Speed | None = None
    load: float | None = None
    duty_rpm: float | None = None
    cold: bool = False
    band_bottom_hz: float = band_bottom_hz(None)
    still: bool = False
    faint: bool = False
    started: bool = False
    disagreement: str | None = None
    disagreement_lasts: bool = False
    unheard: bool = False
    passing: bool = False

    @property
    def running(self) -> bool:
        return self.state == "running"

    @property
    def speed_rpm(self) -> float | None:
        return rounded(60 * self.speed.shaft_hz, 5) if self.speed else None

    @property
    def in_ramp(self) -> bool:
        """Whether the speed moves too far within the window for it to have one duty."""
        if self.passing or self.speed is None or self.speed.angle is None:
            return self.passing
        time_s, turns = self.speed.angle.time_s, self.speed.angle.turns
        early, middle, late = np.interp(np.linspace(time_s[0], time_s[-1], 3), time_s, turns)
        return bool(abs((late - middle) - (middle - early)) > SPEED_REACH / 4 * (late - early))


@dataclass(frozen=True, slots=True)
class OperatingState:
    """`running` and `rest_g` are the levels by which a standstill is known.

    The shaft has surely turned in `sure_windows`, and has seemed to in the last `guessed_windows`.
    It `ran_on_guess` if that was ever taken for running. `rest_rpm` is a line that shows at rest.
    The machine has stood still for `rested_s`, and is cold for `cold_s` more. Its sources of speed
    have disagreed for `disagreed_s`, and it has been starting or stopping for `unsteady_s`.
    `hum` is what was last taken out as such.
    """

    speed: SpeedState = field(default_factory=SpeedState)
    running: RunningLevel | None = None
    rest_g: dict[str, float] = field(default_factory=dict)
    sure_windows: int = 0
    guessed_windows: int = 0
    ran_on_guess: bool = False
    rest_rpm: float | None = None
    rested_s: float | None = None
    cold_s: float = 0.0
    disagreed_s: float = 0.0
    unsteady_s: float | None = None
    hum: Hum = field(default_factory=dict)
    load_at_rest: LoadAtRest = field(default_factory=LoadAtRest)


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
        state, point = _with_motion(machine, screened, state, speed_state, point)
    elif speed is None:
        point = replace(point, state="unknown")
    state, point = _with_passing(machine, screened, state, point, elapsed)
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


def _with_motion(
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


def _with_passing(
    machine: Machine,
    screened: Screened,
    state: OperatingState,
    point: OperatingPoint,
    elapsed: Elapsed,
) -> tuple[OperatingState, OperatingPoint]:
    if not (point.running and (point.in_ramp or _starts_or_stops(machine, screened, state, point))):
        return state if state.unsteady_s is None else replace(state, unsteady_s=None), point
    unsteady_s = unsteady_for_s(state.unsteady_s, elapsed)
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
    stayed = _stayed(speed, state.speed, TRACKABLE if under_way else SPEED_REACH)
    rings = under_way and speed.guessed and not machine.rpm_range
    changing = lost or rings or not stayed or state.rested_s is not None
    if changing and is_in_a_resonance(screened, running, None if lost else point.speed_rpm):
        return True
    unmeasured = speed.origin in ("vibration", "assumed") and screened.window.follows
    if (
        unmeasured
        and machine.rpm_range
        and is_under_its_range(screened, running, machine.rpm_range[0])
    ):
        return True
    return is_partly_at_rest(screened, running)


def _stayed(speed: Speed | None, before: SpeedState, reach: float = SPEED_REACH) -> bool:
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
        as_before=_stayed(speed, before) and now.line >= GONE * before.line > 0,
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
