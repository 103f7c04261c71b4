"""A strong peak that stays put while the speed changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.dsp.arrays import MM_S_PER_G_HZ
from rigwatch.dsp.transform import HANN_BANDWIDTH_BINS
from rigwatch.models.diagnosis.train.evidence import MINOR_SHARE, Candidate, Excess, TrainLines
from rigwatch.models.diagnosis.train.spectra import LineSpectrum, Tone
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.report.records import rounded

# Half the width of a lightly damped peak, as a share of its frequency. It also bounds "stays put".
_WIDTH = 0.04
# A peak has this many times the power of the bands beside it.
_CONTRAST = 3.0
_FEWEST_SIGHTINGS = 4
# Sightings elsewhere wear a peak's count down, so that a stronger one takes over this soon.
_MOST_SIGHTINGS = 10


@dataclass(frozen=True, slots=True)
class StandingPeak:
    """A sensor's strongest peak that is no known line, and the shaft speeds it was seen at."""

    hz: float = 0.0
    slowest_hz: float = 0.0
    fastest_hz: float = 0.0
    sightings: int = 0

    @property
    def stays_put(self) -> bool:
        """Over speeds so far apart that a line which followed them would have left its width."""
        return (
            self.sightings >= _FEWEST_SIGHTINGS
            and self.fastest_hz >= (1 + 3 * _WIDTH) * self.slowest_hz
        )

    def holds(self, hz: float) -> bool:
        return abs(hz - self.hz) <= _WIDTH * self.hz

    def after(self, hz: float, shaft_hz: float) -> "StandingPeak":
        shaft_hz = rounded(shaft_hz, 4)
        if self.holds(hz):
            slowest_hz, fastest_hz = min(self.slowest_hz, shaft_hz), max(self.fastest_hz, shaft_hz)
            return StandingPeak(
                self.hz, slowest_hz, fastest_hz, min(self.sightings + 1, _MOST_SIGHTINGS)
            )
        if self.stays_put:
            return replace(self, sightings=self.sightings - 1)
        return StandingPeak(rounded(hz, 4), shaft_hz, shaft_hz, 1)


def resonance(
    lines: TrainLines, before: Mapping[str, StandingPeak]
) -> tuple[dict[str, StandingPeak], list[Candidate]]:
    peaks = dict(before)
    candidates: list[Candidate] = []
    for spectrum in lines.spectra:
        name = spectrum.reading.sensor.name
        peak = peaks.get(name, StandingPeak())
        tone = _strongest_stray(lines, spectrum)
        # A speed that is less sure may seem to change while the machine's does not.
        if tone and lines.scene.speed.doubt < _WIDTH / 2:
            peak = peaks[name] = peak.after(tone.hz, lines.scene.shaft_hz)
        if peak.stays_put:
            candidates += _candidates(lines, spectrum, peak, tone)
    return peaks, candidates


def _candidates(
    lines: TrainLines, spectrum: LineSpectrum, peak: StandingPeak, stray: Tone | None
) -> Iterator[Candidate]:
    """A shaft's line that runs into the peak is the resonance's doing, and not the shaft's."""
    tones = spectrum.between((1 - _WIDTH) * peak.hz, (1 + _WIDTH) * peak.hz)
    for tone in (*tones, stray) if stray and peak.holds(stray.hz) else tones:
        label = (
            f"peak that stayed from {60 * peak.slowest_hz:.0f} to {60 * peak.fastest_hz:.0f} rpm"
        )
        excess = Excess(tone.mm_s / lines.limit_mm_s, tone.mm_s / (MINOR_SHARE * lines.limit_mm_s))
        name = lines.scene.machine.name
        yield Candidate("resonance", name, excess, spectrum, {label: tone}, proven=True)


def _strongest_stray(lines: TrainLines, spectrum: LineSpectrum) -> Tone | None:
    """As one tone of the same velocity, since noise rings a resonance as a hump and not a line."""
    least_mm_s, resolution_hz = MINOR_SHARE * lines.limit_mm_s, lines.resolution_hz
    if (spectrum.reading.report.velocity_rms_mm_s or 0) < least_mm_s:
        return None
    transform = lines.scene.transform
    band = transform.span(lines.scene.band_bottom_hz, BAND_TOP_HZ)
    amplitude_g = transform.amplitude(BAND_TOP_HZ)[spectrum.reading.row]
    bins = np.arange(amplitude_g.size)
    power = (MM_S_PER_G_HZ * amplitude_g / (np.maximum(bins, 1) * resolution_hz)) ** 2
    power[: band.start] = 0
    for family in lines.families:
        at = np.rint(np.arange(1, family.harmonics + 1) * family.hz / resolution_hz).astype(int)
        if family.kind != "gear_cycle":
            power[np.clip(np.add.outer(at, np.arange(-2, 3)), 0, bins.size - 1)] = 0

    below = np.concatenate([[0], np.cumsum(power / HANN_BANDWIDTH_BINS)])
    reach = np.maximum(np.rint(_WIDTH * bins), 2).astype(int)
    edges = below[
        np.clip(bins + np.outer([-3, -1, 1, 3], reach) + [[0], [0], [1], [1]], 0, bins.size)
    ]
    lower, middle, upper = np.diff(edges, axis=0)
    at_bin = int(middle.argmax())
    beside = max(lower[at_bin], upper[at_bin], middle[at_bin] / 1e6)
    if (
        middle[at_bin] < max(least_mm_s**2, _CONTRAST * beside)
        or at_bin - 2 * reach[at_bin] < band.start
    ):
        return None
    inside = slice(at_bin - reach[at_bin], at_bin + reach[at_bin] + 1)
    hz = float(np.average(bins[inside], weights=power[inside])) * resolution_hz
    if mains_line(hz, resolution_hz / 4):
        return None
    return Tone(hz, *(float(p) ** 0.5 * hz / MM_S_PER_G_HZ for p in (middle[at_bin], beside)))
