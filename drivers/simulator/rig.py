"""The physics of the reference rig: one shaft, two housings, a triaxial sensor on each."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rigwatch.drivers.block import Channel
from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.models.machine.catalog import find_bearing

RPM = 2398.2
FULL_SCALE_G = 25.0
BEARINGS = {"front": "1207 EKTN9", "rear": "2207 EKTN9"}
CHANNELS = tuple(
    Channel(number, name, "g", FULL_SCALE_G)
    for number, name in enumerate((f"{end}_{axis}" for end in BEARINGS for axis in "xyz"), 1)
)
THERMOCOUPLE = Channel(len(CHANNELS) + 1, "front_temperature", "°C")

Part = Literal["outer", "inner", "element", "cage"]

# A self-aligning bearing passes its forces on most strongly along the axis, X. A sixth of them
# reaches the other housing.
_AXES = np.array([1.0, 0.45, 0.7])
_CROSS_TALK = 0.16
_PATHS = {
    "front": np.concatenate([_AXES, _CROSS_TALK * _AXES]),
    "rear": np.concatenate([_CROSS_TALK * _AXES, _AXES]),
}
# Particles are crushed along the load, Z.
_DEBRIS_PATH = _PATHS["front"] * np.tile([1.0, 1.0, 16.0], 2)
_RESONANCE_HZ = {"front": 4300.0, "rear": 3600.0}
_DAMPING = 0.05
_RING_S = 0.008
# An anti-aliasing filter passes this share of the sample rate.
_PASSBAND = 0.45
# The residual unbalance and misalignment of a sound machine: g by order, on X, Y and Z.
_SHAFT_G = {1: (0.015, 0.018, 0.012), 2: (0.006, 0.005, 0.005), 3: (0.003, 0.003, 0.002)}
_RUNNING_G_PER_ROOT_HZ = 5e-4
_SENSOR_G_PER_ROOT_HZ = 1.5e-5
# Elements slip: the cage lags by a little, and each impact strays by this share of its period.
_SLIP = 0.001
_JITTER = 0.01
# The study's front bearing ran at this. The heat that wear adds is made up.
_SOUND_C, _C_PER_G = 65.0, 8.0


@dataclass(frozen=True, slots=True)
class Defect:
    """`impact_g` rings the housing. `line_g` is the low-frequency force of a worn-in step."""

    bearing: str
    part: Part
    impact_g: float = 0.0
    line_g: float = 0.0
    upper_sideband_g: float = 0.0


@dataclass(frozen=True, slots=True)
class RigState:
    """`shaft_g` adds (order, g) lines at the front; `debris_g` is the size of random impacts."""

    rpm: float = RPM
    load: float = 1.0
    defects: tuple[Defect, ...] = ()
    shaft_g: tuple[tuple[float, float], ...] = ()
    debris_g: float = 0.0
    debris_per_s: float = 30.0
    roughness_g: float = 0.0

    @property
    def front_temperature_c(self) -> float:
        impacts_g = sum(defect.impact_g for defect in self.defects if defect.bearing == "front")
        return _SOUND_C + _C_PER_G * (impacts_g + self.roughness_g)


class Rig:
    """Successive calls join up: the shaft goes on turning and impacts ring on."""

    def __init__(self, rate_hz: float, seed: int) -> None:
        self._rate_hz = rate_hz
        self._random = np.random.default_rng(seed)
        self._turns = 0.0
        self._shaft_phase = self._random.uniform(0, 2 * np.pi, (len(_SHAFT_G), len(CHANNELS), 1))
        self._orders = {name: find_bearing(kind).orders for name, kind in BEARINGS.items()}
        self._ringing = np.zeros((len(CHANNELS), math.ceil(_RING_S * rate_hz)))

    def samples_g(self, state: RigState, count: int) -> Float32:
        turns_per_sample = state.rpm / 60 / self._rate_hz
        turns = self._turns + turns_per_sample * np.arange(count + 1)
        self._turns = turns[-1]
        total = np.zeros((len(CHANNELS), count + self._ringing.shape[1]))
        total[:, : self._ringing.shape[1]] = self._ringing
        now = total[:, :count]

        speed = state.rpm / RPM
        floor = math.hypot(_RUNNING_G_PER_ROOT_HZ * speed * state.load**0.3, _SENSOR_G_PER_ROOT_HZ)
        now += floor * math.sqrt(self._rate_hz / 2) * self._random.standard_normal(now.shape)
        if state.rpm > 0:
            for phase, (order, axes_g) in zip(self._shaft_phase, _SHAFT_G.items(), strict=True):
                tone = np.sin(2 * np.pi * order * turns[:-1] + phase)
                now += speed**2 * np.tile(axes_g, 2)[:, None] * tone
            for multiple, amplitude_g in state.shaft_g:
                now += np.outer(_PATHS["front"], amplitude_g * self._tone(multiple, turns))
            if state.roughness_g:
                now += _PATHS["front"][:, None] * self._random.normal(
                    0, state.roughness_g, now.shape
                )
            for defect in state.defects:
                self._add_defect(total, defect, turns)
            if state.debris_g:
                self._add_debris(total, state, count)
        self._ringing = total[:, count:].copy()
        return np.clip(now, -FULL_SCALE_G, FULL_SCALE_G).astype(np.float32)

    def _tone(self, order: float, turns: Float64) -> Float64:
        if order * (turns[1] - turns[0]) >= _PASSBAND:
            return np.zeros(turns.size - 1)
        return np.sin(2 * np.pi * order * turns[:-1])

    def _add_defect(self, total: Float64, defect: Defect, turns: Float64) -> None:
        orders, cage = self._orders[defect.bearing], 1 - _SLIP
        # How often the defect is struck, and how often it passes through the load zone.
        order, load_zone_order = {
            "outer": (orders.bpfo * cage, 0.0),
            "inner": (orders.bpfi + orders.bpfo * _SLIP, 1.0),
            "element": (2 * orders.bsf * cage, orders.ftf * cage),
            "cage": (orders.ftf * cage, 0.0),
        }[defect.part]
        lines_g = defect.line_g * (self._tone(order, turns) + 0.2 * self._tone(2 * order, turns))
        lines_g += defect.upper_sideband_g * self._tone(order + 1, turns)
        total[:, : lines_g.size] += np.outer(_PATHS[defect.bearing], lines_g)

        strikes = np.arange(math.ceil(turns[0] * order), math.ceil(turns[-1] * order))
        at_turns = (strikes + self._random.normal(0, _JITTER, strikes.size)) / order
        # Stribeck's load distribution, for a load zone of a little over half the circle.
        load = np.maximum(1 - (1 - np.cos(2 * np.pi * load_zone_order * at_turns)) / 1.2, 0) ** 1.5
        sizes_g = defect.impact_g * load * self._random.lognormal(0, 0.15, strikes.size)
        at_samples = np.interp(at_turns, turns[[0, -1]], [0, turns.size - 1])
        self._ring(
            total, _PATHS[defect.bearing], at_samples, sizes_g, _RESONANCE_HZ[defect.bearing]
        )

    def _add_debris(self, total: Float64, state: RigState, count: int) -> None:
        """A crushed particle jolts the whole housing, whose lower mode even a slow DAQ sees."""
        strikes = self._random.poisson(state.debris_per_s * count / self._rate_hz)
        at_samples = self._random.uniform(0, count, strikes)
        sizes_g = state.debris_g * self._random.exponential(0.25, strikes)
        for mode_hz in (_RESONANCE_HZ["front"], 850.0):
            self._ring(total, _DEBRIS_PATH, at_samples, sizes_g, mode_hz)

    def _ring(
        self, total: Float64, path: Float64, at_samples: Float64, sizes_g: Float64, mode_hz: float
    ) -> None:
        if mode_hz > _PASSBAND * self._rate_hz:
            return
        length = self._ringing.shape[1]
        index = np.ceil(at_samples).astype(int)[:, None] + np.arange(length)
        angle = 2 * np.pi * mode_hz * (index - at_samples[:, None]) / self._rate_hz
        damping = max(_DAMPING, 5 / (2 * np.pi * mode_hz * _RING_S))
        waves_g = sizes_g[:, None] * np.exp(-damping * angle) * np.sin(angle)
        total += np.outer(path, np.bincount(index.ravel(), waves_g.ravel(), total.shape[1]))
