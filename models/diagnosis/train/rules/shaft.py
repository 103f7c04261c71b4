"""Unbalance, misalignment and looseness, weighed against each other on all of a shaft's sensors.

Each raises the others' lines too, so only the one with the most velocity to its name is reported.
"""

from collections.abc import Iterator
from dataclasses import replace

from rigwatch.models.diagnosis.train.evidence import (
    MAJOR_SHARE,
    PROOF,
    Candidate,
    TrainLines,
    shaft_labels,
)
from rigwatch.models.diagnosis.train.spectra import LineSpectrum, Tone, total_mm_s
from rigwatch.models.machine.growth import WANDER
from rigwatch.models.machine.lines import HALF_ORDERS

# A sound or an unbalanced machine's 2× is under this share of its 1×, and so is its axial 1×.
_RIVALS = 0.75
# Shafts at an angle give 2× along the axis at this share of 1× or more. Without it, an axial 1× may
# be an overhung rotor's unbalance, and counts only for the second share.
_AXIAL_2X, _OVERHUNG = 0.5, 0.2
# A rival with this share of the velocity leaves a fault only suspected.
_CLOSE = 0.8
# A row of this much velocity, beside 1×, is more than unbalance makes a rig rattle.
_ROW = 0.6
# Looseness has this many lines above 2× or at half orders, each with this share of the tallest.
_LONG_ROW, _COUNTS = 4, 0.1
# With no unit, 2× must be this many times 1×.
_TOWERS = 2.0
# Unbalance drives the shaft round an orbit; a pulley tugs along the belt. An orbit that is thinner
# than this, as its minor over its major axis, is a line.
_THIN_ORBIT = 0.2


# The velocity that speaks for a candidate, in mm/s.
_Weighed = tuple[float, Candidate]


def shaft_faults(lines: TrainLines) -> Iterator[Candidate]:
    def precedence(case: _Weighed) -> tuple[bool, bool, float]:
        """Of close rivals, one that has an alarm keeps the blame."""
        mm_s, candidate = case
        standing = (candidate.fault, candidate.component) in lines.scene.standing
        return bool(candidate.excess), standing, mm_s

    for shaft in lines.shafts:
        if not lines.scene.explain and all(_calm(lines, each, shaft) for each in lines.spectra):
            continue
        cases = [
            case
            for spectrum in lines.spectra
            for rule in (_first_order, _second_order, _looseness)
            for case in rule(lines, spectrum, shaft)
        ]
        most_mm_s = max((mm_s for mm_s, _ in cases), default=0)
        if near := [case for case in cases if case[0] >= _RIVALS * most_mm_s > 0]:
            best_mm_s, best = max(near, key=precedence)
            close = {candidate.fault for mm_s, candidate in cases if mm_s > _CLOSE * best_mm_s}
            yield best._replace(rival=" or ".join(sorted(close - {best.fault})))


def _calm(lines: TrainLines, spectrum: LineSpectrum, shaft: str) -> bool:
    """Whether all is learned, and the sensor's whole velocity is too little to have any fault."""
    velocity_mm_s = spectrum.reading.report.velocity_rms_mm_s
    usual_mm_s = lines.scene.normal(spectrum.reading, "velocity_rms_mm_s")
    return bool(
        velocity_mm_s
        and usual_mm_s
        and lines.scene.normal(spectrum.reading, f"{shaft}.row_mm_s") is not None
        and lines.speeds_hz[shaft] >= lines.scene.band_bottom_hz
        and velocity_mm_s < min(WANDER * usual_mm_s, MAJOR_SHARE * lines.limit_mm_s / 2)
    )


def _first_order(lines: TrainLines, spectrum: LineSpectrum, shaft: str) -> Iterator[_Weighed]:
    row = lines.harmonics(spectrum, shaft)[:3]
    first, feature = row[0], f"{shaft}.1x_mm_s"
    if spectrum.axial:
        excess = lines.velocity_excess(spectrum, feature, [first], MAJOR_SHARE, total_mm_s(row))
        share = min(max(row[1].mm_s / (_AXIAL_2X * first.mm_s or 1), _OVERHUNG), 1)
        component, tones = _coupling(lines, spectrum, shaft), shaft_labels(spectrum, row)
        candidate = Candidate("misalignment", component, excess, spectrum, tones, pattern="angular")
        yield share * first.mm_s / _RIVALS, candidate
        return
    alike = lines.shafts[shaft]
    belt = next((b for b in lines.train.belts if {b.driver, b.driven} & {*alike}), None)
    fault, component, pattern = "unbalance", lines.component(spectrum, shaft), ""
    if belt and first.g and _is_pulley(lines, spectrum, first, alike):
        fault, component = "pulley_eccentricity", belt.name
    elif belt:
        pattern = "with a belt"
    excess, tones = lines.velocity_excess(spectrum, feature, [first], 1.0), {"1× shaft": first}
    candidate = Candidate(fault, component, excess, spectrum, tones, pattern=pattern, shaft=shaft)
    yield first.mm_s, candidate


def _second_order(lines: TrainLines, spectrum: LineSpectrum, shaft: str) -> Iterator[_Weighed]:
    first, second, third = row = lines.harmonics(spectrum, shaft)[:3]
    excess = lines.velocity_excess(
        spectrum, f"{shaft}.2x_mm_s", [second], MAJOR_SHARE, total_mm_s(row)
    )
    if not excess and third.g and second.mm_s > _TOWERS * first.mm_s > 0:
        excess = lines.unscaled_excess(spectrum, row)
    if excess and not _twice_the_shaft(lines, second):
        excess = replace(excess, doubt="no clear 1× shows that this line is the shaft's own")
    component, tones = _coupling(lines, spectrum, shaft), shaft_labels(spectrum, row)
    candidate = Candidate("misalignment", component, excess, spectrum, tones, pattern="parallel")
    # An offset shakes across the shaft. Along it, a 2× comes with unbalance too.
    yield second.mm_s * (_RIVALS if spectrum.axial else 1 / _RIVALS), candidate


def _twice_the_shaft(lines: TrainLines, second: Tone) -> bool:
    """A neighbour's line may lie near 2×. A line's place is known to a bin over its height."""
    firsts = (spectrum.tone(second.hz / 2) for spectrum in lines.spectra)
    return any(
        first.g > PROOF * first.floor_g
        and abs(second.hz - 2 * first.hz)
        < (0.1 + 4 * first.floor_g / first.g) * lines.resolution_hz
        for first in firsts
    )


def _looseness(lines: TrainLines, spectrum: LineSpectrum, shaft: str) -> Iterator[_Weighed]:
    row, halves = lines.harmonics(spectrum, shaft), {}
    for order in HALF_ORDERS:
        tone = lines.free(spectrum.tone(order * lines.speeds_hz[shaft]))
        if tone.g and not lines.explained(tone.hz, below=4):
            halves[f"{order:g}× shaft"] = tone
    telling = [*row[2:], *halves.values()]
    whole = [*row[:2], *telling]
    least_mm_s = _COUNTS * max(tone.mm_s for tone in whole)
    excess = lines.velocity_excess(
        spectrum, f"{shaft}.row_mm_s", telling, MAJOR_SHARE, total_mm_s(whole)
    )
    if not excess and sum(tone.mm_s > least_mm_s for tone in halves.values()) >= 2:
        excess = lines.unscaled_excess(spectrum, whole)
    if lines.train.gears:  # sound gearboxes have such a row
        excess = lines.by_growth(excess)
    if sum(tone.mm_s > least_mm_s for tone in telling) >= _LONG_ROW:
        component, tones = lines.component(spectrum, shaft), shaft_labels(spectrum, row) | halves
        candidate = Candidate("looseness", component, excess, spectrum, tones)
        # No misalignment makes half orders, so with them the 2× is part of the row.
        yield total_mm_s(whole[1:] if len(halves) > 1 else telling) / _ROW, candidate


def _coupling(lines: TrainLines, spectrum: LineSpectrum, shaft: str) -> str:
    """The coupling, if the shaft has just one."""
    couplings = [c.name for c in lines.train.couplings if c.driver in lines.shafts[shaft]]
    return couplings[0] if len(couplings) == 1 else lines.component(spectrum, shaft)


def _is_pulley(lines: TrainLines, spectrum: LineSpectrum, tone: Tone, shafts: list[str]) -> bool:
    """By the orbit where two sensors show it; else only if the rotors are elsewhere."""
    sensor = spectrum.reading.sensor
    for other in lines.spectra:
        pair = {sensor.direction, other.reading.sensor.direction}
        if pair == {"horizontal", "vertical"} and other.reading.sensor.bearing == sensor.bearing:
            at = round(tone.hz / lines.resolution_hz)
            bins = lines.scene.transform.bins[
                [spectrum.reading.row, other.reading.row], at - 1 : at + 2
            ]
            x, y = (complex(value) for value in bins @ [-0.5, 1, -0.5])
            forward, backward = abs(x + 1j * y), abs(x - 1j * y)
            return abs(forward - backward) < _THIN_ORBIT * (forward + backward)
    train = lines.train
    rotors = [fan.shaft for fan in train.blades] + [motor.shaft for motor in train.motors]
    return bool(rotors) and not {*rotors} & {*shafts}
