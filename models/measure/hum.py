"""Mains hum: told from the machine's own lines, and taken out of the signal.

Only the mains frequency and its odd harmonics count. Twice the supply is a motor's magnetic pull.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.models.machine.lines import HALF_ORDERS
from rigwatch.models.machine.mains import MAINS_HZ
from rigwatch.models.measure.shaft_lines import CLEAR, MOST_HARMONICS, STATED_DOUBT

HIGHEST_HARMONIC = 9
# Large grids keep this close, while an induction motor's slip takes its shaft further off.
_GRID_HZ = 0.15
# In coarser bins, a line's frequency cannot be read to that tolerance.
_COARSEST_HZ = 2.0


@dataclass(frozen=True, slots=True)
class Line:
    frequency_hz: float
    amplitude: float


def find_hum(
    amplitude: Float32,
    resolution_hz: float,
    shafts_hz: Iterable[float],
    others_hz: Iterable[float],
    faint: float,
) -> tuple[Line, ...]:
    """The hum's lines in one Hann spectrum, lowest first. In doubt a line is the machine's.

    `shafts_hz` are the stated speeds, if any, and `others_hz` the machine's other expected lines.
    A lone line at a half order of a shaft is the machine's, unless it is under `faint`.
    """
    if resolution_hz > _COARSEST_HZ:
        return ()
    shafts_hz, others_hz = tuple(shafts_hz), tuple(others_hz)

    def line_at(frequency_hz: float, within_hz: float = _GRID_HZ) -> Line | None:
        return _line(amplitude, resolution_hz, frequency_hz, within_hz)

    def of_half_order(line: Line, order: float, stated_hz: float) -> bool:
        """Looseness and rubs give these. Only the mains' own odd harmonics speak against it."""
        shaft_hz = line.frequency_hz / order
        if abs(shaft_hz / stated_hz - 1) > STATED_DOUBT:
            return False
        if any(line_at(half * shaft_hz) for half in HALF_ORDERS if half % order):
            return True
        if line.amplitude < faint or any(line_at(n * line.frequency_hz) for n in (3, 5)):
            return False
        return bool(line_at(shaft_hz))

    def of_shaft(line: Line, stated_hz: float) -> bool:
        order = round(2 * line.frequency_hz / stated_hz) / 2
        if order % 1 and order < MOST_HARMONICS and of_half_order(line, order, stated_hz):
            return True
        order = round(line.frequency_hz / stated_hz)
        if not 1 <= order <= MOST_HARMONICS:
            return False
        if seen := line_at(stated_hz, STATED_DOUBT * stated_hz):
            return abs(order * seen.frequency_hz - line.frequency_hz) < order * _GRID_HZ
        return abs(order * stated_hz / line.frequency_hz - 1) < STATED_DOUBT

    for mains in filter(None, map(line_at, MAINS_HZ)):
        harmonics = {n: line_at(n * mains.frequency_hz) for n in range(2, HIGHEST_HARMONIC + 1)}
        if shafts_hz:
            is_hum = not any(of_shaft(mains, shaft_hz) for shaft_hz in shafts_hz) and all(
                abs(other_hz / mains.frequency_hz - 1) > STATED_DOUBT for other_hz in others_hz
            )
        else:
            # It may be the shaft. A shaft has even harmonics too; a mains waveform has none.
            is_hum = bool(harmonics[3] and harmonics[5] and not (harmonics[2] or harmonics[4]))
        if is_hum:
            odd = (line for n, line in harmonics.items() if line and n % 2)
            return (mains, *(line for line in odd if line.amplitude < mains.amplitude))
    return ()


def mains_waveform(amplitude: Float32, resolution_hz: float) -> tuple[Line, ...]:
    """Lines that would be hum if the machine stood still. A shaft has a second harmonic too."""
    if resolution_hz > _COARSEST_HZ:
        return ()
    for mains in filter(None, (_line(amplitude, resolution_hz, hz, _GRID_HZ) for hz in MAINS_HZ)):
        harmonics = (
            _line(amplitude, resolution_hz, n * mains.frequency_hz, _GRID_HZ)
            for n in (2, *range(3, HIGHEST_HARMONIC + 1, 2))
        )
        if next(harmonics) is None:
            return (mains, *filter(None, harmonics))
    return ()


def as_known(amplitude: Float32, resolution_hz: float, known: tuple[Line, ...]) -> tuple[Line, ...]:
    """Hum that was found earlier, at the grid's present frequency, unless it has fallen by half."""
    if not known or resolution_hz > _COARSEST_HZ:
        return ()
    at = round(known[0].frequency_hz / resolution_hz)
    if amplitude[at : at + 1].max(initial=0) < known[0].amplitude / 2:
        return ()
    seen = (_line(amplitude, resolution_hz, line.frequency_hz, _GRID_HZ) for line in known)
    return tuple(
        Line((now or line).frequency_hz, line.amplitude)
        for line, now in zip(known, seen, strict=True)
        if line.frequency_hz < resolution_hz * amplitude.size
    )


def without(
    samples: Float32, rate_hz: float, lines: Iterable[Line], *, capped: bool = False
) -> Float32:
    """Subtracts a steady tone at each line, which spares its neighbours as no notch would.

    If `capped`, no more than the line's amplitude is taken, and the rest is the machine's.
    """
    angle = 2 * np.pi * np.arange(samples.size) / rate_hz
    taper = np.hanning(samples.size)
    weighted = (samples - samples.mean()) * taper * (2 / taper.sum())
    clean = samples.copy()
    for line in lines:
        waves = np.array([np.cos(line.frequency_hz * angle), np.sin(line.frequency_hz * angle)])
        parts = waves @ weighted
        if capped:
            parts *= line.amplitude / max(np.hypot(*parts), line.amplitude)
        clean -= parts @ waves
    return clean


def _line(
    amplitude: Float32, resolution_hz: float, near_hz: float, within_hz: float
) -> Line | None:
    first, last = (round((near_hz + side * within_hz) / resolution_hz) for side in (-1, 1))
    if first < 2 or last + 2 > amplitude.size:
        return None
    peak = first + int(amplitude[first : last + 1].argmax())
    below, top, above = map(float, amplitude[peak - 1 : peak + 2])
    if top <= CLEAR * np.median(amplitude[max(peak - 15, 1) : peak + 16]):
        return None
    # Exact for one tone under a Hann taper.
    offset = 2 * (above - below) / (below + 2 * top + above)
    frequency_hz = (peak + offset) * resolution_hz
    if abs(offset) > 0.75 or abs(frequency_hz - near_hz) > within_hz:
        return None
    return Line(frequency_hz, top * (1 - offset**2) / float(np.sinc(offset)))
