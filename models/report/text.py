"""How a Report and its parts print in Python. The commands have a richer view of their own."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rigwatch.models.report.life_words import life_row
from rigwatch.models.report.values import values_text

if TYPE_CHECKING:
    from rigwatch.models.report.records import ChannelReport, Finding, Report


def report_text(report: "Report", no_all_clear: str | None) -> str:
    speed = f" at {report.speed_rpm:.0f} rpm" if report.speed_rpm else ""
    title = (
        f"{report.machine}: {report.state.replace('_', ' ')}{speed}, "
        f"{report.duration_s:g} s from {report.time:%Y-%m-%d %H:%M:%S %Z}"
    )
    return "\n  ".join([title, *map(channel_text, report.channels), *_lines(report, no_all_clear)])


def channel_text(channel: "ChannelReport") -> str:
    levels = (
        (channel.rms_g, "{:.3g} g RMS"),
        (channel.crest, "crest {:.3g}"),
        (channel.kurtosis, "kurtosis {:.3g}"),
        (channel.velocity_rms_mm_s, "{:.3g} mm/s"),
        (channel.iso_zone, "zone {}"),
    )
    parts = [form.format(value) for value, form in levels if value is not None]
    return f"{channel.name}: {', '.join([f'sensor {channel.sensor}', *parts])}"


def finding_text(finding: "Finding") -> str:
    return (
        f"{finding.fault} at {finding.component}, {finding.severity} "
        f"(confidence {finding.confidence:.2f})"
    )


def _lines(report: "Report", no_all_clear: str | None) -> Iterator[str]:
    if report.values:
        yield values_text(report.values)
    yield from (f"Finding: {finding_text(each)}. {each.advice}" for each in report.findings)
    yield from (f"Suspected: {finding_text(each)}" for each in report.suspected)
    yield from map(repr, report.alarms)
    for bearing, life in report.life.items():
        yield life_row(bearing, life)
    if no_all_clear:
        yield f"No all-clear: {no_all_clear}."
    elif report.state == "running" and not (report.findings or report.suspected or report.alarms):
        yield "No fault found."
