"""The real cepstrum, and whitening by way of it."""

import numpy as np

from rigwatch.dsp.arrays import Float32
from rigwatch.dsp.transform import Transform

# Float32 holds nothing this far below a spectrum's peak; the floor keeps empty bins finite.
_FLOOR = 1e-7


def real_cepstrum(spectrum: Transform) -> tuple[Float32, float]:
    """Per channel, up to half the window, and the step of quefrency in seconds.

    Harmonics or sidebands spaced by f give a peak at 1/f. The logarithm is the natural one.
    """
    amplitude = _floored(spectrum.amplitude().copy())
    amplitude[:, 0] = amplitude[:, 1]  # the mean was removed, which is no feature of the signal
    cepstrum = np.asarray(np.fft.irfft(np.log(amplitude), axis=1), np.float32)
    return cepstrum[:, : amplitude.shape[1]], 1 / (2 * spectrum.top_hz)


def prewhiten(spectrum: Transform) -> Transform:
    """Cepstral pre-whitening: tones and resonances go, and the timing of impacts stays.

    Zeroing the whole real cepstrum is the same as giving every bin an amplitude of 1, which needs
    no further FFT. The result has no unit.
    """
    bins = spectrum.bins * np.reciprocal(_floored(np.abs(spectrum.bins)))
    bins[:, 0] = 0
    return Transform(bins, spectrum.resolution_hz)


def _floored(amplitude: Float32) -> Float32:
    floor = np.maximum(_FLOOR * amplitude.max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    floored: Float32 = np.maximum(amplitude, floor, out=amplitude)
    return floored
