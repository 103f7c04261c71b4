"""A place in a JSON message, such as `data.x` or `values.0.v`."""

import json
from contextlib import suppress

from pydantic import JsonValue

_QUOTED_CHARACTERS = 60


def at_place(document: JsonValue, place: str) -> JsonValue:
    """Dots lead into objects and lists, unless they are part of a key. Raises LookupError."""
    members = dict(enumerate(document)) if isinstance(document, list) else document
    if isinstance(members, dict):
        for key, member in members.items():
            if place == str(key):
                return member
            if place.startswith(f"{key}."):
                with suppress(LookupError):
                    return at_place(member, place.removeprefix(f"{key}."))
    raise LookupError(place)


def quoted(value: JsonValue) -> str:
    """In ASCII and on one line, whatever came."""
    text = json.dumps(value)
    return text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "..."
