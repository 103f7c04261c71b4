"""The curves of one sensor's plots: every value of them, and thinned for a first drawing."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from rigwatch.daemon.web.spectra import Trace, envelope_of, short
from rigwatch.drivers.errors import InputError
from rigwatch.dsp.arrays import Float32, Float64

CurveName = Literal["spectrum", "envelope", "waveform", "reference_spectrum", "reference_envelope"]

# A usual window of one second is sent whole.
_MOST_SAMPLES, _MOST_BINS = 32_768, 16_385
# Either gives about one pool to a pixel, or more.
_WAVEFORM_POOLS, _SPECTRUM_POOLS = 4096, 10_000


@dataclass(frozen=True, slots=True)
class Spectrum:
    """Some or all of the bins from 1 to `bin_count` - 1, which are `resolution_hz` apart."""

    hz: list[float]
    amplitude: list[float]
    resolution_hz: float
    bin_count: int

    @property
    def thinned(self) -> bool:
        return len(self.hz) < self.bin_count - 1


@dataclass(frozen=True, slots=True)
class Curves:
    """What one sensor's plots are made from. The envelopes are of `band_hz`, up to `top_hz`."""

    trace: Trace
    reference: Trace | None
    band_hz: tuple[float, float]
    top_hz: float

    def values(self, name: CurveName) -> bytes:
        """Every sample, or every bin from 0 Hz, as little-endian 32-bit floats."""
        trace = self.reference if name.startswith("reference") else self.trace
        if trace is None:
            raise InputError("that window is compared with no other")
        if name == "waveform":
            values = trace.window.samples_g[0]
        elif name.endswith("spectrum"):
            values = trace.transform().amplitude()[0]
        else:
            values, _ = envelope_of(trace.transform(), self.band_hz, self.top_hz)
        return bytes(values.astype("<f4").tobytes())


def thin_spectrum(amplitude: Float32, resolution_hz: float) -> Spectrum:
    """Of too many bins, the tallest of each pool and its neighbours, by which a line is read.

    Pools widen with frequency, so that a plot from 0 Hz looks the same wherever it ends.
    """
    bins = np.arange(1, amplitude.size)
    if amplitude.size > _MOST_BINS:
        edges = np.unique(np.geomspace(1, amplitude.size, _SPECTRUM_POOLS).round().astype(int))
        tallest = [low + amplitude[low:high].argmax() for low, high in pairwise(edges.tolist())]
        bins = np.unique(np.clip(np.add.outer(tallest, (-1, 0, 1)), 1, amplitude.size - 1))
    hz = _to_step(bins * resolution_hz, resolution_hz / 10)
    return Spectrum(hz, short(amplitude[bins], 4), resolution_hz, amplitude.size)


def thin_waveform(samples: Float32) -> list[float]:
    """Of too many samples, the lowest and then the highest of each pool."""
    if samples.size > _MOST_SAMPLES:
        starts = np.linspace(0, samples.size, _WAVEFORM_POOLS, endpoint=False, dtype=np.intp)
        pairs = (np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts))
        samples = np.column_stack(pairs).ravel()
    # By the swing, since a small vibration may ride on gravity or on a sensor's bias.
    swing = float(samples.max()) - float(samples.min())
    return _to_step(samples, swing / 2000 or 1e-6)


def _to_step(values: Float32 | Float64, step: float) -> list[float]:
    """Rounded to the power of ten that is at most `step`, which shortens the JSON."""
    rounded: list[float] = values.astype(np.float64).round(-math.floor(math.log10(step))).tolist()
    return rounded
