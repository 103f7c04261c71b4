"""The limits of a sensor whose bearing is new, until it has a baseline again.

They are those of the sound machine before the change, so that a bad fit, or a fault that was never
the bearing's, is not learned as normal.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rigwatch.models.baseline.bands import ENVELOPE_HZ, RESONANT_SHARES, RISE_DB, STANDARD, Levels
from rigwatch.models.baseline.causes import STEP_DB
from rigwatch.models.baseline.duties import Baseline, Duty
from rigwatch.models.baseline.neighbours import borrowed_bounds
from rigwatch.models.baseline.profile import Bounds
from rigwatch.models.measure.measurement import Measurement, Reading


def former_bounds(
    duties: Sequence[Duty],
    duty: Duty,
    light_load: float,
    reading: Reading,
    levels: Levels,
    measurement: Measurement,
) -> Bounds | None:
    """Sound bearings on one rig differ by up to 7 dB in a high band, and 19 dB in a low one.

    The band that had risen most must also have fallen since, or be back under its old limit.
    """
    name = reading.sensor.name
    lenders = [
        replace(each, sensors={name: Baseline(profiles={STANDARD: former.spectrum})})
        for each in duties
        if (former := each.of(name).former)
    ]
    more_db = np.array([*(2 * RISE_DB * RESONANT_SHARES), *(RISE_DB for _ in ENVELOPE_HZ)])
    own = duty.of(name).former
    former = own or next((f for each in duties if (f := each.of(name).former)), None)
    band = (
        levels.names.index(former.worst_band)
        if former and former.worst_band in levels.names
        else None
    )
    if former and band is not None and not own:
        # A new duty's own allowance is about another step.
        more_db[band] = min(more_db[band], max(former.excess_db - 2 * STEP_DB, 0))
    bounds = borrowed_bounds(lenders, duty.place, light_load, reading, levels, measurement, more_db)
    if bounds and own and band is not None:
        limit_db = own.spectrum.bounds(levels.scale, measurement.window).limit_db[band]
        still_high_db = limit_db + max(own.excess_db - STEP_DB, 0)
        bounds.rise_db[band] = min(bounds.rise_db[band], still_high_db - bounds.usual_db[band])
    return bounds
