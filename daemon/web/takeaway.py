"""What is on the screen, as a file or a sound."""

import io
import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from fractions import Fraction
from typing import Literal

import numpy as np
import soundfile

from rigwatch.daemon.offline.export import WRITERS
from rigwatch.daemon.web.spectra import Trace
from rigwatch.daemon.web.trends import csv_bytes
from rigwatch.dsp.arrays import LOWEST_INTEGRATED_HZ, MM_S_PER_G_HZ

Format = Literal["wav", "csv", "uff", "spectrum", "sound"]

_SOUND_RATE_HZ, _LONGEST_SOUND_S, _LOUDEST = 48_000, 30, 0.7


def file_of(title: str, trace: Trace, kind: Format) -> tuple[str, bytes]:
    """A file's name, which begins with the `title`, and its content."""
    names = re.sub(r"[^\w.-]+", "_", f"{title[:40]}-{trace.window.sensors[0].name[:40]}")
    stem = f"{names}-{datetime.fromtimestamp(trace.window.start_s, UTC):%Y%m%dT%H%M%SZ}"
    if kind in WRITERS:
        return f"{stem}.{kind}", WRITERS[kind](trace.window)
    ending, write = _DERIVED[kind]
    return f"{stem}-{ending}", write(trace)


def _spectrum(trace: Trace) -> bytes:
    """Every bin. The velocity's cell is empty where the plot shows none."""
    spectrum = trace.transform()
    peak = spectrum.amplitude()[0, 1:].astype(np.float64)
    hz = np.arange(1, peak.size + 1) * spectrum.resolution_hz
    columns = {"frequency [Hz]": hz} | ({"order": hz / trace.shaft_hz} if trace.shaft_hz else {})
    if trace.window.sensors[0].calibrated:
        velocity_mm_s = np.where(hz < LOWEST_INTEGRATED_HZ, np.nan, MM_S_PER_G_HZ * peak / hz)
        columns |= {"acceleration [g peak]": peak, "velocity [mm/s RMS]": velocity_mm_s}
    else:
        columns["amplitude [peak]"] = peak
    stream = io.BytesIO()
    digits = ["%.9g", *["%.7g"] * (len(columns) - 1)]
    np.savetxt(stream, np.column_stack(list(columns.values())), digits, ",", "\r\n")
    return csv_bytes([columns]) + stream.getvalue().replace(b"nan", b"")


def _sound(trace: Trace) -> bytes:
    """At a rate that every browser plays, and at one loudness whatever its size."""
    from scipy.signal import resample_poly

    rate_hz = trace.window.rate_hz
    samples = trace.window.samples_g[0, : math.ceil(_LONGEST_SOUND_S * rate_hz)]
    ratio = Fraction(_SOUND_RATE_HZ / rate_hz).limit_denominator(256)
    sound = resample_poly(samples - samples.mean(), ratio.numerator or 1, ratio.denominator)
    sound *= _LOUDEST / (np.abs(sound).max() or 1)
    stream = io.BytesIO()
    soundfile.write(stream, sound, _SOUND_RATE_HZ, "PCM_16", format="WAV")
    return stream.getvalue()


_DERIVED: dict[str, tuple[str, Callable[[Trace], bytes]]] = {
    "spectrum": ("spectrum.csv", _spectrum),
    "sound": ("sound.wav", _sound),
}
