"""The main shaft's speed: as it is measured, or else from the vibration near what was expected."""

from dataclasses import dataclass, field, replace

import numpy as np

from rigwatch.dsp.tracking import follow_shaft, steady_samples
from rigwatch.dsp.transform import transform
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.faint_line import add_evidence, faint_line_hz
from rigwatch.models.measure.screening import Screened
from rigwatch.models.measure.shaft_lines import (
    CLEAR,
    INVERTER_RANGE,
    STATED_DOUBT,
    STEADY,
    ShaftLines,
    Speed,
    within,
)
from rigwatch.models.measure.told_speed import stated_rpm
from rigwatch.models.measure.window import ShaftAngle, Window

# Without a tachometer, smaller changes than this cannot be told from noise.
TRACKABLE = 0.015
# Following noise makes a line of it, whose power over the floor is up to 0.15 for each turn in the
# window. A line that can be followed has 0.5 or more.
_FOLLOWED_NOISE = 0.3
# With nothing stated: from a slow fan to a two-pole motor on 100 Hz.
_ANY_HZ = (5.0, 100.0)
PROVEN_WINDOWS = 5
# Of a stated speed: how far a shaft that passes through it is followed within one window.
FOLLOWED_RANGE = (0.5, 1.6)


@dataclass(frozen=True, slots=True)
class SpeedState:
    """The speed as it was last measured, and whether the last window found it steady there.

    `largest_windows` counts those in which the shaft's line was the largest in velocity. `line` is
    its size when it last showed, in no unit, and `prominence` its ratio to the noise then.
    `faint` has the evidence for a line that is too weak for one window.
    """

    shaft_hz: float | None = None
    steady: bool = False
    largest_windows: int = 0
    line: float = 0.0
    prominence: float = 0.0
    faint: dict[int, float] = field(default_factory=dict)

    @property
    def largest(self) -> bool:
        """Whether the largest line has proved to be this shaft's, and no motor's or neighbour's."""
        return self.largest_windows >= PROVEN_WINDOWS

    @property
    def strong(self) -> bool:
        """Whether no chance could hide its line."""
        return self.prominence >= 2 * CLEAR


@dataclass(frozen=True, slots=True)
class _Search:
    """Where the shaft is looked for. Unless it is `free`, it must be near the stated speed."""

    stated_hz: float | None
    expected_hz: float | None
    range_hz: tuple[float, float]
    ranged: bool
    free: bool

    @property
    def blind(self) -> bool:
        return not (self.ranged or self.expected_hz)


def find_speed(
    machine: Machine, screened: Screened, state: SpeedState, *, thorough: bool
) -> tuple[SpeedState, Speed | None]:
    """A tachometer or a controller that says 0 may have failed, so the vibration is asked then.

    Only a `thorough` look tries to follow a shaft that has shown no line so far.
    """
    measured = _measured(screened.window)
    if not screened.rows or (measured and measured.angle):
        return replace(
            state, shaft_hz=measured.shaft_hz, steady=False
        ) if measured else state, measured
    search = _search(machine, screened.window, state)
    top_hz = max(search.range_hz[1], 1.1 * measured.shaft_hz if measured else 0)
    lines = ShaftLines(machine, screened.transform, screened.rows, top_hz)
    if measured:
        return _held_against_lines(machine, measured, lines, search, state)

    found = _steady_line(lines, search, state)
    if _may_be_changing(found, state, thorough=thorough):
        found = _changing_line(screened, lines, search) or found
    state = _with_faint_evidence(state, lines, search)
    if found:
        guessed = not _near_stated(found, search) and not lines.unmistakable(found.shaft_hz)
        found = replace(found, guessed=guessed, rival_hz=_rival_hz(found, lines, search, state))
        return _remembered(state, found, lines, search), found
    return _without_clear_line(machine, screened, search, state)


def _without_clear_line(
    machine: Machine, screened: Screened, search: _Search, state: SpeedState
) -> tuple[SpeedState, Speed | None]:
    """A faint line says that the shaft turns. Its place says less than a stated speed does."""
    faint_hz = faint_line_hz(state.faint, screened.transform.resolution_hz)
    # A machine that goes on running without its line soon cannot be known to stop by that.
    state = replace(state, steady=False, prominence=round(state.prominence / 2, 1))
    if faint_hz and search.ranged:
        speed = Speed(faint_hz, STATED_DOUBT, "vibration", faint=True)
        return replace(state, shaft_hz=faint_hz), replace(
            speed, guessed=not _near_stated(speed, search)
        )
    if search.expected_hz is None:
        return state, None
    assumed = _assumed(machine, screened, search.expected_hz)
    if faint_hz:
        return replace(state, shaft_hz=assumed.shaft_hz), replace(assumed, faint=True)
    return state, assumed


def _measured(window: Window) -> Speed | None:
    if window.angle and (rpm := window.tachometer_rpm):
        time_s, turns = window.angle.time_s, window.angle.turns
        time_s, turns = time_s - time_s[0], turns - turns[0]
        # A speed that ramps by the share r leaves the angle r/8 of all its turns off a line.
        steady = 8 * np.abs(turns - rpm / 60 * time_s).max() <= STEADY * turns[-1]
        return Speed(rpm / 60, STEADY / 2, "tachometer", None if steady else window.angle)
    if rpm := window.controller_rpm:
        return Speed(rpm / 60, STATED_DOUBT, "reported")
    return None


def _search(machine: Machine, window: Window, state: SpeedState) -> _Search:
    stated_hz = rpm / 60 if (rpm := stated_rpm(machine, window)) else None
    range_hz = _ANY_HZ
    if machine.rpm_range:
        range_hz = (machine.rpm_range[0] / 60, machine.rpm_range[1] / 60)
    elif stated_hz:
        range_hz = (INVERTER_RANGE[0] * stated_hz, INVERTER_RANGE[1] * stated_hz)
    free = bool(machine.rpm_range or not stated_hz or state.largest)
    expected_hz = (state.shaft_hz or stated_hz) if free else stated_hz
    return _Search(stated_hz, expected_hz, range_hz, machine.rpm_range is not None, free)


def _held_against_lines(
    machine: Machine, measured: Speed, lines: ShaftLines, search: _Search, state: SpeedState
) -> tuple[SpeedState, Speed]:
    """A controller often reports its set point, so the shaft's line refines it where one shows.

    A shaft that shows only at another speed contradicts it, and overrules it if it is proven.
    """
    if found := lines.near(measured.shaft_hz):
        speed = replace(found, origin="reported") if measured.origin == "reported" else measured
        return _remembered(state, speed, lines, search), speed
    rival = lines.anywhere(*search.range_hz, None)
    if rival and lines.unmistakable(rival.shaft_hz):
        if state.largest:
            return _remembered(state, rival, lines, search), rival
        if not _explained(machine, rival.shaft_hz, measured.shaft_hz):
            measured = replace(measured, rival_hz=rival.shaft_hz, contradicted=True)
    return replace(state, shaft_hz=measured.shaft_hz, steady=True), measured


def _steady_line(lines: ShaftLines, search: _Search, state: SpeedState) -> Speed | None:
    found = None
    if search.free:
        found = lines.anywhere(*search.range_hz, search.expected_hz, state.line)
    if found and search.blind and not lines.unmistakable(found.shaft_hz):
        found = None
    if not found and search.expected_hz:
        found = lines.near(search.expected_hz)
    if found and search.ranged and not within(found.shaft_hz, *search.range_hz):
        return None
    return found


def _may_be_changing(found: Speed | None, state: SpeedState, *, thorough: bool) -> bool:
    stayed = found and state.shaft_hz and abs(found.shaft_hz / state.shaft_hz - 1) < STEADY
    return not (stayed and state.steady) and bool(thorough or state.steady or found)


def _changing_line(screened: Screened, lines: ShaftLines, search: _Search) -> Speed | None:
    if search.stated_hz and not search.ranged:
        low_hz, high_hz = (share * search.stated_hz for share in FOLLOWED_RANGE)
        if search.free:
            return _follow(screened, lines, (search.range_hz[0], high_hz), None)
        return _follow(screened, lines, (low_hz, high_hz), search.stated_hz)
    return None if search.blind else _follow(screened, lines, search.range_hz, None)


def _with_faint_evidence(state: SpeedState, lines: ShaftLines, search: _Search) -> SpeedState:
    """Where a shaft's line has been strong, a faint one is something else's."""
    if state.strong or search.blind:
        return replace(state, faint={}) if state.faint else state
    low_hz, high_hz = search.range_hz
    if search.expected_hz and not search.ranged:
        low_hz, high_hz = (search.expected_hz * (1 + side * STATED_DOUBT) for side in (-1, 1))
    high_hz = min(high_hz, lines.fastest_hz)
    return replace(state, faint=add_evidence(state.faint, lines, low_hz, high_hz))


def _near_stated(found: Speed, search: _Search) -> bool:
    return bool(search.stated_hz and within(found.shaft_hz, search.stated_hz, search.stated_hz))


def _remembered(state: SpeedState, found: Speed, lines: ShaftLines, search: _Search) -> SpeedState:
    count, hz = state.largest_windows, found.shaft_hz
    if not state.largest:
        largest_hz = lines.largest_hz(*search.range_hz) or 0
        count = count + 1 if abs(largest_hz / hz - 1) < STATED_DOUBT / 2 else 0
    return SpeedState(
        hz, found.angle is None, count, lines.size(hz), lines.prominence(hz), state.faint
    )


def _rival_hz(found: Speed, lines: ShaftLines, search: _Search, state: SpeedState) -> float | None:
    """The line at a wrongly stated speed may be the true shaft's harmonic, or a lesser part's."""
    if search.ranged or found.angle or not _near_stated(found, search):
        return None
    rivals_hz = [found.shaft_hz / 2]
    if not (state.largest or lines.unmistakable(found.shaft_hz)):
        largest_hz = lines.largest_hz(*search.range_hz)
        if largest_hz and not _of_a_cage(lines.machine, largest_hz / found.shaft_hz):
            rivals_hz.append(largest_hz)
    for hz in rivals_hz:
        clear = lines.prominence(hz) >= CLEAR and lines.unmistakable(hz)
        if clear and not _explained(lines.machine, hz, found.shaft_hz):
            return hz
    return None


def _of_a_cage(machine: Machine, order: float) -> bool:
    """A damaged bearing shakes at its cage's speed, as either of its rings sees that."""
    cages = (bearing.orders.ftf for bearing in machine.bearings if bearing.orders)
    return any(within(order, each, each) for ftf in cages for each in (ftf, 1 - ftf))


def _assumed(machine: Machine, screened: Screened, shaft_hz: float) -> Speed:
    """With any other speed that the spectrum shows, unless a described part or the mains has it."""
    assumed = Speed(shaft_hz, STATED_DOUBT, "assumed")
    lines = ShaftLines(machine, screened.transform, screened.rows, _ANY_HZ[1])
    in_hz = lines.near(60 * shaft_hz) if 60 * shaft_hz <= _ANY_HZ[1] else None
    rival = in_hz or lines.anywhere(*_ANY_HZ, None)
    if rival is None:
        return assumed
    contradicted = bool(in_hz) or lines.unmistakable(rival.shaft_hz)
    if in_hz or not _explained(machine, rival.shaft_hz, shaft_hz):
        return replace(assumed, rival_hz=rival.shaft_hz, contradicted=contradicted)
    # Harmonics 2, 4 and 6 with no first are as likely those of a shaft that turns twice as fast.
    doubled = contradicted and within(rival.shaft_hz / 2, shaft_hz, shaft_hz)
    return replace(assumed, rival_hz=rival.shaft_hz) if doubled else assumed


def _explained(machine: Machine, line_hz: float, shaft_hz: float) -> bool:
    """Whether the mains has that line, or a shaft of the machine at this speed."""
    own_hz = (k * hz for hz in machine.train.speeds_hz(shaft_hz).values() for k in (1, 2, 3))
    return bool(mains_line(line_hz, 0)) or any(within(line_hz, hz, hz) for hz in own_hz)


def _follow(
    screened: Screened,
    lines: ShaftLines,
    range_hz: tuple[float, float],
    through_hz: float | None,
) -> Speed | None:
    """A changing speed is believed only if making it steady sharpens the shaft's lines."""
    window, spectrum = screened.window, screened.transform
    row, _ = lines.clearest_row(*range_hz)
    traced = follow_shaft(spectrum.bins[row], spectrum.resolution_hz, *range_hz)
    if traced is None:
        return None
    speeds_hz = np.diff(traced[1]) / np.diff(traced[0])
    slowest_hz, fastest_hz = float(speeds_hz.min()), float(speeds_hz.max())
    if slowest_hz <= 0 or fastest_hz < (1 + TRACKABLE) * slowest_hz:
        return None
    if through_hz and not slowest_hz < through_hz * (1 + STATED_DOUBT) < fastest_hz * 1.08:
        return None
    samples_g = steady_samples(window.samples_g[[row]], window.rate_hz, *traced)
    steadied = ShaftLines(lines.machine, transform(samples_g, window.rate_hz), [0], range_hz[1])
    found = steadied.near(float(speeds_hz.mean()))
    if found is None:
        return None
    heights = {
        k: steadied.clearest_row(0.99 * k * found.shaft_hz, 1.01 * k * found.shaft_hz)[1]
        for k in (1, 2, 3)
    }
    if max(heights.values()) ** 2 < _FOLLOWED_NOISE * found.shaft_hz * window.duration_s:
        return None
    gains = [
        height / max(lines.clearest_row(k * slowest_hz, k * fastest_hz)[1], CLEAR)
        for k, height in heights.items()
    ]
    if max(gains) < 1.3 or gains[0] < 0.9:
        return None
    return Speed(found.shaft_hz, found.doubt, "vibration", ShaftAngle(*traced))
