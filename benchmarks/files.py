"""How fast files are read, at a usual size and ten times that: python -m benchmarks.files

With `long`: the memory that `analyze` takes for one minute and for ten.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scipy.io
import soundfile

from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.load import FileOptions, load
from rigwatch.drivers.simulator.rig import Defect, Rig, RigState
from rigwatch.drivers.source import Acquisition
from rigwatch.dsp.arrays import Float64

RATE_HZ = 25600
USUAL_S = 4
FOLDER_FILES = 100_000
LONG_HZ, LONG_RPM = 51_200, 2400

Writer = Callable[[Path, Float64], None]


def text(
    separator: str,
    mark: str = ".",
    encoding: str = "utf-8",
    *,
    stamps: bool = False,
    quote: str = "",
) -> Writer:
    def write(path: Path, samples: Float64) -> None:
        times_us = np.arange(len(samples)) * 1_000_000 // RATE_HZ
        times = (
            (np.datetime64("2024-03-15T10:00", "us") + times_us).astype(str).tolist()
            if stamps
            else [f"{t / 1e6:.6f}" for t in times_us.tolist()]
        )
        row = separator.join(quote + cell + quote for cell in ("%s", "%.6f", "%.6f", "%.6f")) + "\n"
        body = "".join(
            row % (t, *values) for t, values in zip(times, samples.tolist(), strict=True)
        )
        header = separator.join(("time [s]", "x", "y", "z")) + "\n"
        path.write_text(header + body.replace(".", mark), encoding, newline="\r\n")

    return write


WRITERS: dict[str, Writer] = {
    "commas.csv": text(","),
    "decimal commas.csv": text(";", ","),
    "UTF-16.txt": text("\t", encoding="utf-16"),
    "spaces.txt": text("  "),
    "quoted.csv": text(",", quote='"'),
    "timestamps.csv": text(",", stamps=True),
    "float.wav": lambda path, samples: soundfile.write(path, samples, RATE_HZ, "FLOAT"),
    "v5.mat": lambda path, samples: scipy.io.savemat(path, {"x": samples, "fs": RATE_HZ}),
    "capture.npz": lambda path, samples: np.savez(path, samples=samples.T, rate_hz=RATE_HZ),
}


def measure(path: Path, samples: Float64) -> str:
    spent_s = []
    for _ in range(3):
        start_s = time.process_time()
        block = load(path, FileOptions())
        spent_s.append(time.process_time() - start_s)
    assert block.rate_hz == RATE_HZ
    assert np.allclose(block.samples, samples.T, atol=1e-6)
    tracemalloc.start()
    load(path, FileOptions())
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    size_mb = path.stat().st_size / 1e6
    return f"{size_mb:5.1f} MB at {size_mb / min(spent_s):4.0f} MB/s, peak {peak_mb:5.1f} MB"


class Looks(threading.Event):
    """Notes the CPU time at each wait, and stops the source after so many."""

    def __init__(self) -> None:
        super().__init__()
        self.times_s = [time.process_time()]

    def wait(self, timeout: float | None = None) -> bool:
        self.times_s.append(time.process_time())
        return len(self.times_s) > 32


def watch(folder: Path) -> str:
    for number in range(FOLDER_FILES):
        (folder / f"run ({number}).wav").write_bytes(b"RIFF")
    looks = Looks()
    source = FolderSource(kind="folder", path=folder)
    assert not list(source.blocks(Acquisition(looks, taken=lambda _: True)))
    spent_s = np.diff(looks.times_s)
    return f"{spent_s[0]:.1f} s at start, then {1e3 * spent_s[2:].mean():.0f} ms a look"


def write_long(path: Path, channels: int, duration_s: int) -> None:
    """The simulated rig with an outer race fault. A minute of it is repeated."""
    state = RigState(LONG_RPM, defects=(Defect("front", "outer", 2),))
    minute = Rig(LONG_HZ, 0).samples_g(state, 60 * LONG_HZ)
    minute = minute[np.arange(1, channels + 1) % len(minute)].T
    if path.suffix == ".wav":
        with soundfile.SoundFile(path, "w", LONG_HZ, channels, "FLOAT") as sound:
            for _ in range(duration_s // 60):
                sound.write(minute)
        return
    rows = "".join(",".join(["%.4f"] * channels) % tuple(row) + "\n" for row in minute.tolist())
    with path.open("w") as stream:
        stream.write(f"Sample rate: {LONG_HZ} Hz\n")
        stream.writelines([rows] * (duration_s // 60))


def analyze_long(path: Path) -> str:
    flags = ["--unit", "g", "--rpm", str(LONG_RPM), "--bearing", "1207 EKTN9", "--json"]
    command = [Path(sys.executable).with_name("rigwatch"), "analyze", path, *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        report = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    faults = [finding["fault"] for finding in report["findings"]]
    assert faults == ["bearing_outer_race"], faults
    return f"peak {usage.ru_maxrss / 1024:4.0f} MB, {usage.ru_utime + usage.ru_stime:4.0f} s of CPU"


def long_recordings() -> None:
    for name, channels in (("a.wav", 2), ("a.wav", 8), ("a.csv", 2)):
        for duration_s in (60, 600):
            # A child's peak starts from its parent's, so another process does the writing.
            with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as writer:
                writer.submit(write_long, Path(folder, name), channels, duration_s).result()
                result = analyze_long(Path(folder, name))
            print(f"{name[2:]}, {channels} channels, {duration_s:3} s: {result}", flush=True)


def main() -> None:
    long = np.random.default_rng(0).normal(0, 1, (10 * USUAL_S * RATE_HZ, 3))
    for name, write in WRITERS.items():
        results = []
        for samples in (long[: USUAL_S * RATE_HZ], long):
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder, name), samples)
                results.append(measure(Path(folder, name), samples))
        print(f"{name:20}", " | ".join(results), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        print(f"A folder of {FOLDER_FILES:,} taken files: {watch(Path(folder))}")


if __name__ == "__main__":
    long_recordings() if sys.argv[1:] == ["long"] else main()
