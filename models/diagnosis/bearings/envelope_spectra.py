"""One sensor's envelope spectra in several bands, as they are and after whitening."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.cepstrum import prewhiten
from rigwatch.dsp.combs import HARMONICS, Lines, find_lines, noise_floor, without_row
from rigwatch.dsp.modulation import band_bank, modulation
from rigwatch.dsp.transform import Transform, hann_amplitude
from rigwatch.models.diagnosis.bearings.families import Family, any_bearing
from rigwatch.models.diagnosis.scene import SURE_SPEED, Scene
from rigwatch.models.machine.lines import SLIP
from rigwatch.models.measure.measurement import Reading

# Half a line's width. Elements skid and turn, which smears their lines far more than a race's.
SHARP, _SMEARED = 0.002, 0.015
# No bin of a smeared line has more than this many times the power of the bins around it.
_SHARPEST = 4.0
# A row is followed for so many lines each way, to within so many bins, at so many times the floor.
_ROW_LINES, _ROW_BINS, _CLEAR = 12, 6, 4.0
# Looked at even where the bearing has none so high, in case it was wrongly described.
_FEWEST_ORDERS = 9.0


class EnvelopeSpectra:
    """A row for each band: the given ones, or else the whole bank.

    Amplitudes are depths: shares of the envelope's mean. What the shafts put at their own orders is
    taken out of `sharp` and `smeared`, but not of `depth` or `raw`. `sharp` has every band as it
    is, and then every band whitened.
    """

    def __init__(
        self,
        scene: Scene,
        reading: Reading,
        families: Sequence[Family],
        bands_hz: Sequence[tuple[float, float]] = (),
    ) -> None:
        top_hz = max(family.frequency_hz for family in families or [any_bearing(scene)])
        self.reading, spectrum = reading, scene.transform
        self.resolution_hz = hz = spectrum.resolution_hz
        self.axes = min(sum(r.sensor.bearing == reading.sensor.bearing for r in scene.readings), 3)
        self._bins = bins = spectrum.bins[reading.row]

        def bins_for(fundamental_hz: float) -> int:
            """Rounded up, so that a slightly different speed meets the same cached plans."""
            count = min((1 + 3 * SLIP) * HARMONICS * fundamental_hz / hz, 4 * bins.size)
            return 64 * math.ceil(count / 64)

        spans = (spectrum.span(*band_hz) for band_hz in bands_hz)
        given = [(span.start, span.stop - span.start) for span in spans if span.stop > span.start]
        self._bands = given or band_bank(bins.size, bins_for(top_hz))
        count = bins_for(max(top_hz, _FEWEST_ORDERS * scene.shaft_hz))
        stop = max(start + width for start, width in self._bands)
        white_bins = prewhiten(Transform(bins[np.newaxis, :stop], hz)).bins[0]
        views, (self.mean_g, _) = modulation([bins, white_bins], self._bands, count)
        # Each band's share of the sensor's vibration, and of its range of frequencies.
        self.loudness = self.mean_g / reading.statistics.rms
        self.width = np.array([width for _, width in self._bands]) / bins.size

        self.depth: Float32 = views[0]
        self._row_starts = np.arange(0, self.depth.size, count)
        both = views.reshape(-1, count)
        power = both * both
        floor = noise_floor(power)
        self._excess = np.subtract(power, floor, out=power)
        train = scene.machine.train
        for shaft, shaft_hz in train.speeds_hz(scene.shaft_hz).items():
            if (doubt := scene.speed.doubt + train.doubt(shaft)) <= SURE_SPEED:
                both = without_row(both, floor, shaft_hz / hz, doubt)
        # A row is cut down to the floor at most, so the floor is as it was.
        self._whitened, self.sharp = both[len(self._bands) :], find_lines(both, SHARP, floor)

    def lines(self, family: Family) -> Lines:
        return self.smeared if family.smeared else self.sharp

    def raw(self, places: Float64) -> Float32:
        """Both views' excess over their floors."""
        amplitude: Float32 = np.sqrt(np.maximum(self.read(self._excess, places), 0))
        return amplitude

    def read(self, values: Float32, places: Float64) -> Float32:
        """By view, each band's value at its own places. Bands lie along their last axis."""
        bands, count = self.depth.shape
        columns = np.minimum(places + 0.5, count - 1).astype(np.intp)
        columns += self._row_starts
        found: Float32 = values.reshape(-1, bands * count).take(columns, axis=1)
        return found

    @cached_property
    def smeared(self) -> Lines:
        """Broad lines of the whitened envelope. Sharp ones are cut down, lest they pass for one."""
        power = self._whitened * self._whitened
        around = _running(_running(_running(power, 3, np.add), 5, np.minimum), 5, np.add)
        around /= 3 * 5
        return find_lines(np.sqrt(np.minimum(power, _SHARPEST * around)), _SMEARED)

    def lines_in_row(self, band: int, spacing_bins: float) -> int:
        """How many lines at that spacing stand out of the spectrum, about the band's tallest."""
        start, width = self._bands[band]
        peak = start + int(np.abs(self._bins[start : start + width]).argmax())
        centres = np.rint(peak + spacing_bins * np.arange(-_ROW_LINES, _ROW_LINES + 1)).astype(int)
        half = round(spacing_bins / 2)
        centres = centres[(centres > half) & (centres < self._bins.size - half - 1)]
        if (reach := min(half // 3, _ROW_BINS)) < 2:
            return 0
        near = hann_amplitude(self._bins[centres[:, None] + np.arange(-half, half + 1)], 2 * half)
        lines = near[:, half - reach : half + reach + 1].max(axis=1)
        return int(np.count_nonzero(lines > _CLEAR * np.median(near, axis=1)))

    def band_hz(self, band: int) -> tuple[float, float]:
        start, width = self._bands[band]
        return round(start * self.resolution_hz, 1), round((start + width) * self.resolution_hz, 1)


def _running(values: Float32, width: int, combine: np.ufunc) -> Float32:
    """Each bin combined with its neighbours."""
    half = width // 2
    padded = np.hstack([values[:, half - 1 :: -1], values, values[:, : -half - 1 : -1]])
    # As one long row, which is twice as quick. Only the padding meets the next row.
    row, result = padded.ravel(), padded.copy()
    combined = result.ravel()[half:-half]
    for start in (*range(half), *range(half + 1, width)):
        combine(combined, row[start : start + combined.size], out=combined)
    return result[:, half:-half]
