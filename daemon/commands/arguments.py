"""What the user has typed: times, texts and the author of an action."""

import os
from datetime import UTC, datetime

from rigwatch.drivers.errors import InputError


def parsed_time(flag: str, text: str) -> datetime:
    """In UTC, unless it gives its zone."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f'{flag}: "{text}" is not a time such as 2026-03-01 or 2026-03-01T08:00'
        ) from None
    return time.replace(tzinfo=time.tzinfo or UTC)


def past_time(flag: str, text: str) -> datetime:
    time = parsed_time(flag, text)
    if not datetime.fromtimestamp(0, UTC) < time <= datetime.now(UTC):
        raise InputError(
            f"{flag}: {text} is not a time that has passed since 1970. It is read as UTC"
        )
    return time.astimezone(UTC)


def storable(text: str) -> str:
    """A terminal in another encoding gives bytes that JSON cannot hold."""
    return text.encode(errors="replace").decode()


def author(by: str | None) -> str:
    """The user's own name by default, also under sudo."""
    return storable(by or os.environ.get("SUDO_USER") or os.environ.get("USER", ""))
