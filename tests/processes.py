"""A process and its children, as /proc shows them."""

import os
import re
from contextlib import suppress
from pathlib import Path


def children(pid):
    """The living ones."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, parent, *_ = _stat(folder.name)
            if int(parent) == pid and state != "Z":
                found.append(int(folder.name))
    return sorted(found)


def is_alive(pid):
    with suppress(OSError):
        return _stat(pid)[0] != "Z"
    return False


def cpu_s(pid):
    """With its children's, living or ended."""
    ticks = sum(int(field) for each in (pid, *children(pid)) for field in _stat(each)[11:15])
    return ticks / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, key="VmRSS"):
    """With its children's. Shared pages count in each, so it errs on the high side."""
    texts = (Path(f"/proc/{each}/status").read_text() for each in (pid, *children(pid)))
    return sum(int(re.search(rf"{key}:\s*(\d+)", text)[1]) for text in texts) * 1024 / 1e6


def _stat(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
