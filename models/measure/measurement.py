"""The indicators of each sensor, at the operating point that has been decided."""

from dataclasses import dataclass, replace

import numpy as np

from rigwatch.dsp.statistics import Statistics, is_knock
from rigwatch.dsp.transform import Transform
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.machine.iso10816 import BAND_TOP_HZ
from rigwatch.models.measure.levels import holds_its_velocity
from rigwatch.models.measure.operating_point import find_operating_point, point_as_told
from rigwatch.models.measure.point import OperatingPoint, OperatingState
from rigwatch.models.measure.screening import Screened, screen
from rigwatch.models.measure.sensor_health import PROBLEMS, UNUSABLE
from rigwatch.models.measure.timeline import Elapsed
from rigwatch.models.measure.window import Window
from rigwatch.models.report.records import INDICATORS, ChannelReport, Survey, rounded

# With fewer cycles of the band's lowest frequency, it cannot be told from an offset.
_FEWEST_CYCLES = 2.0
# A rate of fewer times that frequency reaches less than an octave of the band.
_SLOWEST_RATE = 4
_INTEGRALS = ("velocity_rms_mm_s", "displacement_rms_um")
_RATIOS = ("peak_count", "crest", "skewness", "kurtosis")


@dataclass(frozen=True, slots=True)
class Reading:
    """A usable sensor, with its row in the window and the transform."""

    row: int
    sensor: Sensor
    statistics: Statistics
    report: ChannelReport


@dataclass(frozen=True, slots=True)
class Measurement:
    """`channels` has every sensor; `readings` only those that can be believed.

    Mains hum has been taken out of `window` and `transform`.
    """

    window: Window
    transform: Transform
    point: OperatingPoint
    channels: tuple[ChannelReport, ...]
    readings: tuple[Reading, ...]

    def is_steady(self) -> bool:
        """Whether it has no knock and no ramp, and its highest velocity lasts throughout."""
        if self.point.in_ramp or not self.readings:
            return False
        roughest = max(self.readings, key=lambda reading: reading.report.velocity_rms_mm_s or 0)
        samples_g = self.window.samples_g[roughest.row]
        return not is_knock(samples_g) and holds_its_velocity(samples_g)


def measure(machine: Machine, window: Window, *, search: bool = False) -> Measurement:
    """The indicators of a window by itself, with nothing known of the machine's past.

    They need the speed only for the ISO band. Where what is told of the speed settles that, the
    operating point is as told, unless a `search` of the vibration is asked for.
    """
    screened = screen(machine, window)
    if not search and (point := point_as_told(machine, window)):
        return indicators(machine, screened, point)
    _, point = find_operating_point(machine, screened, OperatingState(), Elapsed(), thorough=True)
    return indicators(machine, screened, point)


def indicators(machine: Machine, screened: Screened, point: OperatingPoint) -> Measurement:
    if point.unheard:
        health = [each if each in UNUSABLE else "flat" for each in screened.health]
        screened = replace(screened, health=health)
    window, integrals = screened.window, screened.integrals(point.band_bottom_hz)
    channels = tuple(
        _channel(machine, screened, row, point.band_bottom_hz, velocity_mm_s, displacement_um)
        for row, (velocity_mm_s, displacement_um) in enumerate(zip(*integrals, strict=True))
    )
    readings = tuple(
        Reading(row, window.sensors[row], screened.statistics[row], channels[row])
        for row in screened.rows
    )
    return Measurement(window, screened.transform, point, channels, readings)


def _channel(
    machine: Machine,
    screened: Screened,
    row: int,
    low_hz: float,
    velocity_mm_s: float,
    displacement_um: float,
) -> ChannelReport:
    window, health, stats = screened.window, screened.health[row], screened.statistics[row]
    sensor = window.sensors[row]
    unknown = _cannot_tell(sensor, health, window, low_hz)
    if health in UNUSABLE:
        unknown["iso_zone"] = unknown["velocity_rms_mm_s"]
        return ChannelReport(sensor.name, window.rate_hz, health, unknown=unknown)
    values = {
        "mean_g": stats.mean,
        "rms_g": stats.rms,
        "peak_g": stats.peak,
        "peak_to_peak_g": stats.peak_to_peak,
        "crest": stats.crest,
        "skewness": stats.skewness,
        "kurtosis": stats.kurtosis,
        "velocity_rms_mm_s": velocity_mm_s,
        "displacement_rms_um": displacement_um,
    }
    known = {name: rounded(value) for name, value in values.items() if name not in unknown}
    zone, hum_mm_s = None, screened.hum_mm_s.get(row, 0.0)
    if "velocity_rms_mm_s" in unknown:
        unknown["iso_zone"] = unknown["velocity_rms_mm_s"]
    elif machine.iso is None:
        unknown["iso_zone"] = "no ISO class was given (--iso, or `iso` in a config)"
    else:
        zone = machine.iso.zone(known["velocity_rms_mm_s"], known["displacement_rms_um"])
        # A shaft that turns at the mains frequency looks the same, so no all-clear is given.
        if zone < "C" <= machine.iso.zone(hum_mm_s, 0.0):
            zone = None
            unknown["iso_zone"] = (
                f"{hum_mm_s:.3g} mm/s was taken out as mains hum. If that line goes when "
                "the machine stops, it is real vibration, and too high"
            )
    if window.rate_hz < 2 * BAND_TOP_HZ and "velocity_rms_mm_s" in known:
        unknown["iso_band"] = (
            f"velocity is measured only up to {window.rate_hz / 2:.0f} Hz of the ISO band's "
            f"{BAND_TOP_HZ:g}, so it and its zone are lower bounds"
        )
    return ChannelReport(
        sensor.name,
        window.rate_hz,
        health,
        peak_count=stats.peak_count,
        iso_zone=zone,
        unknown=unknown,
        heard_at=None,
        **known,
    )


def third_octave_bands(measurement: Measurement) -> Survey:
    """The base-ten bands of IEC 61260, from 10 Hz to the top of the spectrum."""
    numbers = np.arange(10, int(10 * np.log10(measurement.transform.top_hz) - 0.5) + 2)
    rms_g = measurement.transform.band_rms(10 ** ((numbers - 0.5) / 10))
    return Survey(
        tuple(rounded(centre_hz, 3) for centre_hz in 10 ** (numbers[:-1] / 10)),
        {
            reading.sensor.name: tuple(rounded(value, 3) for value in rms_g[reading.row])
            for reading in measurement.readings
            if reading.sensor.calibrated
        },
    )


def _cannot_tell(sensor: Sensor, health: str, window: Window, low_hz: float) -> dict[str, str]:
    if health in UNUSABLE:
        return dict.fromkeys(INDICATORS, PROBLEMS[health][0])
    if not sensor.calibrated:
        reason = "the unit is not known (--unit, or `unit` in a config)"
        return {name: reason for name in INDICATORS if name not in _RATIOS}
    if health == "ski_slope":
        return dict.fromkeys(_INTEGRALS, PROBLEMS[health][0])
    if window.rate_hz < _SLOWEST_RATE * low_hz:
        reason = f"the ISO band needs a sample rate of {_SLOWEST_RATE * low_hz:g} Hz at the least"
        return dict.fromkeys(_INTEGRALS, reason)
    if window.duration_s * low_hz < _FEWEST_CYCLES:
        reason = f"the ISO band needs a window of {_FEWEST_CYCLES / low_hz:g} s or more"
        return dict.fromkeys(_INTEGRALS, reason)
    return {}
