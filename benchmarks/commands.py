"""What the commands take from start to end, as a user waits for them. It runs for some minutes.

The two sides of a row take turns, and each time is the median by the clock.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.records import DATA
from benchmarks.table import print_table
from tests.support import RIGWATCH

CWRU_FLAGS = ("--rpm", "1797", "--bearing", "6205")
IMS_ORDERS = "{ bpfo = 7.092, bpfi = 8.908, bsf = 4.197, ftf = 0.443 }"


def medians_s(commands, runs):
    with tempfile.TemporaryDirectory() as cache:
        # As once installed: a first run, which does not count, leaves compiled modules.
        env = os.environ | {"PYTHONPYCACHEPREFIX": cache, "OPENBLAS_NUM_THREADS": "1"}
        env.pop("PYTHONDONTWRITEBYTECODE", None)

        def time_s(command):
            began_s = time.perf_counter()
            subprocess.run(command, env=env, capture_output=True, check=True)
            return time.perf_counter() - began_s

        _, *turns = ([time_s(command) for command in commands] for _ in range(runs + 1))
    return [statistics.median(times_s) for times_s in zip(*turns, strict=True)]


def start_rows():
    records = {
        "105.mat, of three channels": [DATA / "formats/mat/105.mat", "--rate", "12000"],
        "130, its drive end alone": [DATA / "bearings/cwru/130.flac"],
    }
    commands = [[RIGWATCH, "analyze", *record, *CWRU_FLAGS] for record in records.values()]
    imports_s, *times_s = medians_s(
        [[sys.executable, "-c", "import numpy, scipy.fft"], *commands], 15
    )
    for name, time_s in zip(records, times_s, strict=True):
        yield (
            f"`analyze` of CWRU's {name}, over importing numpy and scipy.fft",
            "at most 1.8 times",
            f"{time_s / imports_s:.2f} times: {time_s:.2f} s against {imports_s:.2f}",
        )


def replay_of(config, recordings, machines):
    """Of IMS snapshots. `machines` has each one's channels."""
    lines = ["[source.daq]", 'kind = "folder"', f'path = "{recordings}"', "rate_hz = 20480"]
    lines.append('unit = "g"')
    for number, channels in enumerate(machines):
        lines += [f"[machine.m{number}]", "rpm = 2000"]
        for n in channels:
            lines.append(f"bearing.b{n}.orders = {IMS_ORDERS}")
            lines.append(f'sensor.s{n} = {{ channel = {n}, bearing = "b{n}" }}')
    config.write_text("\n".join(lines))
    return ["replay", config]


def core_rows():
    cores, ims = os.sched_getaffinity(0), DATA / "run-to-failure/ims-2"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (text := folder / "text").mkdir()
        for n in range(120):
            copy = text / f"2004.02.17.{n // 6:02}.{n % 6}2.39"
            shutil.copy(DATA / "formats/text/2004.02.17.07.12.39", copy)
        cwru = sorted((DATA / "bearings/cwru").glob("*.flac"))
        one, two = [(1, 2, 3, 4)], [(1, 2), (3, 4)]
        work = {
            f"`analyze` of {len(cwru)} CWRU records": ["analyze", *cwru, *CWRU_FLAGS],
            "`replay` of IMS set 2 as one machine": replay_of(folder / "a.toml", ims, one),
            "The same as two machines": replay_of(folder / "b.toml", ims, two),
            "`replay` of 120 text files as one machine": replay_of(folder / "c.toml", text, one),
        }
        for title, arguments in work.items():
            command = [RIGWATCH, *arguments]
            one_s, all_s = medians_s([["taskset", "-c", str(min(cores)), *command], command], 3)
            yield (
                f"{title}, on {len(cores)} cores against one",
                "faster",
                f"{one_s / all_s:.2f} times: {all_s:.1f} s against {one_s:.1f}",
            )


def rows():
    yield from start_rows()
    yield from core_rows()


if __name__ == "__main__":
    print_table(rows())
