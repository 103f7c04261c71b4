"""Spectra of one channel, from its samples."""

import numpy as np
from numpy.typing import ArrayLike

from rigwatch.daemon.api.recordings import rows
from rigwatch.drivers.errors import InputError
from rigwatch.dsp import bicoherence as _bicoherence
from rigwatch.dsp import cepstrum as _cepstrum
from rigwatch.dsp import envelope as _envelope
from rigwatch.dsp import kurtogram as _kurtogram
from rigwatch.dsp import wavelets as _wavelets
from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.transform import Transform, transform
from rigwatch.dsp.welch import welch

# Unrelated lines read about one over the count of segments.
_FEWEST_SEGMENTS = 16
# The result has this many squared.
_MOST_BICOHERENCE_BINS = 4097


def psd(
    samples: ArrayLike, rate_hz: float, *, resolution_hz: float = 1.0
) -> tuple[Float64, Float64]:
    """Frequencies, and one channel's power spectral density by Welch's method."""
    row = _channel(samples, rate_hz)
    if not 0 < resolution_hz <= rate_hz / 4:
        raise InputError("resolution_hz: must be above 0 and at most a quarter of the rate")
    length = min(round(rate_hz / resolution_hz), row.size)
    return _axis(length // 2 + 1, rate_hz / length), welch(row, rate_hz, length)


def envelope_spectrum(
    samples: ArrayLike,
    rate_hz: float,
    *,
    band_hz: tuple[float, float] | None = None,
    whiten: bool = False,
) -> tuple[Float64, Float32]:
    """Frequencies, and the amplitudes of one channel's envelope, by default over its whole band.

    With `whiten`, after cepstral pre-whitening, which leaves no unit.
    """
    spectrum = _spectrum(samples, rate_hz)
    low_hz, high_hz = band_hz or (0, spectrum.top_hz)
    if not 0 <= low_hz < min(high_hz, spectrum.top_hz) - 4 * spectrum.resolution_hz:
        raise InputError(f"band_hz: give a low and a higher edge, from 0 to {spectrum.top_hz:g}")
    spectrum = _cepstrum.prewhiten(spectrum) if whiten else spectrum
    amplitude, _ = _envelope.envelope_spectrum(spectrum, low_hz, high_hz)
    return _axis(amplitude.shape[1], spectrum.resolution_hz), amplitude[0]


def impulsive_band_hz(
    samples: ArrayLike, rate_hz: float, *, method: str = "kurtogram", narrowest_hz: float = 0.0
) -> tuple[float, float]:
    """The band of one channel with the highest kurtosis, by the `kurtogram` or by `wavelets`."""
    if method == "wavelets":
        packets = _wavelets.wavelet_packets(_channel(samples, rate_hz), rate_hz)
        return _wavelets.best_band_hz(packets, narrowest_hz)
    if method != "kurtogram":
        raise InputError('method: give "kurtogram" or "wavelets"')
    spectrum = _spectrum(samples, rate_hz)
    return _kurtogram.kurtogram(spectrum.bins[0], spectrum.resolution_hz).best_band_hz(narrowest_hz)


def cepstrum(samples: ArrayLike, rate_hz: float) -> tuple[Float64, Float32]:
    """Quefrencies in seconds, and one channel's real cepstrum."""
    values, step_s = _cepstrum.real_cepstrum(_spectrum(samples, rate_hz))
    return _axis(values.shape[1], step_s), values[0]


def bicoherence(
    samples: ArrayLike, rate_hz: float, *, resolution_hz: float = 4.0, top_hz: float | None = None
) -> tuple[Float64, Float64]:
    """Frequencies up to `top_hz`, and one channel's squared bicoherence for each pair of them.

    It is near 1 where the line at their sum is coupled to the two, and near 0 where it is not.
    """
    row = _channel(samples, rate_hz)
    if not 0 < resolution_hz <= rate_hz / 8:
        raise InputError("resolution_hz: must be above 0 and at most an eighth of the rate")
    top_hz = rate_hz / 4 if top_hz is None else top_hz
    if not resolution_hz <= top_hz <= rate_hz / 2:
        raise InputError("top_hz: must lie between resolution_hz and half the rate")
    needed_s = (_FEWEST_SEGMENTS + 1) / 2 / resolution_hz
    if row.size < needed_s * rate_hz:
        raise InputError(f"samples: {needed_s:.3g} s are needed. Give more, or raise resolution_hz")
    length = round(rate_hz / resolution_hz)
    if (count := int(top_hz * length / rate_hz) + 1) > _MOST_BICOHERENCE_BINS:
        raise InputError(f"top_hz: at most {_MOST_BICOHERENCE_BINS - 1} times resolution_hz")
    return _axis(count, rate_hz / length), _bicoherence.bicoherence(row, length, count)


def _channel(samples: ArrayLike, rate_hz: float) -> Float32:
    found = rows(samples, rate_hz)
    if len(found) > 1 or not np.isfinite(found).all():
        raise InputError("samples: give one channel, with no NaN or infinity")
    row: Float32 = found[0]
    return row


def _spectrum(samples: ArrayLike, rate_hz: float) -> Transform:
    return transform(_channel(samples, rate_hz)[np.newaxis], rate_hz)


def _axis(count: int, step: float) -> Float64:
    return np.arange(count, dtype=np.float64) * step
