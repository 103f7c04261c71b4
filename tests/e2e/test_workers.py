"""The real daemon, with worker processes."""

import os
import signal
from itertools import pairwise

import pytest

from benchmarks.faults.bench import Daemon
from benchmarks.faults.sources import TWO_MACHINES
from tests.processes import is_alive
from tests.servers import eventually

CORES = len(os.sched_getaffinity(0))
WITH_A_WORKER = "workers = 1\n" + TWO_MACHINES


def test_small_machines_get_no_worker(tmp_path):
    with Daemon(tmp_path, TWO_MACHINES) as daemon:
        daemon.goes_on(20, "rig")
        assert daemon.workers == []


@pytest.mark.parametrize("hung", [False, True])
def test_no_worker_outlives_a_killed_daemon(tmp_path, hung):
    with Daemon(tmp_path, WITH_A_WORKER) as daemon:
        daemon.goes_on()
        [worker] = daemon.workers
        if hung:
            daemon.switch("hang-rig")
            daemon.until(lambda: daemon.hanging == {worker})
        daemon.process.kill()
        daemon.process.wait()
        eventually(lambda: not is_alive(worker))
    assert "Traceback" not in daemon.log


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_signals_to_the_whole_group_cost_no_window(tmp_path, stop):
    with Daemon(tmp_path, WITH_A_WORKER) as daemon:
        daemon.goes_on()
        [worker] = daemon.workers
        os.killpg(daemon.process.pid, signal.SIGHUP)
        daemon.until(lambda: "the config was reloaded" in daemon.log)
        daemon.goes_on()
        assert daemon.workers == [worker]
        os.killpg(daemon.process.pid, stop)
        assert daemon.process.wait(30) == 0
        eventually(lambda: not is_alive(worker))
    assert "died" not in daemon.log
    assert "Traceback" not in daemon.log
    assert not daemon.changes("analysis_failed")


def test_a_hung_worker_does_not_hold_up_a_stop(tmp_path):
    with Daemon(tmp_path, WITH_A_WORKER) as daemon:
        daemon.switch("hang-rig")
        [worker] = daemon.until(lambda: daemon.hanging)
        daemon.stop()
        eventually(lambda: not is_alive(worker))
    assert "stopping without waiting" not in daemon.log


def test_a_reload_starts_and_ends_workers_with_no_gap(tmp_path):
    machines = TWO_MACHINES.replace("window_s = 0.25", "window_s = 1.0")
    with Daemon(tmp_path, machines) as daemon:
        for workers in (2, 0):
            daemon.reload(f"workers = {workers}\n{machines}")
            daemon.until(lambda workers=workers: len(daemon.workers) == min(workers, CORES))
            daemon.goes_on(3, "rig")
    steps_s = [(b.time - a.time).total_seconds() for a, b in pairwise(daemon.reports())]
    assert steps_s == pytest.approx([1.0] * len(steps_s), abs=0.1)
