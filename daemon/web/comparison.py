"""Tests side by side, against their running hours: for the page, and as one file to hand in."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rigwatch.daemon.records.units import Units
from rigwatch.daemon.store.specimens import log_of, summary_of, trend_of
from rigwatch.daemon.store.trend_points import TrendPoint
from rigwatch.daemon.web.document import html_document
from rigwatch.models.report.records import rounded
from rigwatch.models.report.specimens import SpecimenTest

Column = list[float | None]
Columns = dict[str, Column]

_PLOTTED = ("peak_g", "rms_g", "velocity_rms_mm_s", "crest", "kurtosis")
# About one for every two pixels of a waterfall.
_MOST_SPECTRA = 200
_MODULES = ("dom.js", "units.js", "chart.js", "comparison.js", "comparison-report.js")


@dataclass(frozen=True, slots=True)
class Waterfall:
    test_h: list[float]
    centre_hz: tuple[float, ...]
    bands_g: dict[str, list[tuple[float, ...]]]


@dataclass(frozen=True, slots=True)
class Results:
    """One test's. The defect lines go by `survey_h`, and the other columns by `test_h`.

    A value is named with its unit, so that degrees of two kinds never share a plot. `ranges`
    has its "lowest" and "highest", where a point stands for several readings.
    """

    test: dict[str, object]
    test_h: list[float]
    speed_rpm: Column
    sensors: dict[str, Columns]
    values: Columns
    ranges: dict[str, Columns]
    survey_h: list[float]
    envelope_g: dict[str, Columns]
    spectrum_g: dict[str, Columns]
    waterfall: Waterfall
    log: list[dict[str, object]]


def results_of(folder: Path, test: SpecimenTest) -> Results:
    points = trend_of(folder, test)
    surveyed = [point for point in points if point.envelope_g]
    return Results(
        summary_of(test),
        [point.test_h for point in points],
        [point.speed_rpm for point in points],
        _tables([point.sensors for point in points], _PLOTTED),
        _columns([point.labelled_values() for point in points]),
        _tables([point.labelled_ranges() for point in points]),
        [point.test_h for point in surveyed],
        _tables([point.envelope_g for point in surveyed]),
        _tables([point.spectrum_g for point in surveyed]),
        _waterfall([point for point in points if point.bands_g]),
        [{"test_h": test_h, "event": event} for test_h, event in log_of(folder, test)],
    )


def comparison_report(folder: Path, tests: Sequence[SpecimenTest], units: Units) -> str:
    data = {"units": units, "results": [results_of(folder, test) for test in tests]}
    title = f"Endurance tests: {', '.join(test.name for test in tests)}"
    return html_document(title, _MODULES, data, "".join(map(_text, tests)))


def _columns(rows: Sequence[Mapping[str, float]], only: Iterable[str] = ()) -> Columns:
    names = only or dict.fromkeys(name for row in rows for name in row)
    return {name: [(x := row.get(name)) and rounded(x, 4) for row in rows] for name in names}


def _tables(
    tables: Sequence[Mapping[str, Mapping[str, float]]], only: Iterable[str] = ()
) -> dict[str, Columns]:
    owners = dict.fromkeys(owner for table in tables for owner in table)
    return {name: _columns([table.get(name, {}) for table in tables], only) for name in owners}


def _waterfall(points: Sequence[TrendPoint]) -> Waterfall:
    step_h = points[-1].test_h / _MOST_SPECTRA if points else 0
    shown = list({point.test_h // (step_h or 1): point for point in points}.values())
    sensors = dict.fromkeys(name for point in shown for name in point.bands_g)
    return Waterfall(
        [point.test_h for point in shown],
        max((point.centre_hz for point in shown), key=len, default=()),
        {name: [point.bands_g.get(name, ()) for point in shown] for name in sensors},
    )


def _text(test: SpecimenTest) -> str:
    """For a preview that runs no scripts."""
    lines = [f"{test.result.capitalize()}, at {rounded(test.life_h, 4):g} h. {test.reason}"]
    lines += [f"{key} = {value}" for key, value in test.conditions.items()]
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    return f"<h2>{html.escape(test.name)}</h2>{paragraphs}"
