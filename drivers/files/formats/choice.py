"""Which of a recording's columns are read, and in what unit."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.drivers.block import Channel, Unread, find_channel
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.aside import TREND, reasons_aside
from rigwatch.drivers.files.formats.labels import Role, names_rpm, role, seconds_per
from rigwatch.drivers.files.formats.recording import (
    NEARLY_AS_LONG,
    Column,
    NoChannelError,
    OptionError,
    Recording,
)
from rigwatch.drivers.files.formats.roles import roles as roles_of
from rigwatch.drivers.units import G_PER_UNIT, MAY_VIBRATE, UNITS, known_unit, quantity_of

# Stands for the unit of a column that is plainly not vibration, and does not say what it is in.
UNSTATED = "an unstated unit"
BY_ITS_NAME = "no vibration, by its name"
_RAW = re.compile(r"(?i)counts?|lsb|raw|eu|adc|digits?|-|1")
# Two time columns of one clock differ by less than this in their mean step.
_SAME_STEP = 0.005
# A drive logs the speed that was asked for beside the one that it reached.
_WISHED = re.compile(r"(?i)(?<![a-z])(set|target|demand|command|cmd|ref|soll)")


@dataclass(frozen=True, slots=True)
class Choice:
    """`places`, `axis` and `speed` index the recording's columns, and the lists the `channels`.

    `scaled` take the user's unit and scale. `vibration` are those of them that are analysed.
    `axis` is their time or index column. `speed` comes with its factor to rpm.
    """

    channels: list[Channel]
    places: list[int]
    scaled: list[int]
    vibration: list[int]
    axis: int | None
    axis_is_time: bool
    speed: tuple[int, float] | None
    unread: tuple[Unread, ...]
    notes: list[str]
    doubts: list[str]


def choose(
    recording: Recording,
    wanted: Sequence[int | str] | None,
    unit: str | None,
    time_unit: str | None = None,
) -> Choice:
    columns = recording.columns
    roles = roles_of(columns)
    if time_unit and "time" not in roles:
        # Times that step by one look like an index, until the user gives their unit.
        roles = [
            "time" if kind == "index" and role(column.name, None) != "index" else kind
            for column, kind in zip(columns, roles, strict=True)
        ]
    channels = channels_of(columns, roles)
    usable = [
        n for n, c in enumerate(columns) if len(c.values) and roles[n] not in ("time", "index")
    ]
    rows = _wanted(channels, usable, wanted) if wanted else usable
    if not rows:
        raise InputError(
            "the file holds no samples" if not _any(columns) else _only_times(channels)
        )
    if wanted:
        channels = [replace(channel, aside=None) for channel in channels]
    scaled = likeliest_vibration(channels, rows, named=bool(wanted))
    vibration = [row for row in scaled if not channels[row].aside]
    _refuse_trend([channels[row] for row in rows], bool(vibration))
    lead = max((columns[row] for row in vibration or rows), key=lambda c: len(c.values))
    axis = _axis(columns, roles, next(row for row in rows if columns[row] is lead))
    apart = _on_other_clocks(columns, roles, rows, axis)
    odd = [row for row in rows if row in apart or not _in_step(columns[row], lead)]
    if odd and wanted:
        raise OptionError(
            f'channel "{channels[odd[0]].name}" differs from the others in rate or length. '
            "Read it by itself (--channel, or `columns` in a config)"
        )
    notes: list[str] = []
    doubts = _mixed_voltages([channels[row] for row in vibration]) if unit else []
    for row in (row for row in odd if row in vibration):
        surely_sensor = known_unit(columns[row].unit or "") in G_PER_UNIT
        (doubts if surely_sensor else notes).append(
            f'"{channels[row].name}" differs in rate or length, and is left out. '
            "Read it with --channel"
        )
    rows = [row for row in rows if row not in odd]
    speeds = [
        (row, UNITS[str(channels[row].unit)].factor)
        for row in sorted(usable, key=lambda row: bool(_WISHED.search(channels[row].name)))
        if quantity_of(channels[row].unit) == "speed"
    ]
    notes += filter(None, (_overruled(channels[row], unit) for row in vibration))
    told = [n for n in scaled if unit and not (channels[n].calibration and channels[n].unit)]
    return Choice(
        [replace(channels[n], unit=unit) if n in told else channels[n] for n in rows],
        rows,
        [place for place, row in enumerate(rows) if row in scaled],
        [place for place, row in enumerate(rows) if row in vibration],
        axis,
        axis is not None and roles[axis] == "time",
        speeds[0] if speeds else None,
        tuple(
            Unread(n + 1, channels[n].name, "speed")
            if speeds and n == speeds[0][0]
            else _unread(channels[n], columns[n], roles[n], odd=n in odd)
            for n in range(len(columns))
            if n not in rows and (columns[n].name or len(columns[n].values) or columns[n].left_out)
        ),
        notes,
        doubts,
    )


def channels_of(columns: Sequence[Column], roles: Sequence[Role]) -> list[Channel]:
    """One for every column, with a name of its own and its unit in our spelling."""
    units = [_unit(column, kind) for column, kind in zip(columns, roles, strict=True)]
    aside = reasons_aside(
        {
            place: replace(column, unit=units[place])
            for place, column in enumerate(columns)
            if roles[place] == "signal"
            and len(column.values)
            and (units[place] is None or quantity_of(units[place]) in MAY_VIBRATE)
        }
    )
    repeats = Counter(column.name for n, column in enumerate(columns) if n not in aside)
    channels = []
    for place, column in enumerate(columns):
        number = place + 1
        name = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", column.name).split())
        shared = repeats[column.name] > (place not in aside)
        name = f"{name} ({number})" if name and shared else name or f"ch{number}"
        about = column.full_scale, aside.get(place), column.calibration, column.alias
        channels.append(Channel(number, name, units[place], *about))
    return channels


def _unit(column: Column, kind: Role) -> str | None:
    written = column.unit or (column.signal_unit if kind == "signal" else None)
    unit = None if not written or _RAW.fullmatch(written) else known_unit(written) or written
    if kind == "signal" and (quantity_of(unit) == "speed" or seconds_per(unit)):
        return None
    if unit is None and kind != "signal":
        return "rpm" if kind == "speed" and names_rpm(column.name) else UNSTATED
    return unit


def _any(columns: Sequence[Column]) -> bool:
    return any(len(column.values) for column in columns)


def _only_times(channels: Sequence[Channel]) -> str:
    names = ", ".join(f'"{channel.name}"' for channel in channels)
    return f"no column holds a signal: {names} hold only times, counts or text"


def _refuse_trend(channels: Sequence[Channel], has_waveform: bool) -> None:
    if not has_waveform and (names := [f'"{c.name}"' for c in channels if c.aside == TREND]):
        raise InputError(
            f"this is a trend of levels ({', '.join(names)}), not a waveform. "
            "Export the time signal, or name a column that holds it with --channel"
        )


def _mixed_voltages(channels: Sequence[Channel]) -> list[str]:
    """A scope writes each channel in V or in mV, as its range suits."""
    names = {channel.unit: channel.name for channel in channels}
    if not {"V", "mV"} <= names.keys():
        return []
    return [
        f'"{names["V"]}" is in V and "{names["mV"]}" in mV, so one scale cannot fit both. '
        "Read each by itself with --channel"
    ]


def _overruled(channel: Channel, unit: str | None) -> str | None:
    if not unit or channel.unit in (None, unit, UNSTATED):
        return None
    if channel.calibration:
        return f'the file\'s calibration gives "{channel.name}" in {channel.unit}, not in {unit}'
    if quantity_of(channel.unit) == "voltage":
        return None
    return f'the file gives "{channel.name}" in {channel.unit}; reading it as {unit}, as told'


def _unread(channel: Channel, column: Column, kind: Role, *, odd: bool) -> Unread:
    if len(column.values) and kind in ("time", "index"):
        return Unread(channel.number, channel.name, "time" if kind == "time" else "index")
    unasked = "another rate or length" if odd else "not asked for"
    reason = unasked if len(column.values) else column.left_out or "text"
    return Unread(channel.number, channel.name, "left_out", reason)


def _wanted(channels: list[Channel], usable: list[int], wanted: Sequence[int | str]) -> list[int]:
    try:
        rows = list(dict.fromkeys(find_channel(channels, key) for key in wanted))
    except InputError as error:
        raise NoChannelError(f"{error} (--channel, or `columns` in a config)") from None
    for row in rows:
        if row not in usable:
            numbers = ", ".join(str(n + 1) for n in usable)
            raise OptionError(
                f"channel {row + 1} holds times, counts or text. Choose from: {numbers}."
            )
    return rows


def likeliest_vibration(
    channels: Sequence[Channel], rows: Sequence[int], *, named: bool
) -> list[int]:
    """The likeliest vibration among the rows: beside accelerometers, volts are a tachometer."""
    likely = [row for row in rows if channels[row].unit is None or channels[row].unit in G_PER_UNIT]
    possible = [row for row in rows if quantity_of(channels[row].unit) in ("voltage", "velocity")]
    if named:
        return (
            likely
            or possible
            or [row for row in rows if quantity_of(channels[row].unit) != "speed"]
        )
    unknown = [row for row in rows if channels[row].unit not in (*UNITS, UNSTATED)]
    sensed = (group for group in (likely, possible) if any(not channels[n].aside for n in group))
    return next(sensed, likely or possible or unknown)


def _in_step(column: Column, lead: Column) -> bool:
    shortest = len(lead.values) * (NEARLY_AS_LONG if lead.rate_hz else 1)
    return column.rate_hz == lead.rate_hz and shortest <= len(column.values) <= len(lead.values)


def _on_other_clocks(
    columns: list[Column], roles: list[Role], rows: list[int], axis: int | None
) -> set[int]:
    """The rows that stand after a time column of another step than the `axis`."""
    if axis is None or roles[axis] != "time" or roles.count("time") < 2:
        return set()
    apart, other, step_s = set(), False, _mean_step_s(columns[axis])
    for place in range(axis + 1, len(columns)):
        if roles[place] == "time" and roles[place - 1] not in ("time", "index"):
            other = abs(_mean_step_s(columns[place]) - step_s) > _SAME_STEP * abs(step_s)
        elif other and place in rows:
            apart.add(place)
    return apart


def _mean_step_s(column: Column) -> float:
    times = column.values[np.isfinite(column.values)]
    if len(times) < 2:
        return np.nan
    return (float(times[-1]) - float(times[0])) / (len(times) - 1) * (seconds_per(column.unit) or 1)


def _axis(columns: list[Column], roles: list[Role], lead: int) -> int | None:
    """A time column before an index, one with a unit before one without, and then the nearest."""
    count = len(columns[lead].values)
    candidates = [
        place
        for place, column in enumerate(columns)
        if roles[place] in ("time", "index")
        and len(column.values) == count
        and 2 * np.count_nonzero(np.isfinite(column.values)) > count
    ]

    def rank(place: int) -> tuple[bool, bool, bool, int]:
        return roles[place] != "time", not columns[place].unit, place > lead, abs(place - lead)

    return min(candidates, key=rank, default=None)
