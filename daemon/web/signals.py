"""All that is plotted of one sensor: its waveform and spectra, and what they are held against."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from rigwatch.daemon.channels.speed_range import changing, speeds_rpm
from rigwatch.daemon.offline.run_up import RunUp, Sweep
from rigwatch.daemon.web.curves import CurveName, Curves, Spectrum, thin_spectrum, thin_waveform
from rigwatch.daemon.web.limits import BandLimit, band_limits, duty_of, watched_band_hz
from rigwatch.daemon.web.orbit import Orbit, orbit_of
from rigwatch.daemon.web.spectra import Trace, envelope_of, telling_band_hz
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.dsp.arrays import LOWEST_INTEGRATED_HZ
from rigwatch.models.baseline.bands import BAND_WORDS
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.lines import expected_lines
from rigwatch.models.measure.window import Window
from rigwatch.models.report.changes import BandChange
from rigwatch.models.report.records import Finding, Peak, Report, rounded
from rigwatch.models.report.sentences import Sentence

# An envelope is shown up to this many times the fastest defect frequency.
_ENVELOPE_HARMONICS = 4.2
_USUAL_ENVELOPE_TOP_HZ = 1000.0
# The part of a bearing whose line is flanked, and what spaces its sidebands.
_SIDEBANDS = {"BPFI": "1×", "BSF": "FTF"}

# Gives what to compare a trace with: another, why there is none, or None if none is wanted.
Comparer = Callable[[Trace], Trace | str | None]


@dataclass(frozen=True, slots=True)
class Sample:
    """A window, with what was made of it. `capture` names the file that it came from."""

    machine: Machine
    window: Window
    report: Report
    capture: str | None = None
    duties: tuple[Duty, ...] = ()
    sweep: Sweep | None = None

    def row(self, sensor: str) -> int:
        names = [each.name for each in self.window.sensors]
        if sensor not in names:
            raise InputError(f'no sensor "{sensor}". {suggest(sensor, names)}')
        return names.index(sensor)

    def trace(self, sensor: str) -> Trace:
        return Trace.of(self.capture, self.window, self.row(sensor), self.report.speed_rpm)


@dataclass(frozen=True, slots=True)
class Reference:
    """Another recording, to lay under this one. Its envelope is of the same band, if it has it."""

    name: str | None
    sensor: str
    time: datetime
    shaft_hz: float | None
    spectrum: Spectrum
    envelope: Spectrum | None


@dataclass(frozen=True, slots=True)
class Mark:
    """Where a line is expected. Marks of one `family` are shown together."""

    family: str
    label: str
    hz: float
    sideband: bool = False


@dataclass(frozen=True, slots=True)
class Signal:
    """Values are in g if `calibrated`, and otherwise in the file's own unit.

    The envelope's `limits` hold in `watched_band_hz` alone. A `waveform` that is shorter than
    `sample_count` is thinned. `offset_s` places a window within a recording that is too long for
    one. `key` asks for an export or for a whole curve, and `window_key` for this window again.
    """

    time: datetime
    capture: str | None
    sensor: str
    sensors: list[str]
    judged: list[str]
    bearing: str | None
    calibrated: bool
    shaft_hz: float | None
    step_s: float
    waveform: list[float]
    sample_count: int
    duration_s: float
    offset_s: float | None
    spectrum: Spectrum
    envelope: Spectrum
    band_hz: tuple[float, float]
    marks: list[Mark]
    findings: tuple[Finding, ...]
    peaks: list[Peak]
    suspected: tuple[Finding, ...]
    dismissed: tuple[Finding, ...]
    changes: tuple[BandChange, ...]
    band_words: list[Sentence]
    limits: list[BandLimit]
    watched_band_hz: tuple[float, float]
    envelope_mean: float
    reference: Reference | None
    no_reference: str | None
    speed_range_rpm: tuple[float, float] | None
    run_up: RunUp | None
    orbit: Orbit | None
    lowest_integrated_hz: float = LOWEST_INTEGRATED_HZ
    key: str | None = None
    window_key: str | None = None

    def thinned(self) -> dict[CurveName, int]:
        """The curves that it holds only part of, with the count of all their values."""
        spectra: dict[CurveName, Spectrum | None] = {
            "spectrum": self.spectrum,
            "envelope": self.envelope,
        }
        if self.reference:
            spectra["reference_spectrum"] = self.reference.spectrum
            spectra["reference_envelope"] = self.reference.envelope
        counts = {name: each.bin_count for name, each in spectra.items() if each and each.thinned}
        if len(self.waveform) < self.sample_count:
            counts["waveform"] = self.sample_count
        return counts


def signal_of(
    sample: Sample,
    sensor: str | None = None,
    component: str | None = None,
    band_hz: tuple[float, float] | None = None,
    compare: Comparer | None = None,
) -> tuple[Signal, Curves]:
    """By default, on the sensor and in the band where the `component`'s fault shows best."""
    machine, window, report = sample.machine, sample.window, sample.report
    findings, suspected = (
        tuple(sorted(each, key=lambda finding: finding.component != component))
        for each in (report.findings, report.suspected)
    )
    trace = sample.trace(sensor := _telling_sensor(sample, component) if sensor is None else sensor)
    [own], shaft_hz, spectrum = trace.window.sensors, trace.shaft_hz, trace.transform()
    marks = _marks(machine, shaft_hz) if shaft_hz else []
    defects_hz = [mark.hz for mark in marks if mark.label == "1× BPFI"]
    top_hz = _ENVELOPE_HARMONICS * max(defects_hz) if defects_hz else _USUAL_ENVELOPE_TOP_HZ
    duty = duty_of(sample.duties, trace) if report.state == "running" else None
    limits, watched_hz = (
        band_limits(machine, duty, trace) if duty else [],
        watched_band_hz(spectrum),
    )

    usual_hz = _evidence_band_hz(suspected, sensor) or (watched_hz if limits else None)
    band_hz = band_hz or _evidence_band_hz(findings, sensor)
    band_hz = band_hz or telling_band_hz(spectrum, 2 * top_hz, usual_hz)
    envelope, envelope_mean = envelope_of(spectrum, band_hz, top_hz)
    band_hz = band_hz[0], min(band_hz[1], spectrum.top_hz)

    other = compare(trace) if compare else None
    if isinstance(other, Trace) and other.window.sensors[0].calibrated != own.calibrated:
        other = "Only one of the two recordings has a known unit, so they cannot be compared."
    run_up = sample.sweep.run_up(sensor) if sample.sweep else None
    worst = max(run_up.resonances if run_up else (), key=lambda each: each.peak_um, default=None)
    at_hz = worst.speed_rpm / 60 if worst else None
    waveform, range_rpm = thin_waveform(trace.window.samples_g[0]), speeds_rpm(window)
    curves = Curves(trace, other if isinstance(other, Trace) else None, band_hz, top_hz)
    signal = Signal(
        time=report.time,
        capture=sample.capture,
        sensor=sensor,
        sensors=[each.name for each in window.sensors],
        judged=[channel.name for channel in report.channels],
        bearing=own.bearing,
        calibrated=own.calibrated,
        shaft_hz=shaft_hz,
        step_s=window.duration_s / len(waveform),
        waveform=waveform,
        sample_count=window.samples_g.shape[1],
        duration_s=window.duration_s,
        offset_s=_offset_s(sample),
        spectrum=thin_spectrum(spectrum.amplitude()[0], spectrum.resolution_hz),
        envelope=thin_spectrum(envelope, spectrum.resolution_hz),
        band_hz=(rounded(band_hz[0]), rounded(band_hz[1])),
        marks=marks,
        findings=findings,
        peaks=[peak for peak in report.peaks if peak.sensor == sensor],
        suspected=suspected,
        dismissed=report.dismissed,
        changes=report.changes,
        band_words=[BAND_WORDS.get(each.band, (each.band,)) for each in report.changes],
        limits=limits,
        watched_band_hz=watched_hz,
        envelope_mean=envelope_mean,
        reference=_reference(other, band_hz, top_hz) if isinstance(other, Trace) else None,
        no_reference=other if isinstance(other, str) else None,
        speed_range_rpm=range_rpm if changing(range_rpm) else None,
        run_up=run_up,
        orbit=_orbit(sample, sensor, at_hz),
    )
    return signal, curves


def _offset_s(sample: Sample) -> float | None:
    """The Report of a long recording spans all its windows, of which one is plotted."""
    window, report = sample.window, sample.report
    in_parts = report.duration_s > 1.01 * window.duration_s
    return max(window.start_s - report.time.timestamp(), 0) if in_parts else None


def _telling_sensor(sample: Sample, component: str | None) -> str:
    report, sensors = sample.report, sample.window.sensors

    def showing(findings: tuple[Finding, ...]) -> list[str]:
        return [e.sensor for f in findings if component in (None, f.component) for e in f.evidence]

    named = [s.name for s in sensors if component and component in (s.name, s.bearing)]
    risen = [change.sensor for change in report.changes]
    loudest = sorted(report.channels, key=lambda channel: -(channel.velocity_rms_mm_s or 0))
    names = [sensor.name for sensor in sensors]
    likely = (*showing(report.findings), *named, *risen, *showing(report.suspected))
    return next(n for n in (*likely, *(c.name for c in loudest), *names) if n in names)


def _evidence_band_hz(findings: tuple[Finding, ...], sensor: str) -> tuple[float, float] | None:
    evidence = [item for finding in findings for item in finding.evidence if item.band_hz]
    return min(evidence, key=lambda item: item.sensor != sensor).band_hz if evidence else None


def _reference(trace: Trace, band_hz: tuple[float, float], top_hz: float) -> Reference:
    spectrum = trace.transform()
    try:
        reaches = band_hz[1] <= spectrum.top_hz + spectrum.resolution_hz
        envelope = envelope_of(spectrum, band_hz, top_hz)[0] if reaches else None
    except InputError:
        envelope = None
    return Reference(
        trace.name,
        trace.window.sensors[0].name,
        datetime.fromtimestamp(trace.window.start_s, UTC),
        trace.shaft_hz,
        thin_spectrum(spectrum.amplitude()[0], spectrum.resolution_hz),
        None if envelope is None else thin_spectrum(envelope, spectrum.resolution_hz),
    )


def _orbit(sample: Sample, sensor: str, at_hz: float | None) -> Orbit | None:
    """A dead sensor would flatten it into a line, which looks like a fault."""
    if not (speed_rpm := sample.report.speed_rpm):
        return None
    orbit = orbit_of(sample.window, sample.row(sensor), speed_rpm / 60, at_hz)
    usable = {c.name for c in sample.report.channels if c.displacement_rms_um is not None}
    return orbit if orbit and usable.issuperset(orbit.sensors) else None


def _marks(machine: Machine, shaft_hz: float) -> list[Mark]:
    lines = [line for line in expected_lines(machine, shaft_hz) if line.kind != "gear_cycle"]
    firsts_hz = {(line.component, line.name): line.hz for line in lines if line.harmonic == 1}
    speeds_hz = machine.train.speeds_hz(shaft_hz)
    turns_hz = {b.name: speeds_hz[b.shaft or machine.train.main] for b in machine.bearings}
    marks = []
    for line in lines:
        family = f"{line.component}{', estimated' * line.estimated}: {line.name}"
        marks.append(Mark(family, line.label, rounded(line.hz)))
        # A rolling element strikes twice a spin, so its main line is the second.
        if line.name in _SIDEBANDS and line.harmonic == (2 if line.name == "BSF" else 1):
            spacing = _SIDEBANDS[line.name]
            step_hz = firsts_hz.get((line.component, spacing), turns_hz[line.component])
            marks += [
                Mark(family, f"{sign}{spacing}", rounded(line.hz + side * step_hz), sideband=True)
                for sign, side in (("−", -1), ("+", 1))
            ]
    return marks
