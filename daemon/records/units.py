"""The units that people read. Records and their JSON are always in Hz, mm/s RMS and µm RMS."""

import math
from dataclasses import dataclass
from typing import Literal

from rigwatch.models.report.alarms import Alarm, Event
from rigwatch.models.report.sentences import Measure, Sentence

Frequency = Literal["Hz", "CPM"]
Velocity = Literal["mm/s", "in/s"]
Amplitude = Literal["usual", "rms", "peak"]

_MM_PER_IN = 25.4


@dataclass(frozen=True, slots=True)
class Units:
    """`usual` amplitudes are RMS for velocity, and peak for a line's acceleration."""

    frequency: Frequency = "Hz"
    velocity: Velocity = "mm/s"
    amplitude: Amplitude = "usual"

    def scale(self, unit: str) -> tuple[float, str]:
        """The factor from a record's Hz, mm/s, µm or g, and the unit that it gives."""
        if unit == "Hz":
            return 60.0 if self.frequency == "CPM" else 1.0, self.frequency
        if unit == "g":
            suffix = {"usual": "", "rms": " RMS", "peak": " peak"}[self.amplitude]
            return 1 / math.sqrt(2) if self.amplitude == "rms" else 1.0, f"g{suffix}"
        inches = self.velocity == "in/s"
        name = {"mm/s": "in/s", "µm": "mils"}[unit] if inches else unit
        factor = 1 / _MM_PER_IN if inches else 1.0
        if self.amplitude == "peak":
            return factor * math.sqrt(2), f"{name} peak"
        return factor, name + " RMS" * (self.amplitude == "rms")

    def said(self, sentence: Sentence) -> str:
        return "".join(part if isinstance(part, str) else self._measure(part) for part in sentence)

    def message(self, record: Alarm | Event) -> str:
        return self.said(record.sentence) or record.message

    def _measure(self, measure: Measure) -> str:
        factor, unit = self.scale(measure.unit)
        figures = (f"{v:g}" if factor == 1 else _figure(factor * v) for v in measure.values)
        return f"{measure.joint.join(figures)} {unit}"


USUAL = Units()


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"
