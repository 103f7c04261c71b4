"""The sample rate and the gaps in a column of times, however coarsely it was rounded."""

from dataclasses import dataclass
from itertools import pairwise
from math import floor, isfinite, log10

import numpy as np

from rigwatch.drivers.files.formats.recording import Values
from rigwatch.dsp.arrays import Float64

# A step is averaged over this many ticks of the clock, so that rounding and jitter cancel.
_SPAN_TICKS = 64
# Times that stray from a line by more than this part of the record cannot give a spectrum.
_UNEVEN = 0.01
# Less wander than these steps, or than a cheap oscillator's drift, does no harm to a spectrum.
_PARTS, _WANDER_STEPS, _DRIFT = 16, 4, 1e-3
# A header's rounded step moves the rate by at most this: 0.000977 s is 1024 Hz.
_MOST_ROUNDING = 5e-4
# Recorders' rates. A step that is one of these, rounded, stands for it: 0.000488 s is 2048 Hz.
_USUAL_HZ = [
    float(odd * 2**twos) for odd in (1, 5, 25, 125, 375, 625, 3125) for twos in range(3, 18)
]


@dataclass(frozen=True, slots=True)
class Timeline:
    """`step` is in the column's unit, within the fraction `error`. A break is a row after a gap.

    `wander` is how many samples the times stray from a line, if more than jitter and drift do.
    """

    step: float
    error: float
    breaks: list[int]
    even: bool
    longest_step: float
    wander: int


def timeline(times: Float64) -> Timeline | None:
    """None if the times do not rise."""
    steps = np.diff(times)
    ticks = steps[steps > 0]
    if len(ticks) <= np.count_nonzero(steps < 0):
        return None
    breaks = _breaks(times, steps, ticks)
    count, start = max((stop - start, start) for start, stop in pairwise([0, *breaks, len(times)]))
    stop = start + count
    if count < 2:
        return None
    index = np.arange(count) - (count - 1) / 2
    centred = times[start:stop] - times[start]
    centred -= centred.mean()
    step = float(index @ centred / (index @ index))
    if not step > 0:
        return None
    residual, duration = centred - step * index, step * count
    inside = steps[start : stop - 1]
    # Three standard errors of a least-squares slope.
    error = 3 * residual.std() * np.sqrt(12 / max(int(np.count_nonzero(inside)), 1)) / duration
    even = np.ptp(residual) <= max(3 * inside.max(), _UNEVEN * duration)
    # Means over long parts, in which rounding and jitter cancel.
    stray = np.ptp([part.mean() for part in np.array_split(residual, min(_PARTS, count))])
    explained = max(_WANDER_STEPS * step, 1.5 * inside.max(), _DRIFT * duration)
    wander = round(stray / step) if stray > explained else 0
    return Timeline(step, float(error) + 1e-9, breaks, bool(even), float(inside.max()), wander)


def is_ramp(values: Values) -> bool:
    """Whether a column climbs as only time or a count does."""
    for part in (values[:100], values):
        part = part[np.isfinite(part)]
        if len(part) < 8 or np.mean(part[1:] < part[:-1]) > 0.01:
            return False
    # Clean pulses seldom fall too, but as often as they rise.
    rises, falls = np.count_nonzero(part[1:] > part[:-1]), np.count_nonzero(part[1:] < part[:-1])
    return bool(rises >= 4 * max(int(falls), 1) and part[-1] > part[0])


def roundest(value: float, error: float) -> float:
    """The number of fewest digits within the fraction `error` of the value."""
    for digits in range(1, 10):
        if abs((near := float(f"{value:.{digits}g}")) - value) <= error * value:
            return near
    return value


def rate_from_step(step_s: float) -> float | None:
    """The rate that a header means by its rounded time step."""
    if not (isfinite(step_s) and 1e-12 < step_s < 1e12):
        return None
    digits = len(f"{step_s:.6e}".partition("e")[0].replace(".", "").rstrip("0"))
    # A little over a half, since 1/5120 s lies just between two steps of six digits.
    half_digit_s = 0.505 * 10 ** (floor(log10(step_s)) - digits + 1)
    if digits <= 2:
        return roundest(1 / step_s, 1e-9)
    usual = (rate_hz for rate_hz in _USUAL_HZ if abs(1 / rate_hz - step_s) <= half_digit_s)
    return next(usual, None) or roundest(1 / step_s, min(half_digit_s / step_s, _MOST_ROUNDING))


def _breaks(times: Float64, steps: Float64, ticks: Float64) -> list[int]:
    """A gap is an odd step whose delay lasts. That of rounding or of a late stamp is made up."""
    usual, long = np.quantile(ticks[:: len(ticks) // 100_000 + 1], [0.5, 0.9], method="lower")
    span = max(min(_SPAN_TICKS * len(steps) // len(ticks), len(times) // 4), 1)
    spans = (times[span:] - times[:-span])[:: len(times) // 100_000 + 1]
    middle = np.quantile(spans, 0.5, method="lower")
    step = spans[np.abs(spans - middle) <= 1.01 * long].mean() / span
    odd = np.flatnonzero((steps > long + max(min(step, usual) / 2, long - usual)) | (steps < -long))
    if not len(odd):
        return []
    index = np.arange(len(times))
    if len(odd) > 2 and abs(log10(usual) - round(log10(usual))) < 1e-3:
        # Stamps in whole ms at 990 Hz skip one in a hundred, evenly, and lose nothing.
        slope = np.polyfit(index, times - times[0], 1)[0]
        if np.ptp(times - slope * index) <= 1.1 * usual:
            return []
    delay, reach = times - step * index, max(span // 4, 1)
    breaks = [0]
    for row in (odd + 1).tolist():
        before, after = delay[max(row - reach, breaks[-1]) : row], delay[row : row + reach]
        excess = steps[row - 1] - step
        shifts = after.min() - before.min(), after.max() - before.max()
        if min(shifts[0] / excess, shifts[1] / excess) > 0.5 or abs(excess) > 2 * span * step:
            breaks.append(row)
    return breaks[1:]
