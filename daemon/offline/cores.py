"""Whether files are worth several cores, and which core takes which."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from rigwatch.daemon.offline.worker import Relay, workers

Job = TypeVar("Job")
Item = TypeVar("Item")

# Work is reckoned in bytes of file. The shortest recording costs about as much as this many.
_FILE_BYTES = 50_000
# With less than this beside the largest file, starting workers takes as long as they save.
_WORTH_BYTES = 1_000_000
# The command prints every result itself, and could not keep up with more.
_MOST_WORKERS = 8
# A worker needs this for a long file's pieces. Some formats are held whole, and then widened.
_WORKER_BYTES, _HELD_TIMES, _MOST_HELD_BYTES = 500_000_000, 4, 4_000_000_000


def cores_for(files: Sequence[Path]) -> int:
    """As many as this process may use and half the memory allows, or 1 for little work."""
    # Elsewhere the system's own libraries do not survive a fork.
    if sys.platform != "linux" or not files:
        return 1
    *others, largest = sorted(map(_work_bytes, files))
    if sum(others) < _WORTH_BYTES:
        return 1
    room_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    fitting = room_bytes // (_WORKER_BYTES + min(_HELD_TIMES * largest, _MOST_HELD_BYTES))
    return max(min(len(os.sched_getaffinity(0)), len(files), fitting, _MOST_WORKERS), 1)


@contextmanager
def ahead(
    run: Callable[[Job], Iterable[Item]],
    jobs: Sequence[Job],
    files: Sequence[Path],
    count: int,
    relay: Relay,
) -> Iterator[Callable[[Job], Iterable[Item]]]:
    """A stand-in for `run`, to be called on each job in turn, while `count` workers run ahead.

    No job may depend on another. `files` has each one's file.
    """
    loads, owners = [0] * count, []
    for file in files if count else ():
        owners.append(loads.index(min(loads)))
        loads[owners[-1]] += _work_bytes(file)

    def lazily(job: Job) -> Iterator[Item]:
        yield from run(job)

    def share(number: int) -> Iterator[Iterator[Item]]:
        return (lazily(job) for job, owner in zip(jobs, owners, strict=True) if owner == number)

    with workers([share(number) for number in range(count)], relay) as started:
        turns = zip(owners, files, strict=True)

        def take(job: Job) -> Iterator[Item]:
            owner, file = next(turns)
            return started[owner].next_job(file)

        yield take if started else run


def _work_bytes(file: Path) -> int:
    try:
        return _FILE_BYTES + file.stat().st_size
    except OSError:
        return 0
