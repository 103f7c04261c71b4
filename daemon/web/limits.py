"""One sensor's bands beside the limits that its baseline sets, in a spectrum's own terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from rigwatch.daemon.channels.speed_range import changing, speeds_rpm
from rigwatch.daemon.web.spectra import Trace
from rigwatch.dsp.transform import Transform
from rigwatch.models.baseline.bands import CARRIER, CENTRES_HZ, ENVELOPE_HZ, STANDARD, band_levels
from rigwatch.models.baseline.duties import Duty, nearest
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import measure
from rigwatch.models.report.records import rounded

Kind = Literal["third", "envelope", "own"]
_HALF_THIRD = 10**0.05


@dataclass(frozen=True, slots=True)
class BandLimit:
    """`level` and `limit` are the peak g of one line with the band's whole RMS.

    In the envelope they are depths of modulation, which its mean turns into g.
    """

    kind: Kind
    name: str
    low_hz: float
    high_hz: float
    level: float
    limit: float
    rise_db: float
    limit_db: float
    risen: bool


def duty_of(duties: Sequence[Duty], trace: Trace) -> Duty | None:
    """Of those at the trace's speed and load, the one that the machine was last in."""
    if changing(speeds_rpm(trace.window)):
        return None
    alike = nearest(duties, trace.shaft_hz and 60 * trace.shaft_hz, trace.window.duty_load)
    return next((duty for duty in alike if not duty.on_trial), None)


def watched_band_hz(spectrum: Transform) -> tuple[float, float]:
    """The band whose envelope has a baseline."""
    low, high = CARRIER
    return rounded(low * spectrum.top_hz), rounded(high * spectrum.top_hz)


def band_limits(machine: Machine, duty: Duty, trace: Trace) -> list[BandLimit]:
    profiles = duty.of(trace.window.sensors[0].name).profiles
    if not any(profile.learned for profile in profiles.values()):
        return []
    measured = measure(machine, trace.window)
    if not measured.readings:
        return []
    limits = []
    for levels in band_levels(measured.transform, machine.bands, trace.shaft_hz):
        if not (profile := profiles.get(levels.key)) or not profile.learned:
            continue
        usual_db, limits_db, _ = profile.bounds(levels.scale, trace.window)
        rises_db = levels.levels_db[0] - usual_db
        places = _places(machine, levels.key, trace.shaft_hz)
        rows = zip(places, levels.names, levels.levels_db[0], rises_db, limits_db, strict=False)
        for (kind, *edges_hz), name, level_db, rise_db, limit_db in rows:
            if math.isfinite(excess_db := float(rise_db - limit_db)):
                level = 10 ** (level_db / 20) * (1 if kind == "envelope" else math.sqrt(2))
                figures = (*edges_hz, level, level / 10 ** (excess_db / 20), rise_db, limit_db)
                low_hz, high_hz, level, limit, rise, most = (rounded(v, 4) for v in figures)
                limits.append(
                    BandLimit(kind, name, low_hz, high_hz, level, limit, rise, most, excess_db > 0)
                )
    return limits


def _places(
    machine: Machine, key: str, shaft_hz: float | None
) -> Iterator[tuple[Kind, float, float]]:
    if key == STANDARD:
        yield from (("third", hz / _HALF_THIRD, hz * _HALF_THIRD) for hz in CENTRES_HZ.tolist())
        yield from (("envelope", hz, 2 * hz) for hz in ENVELOPE_HZ)
    for band in machine.bands:
        if band.key == key and (span_hz := band.span_hz(shaft_hz)):
            yield "own", *span_hz
