"""The Report: what users' programs read, and what the store keeps.

Fields may be added, with a default so that stored records still load. None may be renamed or
removed. A value that cannot be told is None, and `unknown` gives the reason under its name.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from rigwatch.models.report.alarms import Alarm, Case
from rigwatch.models.report.changes import BandChange
from rigwatch.models.report.columns import ColumnUse
from rigwatch.models.report.life import Life, Usage
from rigwatch.models.report.stop import StopRequest
from rigwatch.models.report.text import channel_text, finding_text, report_text
from rigwatch.models.report.values import Value

State = Literal["running", "stopped", "unknown", "no_data"]
SpeedOrigin = Literal["tachometer", "vibration", "assumed", "reported"]
Severity = Literal["slight", "moderate", "severe"]
SEVERITY_ORDER: tuple[Severity, ...] = ("slight", "moderate", "severe")
# The key of `unknown` that says why no alarm and no finding do not mean that all is well.
NO_ALL_CLEAR = "all_clear"
# Of a sensor's peaks, and of the changes. More would swell every stored report, and go unread.
MOST_LISTED = 12


def rounded(value: float, digits: int = 6) -> float:
    """To significant digits, so that float32 noise is not printed."""
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True, slots=True)
class ChannelReport:
    """With `heard_at`, it repeats an earlier report: the sensor was not in this window."""

    name: str
    rate_hz: float
    sensor: str
    mean_g: float | None = None
    rms_g: float | None = None
    peak_g: float | None = None
    peak_to_peak_g: float | None = None
    peak_count: int | None = None
    crest: float | None = None
    skewness: float | None = None
    kurtosis: float | None = None
    velocity_rms_mm_s: float | None = None
    displacement_rms_um: float | None = None
    iso_zone: str | None = None
    iso_alarm_mm_s: float | None = None
    iso_trip_mm_s: float | None = None
    unknown: dict[str, str] = field(default_factory=dict)
    heard_at: datetime | None = None

    def __repr__(self) -> str:
        return channel_text(self)


INDICATORS = (
    "mean_g",
    "rms_g",
    "peak_g",
    "peak_to_peak_g",
    "peak_count",
    "crest",
    "skewness",
    "kurtosis",
    "velocity_rms_mm_s",
    "displacement_rms_um",
)


@dataclass(frozen=True, slots=True)
class Evidence:
    """One line of a spectrum, or one measure, that a finding rests on."""

    sensor: str
    label: str
    spectrum: Literal["envelope", "acceleration", "velocity", "waveform"]
    frequency_hz: float | None = None
    order: float | None = None
    amplitude_g: float | None = None
    velocity_mm_s: float | None = None
    above_floor_db: float | None = None
    band_hz: tuple[float, float] | None = None


@dataclass(frozen=True, slots=True)
class Finding:
    """`confidence` is that the fault is present; `severity` is how bad it is.

    `look_for` is the part of a damaged bearing's advice that holds whatever the deadline.
    """

    fault: str
    component: str
    confidence: float
    severity: Severity
    evidence: tuple[Evidence, ...]
    advice: str
    spall_length_mm: float | None = None
    look_for: str = ""

    def __repr__(self) -> str:
        return finding_text(self)


@dataclass(frozen=True, slots=True)
class Peak:
    """A strong line in a sensor's spectrum. `label` names its cause, or is None if unexplained."""

    sensor: str
    frequency_hz: float
    order: float | None
    amplitude_g: float | None
    label: str | None


@dataclass(frozen=True, slots=True)
class Report:
    time: datetime
    machine: str
    file: str | None
    state: State
    speed_rpm: float | None
    duration_s: float
    channels: tuple[ChannelReport, ...]
    findings: tuple[Finding, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    life: dict[str, Life] = field(default_factory=dict)
    usage: dict[str, Usage] = field(default_factory=dict)
    speed_from: SpeedOrigin | None = None
    peaks: tuple[Peak, ...] = ()
    unknown: dict[str, str] = field(default_factory=dict)
    suspected: tuple[Finding, ...] = ()
    columns: tuple[ColumnUse, ...] = ()
    changes: tuple[BandChange, ...] = ()
    dismissed: tuple[Finding, ...] = ()
    speed_range_rpm: tuple[float, float] | None = None
    late: bool = False
    values: dict[str, Value] = field(default_factory=dict)
    stop: StopRequest | None = None
    test: str | None = None
    test_h: float | None = None
    cases: tuple[Case, ...] = ()

    @property
    def own_channels(self) -> tuple[ChannelReport, ...]:
        """Those that were measured at this report's time."""
        return tuple(channel for channel in self.channels if channel.heard_at is None)

    def __repr__(self) -> str:
        return report_text(self, self.unknown.get(NO_ALL_CLEAR))


@dataclass(frozen=True, slots=True)
class DefectLevel:
    """The size of one of a bearing's lines, fault or no fault, on its loudest sensor."""

    bearing: str
    line: str
    frequency_hz: float
    envelope_g: float
    spectrum_g: float


@dataclass(frozen=True, slots=True)
class Survey:
    """Kept now and then for trends: each sensor's RMS in third octaves, and defect levels."""

    centre_hz: tuple[float, ...]
    rms_g: dict[str, tuple[float, ...]]
    defects: tuple[DefectLevel, ...] = ()
