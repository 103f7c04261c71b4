"""A capture is analysed as the machine that it was taken from."""

import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from rigwatch.daemon.channels.feed import Feed


def own_feeds(path: Path, channels: Sequence[str], keys: Mapping[str, object]) -> list[Feed] | None:
    """None for any other file. The `keys` take the place of the machine's own."""
    if not _may_be_capture(path):
        return None
    from rigwatch.daemon.captures import captured_machine

    own = captured_machine(path, channels)
    return [Feed(own[0], own[1].model_copy(update=keys))] if own else None


def _may_be_capture(path: Path) -> bool:
    """A pipe must not be opened here: it could be read only once."""
    try:
        return path.is_file() and zipfile.is_zipfile(path)
    except (OSError, zipfile.BadZipFile):
        return False
