"""`analyze` and `replay` on several cores, against the same on one."""

import gzip
import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from benchmarks.faults.bench import sink_tables
from tests.processes import children
from tests.support import RATE_HZ, RIGWATCH, folder_config, noise, velocity_tone_g, write_wav

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")

PLANT = """
[source.a]
kind = "folder"
path = "in"
unit = "g"
[source.b]
kind = "folder"
path = "other"
unit = "g"
[machine.fan]
source = "a"
rpm = 2400
iso = "class-1"
sensor.x = { channel = 1 }
[machine.mill]
source = "b"
rpm = 2400
[machine.pump]
source = "a"
rpm = 2400
sensor.y = { channel = 2 }
"""


def record(folder, count, seconds=2):
    for n in range(count):
        signal_g = velocity_tone_g(40, 1 + n / 3, duration_s=seconds)
        rows = (signal_g + noise(0.01, seconds * RATE_HZ, seed) for seed in (n, n + 1000))
        write_wav(folder / f"20240101T{n // 60:02}{n % 60:02}00Z.wav", *rows)
    return sorted(folder.iterdir())


@pytest.fixture
def files(tmp_path):
    """Among them: one that is damaged, one cut short, one of a single channel, and packed text."""
    paths = record(tmp_path / "in", 14)
    paths[3].write_bytes(b"RIFF....WAVEjunk")
    paths[6].write_bytes(paths[6].read_bytes()[:60_000])
    write_wav(paths[8], noise(0.01))
    time_s = np.delete(np.arange(8000) / RATE_HZ, slice(5000, 5500))
    with gzip.open(tmp_path / "in/20240101T000930Z.csv.gz", "wt") as stream:
        table = np.c_[time_s, noise(0.1, 7500), noise(0.1, 7500, 1)]
        np.savetxt(stream, table, "%.7f", ",", header="time,x,y", comments="")
    return sorted((tmp_path / "in").iterdir())


def transcript(*arguments, one_core):
    """The exit status, and both streams as one."""
    prefix = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] * one_core
    result = subprocess.run(
        [*prefix, RIGWATCH, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    return result.returncode, result.stdout


def with_report(*arguments, folder, one_core):
    said = transcript(*arguments, "--report", folder / "out.html", one_core=one_core)
    data = re.search(r'id="data">(.*?)</script>', (folder / "out.html").read_text())[1]
    return *said, json.loads(re.sub(r'"event_id":"[^"]*"', '"event_id":0', data)) | {"time": None}


def test_analyze_says_and_reports_the_same_as_on_one_core(files, tmp_path):
    arguments = ("analyze", *files, tmp_path / "absent.wav", "--unit", "g", "--rpm", "2400")
    serial, spread = (with_report(*arguments, folder=tmp_path, one_core=x) for x in (True, False))
    assert spread == serial
    status, text, _ = spread
    assert (status, text.count("machine: running")) == (2, len(files) - 1)
    assert "using the longest stretch" in text


@pytest.mark.parametrize("machines", [1, 3])
def test_replay_says_and_reports_the_same_as_on_one_core(files, tmp_path, machines):
    config = folder_config(tmp_path)
    if machines > 1:
        record(tmp_path / "other", 5)
        config.write_text(PLANT)
    arguments = ("replay", config, "--json")
    serial, spread = (with_report(*arguments, folder=tmp_path, one_core=x) for x in (True, False))
    assert spread == serial
    status, text, data = spread
    assert (status, len(data["dossiers"])) == (0, machines)
    # In the plant, the lone channel and the text do not fit the sensors either.
    assert text.count("passed over") == (1 if machines == 1 else 3)


@contextmanager
def under_way(command, folder, more=""):
    """With more to print than a pipe holds, and to send than the workers' pipes do."""
    paths, config = record(folder / "in", 200, seconds=1), folder_config(folder, more)
    arguments = [*paths, "--unit", "g"] if command == "analyze" else [config]
    (scratch := folder / "scratch").mkdir()
    with subprocess.Popen(
        [RIGWATCH, command, *arguments, "--json", *["--publish"] * bool(more)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(scratch)},
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and would hand that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stdout.readline()
            assert children(process.pid)
            yield process
            assert not list(scratch.iterdir())
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def ending(process):
    """The workers share its streams, which therefore end only when all of them have."""
    _, errors = process.communicate(timeout=60)
    return process.returncode, errors.strip()


@pytest.mark.parametrize("command", ["analyze", "replay"])
def test_ctrl_c_ends_the_workers_too(command, tmp_path):
    with under_way(command, tmp_path) as process:
        os.killpg(process.pid, signal.SIGINT)
        assert ending(process) == (130, "")


def test_a_closed_pipe_ends_the_workers_too(tmp_path):
    with under_way("analyze", tmp_path) as process:
        process.stdout.close()
        assert ending(process) == (1, "")


def test_workers_do_not_outlive_a_command_that_is_killed(tmp_path):
    with under_way("analyze", tmp_path) as process:
        process.kill()
        assert ending(process) == (-signal.SIGKILL, "")


def test_a_worker_that_dies_ends_even_a_publishing_replay_with_one_line(tmp_path, broker):
    with under_way("replay", tmp_path, sink_tables(broker, None)) as process:
        os.kill(children(process.pid)[0], signal.SIGKILL)
        status, errors = ending(process)
    assert status == 1
    assert re.fullmatch(r"\S+\.wav: a worker process died \(Killed\), so the results .*", errors)
