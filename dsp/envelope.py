"""Envelope spectra: slice a band out of the window's FFT and take a short inverse FFT."""

import numpy as np

from rigwatch.dsp.arrays import Complex64, Float32
from rigwatch.dsp.fft_sizes import fast_length_from, quickest_rows
from rigwatch.dsp.transform import Transform, hann_amplitude


def envelope(band: Complex64) -> Float32:
    """The magnitude of a band's analytic signal, sampled evenly over the window."""
    length = fast_length_from(band.shape[-1])
    # numpy takes rows together only if it need not pad them.
    padded = np.zeros((*band.shape[:-1], length), np.complex64)
    padded[..., : band.shape[-1]] = band
    magnitude: Float32 = np.abs(np.fft.ifft(padded))
    magnitude *= length
    return magnitude


def envelope_spectrum(
    spectrum: Transform, low_hz: float, high_hz: float
) -> tuple[Float32, Float32]:
    """The envelope's amplitude per bin, at the transform's resolution, and its mean."""
    band = spectrum.bins[:, spectrum.span(low_hz, high_hz)]
    padded = np.zeros((quickest_rows(len(band)), band.shape[1]), np.complex64)
    padded[: len(band)] = band
    bins = np.asarray(np.fft.rfft(envelope(padded), norm="forward"), np.complex64)[: len(band)]
    mean = bins[:, 0].real.copy()
    bins[:, 0] = 0
    return 2 * hann_amplitude(bins, bins.shape[1]), mean
