"""Formats that are known and not read, each with what to export in its place."""

import re

from rigwatch.drivers.errors import InputError

_AS_XLSX = "Save it as .xlsx or as CSV"
# The format's first bytes where they are public, its suffixes, its name, and the way out.
_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", ".xls", "an old Excel workbook (.xls)", _AS_XLSX),
    (None, ".xlsb", "a binary Excel workbook (.xlsb)", _AS_XLSX),
    (None, ".ods", "an OpenDocument spreadsheet (.ods)", _AS_XLSX),
    (
        rb"\x1a\x45\xdf\xa3.{0,64}mide",
        ".ide",
        "an enDAQ recording (.ide)",
        "Export the accelerometer's channel as CSV or MATLAB, with enDAQ's own software",
    ),
    (rb"\|CF,\d", "", "an imc recording", "Export it as CSV or MATLAB, with imc FAMOS"),
    (
        None,
        ".dxd .dxz .d7d .d7z",
        "a Dewesoft recording",
        "Export it at full speed as MATLAB, UFF or CSV, with DewesoftX",
    ),
)
SUFFIXES = frozenset(suffix for _, suffixes, _, _ in _FORMATS for suffix in suffixes.split())


def refuse_unsupported(head: bytes, suffix: str, *, is_text: bool) -> None:
    """A suffix counts only if the file is no text: many programs call their tables .xls."""
    for signature, suffixes, name, advice in _FORMATS:
        signed = signature and re.match(signature, head, re.DOTALL)
        if signed or (not is_text and suffix in suffixes.split()):
            raise InputError(f"this is {name}, which is not read. {advice}")
