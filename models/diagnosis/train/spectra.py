"""Each sensor's clear lines, and the shafts' true speeds that follow from them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigwatch.dsp.arrays import MM_S_PER_G_HZ, Float32
from rigwatch.dsp.peaks import find_peaks, rough_floor
from rigwatch.models.diagnosis.scene import Scene
from rigwatch.models.measure.measurement import Reading

# Noise gets this far above its floor in about one bin of a thousand.
ABOVE_NOISE = 4.0
# A line is where it should be if it is this many bins off, plus this share for the speed's wander.
_NEAR_BINS, _NEAR_SHARE = 0.5, 0.0007
# Higher shaft harmonics are too easily matched by a bearing's line.
_SPEED_HARMONICS = range(1, 5)


class Tone(NamedTuple):
    """A line of the spectrum. One that is not clear has no amplitude, but may reach `floor_g`."""

    hz: float
    g: float = 0.0
    floor_g: float = 0.0

    @property
    def mm_s(self) -> float:
        return MM_S_PER_G_HZ * self.g / self.hz if self.g else 0.0

    def hidden(self) -> "Tone":
        return Tone(self.hz, 0.0, max(self.g, self.floor_g))


def total_g(tones: Iterable[Tone]) -> float:
    return math.hypot(*[tone.g for tone in tones])


def total_mm_s(tones: Iterable[Tone]) -> float:
    return MM_S_PER_G_HZ * math.hypot(*[g / hz for hz, g, _ in tones if g])


def most_mm_s(tones: Iterable[Tone]) -> float:
    """With what the floor may hide."""
    return MM_S_PER_G_HZ * math.hypot(*[(g or floor_g) / hz for hz, g, floor_g in tones if hz])


@dataclass(frozen=True, slots=True)
class LineSpectrum:
    """One sensor's spectrum, with its clear lines in rising order."""

    reading: Reading
    amplitude_g: Float32
    resolution_hz: float
    lines_hz: list[float]
    lines: list[Tone]

    @property
    def axial(self) -> bool:
        return self.reading.sensor.direction == "axial"

    def between(self, low_hz: float, high_hz: float) -> list[Tone]:
        return self.lines[bisect_left(self.lines_hz, low_hz) : bisect_right(self.lines_hz, high_hz)]

    def tone(self, hz: float) -> Tone:
        near_hz = _NEAR_BINS * self.resolution_hz + _NEAR_SHARE * hz
        if found := self.between(hz - near_hz, hz + near_hz):
            return max(found, key=lambda tone: tone.g)
        at = round(hz / self.resolution_hz)
        return Tone(hz, 0.0, self.amplitude_g.item(at) if 0 < at < self.amplitude_g.size else 0.0)

    def sidebands(self, carrier: Tone, spacing_hz: float, n: int = 1) -> tuple[Tone, Tone]:
        return self.tone(carrier.hz - n * spacing_hz), self.tone(carrier.hz + n * spacing_hz)


def line_spectra(scene: Scene, high_hz: float) -> list[LineSpectrum]:
    resolution_hz = scene.transform.resolution_hz
    amplitude_g = scene.transform.amplitude(high_hz)
    peaks = find_peaks(
        amplitude_g, amplitude_g > ABOVE_NOISE / 2 * rough_floor(amplitude_g), ABOVE_NOISE
    )
    found_hz = (peaks.position * resolution_hz).tolist()
    tones = list(map(Tone, found_hz, peaks.amplitude.tolist(), peaks.floor.tolist()))
    starts = np.searchsorted(peaks.row, np.arange(amplitude_g.shape[0] + 1)).tolist()
    spectra = []
    for reading in scene.readings:
        own = slice(starts[reading.row], starts[reading.row + 1])
        spectra.append(
            LineSpectrum(
                reading, amplitude_g[reading.row], resolution_hz, found_hz[own], tones[own]
            )
        )
    return spectra


def measure_speeds(scene: Scene, spectra: list[LineSpectrum]) -> dict[str, float]:
    """Shafts that no belt parts turn in exact ratios, so each such group is fitted as one."""
    train = scene.machine.train
    speeds_hz = train.speeds_hz(scene.shaft_hz)
    counted = [(gear.driver, gear.teeth[0]) for gear in train.gears]
    counted += [(rotor.shaft, rotor.count) for rotor in (*train.pumps, *train.blades)]
    scales: dict[tuple[str, ...], float] = {}
    # The nearer groups come first, and hand their error on across each belt.
    for belts in dict.fromkeys(shaft.belts for shaft in train.shafts.values()):
        group = [name for name, shaft in train.shafts.items() if shaft.belts == belts]
        start = scales.get(belts[:-1], 1.0)
        carriers_hz = [start * n * speeds_hz[shaft] for shaft, n in counted if shaft in group]
        own_hz = {start * k * speeds_hz[name] for name in group for k in _SPEED_HARMONICS}
        anchors_hz = sorted(own_hz | {k * hz for hz in carriers_hz for k in (1, 2, 3)})
        doubt = scene.speed.doubt + train.doubt(group[0])
        scales[belts] = start * fit_scale(spectra, anchors_hz, doubt)
    return {name: hz * scales[train.shafts[name].belts] for name, hz in speeds_hz.items()}


def fit_scale(spectra: list[LineSpectrum], anchors_hz: list[float], doubt: float) -> float:
    """The factor within 1 ± `doubt` that lays the most of these frequencies on clear lines."""
    resolution_hz = spectra[0].resolution_hz
    votes = []
    for hz in anchors_hz:
        reach_hz = doubt * hz + _NEAR_BINS * resolution_hz
        for spectrum in spectra:
            for tone in spectrum.between(hz - reach_hz, hz + reach_hz):
                # A line's place is known the better, the further it stands above the floor.
                width = _NEAR_BINS * resolution_hz / hz + _NEAR_SHARE
                votes.append((tone.hz / hz, width, min(tone.g / tone.floor_g, 100.0)))
    if not votes:
        return 1.0
    scale, widths, height = np.array(votes).T
    agree = np.abs(scale[:, None] - scale) <= widths
    weight = agree[(agree @ np.log(height)).argmax()] * (height / widths) ** 2
    return float(weight @ scale / weight.sum())
