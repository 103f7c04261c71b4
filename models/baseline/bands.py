"""A window's level in each band that is watched for change, in dB."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigwatch.dsp.arrays import Float64
from rigwatch.dsp.modulation import modulation
from rigwatch.dsp.transform import HANN_BANDWIDTH_BINS, HANN_LEAST_BIN, Transform
from rigwatch.models.machine.description import Band
from rigwatch.models.machine.review import PASSBAND
from rigwatch.models.report.sentences import Measure, Sentence, measured, plain

# The third octaves of IEC 61260 from 2 Hz to 40 kHz, then the envelope's octaves from these rates.
# Stored baselines have a column for each, so these may only be added to at the end.
_NUMBERS = np.arange(3, 47)
CENTRES_HZ: Float64 = 10 ** (_NUMBERS / 10)
ENVELOPE_HZ = (4, 8, 16, 32, 64, 128, 256, 512)
THIRDS, ENVELOPE = slice(0, _NUMBERS.size), slice(_NUMBERS.size, None)
STANDARD = "standard"

_NOMINAL = (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)
_WORDS: tuple[Sentence, ...] = (
    *((measured("Hz", _NOMINAL[n % 10] * 10 ** (n // 10)),) for n in _NUMBERS.tolist()),
    *((Measure((low_hz, 2 * low_hz), "Hz"), " of the envelope") for low_hz in ENVELOPE_HZ),
)
# By a standard band's name: that name in pieces, for the reader's units.
BAND_WORDS = {plain(words): words for words in _WORDS}
_NAMES = tuple(BAND_WORDS)
# Third octaves are summed from twelfths, with sloping sides, so that a line which moves with the
# speed does not jump from one to the next.
_TWELFTHS_HZ: Float64 = 10 ** (np.arange(4 * _NUMBERS[0] - 4, 4 * _NUMBERS[-1] + 5) / 40)
_SLOPES = np.maximum(
    1 - np.abs(np.arange(_TWELFTHS_HZ.size - 1)[:, None] - 4 * np.arange(_NUMBERS.size) - 3.5) / 4,
    0,
)
# So a lone line lifts the bands within this ratio of it.
BAND_REACH = 1.3
# A narrow band's noise may be one resonance's. From about 500 Hz a band holds several, and the
# noise of two public gearboxes and a rotor needs ever less of an allowance for that.
RESONANT_SHARES = np.clip(np.sqrt(500 / CENTRES_HZ), 0.5, 1)
# No band lies in the first bins, which drift fills.
_FIRST_BIN = 6
# The envelope is of this part of the spectrum, above the shafts' lines.
CARRIER = (0.1, 0.5)
# The tallest line of noise scatters by this much, and one bin's power by this much.
_PEAK_SCATTER_DB, _BIN_SCATTER_DB = 2.0, 5.0
# Below this share of the whole signal's power lies only the rounding of float32.
_LEAST_POWER = 1e-10
# Twice the amplitude is the field's usual first limit. An envelope's depth wanders more: by up to
# 6.7 dB between two runs of a healthy gearbox, where the spectrum moved by up to 4.7 dB.
RISE_DB, _ENVELOPE_RISE_DB = 6.0, 8.0
# A healthy machine's lines differ by nearly this ratio, 3.5 dB, from one run to the next.
CLEARLY_STRONGER = 1.5


class Scale(NamedTuple):
    """`key` names a set of bands in a baseline. `scatter_db` is what noise alone would give each
    band, and `rise_db` how far it may rise.
    """

    key: str
    scatter_db: tuple[float, ...]
    rise_db: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Levels:
    """A row for each sensor and a column for each band, which is NaN beyond the window's reach.

    The envelope is of the `carrier`'s third octaves. Each of its octaves has the frequency of its
    tallest line in `envelope_hz`.
    """

    names: tuple[str, ...]
    levels_db: Float64
    scale: Scale
    carrier: tuple[int, int] = (0, 0)
    envelope_hz: Float64 | None = None

    @property
    def key(self) -> str:
        return self.scale.key

    def carrier_rise_db(self, from_db: Float64, to_db: Float64) -> float:
        """Between two rows of such bands."""
        bands = slice(self.carrier[0], self.carrier[1] + 1)
        pairs = zip(from_db[THIRDS][bands].tolist(), to_db[THIRDS][bands].tolist(), strict=True)
        powers = [(10 ** (a / 10), 10 ** (b / 10)) for a, b in pairs if not math.isnan(a + b)]
        before, after = sum(a for a, _ in powers), sum(b for _, b in powers)
        return 10 * math.log10(after / before) if powers else 0.0


def band_levels(spectrum: Transform, own: Sequence[Band], shaft_hz: float | None) -> list[Levels]:
    """The standard bands, then each of the user's `own` that can be measured."""
    hz, top_hz = spectrum.resolution_hz, spectrum.top_hz
    placed = [(band, span) for band in own if (span := band.span_hz(shaft_hz)) and span[0] < top_hz]
    edges_hz = np.concatenate([_TWELFTHS_HZ, *(span for _, span in placed)])
    power = np.square(spectrum.band_rms(edges_hz))
    twelfths, own_power = power[:, : len(_SLOPES)], power[:, _TWELFTHS_HZ.size :: 2]
    least = _LEAST_POWER * twelfths.sum(axis=1, keepdims=True) + 1e-60
    thirds = twelfths @ _SLOPES + least
    thirds[:, (_FIRST_BIN * hz > CENTRES_HZ) | (2 * PASSBAND * top_hz < CENTRES_HZ)] = np.nan

    def scatter_db(width_hz: Float64) -> tuple[float, ...]:
        values = np.maximum(width_hz / hz / HANN_BANDWIDTH_BINS, 1)
        # Rounded, so that a rate that is measured anew for each window gives the same scale.
        return tuple((_BIN_SCATTER_DB / np.sqrt(values)).round(2).tolist())

    first_carrier, last_carrier = np.searchsorted(CENTRES_HZ, np.multiply(CARRIER, top_hz)).tolist()
    depths, envelope_hz = _envelope_peaks(spectrum)
    standard = Levels(
        _NAMES,
        10 * np.log10(np.hstack([thirds, np.square(depths)])),
        Scale(
            STANDARD,
            scatter_db(CENTRES_HZ / 3) + (_PEAK_SCATTER_DB,) * len(ENVELOPE_HZ),
            (RISE_DB,) * CENTRES_HZ.size + (_ENVELOPE_RISE_DB,) * len(ENVELOPE_HZ),
        ),
        (first_carrier, last_carrier),
        envelope_hz,
    )
    return [standard] + [
        Levels(
            (band.name,),
            10 * np.log10(own_power[:, [column]] + least),
            Scale(band.key, scatter_db(np.diff(span)), (band.rise_db or RISE_DB,)),
        )
        for column, (band, span) in enumerate(placed)
    ]


def part_db(thirds_db: Float64, of_velocity: float, of_acceleration: float) -> Float64:
    """The level at which a third octave reaches either of these shares of the whole's power."""
    power = np.nan_to_num(10 ** (thirds_db / 10))
    by_velocity = of_velocity * (power @ CENTRES_HZ**-2) * CENTRES_HZ**2
    least: Float64 = np.minimum(by_velocity, of_acceleration * power.sum()) + 1e-60
    return 10 * np.log10(least)


def line_shares_db(spectrum: Transform, row: int, bands: slice = THIRDS) -> Float64:
    """By how much its lines lift each of these third octaves over its noise."""
    centres_hz = CENTRES_HZ[bands].tolist()
    amplitude = spectrum.amplitude()[row]
    shares = np.ones(len(centres_hz))
    for band, centre_hz in enumerate(centres_hz):
        bins = np.square(amplitude[spectrum.span(centre_hz / BAND_REACH, centre_hz * BAND_REACH)])
        if bins.size and (median := np.partition(bins, bins.size // 2)[bins.size // 2]):
            # Noise's median power is ln 2 of its mean.
            shares[band] = max(math.log(2) * bins.mean() / median, 1)
    return 10 * np.log10(shares)


def unmasked_db(spectrum: Transform, row: int, speed_ratio: float) -> float:
    """How much deeper the envelope is for the lines that a change of speed took out of its carrier.

    A modulation's depth goes with its share of the carrier's power.
    """

    def power(ratio: float) -> float:
        low_hz, high_hz = (share * ratio * spectrum.top_hz for share in CARRIER)
        amplitude = spectrum.amplitude()[row, spectrum.span(low_hz, high_hz)]
        return float(amplitude @ amplitude)

    now, before = power(1), power(speed_ratio)
    return 20 * math.log10(before / now) if before > now > 0 else 0.0


def beat_db(spectrum: Transform, row: int) -> float:
    """The deepest envelope that the two tallest lines of its carrier may make, by beating.

    Such beats come and go as the speed takes a gear's harmonics through the carrier's edges.
    """
    carrier = spectrum.span(*(share * spectrum.top_hz for share in CARRIER))
    amplitude = spectrum.amplitude()[row, carrier].copy()
    power, at = float(amplitude @ amplitude) / HANN_BANDWIDTH_BINS, int(amplitude.argmax())
    first = amplitude.item(at)
    amplitude[max(at - 2, 0) : at + 3] = 0
    # A line beats with one on each side.
    depth = 2 * first * float(amplitude.max()) / HANN_LEAST_BIN**2 / power if power else 0
    return 20 * math.log10(depth) if depth else -math.inf


def _envelope_peaks(spectrum: Transform) -> tuple[Float64, Float64]:
    """The deepest modulation in each octave, which no change of gain moves, and its frequency."""
    hz, size = spectrum.resolution_hz, spectrum.bins.shape[1]
    start, stop = (int(share * size) for share in CARRIER)
    count = min(math.ceil(2 * ENVELOPE_HZ[-1] / hz), (stop - start) // 2)
    peaks, peaks_hz = np.full((2, len(spectrum.bins), len(ENVELOPE_HZ)), np.nan)
    spans = [spectrum.span(low_hz, 2 * low_hz) for low_hz in ENVELOPE_HZ]
    usable = [(n, s) for n, s in enumerate(spans) if s.start >= _FIRST_BIN and s.stop <= count + 2]
    if usable:
        depth, _ = modulation(spectrum.bins, [(start, stop - start)], count)
        for column, span in usable:
            peaks[:, column] = depth[:, 0, span].max(axis=1) + 1e-3
            peaks_hz[:, column] = depth[:, 0, span].argmax(axis=1) + span.start
    return peaks, hz * peaks_hz
