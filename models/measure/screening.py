"""Every sensor is checked, and cleaned of spikes and hum, before the machine is judged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from rigwatch.dsp.arrays import MM_S_PER_G_HZ, Float32, Float64
from rigwatch.dsp.integration import velocity_and_displacement_rms
from rigwatch.dsp.statistics import Statistics, statistics
from rigwatch.dsp.transform import Transform, hann_amplitude, transform
from rigwatch.dsp.wrapping import is_wrapped
from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ, band_bottom_hz
from rigwatch.models.machine.lines import expected_families
from rigwatch.models.machine.mains import MAINS_HZ
from rigwatch.models.measure import hum
from rigwatch.models.measure.levels import FALLEN_SHARE, STOPPED_SHARE, RunningLevel
from rigwatch.models.measure.sensor_health import (
    DEAD_SHARE,
    NOISE_G,
    UNUSABLE,
    drift_rms,
    is_dead,
    is_ski_slope,
    last_bits,
    waveform_health,
)
from rigwatch.models.measure.spikes import without_spikes
from rigwatch.models.measure.told_speed import slowest_rpm, told_rpm
from rigwatch.models.measure.window import Window

# 0.3 mm/s RMS at 50 Hz, under half the lowest ISO limit. Milder hum is taken out with no alarm.
_HUM_ALARM_G = 0.014
# Where the unit is not known: a tone that holds a tenth of the power.
_HUM_ALARM_OF_RMS = 0.45
# No grid is this clean. A lone tone with less beside it comes from a calibrator or a shaker.
_PURE_TONE_REST = 0.001
# Noise has 3 and a tone 1.5. Under this, tones have over half of the power.
_TONAL_KURTOSIS = 2.6
# Parts whose first harmonics may be strong, and so be taken for hum.
_FORCING = ("mesh", "belt", "pump", "blades", "bearing")
# Of the RMS. Such a drift leaves acceleration as it is, so a failing bearing is still diagnosed.
_FAINT_DRIFT = 0.1

# By sensor.
Hum = dict[str, tuple[hum.Line, ...]]


@dataclass(frozen=True, slots=True)
class Screened:
    """`statistics`, `health`, and the hum that was taken out are by row."""

    window: Window
    transform: Transform
    statistics: list[Statistics]
    health: list[str]
    hum_mm_s: dict[int, float] = field(default_factory=dict)
    hum_lines: dict[int, tuple[hum.Line, ...]] = field(default_factory=dict)
    _integrals: dict[float, tuple[Float64, Float64]] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> list[int]:
        """Those of the sensors that can be believed."""
        return [row for row, health in enumerate(self.health) if health not in UNUSABLE]

    def hum_after(self, known: Hum) -> Hum:
        """A working sensor from which none was taken out has lost its hum."""
        now = {self.window.sensors[row].name: self.hum_lines.get(row, ()) for row in self.rows}
        return {name: lines for name, lines in (known | now).items() if lines}

    def integrals(self, low_hz: float) -> tuple[Float64, Float64]:
        """Each row's RMS velocity in mm/s and displacement in µm, in the ISO band from `low_hz`."""
        if low_hz not in self._integrals:
            self._integrals[low_hz] = velocity_and_displacement_rms(
                self.transform, low_hz, BAND_TOP_HZ
            )
        return self._integrals[low_hz]

    def velocities_mm_s(self, low_hz: float) -> dict[str, float]:
        """By name, for the sensors whose velocity can be believed."""
        sensors, (velocities_mm_s, _) = self.window.sensors, self.integrals(low_hz)
        return {
            sensors[row].name: velocities_mm_s[row]
            for row in self.rows
            if sensors[row].calibrated and self.health[row] != "ski_slope"
        }


def screen(
    machine: Machine, window: Window, running: RunningLevel | None = None, known: Hum | None = None
) -> Screened:
    """`known` is the hum of the windows before. The caller's samples are never changed."""
    screened = _check_waveforms(machine, window)
    screened = _remove_hum(machine, screened, known or {})
    health = list(screened.health)
    for row in (
        *_only_converter(screened),
        *(_far_too_quiet(screened, running) if running else ()),
    ):
        health[row] = "flat"
    return replace(screened, health=health)


def without_mains(screened: Screened) -> Screened:
    """What is left if a ruling tone at the mains frequency is hum, even at the shaft's speed."""
    window, spectrum = screened.window, screened.transform
    found = {
        row: lines
        for row in screened.rows
        if screened.statistics[row].kurtosis < _TONAL_KURTOSIS
        and (lines := hum.mains_waveform(_hums_span(spectrum, row), spectrum.resolution_hz))
    }
    if not found:
        return screened
    samples_g, stats = window.samples_g.copy(), list(screened.statistics)
    for row, lines in found.items():
        samples_g[row] = hum.without(samples_g[row], window.rate_hz, lines)
        stats[row] = statistics(samples_g[row])
    window = replace(window, samples_g=samples_g)
    return Screened(window, transform(samples_g, window.rate_hz), stats, screened.health)


def _check_waveforms(machine: Machine, window: Window) -> Screened:
    """Each sensor by itself. Invalid samples become zeros, so that they spoil no other row."""
    samples_g, sensors = window.samples_g, window.sensors
    stats = [statistics(row) for row in samples_g]
    if invalid := [row for row, found in enumerate(stats) if math.isnan(found.rms)]:
        samples_g = samples_g.copy()
        samples_g[invalid] = 0
    bridged = {
        row: clean_g
        for row, found in enumerate(stats)
        if (clean_g := without_spikes(samples_g[row], found)) is not None
        and not is_wrapped(samples_g[row], found.peak_to_peak)
    }
    if bridged:
        samples_g = samples_g.copy()
        for row, clean_g in bridged.items():
            samples_g[row], stats[row] = clean_g, statistics(clean_g)
    means_g = [0 if row in invalid else found.mean for row, found in enumerate(stats)]
    spectrum = transform(samples_g, window.rate_hz, means_g)
    rpm = slowest_rpm(machine, window)
    drifts_g = drift_rms(samples_g, window.rate_hz, rpm and rpm / 60).tolist()
    health = list(map(waveform_health, samples_g, stats, sensors, drifts_g))
    for row, drift_g in enumerate(drifts_g):
        suspect = health[row] == "ok" and sensors[row].calibrated
        if suspect and is_ski_slope(spectrum, row, drift_g, band_bottom_hz(rpm)):
            health[row] = "ski_slope" if drift_g < _FAINT_DRIFT * stats[row].rms else "settling"
        if row in bridged and health[row] == "ok":
            health[row] = "spikes"
    return Screened(replace(window, samples_g=samples_g), spectrum, stats, health)


def _remove_hum(machine: Machine, screened: Screened, known: Hum) -> Screened:
    """A clipped signal is left as it is: it is a lower bound, whatever else is wrong with it."""
    spectrum = screened.transform
    near_mains_g = spectrum.amplitude(max(MAINS_HZ) + 1)
    near_mains_g = near_mains_g[:, spectrum.span(min(MAINS_HZ) - 1, max(MAINS_HZ) + 1)]
    for row, loudest_g in enumerate(near_mains_g.max(axis=1, initial=0).tolist()):
        if screened.health[row] in ("ok", "spikes"):
            lines = known.get(screened.window.sensors[row].name, ())
            screened = _remove_rows_hum(machine, screened, row, loudest_g, lines)
    return screened


def _remove_rows_hum(
    machine: Machine, screened: Screened, row: int, near_mains_g: float, known: tuple[hum.Line, ...]
) -> Screened:
    window, spectrum, stats = screened.window, screened.transform, screened.statistics[row]
    calibrated = window.sensors[row].calibrated
    alarm_g = _HUM_ALARM_G if calibrated else _HUM_ALARM_OF_RMS * stats.rms
    faintest_g = NOISE_G if calibrated else alarm_g
    if near_mains_g < faintest_g:
        return screened
    found = _hum_lines(machine, window, spectrum, row, alarm_g)
    # Hum does not go because the speed has brought one of the machine's lines to it.
    measured = window.angle is not None or window.controller_rpm is not None
    lines = found or hum.as_known(
        _hums_span(spectrum, row), spectrum.resolution_hz, known if measured else ()
    )
    if not lines or lines[0].amplitude < faintest_g or last_bits(window.samples_g[row], stats):
        return screened
    clean_g = hum.without(window.samples_g[row], window.rate_hz, lines, capped=not found)
    clean = statistics(clean_g)
    rest_g = math.hypot(clean.rms, *(line.amplitude for line in lines[1:]))
    if rest_g < _PURE_TONE_REST * stats.rms:
        return screened

    samples_g = window.samples_g.copy()
    samples_g[row], screened.statistics[row] = clean_g, clean
    spectrum.bins[row] = transform(samples_g[row : row + 1], window.rate_hz).bins[0]
    sure = found and _is_apart_from_the_shaft(machine, window, found[0])
    screened.hum_lines[row] = found if sure else known
    if lines[0].amplitude > alarm_g:
        screened.health[row] = "hum"
        screened.hum_mm_s[row] = MM_S_PER_G_HZ * lines[0].amplitude / lines[0].frequency_hz
    return replace(screened, window=replace(window, samples_g=samples_g))


def _is_apart_from_the_shaft(machine: Machine, window: Window, line: hum.Line) -> bool:
    """In noise, a harmonic that is within a bin of the mains may pass for it now and then."""
    shaft_hz = (told_rpm(machine, window) or 0) / 60
    return not shaft_hz or abs(math.remainder(line.frequency_hz, shaft_hz)) * window.duration_s > 1


def _only_converter(screened: Screened) -> Iterator[int]:
    """Sensors with no unit cannot be compared with those that have one."""
    window, stats = screened.window, screened.statistics
    for calibrated in (True, False):
        rows = [row for row in screened.rows if window.sensors[row].calibrated == calibrated]
        loudest_g = max((stats[row].rms for row in rows), default=0)
        for row in rows:
            if is_dead(window.samples_g[row], stats[row], window.sensors[row], loudest_g):
                yield row


def _far_too_quiet(screened: Screened, running: RunningLevel) -> list[int]:
    window = screened.window
    shares = {
        row: screened.statistics[row].rms / usual_g
        for row in screened.rows
        if (usual_g := running.rms_g.get(window.sensors[row].name))
    }
    others_run = max(shares.values(), default=0) > FALLEN_SHARE
    due = 1.0 if others_run else running.share_at(window.tachometer_rpm)
    # A repair may leave a machine far below a level that was of damage, but not silent.
    return [
        row
        for row, share in shares.items()
        if (running.sound and share < due * DEAD_SHARE)
        or (share < due * STOPPED_SHARE and _is_silent(screened, row, running, due))
    ]


def _is_silent(screened: Screened, row: int, running: RunningLevel, due: float) -> bool:
    """Whether it has no more than a sensor's own noise, and has lost the shaft's velocity too."""
    usual_mm_s = running.velocity_mm_s.get(screened.window.sensors[row].name)
    if not usual_mm_s or screened.statistics[row].rms >= NOISE_G:
        return False
    velocities_mm_s, _ = screened.integrals(running.low_hz)
    return bool(velocities_mm_s[row] < due * STOPPED_SHARE * usual_mm_s)


def _hums_span(spectrum: Transform, row: int) -> Float32:
    stop = spectrum.span(0, (hum.HIGHEST_HARMONIC + 1) * max(MAINS_HZ)).stop
    return hann_amplitude(spectrum.bins[row], stop)


def _hum_lines(
    machine: Machine, window: Window, spectrum: Transform, row: int, faint_g: float
) -> tuple[hum.Line, ...]:
    amplitude_g = _hums_span(spectrum, row)
    if not (rpm := told_rpm(machine, window)):
        return hum.find_hum(amplitude_g, spectrum.resolution_hz, (), (), faint_g)
    families = expected_families(machine, rpm / 60)
    shafts_hz = (family.hz for family in families if family.kind == "shaft")
    others_hz = (
        line.hz for family in families if family.kind in _FORCING for line in family.lines()[:3]
    )
    return hum.find_hum(amplitude_g, spectrum.resolution_hz, shafts_hz, others_hz, faint_g)
