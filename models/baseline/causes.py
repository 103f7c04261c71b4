"""What a sudden rise in the spectrum looks like."""

from collections.abc import Sequence
from statistics import median
from typing import Literal

import numpy as np

from rigwatch.dsp.combs import centre_bin
from rigwatch.dsp.transform import HANN_BANDWIDTH_BINS
from rigwatch.models.baseline.bands import BAND_REACH, CENTRES_HZ, RISE_DB, THIRDS, line_shares_db
from rigwatch.models.baseline.rises import Rise, highest, highest_band
from rigwatch.models.measure.measurement import Measurement

Cause = Literal["load", "sensor", "neighbour", "machine", "wear"]
# The causes that are no fault of this machine's.
EXTERNAL: frozenset[Cause | None] = frozenset({"load", "sensor", "neighbour"})
# A rise is a step if it is this far above where the last minutes were. It has grown once it is
# this far above where it began.
STEP_DB = 3.0
# Unbalance and misalignment lie at up to this order.
SHAFT_ORDERS = 3


def cause_of_step(
    rises: Sequence[Rise],
    risen: Sequence[Rise],
    measurement: Measurement,
    speeds_hz: Sequence[float],
) -> Cause:
    """What a sudden rise in the spectrum looks like. Sudden damage can look like any of these."""
    spectra = [rise for rise in rises if rise.thirds_db.size]
    worst = max(risen, key=lambda rise: highest(rise.thirds_db))
    moved = [
        r for r in spectra if highest(np.abs(r.rise_db[THIRDS]) - 2 * r.spread_db[THIRDS]) > STEP_DB
    ]
    if len(moved) == 1:
        low_db, middle_db, high_db = np.percentile(worst.thirds_db, (20, 50, 80))
        # A change of gain moves most bands alike.
        if high_db - low_db < STEP_DB < middle_db:
            return "sensor"
    if _is_hiss(worst, measurement):
        return "machine"
    lifted = np.flatnonzero(worst.rise_db[THIRDS] - 2 * worst.spread_db[THIRDS] > STEP_DB)
    order = _order(worst, measurement, speeds_hz)
    # Load lifts a mesh or a blade's line, and leaves a shaft's first orders as they are.
    top_hz = SHAFT_ORDERS * max(speeds_hz, default=0) * BAND_REACH
    if order and order <= SHAFT_ORDERS and (CENTRES_HZ[lifted] < top_hz).all():
        return "machine"
    lone = lifted.size and CENTRES_HZ[lifted[-1]] < BAND_REACH**2 * CENTRES_HZ[lifted[0]]
    if order is None and lone:
        return "neighbour" if speeds_hz else "machine"
    return "load" if measurement.point.load is None else "machine"


def _is_hiss(rise: Rise, measurement: Measurement) -> bool:
    """Whether noise has risen in a few bands. A load lifts lines, or the spectrum as a whole."""
    band = rise.worst_third()
    if rise.rise_db.item(band) <= median(rise.thirds_db.tolist()) + RISE_DB:
        return False
    return line_shares_db(measurement.transform, rise.row, slice(band, band + 1)).item() < STEP_DB


def is_tone(rises: Sequence[Rise], measurement: Measurement) -> bool:
    """Whether one line has most of the third octave that is furthest over its limit.

    Noise that rings a resonance is far wider than a line.
    """
    spectra = (rise for rise in rises if rise.thirds_db.size)
    if not (worst := max(spectra, key=Rise.thirds_excess_db, default=None)):
        return False
    spectrum, centre_hz = measurement.transform, CENTRES_HZ.item(worst.worst_third())
    band = spectrum.span(centre_hz / BAND_REACH, centre_hz * BAND_REACH)
    powers = np.square(spectrum.amplitude()[worst.row, band])
    # Under a Hann taper, a line's power is that of its tallest bin over this many bins.
    return bool(2 * HANN_BANDWIDTH_BINS * powers.max() > powers.sum())


def _order(rise: Rise, measurement: Measurement, speeds_hz: Sequence[float]) -> int | None:
    """The lowest order of any shaft that the worst band's tallest line is."""
    spectrum = measurement.transform
    centre_hz = CENTRES_HZ.item(highest_band(rise.rise_db[THIRDS]))
    amplitude, near = spectrum.amplitude()[rise.row], centre_hz / spectrum.resolution_hz
    line_hz = centre_bin(amplitude, near, 0.2 * near) * spectrum.resolution_hz
    reach_hz = spectrum.resolution_hz / 4 + 0.003 * line_hz
    orders = ((round(line_hz / hz), hz) for hz in speeds_hz)
    return min((n for n, hz in orders if n and abs(line_hz - n * hz) <= reach_hz), default=None)
