"""The one FFT of a window, and the spectra that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rigwatch.dsp.arrays import Complex64, Float32, Float64
from rigwatch.dsp.fft_sizes import fast_length_within, fft_batches

# The equivalent noise bandwidth of a Hann taper.
HANN_BANDWIDTH_BINS = 1.5
# Under that taper, the tallest bin of a line has at least this share of the line's amplitude.
HANN_LEAST_BIN = 0.84


@dataclass(frozen=True)
class Transform:
    """Detrended, untapered bins, scaled so that a tone on a bin reads its amplitude.

    Envelopes need the bins untapered. Spectra get their Hann taper afterwards, as a three-point
    convolution over just the bins that are asked for.
    """

    bins: Complex64
    resolution_hz: float

    @property
    def top_hz(self) -> float:
        return float((self.bins.shape[1] - 1) * self.resolution_hz)

    def span(self, low_hz: float, high_hz: float) -> slice:
        """The bins nearest to a band."""
        stop = min(round(high_hz / self.resolution_hz) + 1, self.bins.shape[1])
        return slice(min(max(round(low_hz / self.resolution_hz), 0), stop), stop)

    @cached_property
    def _whole_amplitude(self) -> Float32:
        amplitude = np.empty(self.bins.shape, np.float32)
        # Row by row, the work stays in the CPU's cache.
        for row, out in zip(self.bins, amplitude, strict=True):
            np.abs(_tapered(row, row.size), out=out)
        amplitude.flags.writeable = False
        return amplitude

    def amplitude(self, high_hz: float | None = None) -> Float32:
        """Peak amplitude per bin under a Hann taper, from 0 Hz. The whole is shared: read-only."""
        if high_hz is None:
            return self._whole_amplitude
        return hann_amplitude(self.bins, self.span(0, high_hz).stop)

    def psd(self, high_hz: float | None = None) -> Float32:
        """One-sided power spectral density, in the samples' unit squared per Hz."""
        density = np.square(self.amplitude(high_hz))
        density *= np.float32(1 / (2 * HANN_BANDWIDTH_BINS * self.resolution_hz))
        return density

    def band_rms(self, edges_hz: Float64) -> Float64:
        """RMS between each pair of edges. A bin on an edge is shared out."""
        amplitude = self.amplitude()
        places = np.clip(edges_hz / self.resolution_hz + 0.5, 1, amplitude.shape[1])
        cut = np.minimum(places.astype(np.intp), amplitude.shape[1] - 1)
        starts = np.array(sorted(set(cut.tolist())), np.intp)
        sums = np.array([np.add.reduceat(np.square(row), starts) for row in amplitude], np.float64)
        below = (np.cumsum(sums, axis=1) - sums)[:, np.searchsorted(starts, cut)]
        below += (places - cut) * np.square(amplitude[:, cut])
        return np.sqrt(np.maximum(np.diff(below, axis=1), 0) / (2 * HANN_BANDWIDTH_BINS))


def transform(samples: Float32, rate_hz: float, means: Sequence[float] | None = None) -> Transform:
    """An awkward length is trimmed to the nearest fast one, since a prime one is far slower.

    A caller that has the channels' `means` saves a pass by giving them.
    """
    length = fast_length_within(samples.shape[1])
    ramp = _unit_ramp(length)
    if means is None or length < samples.shape[1]:
        means = [row.mean() for row in samples[:, :length]]
    bins = np.empty((len(samples), length // 2 + 1), np.complex64)
    for batch, size in fft_batches(len(samples), ramp.nbytes):
        level = np.empty((size, length), np.float32)
        level[batch.stop - batch.start :] = 0
        for row, mean, out in zip(samples[batch, :length], means[batch], level, strict=False):
            np.subtract(row, np.float32(mean), out=out)
            out -= (out @ ramp) * ramp
        halves = np.fft.rfft(level, norm="forward")[: batch.stop - batch.start]
        # A real product takes half the time of a complex one.
        np.multiply(halves.view("f4"), np.float32(2), out=bins[batch].view("f4"))
    return Transform(bins, rate_hz / length)


def hann_amplitude(bins: Complex64, stop: int) -> Float32:
    """The first `stop` amplitudes that the bins would have had under a Hann taper."""
    amplitude: Float32 = np.abs(_tapered(bins, stop))
    return amplitude


def _tapered(bins: Complex64, stop: int) -> Complex64:
    tapered = np.empty_like(bins[..., :stop], order="C")
    above = bins[..., 2 : stop + 1]
    tapered[..., 0], tapered[..., -1] = 0, bins[..., max(tapered.shape[-1] - 2, 0)]
    np.add(bins[..., : above.shape[-1]], above, out=tapered[..., 1 : above.shape[-1] + 1])
    parts = tapered.view(np.float32)
    parts *= np.float32(-0.5)
    tapered += bins[..., :stop]
    tapered[..., 0] = 0
    return tapered


@lru_cache(maxsize=8)
def _unit_ramp(length: int) -> Float32:
    ramp = np.arange(length) - (length - 1) / 2
    return (ramp / (math.sqrt(np.square(ramp).sum()) or 1.0)).astype(np.float32)
