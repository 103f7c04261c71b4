"""What a machine's description says will be hard to diagnose, before anything is measured."""

import itertools
import math
from collections.abc import Iterator

from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ
from rigwatch.models.machine.lines import (
    FEWEST_SHAFT_TURNS,
    MOTOR_SLIP,
    SLIP,
    Line,
    expected_families,
    pole_pass_hz,
)
from rigwatch.models.report.sentences import Measure, Sentence

# A DAQ's anti-aliasing filter passes about this share of its sample rate.
PASSBAND = 0.45
# The harmonics that a diagnosis leans on. Higher ones meet too often to be worth a word.
_TELLING = {
    "shaft": (1, 2),
    "belt pass": (1, 2),
    "BSF": (2,),
    "FTF": (),
    "hunting tooth": (),
    "assembly phase": (),
}
# The highest harmonic that a rule cannot do without.
_NEEDED = {"shaft": 3, "gear mesh": 3, "belt pass": 2, "BSF": 2, "FTF": 0, "assembly phase": 0}
# The cycles of each that a window must hold for its lines to stand apart.
_CYCLES = {"shaft": FEWEST_SHAFT_TURNS, "belt pass": 3, "FTF": 3, "pole pass": 3}
# No induction motor lags its field by more, at full load.
_MOST_MOTOR_SLIP = 0.12


def collisions(machine: Machine, shaft_hz: float, window_s: float) -> list[Sentence]:
    """One sentence for each set of lines that could be taken for one another."""
    twins: dict[tuple[float, ...], list[str]] = {}
    for bearing in machine.bearings:
        if orders := bearing.orders:
            ratio = machine.train.ratio(bearing.shaft)
            key = (round(orders.bpfo * ratio, 2), round(orders.bpfi * ratio, 2))
            twins.setdefault(key, []).append(bearing.name)
    only = "only a sensor's place can tell them apart"
    said: list[Sentence] = [
        (f"Bearings {_listed(names)} share their race frequencies: {only}.",)
        for names in twins.values()
        if len(names) > 1
    ]
    repeated = {name for names in twins.values() for name in names[1:]}
    families = [
        family
        for family in expected_families(machine, shaft_hz)
        if family.kind != "bearing" or family.component not in repeated
    ]
    lines = [line for family in families for line in family.lines()]
    telling = [line for line in lines if line.harmonic in _TELLING.get(line.name, (1,))]
    pairs = [pair for pair in itertools.combinations(telling, 2) if _meet(*pair, window_s)]
    # A race's line is also at risk from the higher harmonics of its own shaft.
    for bearing in machine.bearings:
        own_hz = machine.train.ratio(bearing.shaft) * shaft_hz
        races = [x for x in telling if x.kind == "bearing" and x.component == bearing.name]
        row = [x for x in lines if x.kind == "shaft" and math.isclose(x.hz, x.harmonic * own_hz)]
        pairs += [(a, b) for a in races for b in row[2:] if _meet(a, b, window_s)]

    groups: list[set[Line]] = []
    for pair in pairs:
        joined = [group for group in groups if not group.isdisjoint(pair)]
        groups = [*(group for group in groups if group not in joined), {*pair}.union(*joined)]
    for group in sorted(groups, key=lambda group: min(line.hz for line in group)):
        rising = sorted(group, key=lambda line: (line.hz, line.title))
        joints = ["", *[", "] * (len(rising) - 2), " and "]
        names = (
            part
            for joint, line in zip(joints, rising, strict=True)
            for part in (f"{joint}{line.title} at ", Measure((round(line.hz, 2),), "Hz"))
        )
        said.append((*names, " may be taken for one another."))
    return said


def doubtful_bearings(machine: Machine) -> Iterator[str]:
    """Clauses on each bearing whose geometry is estimated, or whose orders cannot be right."""
    for bearing in machine.bearings:
        if estimate := bearing.estimate:
            yield (
                f"the exact frequencies of {bearing.name} are not known: its geometry is estimated "
                f"from its size ({estimate.size.designation}), with {estimate.elements()}"
            )
        elif bearing.orders:
            for warning in bearing.orders.warnings():
                yield f"the orders of {bearing.name} cannot be right: {warning}"


def beyond_rate(machine: Machine, shaft_hz: float, rate_hz: float) -> Iterator[str]:
    needed = [
        family.lines()[harmonic - 1]
        for family in expected_families(machine, shaft_hz)
        if (harmonic := _NEEDED.get(family.name, 1))
    ]
    if lost := [line for line in needed if line.hz > PASSBAND * rate_hz]:
        enough_hz = 100 * math.ceil(max(line.hz for line in lost) / PASSBAND / 100)
        yield (
            f"A rate of {rate_hz:g} Hz does not reach {_listed([line.title for line in lost])}. "
            f"Sample at {enough_hz} Hz or more."
        )


def unseen(machine: Machine, rate_hz: float | None) -> Iterator[str]:
    """What no speed changes: a slow sensor's blind spots, and own bands that are out of reach."""
    if rate_hz and rate_hz < 2 * BAND_TOP_HZ:
        yield (
            f"A rate of {rate_hz:.0f} Hz shows nothing above {rate_hz / 2:.0f} Hz. Velocity and "
            f"its zone are lower bounds, since the ISO band ends at {BAND_TOP_HZ:g} Hz, and damage "
            "to bearings and gears will show late or never. So the machine is never shown as good."
        )
    for band in machine.bands:
        span_hz = band.span_hz(machine.rpm / 60 if machine.rpm else None)
        if span_hz and rate_hz and span_hz[1] > rate_hz / 2:
            yield f"The band {band.name} ends at {span_hz[1]:g} Hz, beyond what this rate shows."


def beyond_window(machine: Machine, shaft_hz: float, window_s: float) -> Iterator[str]:
    needs_s = {
        family.lines()[0].title: _CYCLES[family.name] / family.hz
        for family in expected_families(machine, shaft_hz)
        if family.name in _CYCLES
    }
    for motor in machine.train.motors:
        rotor_hz = machine.train.ratio(motor.shaft) * shaft_hz
        # On an inverter, pole pass is slowest at a light load, with half the usual slip.
        hum_hz = (
            2 * motor.mains_hz if motor.mains_hz else motor.poles * rotor_hz / (1 - MOTOR_SLIP / 2)
        )
        if (spacing_hz := pole_pass_hz(motor, hum_hz, rotor_hz)) > 0:
            needs_s[f"pole pass ({motor.name})"] = _CYCLES["pole pass"] / spacing_hz
    if lost := {what: need_s for what, need_s in needs_s.items() if need_s > window_s}:
        yield (
            f"A window of {window_s:g} s does not resolve {_listed(list(lost))}. "
            f"Set window_s = {math.ceil(max(lost.values()))}, with recordings as long."
        )


def implausible_motors(machine: Machine, shaft_hz: float) -> Iterator[str]:
    for motor in machine.train.motors:
        if motor.mains_hz:
            rpm = 60 * machine.train.ratio(motor.shaft) * shaft_hz
            field_rpm = 120 * motor.mains_hz / motor.poles
            if not 0 < 1 - rpm / field_rpm <= _MOST_MOTOR_SLIP:
                yield (
                    f"Motor {motor.name} would turn at {rpm:.0f} rpm, but {motor.poles} poles on "
                    f"{motor.mains_hz:g} Hz turn a little below {field_rpm:.0f}. "
                    "Check `rpm`, `poles` and `shaft`, or say `inverter = true`."
                )


def _meet(a: Line, b: Line, window_s: float) -> bool:
    if (a.kind, a.component) == (b.kind, b.component):
        return False
    slip_hz = min(max(a.tolerance_hz, b.tolerance_hz), SLIP * a.hz)
    return abs(a.hz - b.hz) <= max(slip_hz, 1 / window_s)


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
