"""The health indicator: a bearing's vibration over its own healthy level, band by band.

Levels are natural logarithms of RMS, so a rise is the logarithm of a ratio.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rigwatch.dsp.transform import Transform
from rigwatch.models.baseline.healthy import HealthyLevels, Lesson
from rigwatch.models.measure.measurement import Reading

BANDS = 5
# The bands span five octaves below the top, which an industrial accelerometer does not pass.
_TOP_HZ, _SPAN = 16_000.0, 32
# Unbalance and misalignment lie below this order, and the race frequencies of most bearings above.
_LOWEST_ORDER = 3.3
# Leakage from the shaft's lines has died away by this bin, so the rest needs no costly taper.
_TAPERED_BINS = 384
# The median of this many windows ignores two knocks.
MEDIAN_WINDOWS = 5


@dataclass(frozen=True, slots=True)
class Levels:
    """One window at one bearing: each band, then the loudest sensor's overall RMS.

    `setup` names the rate and the sensors that it was heard with. `speed_offset` is what the speed
    adds to its duty's levels, and `scatter` the chance error of the narrowest band's.
    """

    setup: str
    values: tuple[float, ...]
    speed_offset: float
    scatter: float


@dataclass(frozen=True, slots=True)
class Rise:
    """Over the healthy level, as the median of the last few windows."""

    bands: tuple[float, ...]
    rms: float
    healthy_rms: float
    healthy_power: float
    added_power: float
    scatter: float

    @property
    def overall(self) -> float:
        """The greater of two rises in RMS: of the bands as they are, and evened out, so that a
        loud gear or fan in one band hides no other.
        """
        evened = sum(math.exp(2 * band) for band in self.bands) / BANDS
        return math.log(max(evened, 1 + self.added_power / self.healthy_power)) / 2

    @property
    def broad(self) -> float:
        """What most bands have risen by. Poor lubrication or a new tone lifts only one."""
        return sorted(self.bands)[BANDS // 2]


@dataclass(frozen=True, slots=True)
class Gauge:
    """A bearing's latest rises over its healthy levels. The baseline saw the last as `changed`."""

    recent: tuple[tuple[float, ...], ...] = ()
    changed: bool = False

    def first_lesson(self, levels: Levels, *, worn: bool) -> Lesson:
        """A duty first met when `worn` must not take the wear for its healthy level."""
        values = [value - levels.speed_offset for value in levels.values]
        if self.recent and worn:
            values = [v - rise for v, rise in zip(values, _median(self.recent), strict=True)]
        return Lesson(levels.setup, tuple(values), first=True)

    def read(
        self, levels: Levels, healthy: HealthyLevels, *, changed: bool
    ) -> tuple["Gauge", Rise]:
        pairs = zip(levels.values, healthy.values, strict=True)
        rises = tuple(round(value - levels.speed_offset - usual, 3) for value, usual in pairs)
        recent = (*self.recent[1 - MEDIAN_WINDOWS :], rises)
        *bands, rms = _median(recent)
        powers = [math.exp(2 * usual) for usual in healthy.values[:BANDS]]
        added = sum(power * math.expm1(2 * b) for power, b in zip(powers, bands, strict=True))
        healthy_rms = healthy.values[-1] + levels.speed_offset
        return Gauge(recent, changed), Rise(
            tuple(bands), rms, healthy_rms, sum(powers), added, levels.scatter
        )


def later_lesson(levels: Levels, healthy: HealthyLevels, *, steady: bool) -> Lesson:
    """A `steady` bearing goes on refining its levels. Any other may only lower them, so that run-in
    still fades.
    """
    values = [value - levels.speed_offset for value in levels.values]
    taught = values if steady else map(min, values, healthy.values)
    return Lesson(levels.setup, tuple(taught), first=False)


@dataclass(frozen=True, slots=True)
class BandPowers:
    """Every sensor's power in each band, for the bearings of a shaft with this nominal speed."""

    rows: list[list[float]]
    top_hz: float
    scatter: float


def band_powers(transform: Transform, nominal_rpm: float | None) -> BandPowers:
    bins, top_hz = transform.bins, min(transform.top_hz, _TOP_HZ)
    edges = _edges(top_hz, transform.resolution_hz, nominal_rpm or 0.0)
    powers = np.empty((bins.shape[0], BANDS))
    for band, (low, high) in enumerate(pairwise(edges)):
        part, gain = bins[:, low:high], 1 / 2
        if low < _TAPERED_BINS:
            part = 2 * part - bins[:, low - 1 : high - 1] - bins[:, low + 1 : high + 1]
            gain = 1 / 12
        powers[:, band] = gain * np.vecdot(part, part).real
    scatter = 1 / math.sqrt(2 * max(edges[1] - edges[0], 1))
    return BandPowers(powers.tolist(), top_hz, scatter)


def band_levels(
    bands: BandPowers, readings: Sequence[Reading], rows: Sequence[int], speed_ratio: float
) -> Levels:
    """`rows` are those of all the bearing's sensors, and `readings` of those that work.

    Within a duty, vibration is taken to grow in proportion to the speed's ratio to the duty's own.
    """
    powers = map(sum, zip(*(bands.rows[reading.row] for reading in readings), strict=True))
    loudest = max(reading.statistics.rms for reading in readings) ** 2
    # Below this share of the whole signal lies only the rounding of float32.
    floor = 1e-12 * loudest
    values = tuple(math.log(power + floor) / 2 for power in (*powers, loudest))
    heard = sum(1 << rows.index(reading.row) for reading in readings)
    return Levels(
        f"{rate_step(bands.top_hz)}:{heard:x}", values, math.log(speed_ratio), bands.scatter
    )


def rate_step(top_hz: float) -> int:
    """Spectra that end within a step of each other have much the same bands."""
    return round(4 * math.log(min(top_hz, _TOP_HZ)))


@lru_cache(maxsize=64)
def _edges(top_hz: float, resolution_hz: float, rpm: float) -> tuple[int, ...]:
    low_hz = min(max(top_hz / _SPAN, _LOWEST_ORDER * rpm / 60), top_hz / 2)
    edges = np.geomspace(low_hz, top_hz, BANDS + 1) / resolution_hz
    return tuple(max(int(edge), 1) for edge in edges)


def _median(recent: Sequence[Sequence[float]]) -> list[float]:
    """Windows not yet seen count as healthy."""
    unseen = (0.0,) * (MEDIAN_WINDOWS - len(recent))
    return [sorted(column + unseen)[MEDIAN_WINDOWS // 2] for column in zip(*recent, strict=True)]
