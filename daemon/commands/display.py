"""Reports and events for people at a terminal. Users' names are never read as markup."""

import sys
from collections.abc import Iterator
from pathlib import Path

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from rigwatch.daemon.records.plain import one_line
from rigwatch.daemon.records.units import USUAL, Units
from rigwatch.daemon.records.wording import cannot_tell, no_all_clear
from rigwatch.models.alarms.kinds import place
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.life_words import life_row
from rigwatch.models.report.records import Evidence, Report
from rigwatch.models.report.values import values_text

# Into a pipe or a log, lines are not folded.
console = Console(
    markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 400
)
_LEVEL_STYLES = {"warning": "yellow", "alarm": "red", "trip": "bold red"}


def table(*headers: str, text_columns: int = 1) -> Table:
    """Columns after the first `text_columns` hold numbers."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        grid.add_column(
            header, justify="left" if index < text_columns else "right", overflow="fold"
        )
    return grid


def number(value: float | None, digits: int = 3) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def frequency_cell(hz: float, units: Units, decimals: int = 2) -> str:
    """For a column that is headed `units.frequency`. The `decimals` are those of Hz."""
    return f"{60 * hz:.0f}" if units.frequency == "CPM" else f"{hz:.{decimals}f}"


def words(name: str) -> str:
    return name.replace("_", " ")


def event_text(event: Event, units: Units = USUAL) -> Text:
    what = " ".join(filter(None, (event.level, words(event.change))))
    head = f"{event.time:%Y-%m-%d %H:%M:%S}Z {event.machine}: {what}: "
    style = _LEVEL_STYLES[event.level] if event.level and event.state == "active" else "green"
    style = "red" if event.change == "repair_failed" else style
    signed = " ".join(filter(None, (event.note, event.by and f"({event.by})")))
    advice = f" {event.advice}" if event.change == "worsened" else ""
    note = f" Note: {signed}" if event.note else ""
    return Text.assemble((head, style), one_line(units.message(event) + advice + note))


def report_view(report: Report, units: Units = USUAL, *, evidence: bool = True) -> RenderableType:
    speed = f" at {report.speed_rpm:.0f} rpm" if report.speed_rpm else ""
    if report.speed_range_rpm:
        speed = " between {:.0f} and {:.0f} rpm".format(*report.speed_range_rpm)
    speed += " (assumed)" * (report.speed_from == "assumed")
    title = f"{report.machine}: {words(report.state)}{speed}, {report.time:%Y-%m-%d %H:%M:%S}Z"
    factor, unit = units.scale("mm/s")
    grid = table(
        "Sensor", "Health", "RMS g", "Peak g", "Crest", "Kurtosis", unit, "Zone", text_columns=2
    )
    for c in report.channels:
        velocity = c.velocity_rms_mm_s and factor * c.velocity_rms_mm_s
        values = (c.rms_g, c.peak_g, c.crest, c.kurtosis, velocity)
        grid.add_row(one_line(c.name), c.sensor, *map(number, values), c.iso_zone or "-")
    conclusions = (
        Text(one_line(line.plain), line.style) for line in _conclusions(report, units, evidence)
    )
    slow = [Text(one_line(values_text(report.values)))] if report.values else []
    return Group(Text(one_line(title), "bold"), grid, Text(), *slow, *conclusions, Text())


def _conclusions(report: Report, units: Units, evidence: bool) -> Iterator[Text]:
    for finding in report.findings:
        yield Text(
            f"Finding: {words(finding.fault)}{place(finding.component)}, {finding.severity} "
            f"(confidence {finding.confidence:.2f})",
            "bold",
        )
        if evidence:
            yield from (Text(f"  {_evidence(item, units)}", "dim") for item in finding.evidence)
        if finding.spall_length_mm:
            yield Text(f"  The spall is about {finding.spall_length_mm:g} mm long.")
        yield Text(f"  {finding.advice}")
    for finding in report.suspected:
        yield Text(
            f"Suspected, but not certain: {words(finding.fault)}{place(finding.component)} "
            f"(confidence {finding.confidence:.2f})"
        )
        if evidence:
            yield from (Text(f"  {_evidence(item, units)}", "dim") for item in finding.evidence)
            yield Text(f"  {finding.advice}")
    doubts = report.findings or report.suspected or report.alarms
    if report.state == "running" and not doubts:
        reason = no_all_clear(report)
        yield (
            Text(f"No all-clear: {reason}.", "yellow")
            if reason
            else Text("No fault found.", "green")
        )
    for alarm in report.alarms:
        yield Text(f"{alarm.level.upper()}: {units.message(alarm)}", _LEVEL_STYLES[alarm.level])
    for bearing, life in report.life.items():
        yield Text(life_row(bearing, life))
        yield from (Text(f"  {warning}", "dim") for warning in life.warnings)
    for key, reason in report.unknown.items():
        if key.startswith("life.") and evidence:
            yield Text(f"Life left, {key.removeprefix('life.')}: {reason}.", "dim")
    for reason in cannot_tell(report):
        yield Text(f"Cannot tell: {reason}.", "dim")


def dismissed_view(report: Report, units: Units) -> RenderableType:
    """What was looked for and not found, and why."""
    if not report.dismissed:
        return Text("No other candidate could be measured.\n")
    grid = table("Looked for", "At", "Best line", "Why not", "Chance", text_columns=4)
    for each in report.dismissed:
        line = next(
            (
                f"{e.sensor}, {_frequency(e.frequency_hz, units)}"
                for e in each.evidence
                if e.frequency_hz
            ),
            "-",
        )
        cells = (
            words(each.fault),
            each.component,
            line,
            each.advice,
            f"{each.confidence:.2f}",
        )
        grid.add_row(*map(one_line, cells))
    return Group(grid, Text())


def _frequency(hz: float, units: Units) -> str:
    return f"{frequency_cell(hz, units, 1)} {units.frequency}"


def _evidence(item: Evidence, units: Units) -> str:
    def size(value: float, unit: str) -> str:
        factor, name = units.scale(unit)
        return f"{number(factor * value)} {name}"

    parts = (
        item.frequency_hz and _frequency(item.frequency_hz, units),
        item.order and f"order {item.order:.2f}",
        item.amplitude_g and size(item.amplitude_g, "g"),
        item.velocity_mm_s and size(item.velocity_mm_s, "mm/s"),
    )
    return (
        f"{item.sensor}, {item.spectrum}: {', '.join(map(str, filter(None, (item.label, *parts))))}"
    )


def print_recording(path: Path, report: Report, units: Units, *, explain: bool) -> None:
    from rigwatch.daemon.channels.column_uses import in_a_line

    console.print(str(path), in_a_line(report.columns), sep="\n")
    console.print(report_view(report, units))
    if explain:
        console.print(dismissed_view(report, units))


def print_json(report: Report) -> None:
    """As UTF-8, whatever the locale."""
    from rigwatch.daemon.records import codec

    sys.stdout.buffer.write(codec.REPORT.dump_json(report) + b"\n")
    sys.stdout.buffer.flush()
