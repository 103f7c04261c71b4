"""Universal File Format, data sets 58 and 58b, through pyuff."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from rigwatch.drivers.errors import InputError
from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.formats.labels import unit_of
from rigwatch.drivers.files.formats.recording import (
    Column,
    Hints,
    Recording,
    check_bytes,
    check_size,
    cut_short,
    not_a_time_record,
)
from rigwatch.drivers.files.formats.timeline import rate_from_step

# Record 6's function types, record 7's ordinate types and record 8's data types.
_TIME_RESPONSE, _UNKNOWN = 1, 0
_FUNCTIONS = {2: "an auto spectrum", 4: "a frequency response", 9: "a power spectral density"}
_REAL = (2, 4)
_FREQUENCY = 18


def read(path: Path, hints: Hints) -> Recording:
    check_bytes(path)
    file = import_extra("pyuff", "uff").UFF(str(path))
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 256, 0))
        if not stream.read().rstrip(b" \r\n\0\x1a").endswith(b"    -1"):
            raise InputError("the file is cut short in its last data set. Copy or save it again")
    places = [place for place, kind in enumerate(file.get_set_types()) if kind == 58]
    if not places:
        raise InputError("the file holds no data set 58. Export the time signal as UFF 58")
    check_size(len(places), 0)
    headers = {place: file.read_sets(place, header_only=True) for place in places}
    records = {place: header for place, header in headers.items() if _is_time_record(header)}
    if not records:
        kind = headers[places[0]]["func_type"]
        raise not_a_time_record(_FUNCTIONS.get(kind, f"a function of type {kind}"))
    start = _start(next(iter(records.values()))["id3"])
    if hints.peek:
        return Recording([], start)
    check_size(0, sum(header["num_pts"] for header in records.values()))
    functions = [file.read_sets(place) for place in records]
    columns = [_column(function) for function in functions]
    columns += [Column("time", f["x"], "s") for f in functions if not f["abscissa_spacing"]]
    return Recording(columns, start)


def _is_time_record(header: dict[str, Any]) -> bool:
    return (
        header["func_type"] in (_TIME_RESPONSE, _UNKNOWN)
        and header["ord_data_type"] in _REAL
        and header["abscissa_spec_data_type"] != _FREQUENCY
        and header["abscissa_axis_units_lab"].lower() != "hz"
    )


def _column(function: dict[str, Any]) -> Column:
    values, claimed = function["data"], function["num_pts"]
    if len(values) < claimed:
        raise cut_short(claimed, len(values))
    name, unit = (
        next((function[key] for key in keys if function[key].upper() not in ("", "NONE")), "")
        for keys in (("rsp_ent_name", "ordinate_axis_lab", "id1"), ("ordinate_axis_units_lab",))
    )
    # pyuff reads every header as UTF-8, which loses a Windows program's ².
    unit = re.sub("(?<=/s)\ufffd", "2", unit)
    step_s = function["abscissa_inc"] * (1e-3 if function["abscissa_axis_units_lab"] == "ms" else 1)
    rate_hz = rate_from_step(step_s) if function["abscissa_spacing"] else None
    return Column(name, values[:claimed], unit_of(name, unit), rate_hz)


def _start(text: str) -> datetime | None:
    for year in ("%y", "%Y"):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), f"%d-%b-{year} %H:%M:%S")  # noqa: DTZ007
    return None
