"""A test's trend, which is kept for good: a point for each second of running, coarser with age."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Self, TypeVar

from rigwatch.models.report.records import INDICATORS, Report, Survey, rounded

Key = TypeVar("Key")
Table = dict[str, dict[str, float]]
Range = tuple[float, float]

# A whole test keeps between this many points and twice as many, and more towards its end, where a
# point spans at most this share of its age. That is under 1,700 points in all.
_FEWEST_POINTS, _AGE_SHARE = 512, 1 / 32
# A merged point keeps the highest of these, so that no burst is averaged away.
_HIGHEST = ("peak_g", "peak_to_peak_g")


@dataclass(frozen=True, slots=True)
class TrendPoint:
    """The mean of so many running `windows`, of which the last was at `time_s` and `test_h`.

    It is stored, so new fields need defaults. `sensors` has each one's indicators, `envelope_g`
    and `spectrum_g` each bearing's defect lines, and `bands_g` each sensor's third octaves.
    `ranges` has the lowest and highest reading of each value that was read more than once.
    """

    time_s: float
    test_h: float
    windows: int = 1
    speed_rpm: float | None = None
    sensors: Table = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    envelope_g: Table = field(default_factory=dict)
    spectrum_g: Table = field(default_factory=dict)
    centre_hz: tuple[float, ...] = ()
    bands_g: dict[str, tuple[float, ...]] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)

    @classmethod
    def of(cls, report: Report, survey: Survey | None) -> Self:
        point = cls(
            report.time.timestamp(),
            report.test_h or 0.0,
            speed_rpm=report.speed_rpm,
            sensors={
                channel.name: {
                    name: value
                    for name in INDICATORS
                    if (value := getattr(channel, name)) is not None
                }
                for channel in report.channels
            },
            values={name: v.value for name, v in report.values.items() if v.value is not None},
            units={name: v.unit for name, v in report.values.items()},
        )
        if survey is None:
            return point
        for level in survey.defects:
            point.envelope_g.setdefault(level.bearing, {})[level.line] = level.envelope_g
            point.spectrum_g.setdefault(level.bearing, {})[level.line] = level.spectrum_g
        return replace(point, centre_hz=survey.centre_hz, bands_g=survey.rms_g)

    @classmethod
    def between_windows(cls, report: Report) -> Self:
        """Only the values that were read since the report's window, to be merged into its point."""
        read = {name: v for name, v in report.values.items() if v.time}
        return cls(
            report.time.timestamp(),
            report.test_h or 0.0,
            windows=0,
            units={name: v.unit for name, v in read.items()},
            ranges={name: (v.value, v.value) for name, v in read.items() if v.value is not None},
        )

    def labelled_values(self) -> dict[str, float]:
        """By name and unit, such as "oil [°C]"."""
        return {self._label(name): number for name, number in self.values.items()}

    def labelled_ranges(self) -> dict[str, dict[str, float]]:
        """Each value's "lowest" and "highest", by the same labels."""
        return {
            self._label(name): {"lowest": lowest, "highest": highest}
            for name, (lowest, highest) in self.ranges.items()
        }

    def _label(self, name: str) -> str:
        return f"{name} [{self.units.get(name) or '-'}]"

    @property
    def second(self) -> int:
        """Of the test's running time."""
        return int(3600 * self.test_h)


def crowded(seconds: Sequence[int]) -> list[list[int]]:
    """Of a test's points in order, the runs that are due to become one.

    Each span is a power of two and begins at a multiple of itself, so a merged point lies wholly
    within any later span.
    """

    def span(second: int) -> tuple[int, int]:
        last = seconds[-1]
        longest_s = min((last - second) * _AGE_SHARE, last / _FEWEST_POINTS)
        power = max(int(longest_s).bit_length() - 1, 0)
        return power, second >> power

    runs = (list(run) for _, run in groupby(seconds, span))
    return [run for run in runs if len(run) > 1]


def merged(points: Sequence[TrendPoint]) -> TrendPoint:
    """Give them in order. Each number is the mean over the points that have it."""
    weights = [point.windows for point in points]
    surveyed = [point for point in points if point.bands_g]
    bands = _table_mean(
        [{name: dict(enumerate(g)) for name, g in p.bands_g.items()} for p in points], weights
    )
    return replace(
        points[-1],
        windows=sum(weights),
        speed_rpm=_mean((point.speed_rpm for point in points), weights),
        sensors=_table_mean([point.sensors for point in points], weights),
        values=_row_mean([point.values for point in points], weights, highest=()),
        units={name: unit for point in points for name, unit in point.units.items()},
        envelope_g=_table_mean([point.envelope_g for point in points], weights),
        spectrum_g=_table_mean([point.spectrum_g for point in points], weights),
        centre_hz=max((point.centre_hz for point in surveyed), key=len, default=()),
        bands_g={name: tuple(rounded(g, 3) for g in row.values()) for name, row in bands.items()},
        ranges=_ranges(points),
    )


def _ranges(points: Sequence[TrendPoint]) -> dict[str, Range]:
    readings: dict[str, list[float]] = {}
    for point in points:
        for name, number in point.values.items():
            readings.setdefault(name, []).append(number)
        for name, extremes in point.ranges.items():
            readings.setdefault(name, []).extend(extremes)
    return {name: (min(each), max(each)) for name, each in readings.items() if len(each) > 1}


def _table_mean(
    tables: Sequence[Mapping[str, Mapping[Key, float]]], weights: Sequence[int]
) -> dict[str, dict[Key, float]]:
    owners = dict.fromkeys(owner for table in tables for owner in table)
    return {name: _row_mean([table.get(name, {}) for table in tables], weights) for name in owners}


def _row_mean(
    rows: Sequence[Mapping[Key, float]], weights: Sequence[int], highest: Sequence[str] = _HIGHEST
) -> dict[Key, float]:
    means = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        if key in highest:
            means[key] = max(row[key] for row in rows if key in row)
        elif (mean := _mean((row.get(key) for row in rows), weights)) is not None:
            means[key] = mean
    return means


def _mean(numbers: Iterable[float | None], weights: Sequence[int]) -> float | None:
    known = [pair for pair in zip(numbers, weights, strict=True) if pair[0] is not None]
    total = sum(weight for _, weight in known)
    return rounded(sum((x or 0) * weight for x, weight in known) / total) if known else None
