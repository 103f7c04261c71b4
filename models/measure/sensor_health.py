"""An instrument's health, kept apart from the machine's (NAMUR NE 107).

Each check starts with a cheap test that an ordinary signal fails, since all run on every window.
"""

import math

import numpy as np

from rigwatch.dsp.arrays import STANDARD_GRAVITY_M_S2, Float32
from rigwatch.dsp.statistics import Statistics, statistics
from rigwatch.dsp.transform import Transform
from rigwatch.dsp.wrapping import is_wrapped
from rigwatch.models.machine.description import Sensor

# A converter's top code is a little under its nominal range.
_AT_FULL_SCALE = 0.999
# One sample may touch the limit by chance, as in a file that was normalised to its peak.
_CLIPPED_SAMPLES = 3
# A histogram this fine still holds a rail's own noise in one bin.
_BINS = 512
# A sine's top bin holds 2.4 times the next, and up to 4.4 times once it is quantised.
_PILE_RATIO = 6
# Three bits: too few to be a measurement, or to show a pile-up.
_LAST_CODES = 8
# Eight codes of even a 10-bit ±5 g converter span less.
_LAST_CODES_G = 0.1
# Of another sensor's level, or of its own running level: a working sensor hears more than this.
DEAD_SHARE = 0.05
# Under any accelerometer's own noise over a machine's band. Only a converter is so quiet.
_CONVERTER_NOISE_G = 1e-4
# The neighbours' vibration, through the floor, stays under this, and so does a sensor's noise.
AMBIENT_G = 0.03
# A live signal never holds one value for three such strides. Looking only at strides is quick.
_STRIDE = 16
# Means over this long keep under 2 % of the power of any tone in the ISO band from 10 Hz.
_DRIFT_BLOCK_S = 0.25
# About the noise of an industrial accelerometer and its DAQ. Less drift or hum is let pass.
NOISE_G = 0.005
# From this share of the power on, drift adds 15 % to the RMS.
_DRIFT_SHARE = 0.25
# Noise with a level spectrum never has its lowest bins this far above its median.
_SLOPE_RATIO = 50
# A slope with less of the velocity's power does not decide the zone.
_SLOPE_SHARE = 0.1
# Hard impacts give most sensors a slight slope. It must not cost them their ISO zone.
_SLOPE_MM_S = 1.4

UNUSABLE = frozenset({"flat", "invalid", "settling", "wrapped"})
PROBLEMS = {
    "flat": (
        "there is no signal, or it drops out",
        "Check the sensor's mounting, its cable, its connector and its power.",
    ),
    "invalid": ("some samples are not numbers", "Check the acquisition device and its range."),
    "wrapped": (
        "its values wrap around, as negative counts do when they are read as unsigned",
        "Have the board or the logger write signed numbers, such as int16, and check its range.",
    ),
    "clipped": (
        "the signal reaches the end of the range, so readings are lower bounds",
        "Look at the machine first; then lower the gain or fit a less sensitive sensor.",
    ),
    "settling": (
        "its zero is settling or drifting",
        "Wait a minute after power-on. If it lasts, check the bias voltage and the connector, and "
        "look for heat, draughts or impacts that overload the sensor.",
    ),
    "ski_slope": (
        "its zero jumps about, which spoils velocity and displacement",
        "Look at the machine first, since hard impacts do this. Then check the connector, or fit "
        "a less sensitive sensor.",
    ),
    "spikes": (
        "it has single-sample spikes that do not ring, which were taken out of its readings",
        "Clean and tighten the connector, and check the cable and its screen.",
    ),
    "hum": (
        "it picks up mains hum, which was taken out of its readings",
        "If the line goes when the machine stops, it is no hum, and the stated speed is wrong. "
        "Else earth the cable's screen at one end only, isolate the sensor's base, and avoid "
        "power cables.",
    ),
}


def sensor_health(samples: Float32, full_scale: float | None) -> str:
    """For a signal by itself, in any unit: "invalid", "flat", "wrapped", "clipped" or "ok"."""
    sensor = Sensor("", full_scale_g=full_scale, calibrated=False)
    return waveform_health(samples, statistics(samples), sensor, drift_g=0)


def waveform_health(samples_g: Float32, stats: Statistics, sensor: Sensor, drift_g: float) -> str:
    """What one channel's waveform shows: one of PROBLEMS, or "ok"."""
    if math.isnan(stats.rms):
        return "invalid"
    if stats.rms == 0 or _drops_out(samples_g, stats):
        return "flat"
    if is_wrapped(samples_g, stats.peak_to_peak):
        return "wrapped"
    # A sensor that has just been switched on starts at a rail, so this comes before clipping.
    drifts = drift_g**2 > _DRIFT_SHARE * stats.rms**2
    if drifts and (drift_g > NOISE_G if sensor.calibrated else not last_bits(samples_g, stats)):
        return "settling"
    if _at_full_scale(samples_g, stats, sensor) or _piles_up(samples_g, stats, sensor):
        return "clipped"
    return "ok"


def is_dead(samples_g: Float32, stats: Statistics, sensor: Sensor, loudest_g: float) -> bool:
    """Only the converter is heard, while the machine's loudest sound sensor reads `loudest_g`."""
    if stats.rms > DEAD_SHARE * loudest_g:
        return False
    too_quiet = sensor.calibrated and stats.rms < _CONVERTER_NOISE_G and loudest_g > AMBIENT_G
    return too_quiet or last_bits(samples_g, stats)


def last_bits(samples: Float32, stats: Statistics) -> bool:
    """Whether the signal takes only a few neighbouring codes of a converter."""
    if np.unique(samples[: 16 * _LAST_CODES]).size > _LAST_CODES:
        return False
    return bool(stats.peak_to_peak < _LAST_CODES * np.diff(np.unique(samples)).min())


def drift_rms(samples: Float32, rate_hz: float, shaft_hz: float | None) -> Float32:
    """Per channel, how far the zero wanders. It is 0 in a window too short to tell."""
    size = max(round(rate_hz * max(_DRIFT_BLOCK_S, 1 / shaft_hz if shaft_hz else 0)), 1)
    count = samples.shape[1] // size
    if count < 2:
        return np.zeros(len(samples), np.float32)
    blocks = samples[:, : count * size].reshape(-1, count, size)
    drift: Float32 = np.vecdot(blocks, np.full(size, 1 / size, np.float32)).std(axis=1)
    return drift


def is_ski_slope(spectrum: Transform, row: int, drift_g: float, low_hz: float) -> bool:
    """Whether a drift too weak to rule the waveform still rules the velocity above `low_hz`."""
    if drift_g <= NOISE_G or low_hz < 4 * spectrum.resolution_hz:
        return False
    psd = Transform(spectrum.bins[row : row + 1], spectrum.resolution_hz).psd(30 * low_hz)[0]
    band = spectrum.span(low_hz, 30 * low_hz)
    if band.stop <= 2 * band.start:
        return False
    slow = float(psd[1 : band.start // 2 + 1].mean())
    if slow < _SLOPE_RATIO * np.median(psd[band]):
        return False
    omega = 2 * np.pi * spectrum.resolution_hz * np.arange(band.start, band.stop)
    power_mm2_s2 = psd[band] * spectrum.resolution_hz * (1e3 * STANDARD_GRAVITY_M_S2 / omega) ** 2
    # The median leaves out a line, such as a slow shaft's, which is the machine's own.
    slope_mm2_s2 = np.median(power_mm2_s2[: band.start]) * band.start
    matters = slope_mm2_s2 > max(_SLOPE_SHARE * power_mm2_s2.sum(), _SLOPE_MM_S**2)
    return bool(matters and slow > psd[band][: band.start].max())


def _drops_out(samples: Float32, stats: Statistics) -> bool:
    marks = samples[::_STRIDE]
    same = marks[1:] == marks[:-1]
    if not (same[1:] & same[:-1]).any():
        return False
    edges = np.concatenate([[0], np.flatnonzero(samples[1:] != samples[:-1]) + 1, [samples.size]])
    longest = np.diff(edges).argmax()
    start, stop = edges[longest : longest + 2]
    on_a_rail = samples[start] != 0 and samples[start] in (stats.lowest, stats.highest)
    if stop - start < 3 * _STRIDE or on_a_rail:
        return False
    # A quiet signal also rests on one code, but it leaves it a code or two at a time.
    sides = samples[max(start - 2 * _STRIDE, 0) : start], samples[stop : stop + 2 * _STRIDE]
    lively = [np.unique(side).size > _LAST_CODES for side in sides if side.size == 2 * _STRIDE]
    return bool(lively) and all(lively)


def _at_full_scale(samples_g: Float32, stats: Statistics, sensor: Sensor) -> bool:
    if sensor.full_scale_g is None:
        return False
    limit_g = _AT_FULL_SCALE * sensor.full_scale_g
    reached = max(stats.highest, -stats.lowest) >= limit_g
    return reached and int(np.count_nonzero(np.abs(samples_g) >= limit_g)) >= _CLIPPED_SAMPLES


def _piles_up(samples: Float32, stats: Statistics, sensor: Sensor) -> bool:
    """The sensor or an amplifier may saturate well inside the converter's range."""
    width = stats.peak_to_peak / _BINS
    for rail, beyond in ((stats.highest, np.greater_equal), (stats.lowest, np.less_equal)):
        inward = math.copysign(width, stats.mean - rail)
        pile = np.count_nonzero(beyond(samples, np.float32(rail + inward)))
        # Under one huge spike, the whole of the signal lies in the bin at the other end.
        if pile <= _PILE_RATIO or abs(stats.mean - rail) < stats.peak_to_peak / 32:
            continue
        counts = np.bincount((np.abs(samples - np.float32(rail)) / width).astype(np.intp))
        inner = counts[1 : _BINS - 1]
        # Empty bins are passed over: a coarse converter or a tone locked to the clock leaves gaps.
        if pile > _PILE_RATIO * inner[inner > 0][:8].max(initial=1):
            large = sensor.calibrated and stats.peak_to_peak > _LAST_CODES_G
            return large or not last_bits(samples, stats)
    return False
