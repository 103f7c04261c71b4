"""A made-up pump whose condition is known, since it is given."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import resample, resample_poly

from benchmarks.records import ims_records

RATE_HZ = 6400
VANES = 7
# Damage is added noise in this band, which no rule names.
DAMAGE_HZ = (1500, 2500)
_G_PER_MM_S_HZ = 2**0.5 * 2 * np.pi / 9806.65
_HEALTHY_SNAPSHOTS = 100


@dataclass(frozen=True)
class Condition:
    """`speed` and `load` are shares of the full ones. At a speed of 0 it stands still.

    `throbbing` is the depth to which the noise is modulated, at 45 Hz. A machine nearby adds a
    line of `tone_mm_s` at `tone_hz`, also at a standstill. `second_mm_s` is added at 2×.
    """

    speed: float = 1.0
    load: float = 0.5
    damage_db: float = 0.0
    unbalance_mm_s: float = 0.0
    throbbing: float = 0.0
    second_mm_s: float = 0.0
    tone_hz: float = 313.0
    tone_mm_s: float = 0.0
    slip_percent: float = 0.0


@dataclass(frozen=True)
class Pump:
    """Three shaft orders, a vane line and noise. The powers say how they follow speed and load.

    A `recorded` one has a real rig's healthy days in place of the noise. Its resonances
    stay where they are at any speed, unless it is `resampled`: then all of it moves.
    """

    rpm: float = 1500.0
    shaft_mm_s: float = 0.8
    noise_g: float = 0.03
    rest_g: float = 0.001
    vane_g: float = 0.05
    noise_by_speed: float = 1.0
    noise_by_load: float = 0.0
    vane_by_load: float = 1.0
    recorded: bool = False
    vane_harmonic: float = 0.0
    shaft_by_speed: float = 1.0
    resampled: bool = False
    teeth: int = 0

    def parts(self):
        """Of its drive train, as a config has them."""
        return {}

    def samples_g(self, now, random, sensors=1, duration_s=1):
        count = round(duration_s * RATE_HZ)
        rest_g = random.normal(0, self.rest_g, (sensors, count))
        if now.tone_mm_s:
            turns = now.tone_hz * np.arange(count) / RATE_HZ
            rest_g += now.tone_mm_s * _G_PER_MM_S_HZ * now.tone_hz * np.sin(2 * np.pi * turns)
        if not now.speed:
            return rest_g.astype("f4")
        floor_g = self._floor_g(now, random, sensors, count) + rest_g
        if now.damage_db:
            floor_g += _damage_g(floor_g, now.damage_db, random)
        if now.throbbing:
            floor_g *= 1 + now.throbbing * np.sin(2 * np.pi * 45 * np.arange(count) / RATE_HZ)
        lines_g = self._lines_g(now, random, count) * np.linspace(1, 0.8, sensors)[:, None]
        return (floor_g + lines_g).astype("f4")

    def _floor_g(self, now, random, sensors, count):
        rms_g = self.noise_g * now.speed**self.noise_by_speed * (2 * now.load) ** self.noise_by_load
        if not self.recorded:
            return random.normal(0, rms_g, (sensors, count))
        rows = _snapshot(int(random.integers(_HEALTHY_SNAPSHOTS)))[:sensors]
        # Read back and forth, since a window may be longer than a snapshot.
        rows = np.pad(rows, ((0, 0), (0, 2 * count)), "reflect")
        if not self.resampled:
            return rms_g * rows[:, :count]
        played_g = resample(rows[:, : next_fast_len(round(now.speed * count))], count, axis=1)
        return rms_g * played_g

    def _lines_g(self, now, random, count):
        shaft_hz = now.speed * self.rpm / 60
        mm_s = self.shaft_mm_s * now.speed**self.shaft_by_speed * np.array([1, 0.3, 0.15])
        mm_s[:2] += now.unbalance_mm_s, now.second_mm_s
        orders = np.array([1, 2, 3, VANES])
        vane_g = self.vane_g * now.speed**2 * now.load**self.vane_by_load
        peaks_g = np.append(mm_s * _G_PER_MM_S_HZ * shaft_hz * orders[:3], vane_g)
        turns = np.outer(orders, shaft_hz * np.arange(count) / RATE_HZ) + random.random((4, 1))
        lines_g = peaks_g @ np.sin(2 * np.pi * (turns % 1).astype("f4"))
        if self.vane_harmonic:
            higher = np.sin(2 * np.pi * np.outer([2, 3], turns[-1]))
            lines_g += self.vane_harmonic * vane_g * higher.sum(axis=0)
        if self.teeth:
            # A mesh's first two harmonics, modulated once in a turn.
            harmonics = self.teeth * np.array([1, 2])
            heard_g = np.array([0.1, 0.05]) * (harmonics * shaft_hz < 0.45 * RATE_HZ)
            mesh_g = heard_g @ np.sin(2 * np.pi * np.outer(harmonics, turns[0]))
            lines_g += now.speed**2 * mesh_g * (1 + 0.2 * np.sin(2 * np.pi * turns[0]))
        return lines_g


def _damage_g(floor_g, rise_db, random):
    """Noise that lifts its band by that much."""
    bins, hz = np.fft.rfft(floor_g), np.fft.rfftfreq(floor_g.shape[1], 1 / RATE_HZ)
    inside = (hz > DAMAGE_HZ[0]) & (hz < DAMAGE_HZ[1])
    power = np.mean(np.abs(bins[:, inside]) ** 2, axis=1, keepdims=True) * (
        10 ** (rise_db / 10) - 1
    )
    noise = random.normal(size=bins.shape) + 1j * random.normal(size=bins.shape)
    return np.fft.irfft(inside * np.sqrt(power / 2) * noise, floor_g.shape[1])


@cache
def _snapshot(number):
    """Two sound bearings of IMS set 2, at our rate and about unit RMS."""
    samples_g = ims_records()[number].window().samples_g[1:3]
    return resample_poly(samples_g, 5, 16, axis=1) / 0.06
