"""Which of a machine's trends has changed most, so that it can be shown first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rigwatch.models.report.records import rounded

Columns = Mapping[str, Mapping[str, Sequence[float | None]]]

# The more familiar indicator comes first, unless another has changed clearly more, in decibels.
_INDICATORS, _NEARLY_AS_MUCH = ("velocity_rms_mm_s", "rms_g", "kurtosis", "peak_g", "crest"), 0.7
# By judgement. A sound bearing's defect lines are noise, which varies more than a level does.
_LEAST_INDICATOR_RATIO, _LEAST_DEFECT_RATIO = 1.5, 3.0
# Medians of this many points, so that one knock is no change.
_MEDIAN_POINTS = 5


@dataclass(frozen=True, slots=True)
class Change:
    """A sensor's indicator or a bearing's defect line, with its highest level over its lowest."""

    owner: str
    name: str
    ratio: float


def changed_indicator(sensors: Columns, running: Sequence[bool]) -> Change | None:
    """Only points at which the machine was running count, since a stop changes every level."""
    changes = [
        Change(
            sensor, name, _ratio([v for v, on in zip(columns[name], running, strict=True) if on])
        )
        for name in _INDICATORS
        for sensor, columns in sensors.items()
    ]
    most = max((change.ratio for change in changes), default=0)
    if most < _LEAST_INDICATOR_RATIO:
        return None
    name = next(change.name for change in changes if change.ratio >= most**_NEARLY_AS_MUCH)
    return max((change for change in changes if change.name == name), key=lambda c: c.ratio)


def changed_defect(defects: Columns) -> Change | None:
    changes = [
        Change(bearing, line, _ratio(column))
        for bearing, columns in defects.items()
        for line, column in columns.items()
    ]
    most = max(changes, key=lambda change: change.ratio, default=None)
    return most if most and most.ratio >= _LEAST_DEFECT_RATIO else None


def _ratio(column: Sequence[float | None]) -> float:
    """The highest running median over the lowest, or 1 if there are no values."""
    values = np.array([value for value in column if value and value > 0])
    if not values.size:
        return 1.0
    # It is odd, and short enough to leave a few early points a median of their own.
    length = min(_MEDIAN_POINTS, 1 + 2 * (values.size // 9))
    levels = np.median(sliding_window_view(values, length), axis=1)
    return rounded(float(levels.max() / levels.min()), 3)
