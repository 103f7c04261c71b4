"""The history of a machine's values: those of its windows, and those read between them."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from rigwatch.daemon.store.history import reports_between, span_heard
from rigwatch.models.machine.description import Machine
from rigwatch.models.report.alarms import Level
from rigwatch.models.report.records import Report


@dataclass(frozen=True, slots=True)
class ValueTrend:
    """Only readings in its latest `unit` are `numbers`."""

    unit: str
    high: dict[Level, float] = field(default_factory=dict)
    low: dict[Level, float] = field(default_factory=dict)
    time_s: list[float] = field(default_factory=list)
    numbers: list[float | None] = field(default_factory=list)


def value_trends(machine: Machine, reports: Iterable[Report]) -> dict[str, ValueTrend]:
    by_name: dict[str, dict[float, tuple[float | None, str]]] = {}
    for report in reports:
        for name, value in report.values.items():
            time_s = (value.time or report.time).timestamp()
            by_name.setdefault(name, {})[time_s] = value.value, value.unit
    limits = {spec.name: (spec.high, spec.low) for spec in machine.values}
    trends = {}
    for name, by_time in by_name.items():
        times_s = sorted(by_time)
        readings = [by_time[time_s] for time_s in times_s]
        if units := [unit for number, unit in readings if number is not None]:
            numbers = [number if unit == units[-1] else None for number, unit in readings]
            trends[name] = ValueTrend(units[-1], *limits.get(name, ({}, {})), times_s, numbers)
    return trends


def readings_between_windows(
    folder: Path, machine: str, span_s: float, most: int | None = None, since_s: float = -math.inf
) -> Iterator[Report]:
    """Of the span that ends with the latest of them."""
    latest = next(reports_between(folder, machine, most=1, between=True), None)
    stop_s = latest.report.time.timestamp() if latest else -math.inf
    start_s = max(stop_s, span_heard(folder, machine, span_s)[1]) - span_s
    stored = reports_between(folder, machine, max(start_s, since_s), stop_s, most, between=True)
    return (each.report for each in stored)


def windows_and_readings(folder: Path, machine: str, span_s: float) -> Iterator[Report]:
    """All that is stored, in time order."""
    stored = reports_between(folder, machine, *span_heard(folder, machine, span_s))
    windows = (each.report for each in stored)
    readings = readings_between_windows(folder, machine, span_s)
    yield from heapq.merge(windows, readings, key=lambda report: report.time)
