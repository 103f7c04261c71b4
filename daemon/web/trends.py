"""A machine's history, as columns to plot and as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import TypeAlias

from rigwatch.daemon.web.changed import Change, changed_defect, changed_indicator
from rigwatch.daemon.web.value_trends import ValueTrend, value_trends
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.report.records import INDICATORS, Report, Survey
from rigwatch.models.report.values import Value

# About one for every two pixels of a plot.
MOST_POINTS = 400
_PLOTTED = (
    "velocity_rms_mm_s",
    "displacement_rms_um",
    "rms_g",
    "peak_g",
    "crest",
    "kurtosis",
    "iso_alarm_mm_s",
    "iso_trip_mm_s",
)
_QUANTILES = ("p10_h", "p50_h", "p90_h")
_CHANNEL_COLUMNS = (*INDICATORS, "iso_zone", "iso_alarm_mm_s", "iso_trip_mm_s")
_CSV_HEADER = (
    *("time", "machine", "state", "speed_rpm", "sensor", "health"),
    *_CHANNEL_COLUMNS,
    "bearing",
    *(f"life_{name}" for name in _QUANTILES),
)

Column: TypeAlias = list[float | None]
Table: TypeAlias = dict[str, dict[str, Column]]


@dataclass(frozen=True, slots=True)
class Trends:
    """`sensors` and `life` go by `time_s`; `defects` and `bands_g` by `survey_time_s`."""

    time_s: list[float]
    speed_rpm: Column
    zones_mm_s: tuple[float, float, float] | None
    survey_time_s: list[float]
    centre_hz: tuple[float, ...]
    sensors: Table = field(default_factory=dict)
    life: Table = field(default_factory=dict)
    defects: Table = field(default_factory=dict)
    bands_g: dict[str, list[tuple[float, ...]]] = field(default_factory=dict)
    limits: dict[str, list[tuple[object, ...]]] = field(default_factory=dict)
    changed_indicator: Change | None = None
    changed_defect: Change | None = None
    values: dict[str, ValueTrend] = field(default_factory=dict)
    has_waveform: bool = True
    # They begin with this test.
    test: str | None = None


def trends_of(
    machine: Machine,
    reports: Sequence[Report],
    surveys: Sequence[tuple[Report, Survey]],
    sensors: Iterable[Sensor] = (),
    readings: Iterable[Report] = (),
) -> Trends:
    """`sensors` give the user's own limits. `readings` hold the values read between windows."""
    trends = Trends(
        [report.time.timestamp() for report in reports],
        [report.speed_rpm for report in reports],
        machine.iso.velocity_mm_s if machine.iso else None,
        [report.time.timestamp() for report, _ in surveys],
        max((survey.centre_hz for _, survey in surveys), key=len, default=()),
        limits={sensor.name: list(map(astuple, sensor.limits)) for sensor in sensors},
        values=value_trends(machine, [*reports, *readings]),
        has_waveform=machine.has_waveform,
    )
    for index, report in enumerate(reports):
        for channel in report.channels:
            for name in _PLOTTED:
                column = _column(trends.sensors, channel.name, name, len(reports))
                column[index] = getattr(channel, name)
        for bearing, life in report.life.items():
            for name in _QUANTILES:
                _column(trends.life, bearing, name, len(reports))[index] = getattr(life, name)
    for index, (_, survey) in enumerate(surveys):
        for level in survey.defects:
            column = _column(trends.defects, level.bearing, level.line, len(surveys))
            column[index] = level.envelope_g
        for sensor, rms_g in survey.rms_g.items():
            trends.bands_g.setdefault(sensor, [()] * len(surveys))[index] = rms_g
    running = [report.state == "running" for report in reports]
    return replace(
        trends,
        changed_indicator=changed_indicator(trends.sensors, running),
        changed_defect=changed_defect(trends.defects),
    )


def _column(table: Table, owner: str, name: str, length: int) -> Column:
    columns = table.setdefault(owner, {})
    if name not in columns:
        columns[name] = [None] * length
    return columns[name]


def value_units(machine: Machine, last: Report | None) -> dict[str, str]:
    """The values that get a column in the CSV."""
    units = {spec.name: spec.unit for spec in machine.values}
    return units | {name: value.unit for name, value in (last.values if last else {}).items()}


def csv_header(units: Mapping[str, str]) -> tuple[str, ...]:
    return *_CSV_HEADER, *(f"{name} [{unit}]" for name, unit in units.items())


def csv_rows(
    report: Report, bearings: dict[str, str | None], units: Mapping[str, str]
) -> list[tuple[object, ...]]:
    """One for each sensor, or one for values that were read between windows.

    `bearings` names each sensor's, and `units` are those of the values' columns.
    """
    values = [_cell(report.values.get(name), unit) for name, unit in units.items()]
    rows = _sensor_rows(report, bearings)
    if not rows and any(cell is not None for cell in values):
        rows = [(_utc(report), report.machine, *[None] * (len(_CSV_HEADER) - 2))]
    return [(*row, *values) for row in rows]


def _cell(value: Value | None, unit: str) -> float | str | None:
    """One that was read at another time has a row of its own. One in another unit says so."""
    if value is None or value.value is None or value.time:
        return None
    return value.value if value.unit == unit else f"{value.value} {value.unit}"


def _utc(report: Report) -> str:
    return report.time.isoformat().replace("+00:00", "Z")


def _sensor_rows(report: Report, bearings: dict[str, str | None]) -> list[tuple[object, ...]]:
    time = _utc(report)
    return [
        (
            *(time, report.machine, report.state, report.speed_rpm, channel.name, channel.sensor),
            *(getattr(channel, name) for name in _CHANNEL_COLUMNS),
            bearing := bearings.get(channel.name),
            *(getattr(report.life.get(bearing or ""), name, None) for name in _QUANTILES),
        )
        for channel in report.own_channels
    ]


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """Text is quoted, so that a spreadsheet that splits at semicolons leaves it whole."""
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode()


def _inert(value: object) -> object:
    """A spreadsheet would run a name that starts like a formula."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
