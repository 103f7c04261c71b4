"""One sensor's spectrum and envelope spectrum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rigwatch.drivers.errors import InputError
from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.kurtogram import kurtogram
from rigwatch.dsp.modulation import modulation
from rigwatch.dsp.tracking import steady_samples
from rigwatch.dsp.transform import Transform, transform
from rigwatch.models.measure.window import Window

# A narrower band has no envelope to speak of.
_FEWEST_BAND_BINS = 8
# A band whose floor is 20 dB under the highest holds only what a filter has left.
_EMPTY, _FLOOR_PARTS = 0.1, 16


@dataclass(frozen=True, slots=True)
class Trace:
    """A window of one sensor, and its shaft's speed. `name` is that of its recording."""

    name: str | None
    window: Window
    shaft_hz: float | None

    @classmethod
    def of(cls, name: str | None, window: Window, row: int, speed_rpm: float | None) -> Self:
        samples_g = np.nan_to_num(window.samples_g[row : row + 1], posinf=0, neginf=0)
        own = replace(window, sensors=window.sensors[row : row + 1], samples_g=samples_g)
        return cls(name, own, speed_rpm / 60 if speed_rpm else None)

    def transform(self) -> Transform:
        """With a tachometer, as if the speed had kept to its mean."""
        window, samples_g = self.window, self.window.samples_g
        if (angle := window.angle) and self.shaft_hz and np.ptp(angle.turns) >= 1:
            samples_g = steady_samples(samples_g, window.rate_hz, angle.time_s, angle.turns)
        return transform(samples_g, window.rate_hz)


def envelope_of(
    spectrum: Transform, band_hz: tuple[float, float], top_hz: float
) -> tuple[Float32, float]:
    """The spectrum of a band's envelope up to `top_hz`, and its mean."""
    span = spectrum.span(*band_hz)
    if (width := span.stop - span.start) < _FEWEST_BAND_BINS:
        raise InputError(f"the band must be wider, and lie within 0 to {spectrum.top_hz:g} Hz")
    count = min(max(int(top_hz / spectrum.resolution_hz), _FEWEST_BAND_BINS), width)
    [depth], [mean] = modulation(spectrum.bins[:1], [(span.start, width)], count)
    return depth[0] * mean[0], float(mean[0])


def telling_band_hz(
    spectrum: Transform, narrowest_hz: float, usual_hz: tuple[float, float] | None
) -> tuple[float, float]:
    """The usual band, or else the most impulsive one, of those that are not empty."""
    size = spectrum.amplitude()[0]
    least = _EMPTY * max(np.median(part) for part in np.array_split(size, _FLOOR_PARTS))
    if usual_hz and np.median(size[spectrum.span(*usual_hz)]) >= least:
        return usual_hz
    found = kurtogram(spectrum.bins[0], spectrum.resolution_hz)
    rows = tuple(
        np.where([np.median(part) >= least for part in np.array_split(size, row.size)], row, -9)
        for row in found.kurtosis
    )
    return replace(found, kurtosis=rows).best_band_hz(narrowest_hz)


def short(values: Float32 | Float64, digits: int = 3) -> list[float]:
    """To significant digits, which halves the JSON."""
    wide = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
    scale = 10 ** (digits - np.ceil(np.log10(np.maximum(np.abs(wide), 1e-15))))
    rounded: list[float] = (np.round(wide * scale) / scale).tolist()
    return rounded
