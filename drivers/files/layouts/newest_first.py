"""Rows that run back in time, as a database's export often does."""

from dataclasses import replace

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats.labels import role
from rigwatch.drivers.files.formats.recording import Column, Recording
from rigwatch.drivers.files.formats.timeline import is_ramp


def oldest_first(recording: Recording, *, whole: bool) -> Recording:
    """Only a `whole` table can be turned over. Row numbers that rise stay as they are."""
    if len(recording.columns) < 2:
        return recording
    times = [c.values for place, c in enumerate(recording.columns) if _is_time(c, place)]
    rows = next((len(values) for values in times if is_ramp(values[::-1])), None)
    if rows is None or any(map(is_ramp, times)):
        return recording
    if not whole:
        raise InputError(
            "the newest row is first, in a long table or one of several. Save it oldest first"
        )
    columns = [
        replace(column, values=column.values[::-1])
        if len(column.values) == rows and not _numbers_rows(column)
        else column
        for column in recording.columns
    ]
    note = "the newest row is first, so the rows are read from last to first"
    return replace(recording, columns=columns, notes=[*recording.notes, note])


def _is_time(column: Column, place: int) -> bool:
    """A bare T that falls is a temperature. With no header, the times come first."""
    if column.labels is not None or (column.name == "T" and not column.unit):
        return False
    return role(column.name, column.unit) == "time" or not (place or column.name or column.unit)


def _numbers_rows(column: Column) -> bool:
    return column.labels is None and not column.unit and is_ramp(column.values)
