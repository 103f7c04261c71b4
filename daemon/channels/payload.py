"""The number in a controller's message: the whole of it, or a field of its JSON."""

import json
import math
import re
from contextlib import suppress

from pydantic import JsonValue

from rigwatch.drivers.devices.mqtt.places import at_place, quoted
from rigwatch.drivers.errors import InputError

# Far more than a controller's tags take, and little enough to parse between two windows.
_MOST_BYTES = 256_000
_HEXADECIMAL = re.compile(r"(?i)(0x)?[\da-f]+")
# IO-Link masters write 1000 as "03E8" and 900 as "0384". Both would pass for decimal numbers.
_FALSE_EXPONENT = re.compile(r"(?i)\d{2,}e\d+|\de\d{2,}")
_PADDED_BYTES = re.compile(r"(?!0+\d$)0\d(\d\d)+")


class NoFieldError(InputError):
    """A controller that sends only what has changed leaves the other fields out."""


def number_in(payload: bytes, field: str | None, base: int | None = None) -> float:
    """Raises InputError, which says what came in its place. `base` is that of a number as text."""
    if len(payload) > _MOST_BYTES:
        raise InputError(f"a message of {len(payload):,} bytes is too long")
    # A PLC's string is often padded to its declared length.
    text = payload.decode("utf-8-sig", "replace").strip("\0 \t\r\n")
    if not text:
        raise InputError("the message is empty")
    if field is None and _HEXADECIMAL.fullmatch(text):
        # Bare digits with leading zeros are a PLC's padded decimal.
        return _number(text, base or (10 if text.isdecimal() else None))
    try:
        value: JsonValue = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    if field is None:
        if isinstance(value, dict | list):
            raise InputError(f"{quoted(value)} is no bare number. Give the `field` that holds it")
        return _number(value, base)
    if not isinstance(value, dict | list):
        raise InputError(f"{quoted(value)} is no JSON object, so it has no `field`")
    try:
        return _number(at_place(value, field), base)
    except LookupError:
        raise NoFieldError(f'there is no field "{field}" in {quoted(value)}') from None


def _number(value: JsonValue, base: int | None) -> float:
    if isinstance(value, str) and (found := _HEXADECIMAL.fullmatch(value := value.strip())):
        if base == 16 or found[1]:
            value = int(value, 16)
        elif base is None and (_FALSE_EXPONENT.fullmatch(value) or _PADDED_BYTES.fullmatch(value)):
            raise InputError(f"{quoted(value)} may be hexadecimal. Give `base = 16`, or 10")
        elif not re.fullmatch(r"(?i)\d+(e\d+)?", value):
            raise InputError(f"{quoted(value)} is not a number. If hexadecimal, give `base = 16`")
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)):
                return number
    raise InputError(f"{quoted(value)} is not a number")
