import os
import signal
import sys
from contextlib import closing
from functools import partial

import pytest

from benchmarks.faults.faulty_step import faulty_step
from rigwatch.daemon.live import pool as pool_module
from rigwatch.daemon.live.pool import Pool
from rigwatch.daemon.live.worker import WorkerError, WorkerLostError
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.processes import children, is_alive
from tests.servers import eventually
from tests.support import RATE_HZ, START_S, noise, rows, tone


def window(index=0, duration_s=1, rpm=2400):
    signals = (
        tone(rpm / 60, 0.05, duration_s=duration_s) + noise(0.02, duration_s * RATE_HZ, index + n)
        for n in (0, 1000)
    )
    sensors = (Sensor("a"), Sensor("b"))
    return Window(START_S + 3 * index, RATE_HZ, sensors, rows(*signals), stated_rpm=rpm)


MACHINE = Machine("rig", baseline_windows=3)
FIRST = (MACHINE, MachineState(), window())


@pytest.fixture
def pool():
    with closing(Pool()) as pool:
        yield pool


@pytest.fixture
def workers():
    others = set(children(os.getpid()))
    return lambda: sorted(set(children(os.getpid())) - others)


def test_a_worker_gives_the_same_outcomes_as_this_process(pool, workers):
    pool.configure(1, machines=1)
    here = there = MachineState()
    for index in range(24):
        each = window(index, duration_s=(1, 3, 2)[index % 3], rpm=(2400, 1500, 900)[index // 4 % 3])
        expected = step(MACHINE, here, each)
        outcome = pool.analyse(step, MACHINE, there, each)
        assert outcome == expected
        before, here, there = there, expected.state, outcome.state
    assert len(there.baselines) >= 3
    # Duties at rest stay the same objects, which is what spares their encoding.
    assert there.baselines[-1] is before.baselines[-1]
    assert len(workers()) == 1


def test_an_exception_in_a_worker_comes_with_its_traceback_and_spares_it(pool, workers, tmp_path):
    pool.configure(1, machines=1)
    (tmp_path / "broken-rig").touch()
    with pytest.raises(WorkerError, match="ZeroDivisionError: injected") as caught:
        pool.analyse(partial(faulty_step, tmp_path), *FIRST)
    assert "in faulty_step" in caught.value.__notes__[0]
    [worker] = workers()
    assert pool.analyse(step, *FIRST) == step(*FIRST)
    assert workers() == [worker]


def test_a_worker_that_dies_idle_costs_no_window(pool, workers):
    pool.configure(1, machines=1)
    pool.analyse(step, *FIRST)
    [worker] = workers()
    os.kill(worker, signal.SIGKILL)
    os.waitid(os.P_PID, worker, os.WEXITED | os.WNOWAIT)
    assert pool.analyse(step, *FIRST) == step(*FIRST)
    assert len(workers()) == 1


def test_a_frozen_worker_is_killed_and_replaced(pool, workers, monkeypatch):
    pool.configure(1, machines=1)
    pool.analyse(step, *FIRST)
    [worker] = workers()
    os.kill(worker, signal.SIGSTOP)
    with monkeypatch.context() as patch:
        patch.setattr(pool_module, "_MOST_PATIENCE_S", 0.2)
        with pytest.raises(WorkerLostError, match="hung"):
            pool.analyse(step, *FIRST)
    eventually(lambda: not is_alive(worker))
    assert pool.analyse(step, *FIRST) == step(*FIRST)


@pytest.mark.parametrize("cause", ["changed on disk", "No such file"])
def test_after_an_upgrade_on_disk_windows_are_analysed_here(cause, monkeypatch, caplog, workers):
    if cause == "changed on disk":
        monkeypatch.setattr(pool_module, "code_digest", lambda: "of the release before")
    else:
        monkeypatch.setattr(sys, "executable", "/removed/bin/python")
    with closing(Pool()) as pool:
        pool.configure(1, machines=1)
        assert pool.analyse(step, *FIRST) == step(*FIRST)
        eventually(lambda: not workers())
    assert cause in caplog.text


@pytest.mark.parametrize(("machines", "expected"), [(1, 0), (2, 2)])
def test_load_starts_workers_for_several_machines_only(machines, expected, monkeypatch, workers):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2, 3})
    monkeypatch.setattr(pool_module, "_WEIGHED_S", 0)
    monkeypatch.setattr(pool_module, "_CORES_EACH", 1e-9)
    with closing(Pool()) as pool:
        pool.configure(None, machines)
        for _ in range(10):
            pool.analyse(step, *FIRST)
            pool.tend()
        eventually(lambda: len(workers()) >= expected)
        assert len(workers()) == expected


@pytest.mark.parametrize(("machines", "expected"), [(1, 0), (16, 2)])
def test_many_sensors_start_with_workers(machines, expected, monkeypatch, workers):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2, 3})
    with closing(Pool()) as pool:
        pool.configure(None, machines, sensors=128)
        pool.analyse(step, *FIRST)
        assert len(workers()) == expected
