"""Which captures make room for a new one."""

import errno
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rigwatch.daemon.captures.references import outdated, worth

REFERENCES = ("baseline", "daily")
# So that references, which nothing else pushes out, always leave room for alarms.
_REFERENCE_SHARE = 0.25
# Of each machine. A drive that changes speed all day must not fill the quota.
_MOST_RUN_UPS = 10
_NO_ROOM = "there is no room within `captures.max_mb`. Raise it"


@dataclass(frozen=True, slots=True)
class File:
    """`owner` is alike for one machine's files. `time_s` is the data's, `saved_ns` the clock's."""

    path: Path
    owner: str
    reason: str
    time_s: float
    saved_ns: int
    size_bytes: int
    alarm_rank: int = 0


def to_remove(
    files: Sequence[File], new: File, quota_bytes: float, spare_bytes: float
) -> list[File]:
    """`spare_bytes` is what the disk can give. Raises OSError, so that nothing goes in vain."""
    doomed = _superseded(files, new)
    kept = sorted((f for f in files if f not in doomed), key=lambda f: f.saved_ns)
    passing = [f for f in kept if f.reason != "alarm" and f.reason not in REFERENCES]

    def over_bytes() -> tuple[float, float]:
        grown_bytes = new.size_bytes - _bytes(doomed)
        return total_bytes + grown_bytes - quota_bytes, grown_bytes - spare_bytes

    total_bytes, references = _bytes(files), [f for f in kept if f.reason in REFERENCES]
    if new.reason in REFERENCES:
        while _bytes(references) + new.size_bytes > _REFERENCE_SHARE * quota_bytes:
            doomed.append(_take_least(references, new))
    for file in passing:
        if max(over_bytes()) <= 0:
            break
        doomed.append(file)
    # A disk that something else has filled is no reason to lose an alarm's evidence.
    alarms = _outweighed([f for f in kept if f.reason == new.reason == "alarm"], new)
    while over_bytes()[0] > 0:
        if alarms:
            doomed.append(alarms.pop(0))
        elif new.reason in ("alarm", *REFERENCES):
            doomed.append(_take_least(references, new))
        else:
            raise OSError(errno.EDQUOT, _NO_ROOM)
    if over_bytes()[1] > 0:
        raise OSError(errno.ENOSPC, "the disk is nearly full")
    return doomed


def _outweighed(alarms: Sequence[File], new: File) -> list[File]:
    """In the order in which they go: the oldest first, and sensors' before the machine's own.

    A machine's newest at each level goes last, and never for a milder alarm.
    """
    newest = {(f.owner, f.alarm_rank): f for f in alarms}.values()
    older = sorted((f for f in alarms if f not in newest), key=lambda f: f.alarm_rank > 0)
    last = sorted((f for f in newest if f.alarm_rank <= new.alarm_rank), key=lambda f: f.alarm_rank)
    return [*older, *last]


def _superseded(files: Sequence[File], new: File) -> list[File]:
    alike = [f for f in files if (f.owner, f.reason) == (new.owner, new.reason)]
    if new.reason == "daily":
        times_s = outdated([f.time_s for f in (*alike, new)])
        return [f for f in alike if f.time_s in times_s]
    if new.reason == "run_up":
        return sorted(alike, key=lambda f: -f.time_s)[_MOST_RUN_UPS - 1 :]
    return []


def _take_least(references: list[File], new: File) -> File:
    """Dailies go before baselines, and never push one out."""
    dailies = [f for f in references if f.reason == "daily"]
    times_s: dict[str, list[float]] = {new.owner: [new.time_s]}
    for file in dailies:
        times_s.setdefault(file.owner, []).append(file.time_s)
    if dailies:
        least = min(dailies, key=lambda f: (worth(f.time_s, times_s[f.owner]), f.time_s))
    elif references and new.reason != "daily":
        least = references[0]
    else:
        raise OSError(errno.EDQUOT, _NO_ROOM)
    references.remove(least)
    return least


def _bytes(files: Sequence[File]) -> int:
    return sum(file.size_bytes for file in files)
