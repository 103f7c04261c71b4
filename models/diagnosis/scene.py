"""What every fault rule is given, and what it gives back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rigwatch.dsp.arrays import MM_S_PER_G_HZ, Float32
from rigwatch.dsp.tracking import steady_samples
from rigwatch.dsp.transform import Transform, transform
from rigwatch.models.baseline.duties import Baseline
from rigwatch.models.machine import iso10816
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.lines import SHAFT_HARMONICS, train_families
from rigwatch.models.machine.mains import mains_line
from rigwatch.models.measure.measurement import Measurement, Reading
from rigwatch.models.measure.shaft_lines import Speed
from rigwatch.models.report.records import DefectLevel, Evidence, Finding, rounded

# Log odds. A finding is right four times in five at least; a suspicion once in five.
FOUND, SUSPECTED = math.log(4), -math.log(4)
# Lines further apart than this share have different causes, however loosely either is known. With
# more doubt in the speed, a shaft's orders cannot be told from a bearing's lines beside them.
SURE_SPEED = 0.005
# Under a Hann taper, lines nearer than this many bins cannot be told from each other's skirts.
RESOLVED_BINS = 2.5
# From this rate on, a housing's resonances are in the band, and damage shows in their envelope.
_RINGING_RATE_HZ = 10_000

Source = Literal["envelope", "acceleration", "velocity", "waveform"]


def wait_and_watch(doubt: str) -> str:
    """The advice of a suspicion."""
    return f"Nothing to do yet, since {doubt}. Watch whether it grows."


def probability(log_odds: float) -> float:
    """No recording makes a fault certain."""
    return round(min(1 / (1 + math.exp(-max(log_odds, -30))), 0.99), 2)


@dataclass(frozen=True, slots=True)
class Scene:
    """A running machine's window, resampled where need be so that its speed is steady.

    `speed` is that of the shaft that the config's `rpm` describes. Velocity is measured from
    `band_bottom_hz`.

    `standing` has the fault and the component of each alarm that stands, or whose repair is being
    checked. It has `worsened` if a band has risen as no load would make it. With `other_duty` one
    has risen as load, a sensor or a neighbour would, and `gains` is each sensor's rise as a whole.
    With `explain`, candidates that fall short are told too.
    """

    machine: Machine
    readings: tuple[Reading, ...]
    samples_g: Float32
    rate_hz: float
    transform: Transform
    speed: Speed
    baselines: Mapping[str, Baseline] = field(default_factory=dict)
    time_s: float = 0.0
    standing: frozenset[tuple[str, str]] = frozenset()
    explain: bool = False
    worsened: bool = False
    other_duty: bool = False
    gains: Mapping[str, float] = field(default_factory=dict)
    band_bottom_hz: float = iso10816.band_bottom_hz(None)

    @property
    def shaft_hz(self) -> float:
        return self.speed.shaft_hz

    def normal(self, reading: Reading, feature: str) -> float | None:
        """A feature's usual value in this duty, once it has been learned."""
        baseline = self.baselines.get(reading.sensor.name)
        return baseline.normal.get(feature) if baseline else None

    @property
    def has_envelope(self) -> bool:
        return self.rate_hz >= _RINGING_RATE_HZ

    def gain(self, reading: Reading) -> float:
        return self.gains.get(reading.sensor.name, 1.0)

    def evidence(
        self,
        reading: Reading,
        label: str,
        spectrum: Source,
        hz: float,
        g: float,
        floor_g: float = 0,
        band_hz: tuple[float, float] | None = None,
    ) -> Evidence:
        """A line, with no amplitudes if the sensor's unit is not known."""
        sensor, plain = reading.sensor, spectrum in ("acceleration", "velocity")
        return Evidence(
            sensor.name,
            label,
            spectrum,
            rounded(hz, 5),
            rounded(hz / self.shaft_hz, 4),
            rounded(g, 3) if sensor.calibrated else None,
            rounded(MM_S_PER_G_HZ * g / hz, 3) if sensor.calibrated and plain else None,
            round(20 * math.log10(max(g / floor_g, 1)), 1) if floor_g else None,
            band_hz,
        )

    def sound_cause(self, line_hz: float) -> str | None:
        """The mains, a likelier speed, or a part but a shaft or a bearing, with that line."""
        doubt_hz = self.transform.resolution_hz / 4
        speeds_hz = self.machine.train.speeds_hz(self.shaft_hz)
        for family in train_families(self.machine, speeds_hz):
            harmonic = min(max(round(line_hz / family.hz), 1), family.harmonics)
            reach_hz = doubt_hz + min(self.speed.doubt + family.doubt, SURE_SPEED) * line_hz
            if family.kind != "shaft" and abs(line_hz - harmonic * family.hz) <= reach_hz:
                return f"{harmonic}× {family.name} ({family.component})"
        if self.speed.disputed and (rival_hz := self.speed.rival_hz):
            order = min(round(line_hz / rival_hz), SHAFT_HARMONICS)
            if abs(line_hz - order * rival_hz) <= doubt_hz + SURE_SPEED * line_hz:
                return f"{order}× the {60 * rival_hz:.0f} rpm that the vibration shows"
        return mains_line(line_hz, doubt_hz, (1, 2, 6))


@dataclass(frozen=True, slots=True)
class Verdict:
    """`features`, by sensor and name, are what the rule wants a baseline for.

    `dismissed` says why each candidate fell short. `unexplained` is what no finding accounts for.
    """

    findings: tuple[Finding, ...] = ()
    suspected: tuple[Finding, ...] = ()
    features: dict[str, dict[str, float]] = field(default_factory=dict)
    defects: tuple[DefectLevel, ...] = ()
    dismissed: tuple[Finding, ...] = ()
    unexplained: str | None = None


def set_scene(machine: Machine, measurement: Measurement, speed: Speed) -> Scene:
    window = measurement.window
    samples_g, spectrum = window.samples_g, measurement.transform
    if speed.angle is not None:
        samples_g = np.nan_to_num(samples_g, posinf=0, neginf=0)
        samples_g = steady_samples(samples_g, window.rate_hz, speed.angle.time_s, speed.angle.turns)
        spectrum = transform(samples_g, window.rate_hz)
    return Scene(
        machine,
        measurement.readings,
        samples_g,
        window.rate_hz,
        spectrum,
        speed,
        time_s=window.start_s,
        band_bottom_hz=measurement.point.band_bottom_hz,
    )
