"""Drive trains with faults, as forces on a housing that a triaxial sensor picks up.

Frequencies are worked out here from teeth and diameters, and not taken from the diagnosis. Shaft,
belt, blade and motor forces are sized as velocity, in units of the bound of ISO zones B and C;
gears and pumps as acceleration.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from rigwatch.dsp.arrays import STANDARD_GRAVITY_M_S2, Float32, Float64
from rigwatch.models.machine.description import Sensor
from rigwatch.models.machine.train import Belt, DriveTrain, GearPair, Motor, Rotor

SENSORS = (
    Sensor("h", direction="horizontal"),
    Sensor("v", direction="vertical"),
    Sensor("a", direction="axial"),
)
# An anti-aliasing filter passes this share of the sample rate.
_PASSBAND = 0.45
# How a force reaches the three axes. A turning force reaches the radial ones a quarter turn apart.
_TURNING = np.array([1, 0.7j, 0.2])
_RADIAL = np.array([1, 0.7, 0.35])
_AXIAL = np.array([0.35, 0.3, 1])


@dataclass(frozen=True, slots=True)
class TrainCondition:
    """`fault` sits on `shaft`, or on the wheel of `gear` there. `size` runs from plain to grave."""

    fault: str | None = None
    shaft: str | None = None
    size: float = 0.5
    load: float = 1.0
    knock_g: float = 0.0
    gear: str | None = None


@dataclass(frozen=True, slots=True)
class TrainRig:
    """One machine. Its `seed` fixes what it is made like: its residual faults, slip and modes."""

    train: DriveTrain
    rate_hz: float
    limit_mm_s: float
    noise_g: float
    seed: int

    def samples_g(
        self, condition: TrainCondition, shaft_hz: float, duration_s: float, take: int
    ) -> Float32:
        """Each `take` has its own noise, phases and wander of the speed."""
        return _Recording(self, condition, shaft_hz, duration_s, take).samples_g()


class _Recording:
    def __init__(
        self,
        rig: TrainRig,
        condition: TrainCondition,
        shaft_hz: float,
        duration_s: float,
        take: int,
    ) -> None:
        self.rig, self.condition = rig, condition
        # Drawn from in the same order whatever the condition, so that it stays the same machine.
        self.build = np.random.default_rng(rig.seed)
        self.flaw = np.random.default_rng([rig.seed, 1])
        self.chance = np.random.default_rng([rig.seed, 2, take])
        self.time_s = np.arange(round(duration_s * rig.rate_hz)) / rig.rate_hz
        # The shafts' own time runs fast and slow by up to 0.1 %.
        wander, omega = self.chance.uniform(0, 1e-3), self.chance.uniform(1, 6) / duration_s
        swing = np.sin(omega * self.time_s + self.chance.uniform(0, 7))
        self.shaft_s = self.time_s + wander / omega * swing + self.chance.uniform(0, 100)
        self.total_g = np.zeros((3, self.time_s.size), np.float32)
        self.modes_hz = self.build.uniform(0.08, 0.35, 3) * rig.rate_hz
        self.speeds_hz = self._speeds(shaft_hz)

    def samples_g(self) -> Float32:
        train = self.rig.train
        for shaft in self.speeds_hz:
            if not any(coupling.driven == shaft for coupling in train.couplings):
                self._shaft(shaft)
        for gear in train.gears:
            self._gear(gear)
        for belt in train.belts:
            self._belt(belt)
        for pump in train.pumps:
            self._pump(pump)
        for fan in train.blades:
            self._blades(fan)
        for motor in train.motors:
            self._motor(motor)
        self._structure()
        return self.total_g

    def _speeds(self, shaft_hz: float) -> dict[str, float]:
        """Power flows from the main shaft. A belt slips by its own amount, not as it was stated."""
        train, speeds_hz = self.rig.train, {self.rig.train.main: shaft_hz}
        ratios = [(c.driver, c.driven, 1.0) for c in train.couplings]
        ratios += [(g.driver, g.driven, g.teeth[0] / g.teeth[1]) for g in train.gears]
        for belt in train.belts:
            grip = 1 - self.build.uniform(0.008, 0.025) * self.condition.load**0.5
            ratios.append(
                (belt.driver, belt.driven, grip * belt.diameters_mm[0] / belt.diameters_mm[1])
            )
        for _ in ratios:
            speeds_hz |= {b: speeds_hz[a] * ratio for a, b, ratio in ratios if a in speeds_hz}
        return speeds_hz

    def _has(self, fault: str, *shafts: str) -> bool:
        return self.condition.fault == fault and self.condition.shaft in shafts

    def _sized(self, plain: float, grave: float) -> float:
        return float(plain * (grave / plain) ** self.condition.size)

    def _cycle(self, hz: float, phase: float = 0.0) -> Float32:
        cycles = hz * self.shaft_s + phase
        return np.cos(2 * np.pi * (cycles - np.floor(cycles)), dtype=np.float32)

    def _force(self, hz: float, g: float, path: Float64, swell: Float32 | float = 1.0) -> None:
        if hz < _PASSBAND * self.rig.rate_hz:
            phase = self.chance.random()
            for part, shift in ((path.real, 0.0), (path.imag, 0.25)):
                if part.any():
                    wave = swell * self._cycle(hz, phase + shift)
                    self.total_g += (g * part).astype(np.float32)[:, None] * wave

    def _g(self, hz: float, limits: float) -> float:
        """The peak acceleration of a tone with so many times the limit's RMS velocity."""
        peak_m_s = limits * self.rig.limit_mm_s * 1e-3 * math.sqrt(2)
        return peak_m_s * 2 * math.pi * hz / STANDARD_GRAVITY_M_S2

    def _shake(self, hz: float, limits: float, path: Float64, swell: Float32 | float = 1.0) -> None:
        self._force(hz, self._g(hz, limits), path, swell)

    def _ringing(self, drive: Float64, hz: float, damping: float) -> Float64:
        """A mode's answer to a force."""
        ratio = scipy.fft.rfftfreq(drive.size, 1 / self.rig.rate_hz) / hz
        answer = scipy.fft.rfft(drive) * 1j * ratio / (1 - ratio**2 + 2j * damping * ratio)
        return scipy.fft.irfft(answer, drive.size)

    def _shaft(self, shaft: str) -> None:
        hz, flaw = self.speeds_hz[shaft], self.flaw.uniform
        residual = self.build.uniform(0.08, 0.4)
        self._shake(hz, residual, _TURNING)
        for k in range(2, 6):
            self._shake(k * hz, residual * self.build.uniform(0.1, 1.2) / k, _RADIAL)
        size = self._sized(1.5, 5)
        if self._has("unbalance", shaft):
            self._shake(hz, size, _TURNING)
        if self._has("pulley_eccentricity", shaft):
            along = flaw(0, math.pi)
            self._shake(hz, 1.4 * size, np.array([math.cos(along), math.sin(along), 0.15]))
        if self._has("angular_misalignment", shaft):
            for k, share in enumerate((1, flaw(0.2, 0.65), flaw(0.1, 0.35)), 1):
                self._shake(k * hz, size * share, _AXIAL)
        if self._has("parallel_misalignment", shaft):
            for k, share in enumerate((flaw(0.2, 0.8), 1, flaw(0.1, 0.5), flaw(0, 0.15)), 1):
                self._shake(k * hz, size * share, _RADIAL)
        if self._has("looseness", shaft):
            decay, halves = flaw(0.5, 1.1), flaw(0, 1) < 0.5
            for k in range(1, 13):
                self._shake(k * hz, 0.7 * size * flaw(0.6, 1.2) * min(2 / k, 1) ** decay, _RADIAL)
                if halves and k < 5:
                    self._shake((k - 0.5) * hz, 0.7 * size * flaw(0.1, 0.4), _RADIAL)

    def _gear(self, gear: GearPair) -> None:
        shafts, flaw = (gear.driver, gear.driven), self.flaw.uniform
        fault = self.condition.fault if self.condition.gear == gear.name else None
        mesh_hz = gear.teeth[0] * self.speeds_hz[gear.driver]
        mesh_g = self.build.uniform(0.2, 1.0)
        # As on real healthy gearboxes: a harmonic may tower over the mesh, sidebands may rival it,
        # half orders show, and load changes each by its own amount.
        sizes = np.exp([0, *self.build.uniform(math.log(0.1), math.log(3), 3)]) / [1, 1, 1.5, 3]
        sizes *= self.condition.load ** self.build.uniform(0, 1.5, 4)
        depths = np.exp(self.build.uniform(math.log(0.02), math.log(0.8), 2))
        turns = np.array([self._cycle(self.speeds_hz[s]) for s in shafts])
        runout: Float32 = (depths @ turns).astype(np.float32)
        for k in (0.5, 1.5):
            self._force(k * mesh_hz, mesh_g * self.build.uniform(0, 0.4) ** 2, _RADIAL)
        swells = [1 + runout] * 4
        wheel_hz = self.speeds_hz[self.condition.shaft or gear.driver]
        turn = self._cycle(wheel_hz, flaw(0, 1))
        if fault == "gear_eccentricity":
            swells = [1 + runout + self._sized(0.55, 1.0) * turn] * 4
        if fault == "gear_misalignment":
            sizes[1:3] += sizes[0] * self._sized(1.2, 3) * np.array([1, flaw(0.4, 1)])
            swells[1:3] = [1 + runout + flaw(0.35, 0.8) * turn] * 2
        if fault == "gear_looseness":
            sizes[1] *= 2
            for k in (0.5, 1.5):
                self._force(k * mesh_hz, mesh_g * self._sized(0.35, 1) * flaw(0.7, 1.3), _RADIAL)
        if fault == "gear_wear":
            rattle = self.chance.standard_normal(turn.size) * (1 + flaw(0.5, 0.9) * turn)
            ring = self._ringing(rattle, self.modes_hz[0], flaw(0.01, 0.04))
            self.total_g += np.outer(_RADIAL, ring * (mesh_g * self._sized(0.4, 1.2) / ring.std()))
        if fault == "gear_tooth":
            # The tooth is soft while it is in mesh, and the next one lands on it with a blow.
            since_s = (wheel_hz * self.shaft_s + flaw(0, 1)) % 1 / wheel_hz
            pulse = np.exp(-np.minimum(np.square(since_s * self.rig.rate_hz - 4) / 2, 50))
            blow = self._ringing(pulse, self.modes_hz[0], flaw(0.02, 0.08))
            blow /= np.abs(blow).max()
            self.total_g += np.outer(_RADIAL, mesh_g * self._sized(1.5, 6) * blow)
            swells = [1 + runout + flaw(0.3, 1) * (since_s < 1.5 / mesh_hz)] * 4
        for k, (size, swell) in enumerate(zip(sizes, swells, strict=True), 1):
            self._force(k * mesh_hz, mesh_g * size, _RADIAL, swell)

    def _belt(self, belt: Belt) -> None:
        speed_mm_s = math.pi * belt.diameters_mm[0] * self.speeds_hz[belt.driver]
        pass_hz = speed_mm_s / belt.length_mm * self.build.uniform(0.98, 1.005)
        size = self.build.uniform(0, 0.1)
        if self._has("belt_wear", belt.driver, belt.driven):
            size = self._sized(1, 3)
        for k, (low, high) in enumerate(((0.3, 0.8), (1, 1), (0.2, 0.6), (0.1, 0.4)), 1):
            self._shake(k * pass_hz, size * self.build.uniform(low, high), _RADIAL)

    def _pump(self, pump: Rotor) -> None:
        hz = self.speeds_hz[pump.shaft]
        ripple_g = self._g(pump.count * hz, self.build.uniform(0.15, 0.9)) * self.condition.load
        depth = self.build.uniform(0.01, 0.12)
        if self._has("pump_growth", pump.shaft):
            ripple_g *= self._sized(3.2, 7)
        if self._has("pump_tooth", pump.shaft):
            depth = self._sized(0.6, 1.0)
        # An involute pump's flow is a row of parabolas, whose harmonics fall as 1/k².
        for k in (1, 2, 3):
            self._force(k * pump.count * hz, ripple_g / k**2, _RADIAL, 1 + depth * self._cycle(hz))

    def _blades(self, fan: Rotor) -> None:
        size = self.build.uniform(0.05, 0.35) * self.condition.load**0.5
        if self._has("blade_pass", fan.shaft):
            size = self._sized(1.3, 4)
        for k, share in enumerate((1, self.build.uniform(0.1, 0.4)), 1):
            self._shake(k * fan.count * self.speeds_hz[fan.shaft], size * share, _RADIAL)

    def _motor(self, motor: Motor) -> None:
        rotor_hz, slip = self.speeds_hz[motor.shaft], self.build.uniform(0.015, 0.05)
        supply_hz = motor.mains_hz or rotor_hz / (1 - slip) * motor.poles / 2
        size, depth = self.build.uniform(0.02, 0.2), self.build.uniform(0, 0.05)
        if self._has("stator", motor.shaft):
            size = self._sized(1, 3)
        if self._has("rotor_bars", motor.shaft):
            size, depth = self._sized(0.5, 2), self.flaw.uniform(0.5, 0.9)
        pole_pass_hz = motor.poles * (2 * supply_hz / motor.poles - rotor_hz)
        self._shake(2 * supply_hz, size, _RADIAL, 1 + depth * self._cycle(pole_pass_hz))

    def _structure(self) -> None:
        """Hiss through a mode of the housing, a mode of the frame, and a knock."""
        noise = self.chance.standard_normal(self.total_g.shape, np.float32)
        hiss = self._ringing(self.chance.standard_normal(self.time_s.size), self.modes_hz[1], 0.05)
        self.total_g += self.rig.noise_g * (noise + np.outer(_RADIAL, hiss / hiss.std()))
        frame_hz, size = self.build.uniform(30, 400), self.build.uniform(0, 0.15)
        if self.condition.fault == "resonance":
            size = self._sized(1.3, 4)
        sway = self._ringing(self.chance.standard_normal(self.time_s.size), frame_hz, 0.015)
        self.total_g += np.outer(
            _RADIAL, sway / sway.std() * self._g(frame_hz, size) / math.sqrt(2)
        )
        if self.condition.knock_g:
            blow = np.zeros(self.time_s.size)
            blow[self.chance.integers(blow.size)] = 1
            knock = self._ringing(blow, self.modes_hz[2], 0.03)
            self.total_g += np.outer(_RADIAL, self.condition.knock_g * knock / np.abs(knock).max())
