"""Many Reports as one table."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rigwatch.daemon.api.recordings import AnyPath
from rigwatch.daemon.config.loader import load_config
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.models.report.alarms import rank
from rigwatch.models.report.records import INDICATORS, ChannelReport, Report

_TYPES: dict[str, Any] = {
    "time": "datetime64[us]",
    **dict.fromkeys(("machine", "sensor", "health", "state"), str),
    **dict.fromkeys(("speed_rpm", *INDICATORS), float),
    **dict.fromkeys(("iso_zone", "alarm", "faults"), str),
    "life_p50_h": float,
    "late": bool,
}


class Columns(dict[str, NDArray[Any]]):
    """Arrays of one length, with a row for each sensor of each Report. Times are in UTC."""

    def __repr__(self) -> str:
        times = self.get("time", np.empty(0))
        span = (
            f", {times[0].astype('M8[s]')}Z to {times[-1].astype('M8[s]')}Z" if len(times) else ""
        )
        return f"Columns: {len(times):,} rows{span}\n  {', '.join(self)}"


def history(
    store: AnyPath,
    machine: str | None = None,
    *,
    start: datetime | str | None = None,
    stop: datetime | str | None = None,
) -> Columns:
    """What a daemon has stored, also while it runs. Give its config, or its `state_dir`."""
    from rigwatch.daemon.store.database import FILE_NAME
    from rigwatch.daemon.store.history import machine_names, reports_between

    folder = Path(store).parent if Path(store).name == FILE_NAME else Path(store)
    folder = load_config(folder, outputs=False).state_dir if folder.is_file() else folder
    names = machine_names(folder)
    if machine is not None and machine not in names:
        raise InputError(f'machine: no "{machine}" in {folder}. {suggest(machine, names)}')
    span_s = _time_s("start", start, -math.inf), _time_s("stop", stop, math.inf)
    # A machine's past includes that of its former names, which the store may list as well.
    reports = {
        stored.id: stored.report
        for name in ([machine] if machine else names)
        for stored in reports_between(folder, name, *span_s)
    }
    return columns_of(sorted(reports.values(), key=lambda report: report.time))


def columns_of(reports: Iterable[Report]) -> Columns:
    """A Report with no data gives one row, with no sensor. What is not known is NaN, or empty."""
    silent = (ChannelReport("", 0.0, ""),)
    rows = [
        _row(report, channel) for report in reports for channel in report.own_channels or silent
    ]
    return Columns({key: np.array([row[key] for row in rows], to) for key, to in _TYPES.items()})


def _row(report: Report, channel: ChannelReport) -> dict[str, object]:
    levels = (alarm.level for alarm in report.alarms if alarm.state != "cleared")
    return {
        "time": report.time.astimezone(UTC).replace(tzinfo=None),
        "machine": report.machine,
        "sensor": channel.name,
        "health": channel.sensor,
        "state": report.state,
        "speed_rpm": report.speed_rpm,
        **{name: getattr(channel, name) for name in INDICATORS},
        "iso_zone": channel.iso_zone or "",
        "alarm": max(levels, key=rank, default=""),
        "faults": " ".join(dict.fromkeys(finding.fault for finding in report.findings)),
        "life_p50_h": min((life.p50_h for life in report.life.values()), default=None),
        "late": report.late,
    }


def _time_s(name: str, time: datetime | str | None, default_s: float) -> float:
    if time is None:
        return default_s
    try:
        moment = time if isinstance(time, datetime) else datetime.fromisoformat(time)
    except (ValueError, TypeError):
        raise InputError(f'{name}: give a datetime, or text such as "2024-03-05 10:00"') from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
