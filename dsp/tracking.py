"""Order tracking: following a changing speed, and resampling so that it is steady."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigwatch.dsp.arrays import Complex64, Float32, Float64
from rigwatch.dsp.fft_sizes import fast_length_from
from rigwatch.dsp.spline import smoothed

_HARMONICS = 3
# A frame this long tells harmonics apart, and the speed changes little within it.
_FRAME_TURNS = 8
_HOPS_PER_FRAME = 4
# Speeds are tried in steps of half a percent, and may move by eight steps in a hop.
_STEP = 0.005
_MOST_STEPS = 8
_STEP_COST = 0.02
# The speed may bend once in this many turns. More freedom would follow the noise.
_TURNS_PER_KNOT = 20


def steady_samples(samples: Float32, rate_hz: float, time_s: Float64, turns: Float64) -> Float32:
    """As many samples again, at even steps of the angle that the given points trace."""
    from scipy.interpolate import make_interp_spline
    from scipy.ndimage import map_coordinates

    count = samples.shape[1]
    now_s = np.arange(count) / rate_hz
    angle = make_interp_spline(time_s, turns, k=min(3, time_s.size - 1))(now_s)
    angle = np.maximum.accumulate(angle)
    places = np.interp(np.linspace(angle[0], angle[-1], count), angle, np.arange(count))
    return np.array([map_coordinates(row, [places], mode="nearest") for row in samples], "f4")


def follow_shaft(
    bins: Complex64, resolution_hz: float, low_hz: float, high_hz: float
) -> tuple[Float64, Float64] | None:
    """Times and turns along the strongest ridge in one channel, or None if it is too short."""
    count = min(fast_length_from(int(2 * _HARMONICS * high_hz / resolution_hz)), bins.size)
    rate_hz = count * resolution_hz
    frame = int(_FRAME_TURNS * rate_hz / np.sqrt(low_hz * high_hz))
    if frame < _FRAME_TURNS or count < 2 * frame:
        return None
    low = bins[:count].astype(np.complex128)
    low[: int(0.5 * low_hz / resolution_hz)] = 0
    analytic = np.fft.ifft(low)

    hop = frame // _HOPS_PER_FRAME
    frames = sliding_window_view(analytic, frame)[::hop] * np.hanning(frame)
    power = np.abs(np.fft.fft(frames, 8 * frame, axis=1)) ** 2
    strength = np.log1p(power / (4 * np.median(power) + 1e-300))
    speeds_hz = np.exp(np.arange(np.log(low_hz), np.log(high_hz), _STEP))
    gains = np.zeros((len(frames), speeds_hz.size))
    for harmonic in range(1, _HARMONICS + 1):
        columns = np.rint(harmonic * speeds_hz / rate_hz * power.shape[1]).astype(int)
        gains += strength.take(columns, axis=1, mode="clip") / harmonic

    time_s = np.arange(count) / rate_hz
    centres_s = (np.arange(len(frames)) * hop + frame / 2) / rate_hz
    ridge_hz = speeds_hz[_best_path(gains)]
    knots = int(ridge_hz.mean() * time_s[-1] / _TURNS_PER_KNOT)
    turns = np.cumsum(_smooth(centres_s, ridge_hz, knots, 1, time_s)) / rate_hz

    # The ridge gives the speed to a fraction of a percent. The phase along it gives the angle.
    kernel = np.hanning(frame)
    slow = [
        sliding_window_view(analytic * np.exp(-2j * np.pi * order * turns), frame)[::hop] @ kernel
        for order in range(1, _HARMONICS + 1)
    ]
    order = 1 + int(np.argmax([np.abs(phasor).mean() for phasor in slow]))
    lead_turns = np.unwrap(np.angle(slow[order - 1])) / (2 * np.pi * order)
    turns += _smooth(centres_s, lead_turns, knots, 2, time_s)
    return time_s[::hop], turns[::hop]


def _best_path(gains: Float64) -> list[int]:
    """Viterbi's algorithm, with a cost for each change of speed."""
    moves = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)
    padded = np.full(gains.shape[1] + 2 * _MOST_STEPS, -np.inf)
    reachable = sliding_window_view(padded, moves.size)
    total, origins = gains[0], []
    for gain in gains[1:]:
        padded[_MOST_STEPS:-_MOST_STEPS] = total
        options = reachable - _STEP_COST * moves**2
        origins.append(moves[options.argmax(axis=1)].astype(np.int8))
        total = options.max(axis=1) + gain
    path = [int(total.argmax())]
    for origin in reversed(origins):
        path.append(path[-1] + int(origin[path[-1]]))
    return path[::-1]


def _smooth(x: Float64, y: Float64, pieces: int, degree: Literal[1, 2], at: Float64) -> Float64:
    return smoothed(x, y, max(min(pieces, x.size // 4), 1), degree, at)
