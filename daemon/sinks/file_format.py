"""The version of a sink's own JSON file, which is its key `format`."""

import json


class NewerFormatError(Exception):
    """A later release wrote the file, so this one may neither read nor replace it."""


def format_of(text: bytes, newest: int) -> int:
    """0 for a file that states none. Raises ValueError for one that is no JSON."""
    content = json.loads(text)
    stated = content.get("format") if isinstance(content, dict) else None
    if not isinstance(stated, int):
        return 0
    if stated > newest:
        raise NewerFormatError(
            f"has format {stated}, which is newer than this rigwatch reads ({newest}). "
            "Upgrade rigwatch, or remove the file"
        )
    return stated
