"""A test's last files must be analysed before it ends, or they would count for the next one."""

import math
import sys
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from rigwatch.daemon.config.root import Config
from rigwatch.daemon.store.database import StoreBusyError, exclusive, visit
from rigwatch.daemon.store.history import stored
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.load import file_key, load_pieces

# The wait is given up once the daemon has analysed nothing for this long, beyond a file's settling.
_PATIENCE_S = 30.0
_LOOK_EVERY_S = 0.5


@dataclass(frozen=True, slots=True)
class _File:
    source: FolderSource
    path: Path
    key: str


def await_backlog(config: Config, machine: str) -> None:
    """Waits for the files that are in the folders now. Raises InputError if none will take them."""
    test = stored(config.state_dir, machine)[0].running_test
    running = _daemon_runs(config.state_dir)
    if test is None or not (running or test.last_data):
        return
    since_s = test.last_data.timestamp() if test.last_data else -math.inf
    files = _untaken(config.state_dir, machine, _files_since(config, machine, since_s))
    if not any(map(_is_readable, files)):
        return
    if running:
        print(f"Waiting for the daemon to analyse {_counted(files)}.", file=sys.stderr)
        files = _left_after_waiting(config.state_dir, machine, files)
    if files:
        why = "See the daemon's log" if running else "Start the daemon, and end the test again"
        raise InputError(
            f'the test "{test.name}" has {_counted(files)} not yet analysed, from {files[0].path} '
            f"on, which would count for no test or the next. {why}; or give --now"
        )


def _left_after_waiting(folder: Path, machine: str, files: list[_File]) -> list[_File]:
    patience_s = _PATIENCE_S + max(2 * file.source.settle_s for file in files)
    deadline_s, last_s = time.monotonic() + patience_s, None
    while files and time.monotonic() < deadline_s:
        time.sleep(_LOOK_EVERY_S)
        if (time_s := stored(folder, machine)[0].time_s) != last_s:
            deadline_s, last_s = time.monotonic() + patience_s, time_s
        files = _from_first_awaited(_untaken(folder, machine, files))
    return files


def _from_first_awaited(files: list[_File]) -> list[_File]:
    """A file that is still being written is no backlog, and the daemon passes over a bad one."""
    for index, file in enumerate(files):
        with suppress(OSError):
            if file_key(file.path) == file.key and _is_readable(file):
                return files[index:]
    return []


def _files_since(config: Config, machine: str, since_s: float) -> list[_File]:
    files = []
    for source in (each.source for each in config.inputs_of(machine)):
        if isinstance(source, FolderSource) and source.path.is_dir():
            for slot in (slot for slot in source.files() if slot.time_s >= since_s):
                with suppress(OSError):
                    files.append(_File(source, slot.path, file_key(slot.path)))
    return files


def _untaken(folder: Path, machine: str, files: list[_File]) -> list[_File]:
    query = "SELECT 1 FROM files WHERE machine = ? AND file = ? AND finished"
    with visit(folder) as db:
        return [file for file in files if not db.execute(query, (machine, file.key)).fetchone()]


def _is_readable(file: _File) -> bool:
    try:
        with closing(load_pieces(file.path, file.source)) as pieces:
            next(pieces)
    except (InputError, OSError):
        return False
    return True


def _daemon_runs(folder: Path) -> bool:
    try:
        with exclusive(folder):
            return False
    except StoreBusyError:
        return True


def _counted(files: list[_File]) -> str:
    return "1 file" if len(files) == 1 else f"{len(files)} files"
