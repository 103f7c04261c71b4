"""The files under a folder that fit a `pattern` and could be recordings."""

import os
import re
from collections.abc import Set
from dataclasses import dataclass, field
from fnmatch import translate
from pathlib import Path

from rigwatch.drivers.errors import InputError

# Hidden, half-written and backup files.
_NEVER = re.compile(
    r"(?i)[.~#].*|.*~|.*\.(te?mp|part(ial)?|filepart|crdownload|lock|lck|bak|swp|tdms_index)"
)
# What else lies beside recordings. A pattern that ends in one of these suffixes asks for it.
_BESIDE = re.compile(
    r"(?i)(readme|licen[cs]e|copying)\b.*"
    r"|.*\.(toml|ini|cfg|ya?ml|xml|md|pdf|html?|png|jpe?g|docx?|py|sh|db|sqlite(-\w+)?|tst)"
)
_ANY_DEPTH = "**"
_STORE_NAME = "rigwatch.sqlite"


class NoFolderError(InputError):
    """A mistake in a new config, but in an old one more likely a share that is not mounted."""


@dataclass(slots=True)
class Listing:
    """`names` are relative to the folder. `folders` are all that were looked into."""

    names: set[str] = field(default_factory=set)
    folders: list[Path] = field(default_factory=list)


def pattern_parts(pattern: str) -> list[str]:
    """One for each level of folders, and the last for the files. `**.csv` is `**/*.csv`."""
    *folders, name = [part for part in pattern.split("/") if part not in ("", ".")] or [""]
    return [*folders, _ANY_DEPTH, name[1:]] if name.startswith(_ANY_DEPTH) else [*folders, name]


def listing(folder: Path, pattern: str, known: Set[str] = frozenset()) -> Listing:
    """`known` names need not be judged again."""
    found = Listing()
    try:
        _gather(folder, "", pattern_parts(pattern), known, found)
    except OSError as error:
        where = error.filename or folder
        raise NoFolderError(f"cannot read the folder {where}: {error.strerror}") from None
    return found


def _gather(folder: Path, prefix: str, parts: list[str], known: Set[str], found: Listing) -> None:
    try:
        with os.scandir(folder) as scan:
            entries = list(scan)
    except (FileNotFoundError, PermissionError):
        # A sub-folder may be removed meanwhile, or be the system's, as lost+found is.
        if prefix:
            return
        raise
    # A daemon's own state holds captures, which are copies of what it has already analysed.
    if prefix and any(entry.name == _STORE_NAME for entry in entries):
        return
    found.folders.append(folder)
    wanted, deeper = re.compile(translate(parts[0]), re.IGNORECASE), parts[1:]
    if not deeper:
        asked = _BESIDE.fullmatch(parts[0])
        found.names.update(
            prefix + entry.name
            for entry in entries
            if prefix + entry.name in known
            or (
                wanted.match(entry.name)
                and not _NEVER.fullmatch(entry.name)
                and (asked or not _BESIDE.fullmatch(entry.name))
                and entry.is_file()
            )
        )
        return
    any_depth = parts[0] == _ANY_DEPTH
    if any_depth:
        _gather(folder, prefix, deeper, known, found)
    for entry in entries:
        fits = wanted.match(entry.name) and not _NEVER.fullmatch(entry.name)
        # A link may lead back up, and so without end.
        if fits and entry.is_dir(follow_symlinks=not any_depth):
            rest = parts if any_depth else deeper
            _gather(folder / entry.name, f"{prefix}{entry.name}/", rest, known, found)
