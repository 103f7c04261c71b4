"""A file that a command writes. Errors name the `flag` that gave its path."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from rigwatch.daemon.store.replacing import replacing
from rigwatch.drivers.errors import InputError


def check_suffix(flag: str, path: Path, *suffixes: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {path} must end in {' or '.join(suffixes)}")


@contextmanager
def whole_file(flag: str, path: Path) -> Iterator[IO[bytes]]:
    """A failure leaves any earlier file of that name as it was."""
    try:
        with replacing(path) as stream:
            yield stream
    except OSError as error:
        raise InputError(f"{flag}: cannot write {path}: {error.strerror or error}") from None
