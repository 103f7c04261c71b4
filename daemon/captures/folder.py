"""The folder of captures: their names and their list."""

import hashlib
import os
import re
import shutil
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from pydantic import TypeAdapter

from rigwatch.daemon.captures.clip import LABEL_MEMBER, Clip, Reason
from rigwatch.daemon.captures.quota import REFERENCES, File, to_remove
from rigwatch.daemon.captures.references import DAY_S

_NAME = re.compile(r"(\w{1,40}-[0-9a-f]{8})-([0-9]{8}T[0-9]{6}\.[0-9]{3}Z)-(\w+)\.npz", re.A)
_PARTIAL = ".partial"
# Evidence must never take the last of the disk from the store.
_KEEP_FREE_BYTES = 64_000_000
# Ample for the headers and the machine's description.
_OVERHEAD_BYTES, _OVERHEAD_PER_SENSOR_BYTES = 8000, 1000


@dataclass(frozen=True, slots=True)
class Capture:
    """`time` is the alarm's, or else the start. `event_id` is the first of `event_ids`."""

    name: str
    machine: str
    time: datetime
    reason: Reason
    event_id: str | None
    duration_s: float
    size_bytes: int = 0
    event_ids: tuple[str, ...] = ()
    speed_rpm: float | None = None
    duty: str | None = None
    test: str | None = None
    alarm_rank: int = 1


_CAPTURE = TypeAdapter(Capture)


def list_captures(state_dir: Path, machine: str | None = None) -> list[Capture]:
    """Newest first."""
    found = (_read(file.path, file.size_bytes, file.saved_ns) for file in _files(state_dir))
    wanted = [capture for capture in found if capture and machine in (None, capture.machine)]
    return sorted(wanted, key=lambda capture: (capture.time, capture.name), reverse=True)


def capture_path(state_dir: Path, name: str) -> Path | None:
    """`name` may be anything: only a capture's own gives a path."""
    path = state_dir / "captures" / name
    with suppress(OSError):
        if _NAME.fullmatch(name) and path.is_file() and not path.is_symlink():
            return path
    return None


def save(state_dir: Path, clip: Clip, quota_bytes: float) -> None:
    """Whole or not at all. Raises OSError."""
    folder, capture = state_dir / "captures", _label(clip)
    folder.mkdir(parents=True, exist_ok=True)
    partial = folder / _PARTIAL
    partial.unlink(missing_ok=True)
    sensors = len(clip.windows[0].sensors)
    size_bytes = clip.size_bytes + _OVERHEAD_BYTES + sensors * _OVERHEAD_PER_SENSOR_BYTES
    files, new = _files(state_dir), _file(folder / capture.name, 0, size_bytes)
    if clip.reason == "daily" and any(_same_day(file, new) for file in files):
        return
    if clip.reason == "alarm":
        files, new = list(map(_ranked, files)), replace(new, alarm_rank=clip.alarm_rank)
    spare_bytes = shutil.disk_usage(folder).free - _KEEP_FREE_BYTES
    for file in to_remove(files, new, quota_bytes, spare_bytes):
        file.path.unlink(missing_ok=True)
    try:
        with partial.open("wb") as stream:
            clip.write(stream, _CAPTURE.dump_json(capture, exclude={"size_bytes"}))
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(folder / capture.name)
    finally:
        partial.unlink(missing_ok=True)


def _label(clip: Clip) -> Capture:
    machine, time = clip.setup.machine.name, datetime.fromtimestamp(clip.time_s, UTC)
    # The digest parts names that differ only in case, or in what a file name cannot hold.
    # It parts tests too, so that each has references of its own.
    plain = re.sub(r"[^A-Za-z0-9]+", "_", machine)[:40]
    digest = hashlib.sha256("\0".join(filter(None, (machine, clip.test))).encode()).hexdigest()[:8]
    stamp = f"{time:%Y%m%dT%H%M%S}.{time.microsecond // 1000:03}Z"
    return Capture(
        f"{plain}-{digest}-{stamp}-{clip.reason}.npz",
        machine,
        time,
        clip.reason,
        next(iter(clip.event_ids), None),
        round(sum(window.duration_s for window in clip.windows), 6),
        event_ids=tuple(clip.event_ids),
        speed_rpm=clip.speed_rpm,
        duty=clip.duty,
        test=clip.test,
        alarm_rank=clip.alarm_rank,
    )


def _ranked(file: File) -> File:
    label = _read(file.path, file.size_bytes, file.saved_ns) if file.reason == "alarm" else None
    return replace(file, alarm_rank=label.alarm_rank) if label else file


def _same_day(file: File, new: File) -> bool:
    """After a restart, the day may have its reference already."""
    alike = file.owner == new.owner and file.reason in REFERENCES
    return alike and file.time_s // DAY_S == new.time_s // DAY_S


def _files(state_dir: Path) -> list[File]:
    files = []
    for path in (state_dir / "captures").glob("*.npz"):
        with suppress(OSError, ValueError):
            status = path.stat()
            files.append(_file(path, status.st_mtime_ns, status.st_size))
    return files


def _file(path: Path, saved_ns: int, size_bytes: int) -> File:
    """Raises ValueError for a name that is no capture's."""
    if not (parts := _NAME.fullmatch(path.name)):
        raise ValueError(path.name)
    owner, stamp, reason = parts.groups()
    time_s = datetime.fromisoformat(stamp).timestamp()
    return File(path, owner, reason, time_s, saved_ns, size_bytes)


@lru_cache(maxsize=16384)
def _read(path: Path, size_bytes: int, _changed_ns: int) -> Capture | None:
    try:
        with zipfile.ZipFile(path) as archive:
            capture = _CAPTURE.validate_json(archive.read(LABEL_MEMBER))
    except (OSError, KeyError, ValueError, zipfile.BadZipFile):
        return None
    return replace(capture, name=path.name, size_bytes=size_bytes)
