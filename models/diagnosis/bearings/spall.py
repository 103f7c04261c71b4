"""A spall's length, from the time between an element's entry and its exit.

Entry unloads the element, which gives a small low-frequency step. At the exit it strikes the far
edge and rings the housing. Passages are averaged about that impact, and the step is sought
before it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float32, Float64
from rigwatch.dsp.maxima import spaced_maxima
from rigwatch.models.diagnosis.bearings.families import OUTER
from rigwatch.models.machine.kinematics import Geometry

# Each half of the passages is averaged by itself, and needs this many.
_FEWEST_PASSAGES = 6
# Entry and exit are each placed to a sample or two, so a shorter gap is too coarse a measure.
_FEWEST_SAMPLES = 12
# An impact starts where its slope first passes this share of its steepest.
_ONSET = 0.3
# The step must stand this far above the RMS of the calm before it.
_ABOVE_CALM = 10.0
# The step's slope stays under this share of the impact's, or it is an impact itself.
_GENTLER = 0.15
# The two halves must give the same time, to this share.
_AGREEMENT = 0.15


def spall_length_mm(
    samples: Float32, rate_hz: float, defect_hz: float, race: str, geometry: Geometry
) -> float | None:
    """The length of raceway rolled from entry to impact, or None, as is usual, if unresolved.

    `defect_hz` is that race's measured line, which gives the cage's speed with its slip. An element
    that bridges a spall meets the far edge early, so the spall may be up to twice this long.
    """
    period = round(rate_hz / defect_hz)
    if not 4 * _FEWEST_SAMPLES <= period <= samples.size // (2 * _FEWEST_PASSAGES + 2):
        return None
    onsets = _onsets(samples, period)
    if onsets.size < 2 * _FEWEST_PASSAGES:
        return None
    before = period // 2
    passages = samples[onsets[:, None] + np.arange(-before, _FEWEST_SAMPLES)].astype(np.float64)
    first, second = (_gap(half, before) for half in np.array_split(passages, 2))
    if first is None or second is None or abs(first - second) > _AGREEMENT * max(first, second):
        return None

    across_mm = geometry.element_diameter_mm * math.cos(math.radians(geometry.contact_angle_deg))
    raceway_mm = geometry.pitch_diameter_mm + (across_mm if race == OUTER else -across_mm)
    turns = (first + second) / 2 / rate_hz * defect_hz / geometry.elements
    return math.pi * raceway_mm * turns


def _onsets(samples: Float32, period: int) -> NDArray[np.intp]:
    """Where the strong impacts start. An inner race's are weak outside the load zone."""
    slope = np.abs(np.diff(samples))
    peaks = spaced_maxima(slope, max(0.7 * period, 1))
    peaks = peaks[(peaks >= period) & (peaks < slope.size - period)]
    if peaks.size:
        peaks = peaks[slope[peaks] >= 0.5 * np.quantile(slope[peaks], 0.9)]
    reach = period // 8
    rising = slope[peaks[:, None] + np.arange(-reach, 1)] >= _ONSET * slope[peaks, None]
    return np.asarray(peaks - reach + rising.argmax(axis=1), np.intp)


def _gap(passages: Float64, onset: int) -> float | None:
    """Samples from the step to the impact."""
    # An anti-aliasing filter rings just before an impact.
    lead = passages.mean(axis=0)[: onset - _FEWEST_SAMPLES // 2]
    calm = lead[: onset // 3]
    level = np.abs(lead - calm.mean())
    height = level.max()
    impact_slope = np.abs(np.diff(passages[:, onset:])).max(axis=1).mean()
    if height <= _ABOVE_CALM * calm.std() or np.abs(np.diff(lead)).max() > _GENTLER * impact_slope:
        return None
    # The step starts where the straight line through its first rise leaves the calm.
    half = int((level > 0.5 * height).argmax())
    feet = np.flatnonzero(level[:half] < 0.15 * height)
    if not feet.size or level[: feet[-1] + 1].max() > 0.25 * height:
        return None
    foot = int(feet[-1])
    rise = (half - foot) * height / (level[half] - level[foot])
    entry = foot - rise * level[foot] / height
    gap = onset - entry
    # A slow swell that lasts until the impact is a tone, and no event of its own.
    if entry < calm.size or gap < max(_FEWEST_SAMPLES, 2 * rise):
        return None
    # The acceleration of a step dies away again before the impact.
    return float(gap) if level[half:].min() < 0.5 * height else None
