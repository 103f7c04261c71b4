"""Where windows are analysed: in this process while that is light work, and else in workers."""

import logging
import math
import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from rigwatch.daemon.live.duty_cache import DutyCache
from rigwatch.daemon.live.pickling import pickled
from rigwatch.daemon.live.turns import Turns
from rigwatch.daemon.live.worker import Worker, WorkerError, WorkerLostError
from rigwatch.daemon.live.worker_link import Step, code_digest
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome

log = logging.getLogger(__name__)

# The share of a core that one process is given. Windows come in bursts, and more would queue.
_CORES_EACH = 0.3
# The load is a mean over this long, which is well within what a lane's queue rides out.
_WEIGHED_S = 3.0
# So many start with workers. Their first windows are dear, and would fill the queues meanwhile.
_MANY_SENSORS = 128
# A longer analysis is mostly FFTs, which do run side by side.
_LONGEST_TURN_S = 0.25
# A worker is given this many times a window's length, so that a hang ends before the queue is full.
_PATIENCE = 5.0
# But a short or a wide window is given what a slow computer needs: a hundred times a PC's.
_LEAST_PATIENCE_S, _PATIENCE_PER_SAMPLE_S = 5.0, 2.5e-6
# Less than makes a lane count as stuck, which would restart the whole daemon.
_MOST_PATIENCE_S = 100.0
_THREADS_PER_CORE = 8
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 600.0


class Pool:
    """Safe to use from any thread. `analyse` blocks, and `threads` are there to call it."""

    def __init__(self) -> None:
        # Workers need what only Linux has.
        self._cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 0
        # Those that wait for the disk share one sync, and must leave enough to feed the workers.
        self.threads = ThreadPoolExecutor(_THREADS_PER_CORE * max(self._cores, 1), "analysis")
        self._turns = Turns(_LONGEST_TURN_S)
        self._digest = code_digest()
        self._pickled = DutyCache(pickled)
        self._changed = threading.Condition()
        self._workers: set[Worker] = set()
        self._idle: list[Worker] = []
        # `_count` includes those that are starting.
        self._count = self._wanted = self._most = 0
        # Once it is set, windows wait for a worker: one that killed a worker must not run here.
        self._delegating = False
        self._closed = False
        self._cpu_s, self._weighed_at_s = 0.0, time.monotonic()
        self._retry_s, self._retry_at_s = _FIRST_RETRY_S, 0.0

    def configure(self, workers: int | None, machines: int, sensors: int = 0) -> None:
        """With None for `workers`, they are started as the load grows."""
        with self._changed:
            if workers is None:
                # A machine's windows go one after the other, so a lone one gains nothing.
                # One more than the cores keeps them busy while a result is being handed over.
                most = min(self._cores + (self._cores > 1), machines)
                self._most = most if most > 1 else 0
                self._wanted = min(max(self._wanted, 2 * (sensors >= _MANY_SENSORS)), self._most)
                self._delegating |= sensors >= _MANY_SENSORS
            else:
                self._most = self._wanted = min(workers, self._cores)
                self._delegating = True
            self._adjust()

    def tend(self) -> None:
        """Follows the load, and replaces workers that died idle. To be called now and then."""
        with self._changed:
            span_s = time.monotonic() - self._weighed_at_s
            if (needed := math.ceil(self._cpu_s / max(span_s, _WEIGHED_S) / _CORES_EACH)) > 1:
                self._wanted = max(self._wanted, min(needed, self._most))
            if span_s >= _WEIGHED_S:
                self._cpu_s, self._weighed_at_s = 0.0, time.monotonic()
            self._adjust()

    def analyse(
        self, step: Step, machine: Machine, state: MachineState, window: Window
    ) -> Outcome | None:
        """Raises what `step` raises, or a WorkerError. None if the pool was closed first."""
        if worker := self._take():
            return self._analyse_in(worker, step, machine, state, window)
        if self._closed:
            return None
        with self._turns.take():
            began_s = time.thread_time()
            outcome = step(machine, state, window)
        self._spent(window, time.thread_time() - began_s)
        return outcome

    def close(self) -> None:
        """Does not wait for the windows in hand."""
        self.threads.shutdown(wait=False, cancel_futures=True)
        with self._changed:
            self._closed, self._most, self._wanted = True, 0, 0
            self._adjust()
            for worker in self._workers:
                worker.kill()

    def _analyse_in(
        self, worker: Worker, step: Step, machine: Machine, state: MachineState, window: Window
    ) -> Outcome | None:
        lost = False
        try:
            duties = self._pickled.encoded(machine.name, state.baselines)
            outcome, cpu_s = worker.analyse(
                step, machine, state, duties, window, _patience_s(window)
            )
        except WorkerLostError:
            lost = True
            if self._closed:
                return None
            raise
        finally:
            self._give_back(worker, lost=lost)
        self._spent(window, cpu_s)
        return outcome

    def _spent(self, window: Window, cpu_s: float) -> None:
        """A machine counts for one process at most, so one dear window starts no worker."""
        with self._changed:
            self._cpu_s += min(cpu_s, _CORES_EACH * window.duration_s)

    def _take(self) -> Worker | None:
        with self._changed:
            while self._delegating:
                if not self._idle:
                    self._changed.wait()
                elif self._idle[-1].alive:
                    return self._idle.pop()
                else:
                    self._adjust()
        return None

    def _give_back(self, worker: Worker, *, lost: bool = False) -> None:
        with self._changed:
            if lost:
                self._remove(worker)
            else:
                self._idle.append(worker)
                self._changed.notify()
            self._adjust()

    def _adjust(self) -> None:
        """Brings the number of workers to what is wanted, as far as it can at once."""
        for worker in self._idle[:]:
            if self._count > self._wanted or not worker.alive:
                if self._count <= self._wanted:
                    log.warning("an idle worker died, and is replaced")
                self._idle.remove(worker)
                self._remove(worker)
        while self._count < self._wanted and time.monotonic() >= self._retry_at_s:
            self._count += 1
            threading.Thread(target=self._start, name="worker start", daemon=True).start()
        if not (self._count and self._wanted):
            self._delegating = False
            self._changed.notify_all()

    def _remove(self, worker: Worker | None) -> None:
        self._count -= 1
        if worker:
            self._workers.discard(worker)
            # A process that hangs in the kernel is slow to end, and must hold up nothing.
            worker.kill()
            threading.Thread(target=worker.close, name="worker end", daemon=True).start()

    def _start(self) -> None:
        worker = None
        try:
            worker = Worker()
            with self._changed:
                self._workers.add(worker)
                if self._closed:
                    worker.kill()
            worker.await_start(self._digest)
        except (OSError, WorkerError) as error:
            self._not_started(worker, error)
        else:
            with self._changed:
                self._delegating, self._retry_s = True, _FIRST_RETRY_S
                log.info("a worker process has started, of %d", self._wanted)
                self._give_back(worker)

    def _not_started(self, worker: Worker | None, error: Exception) -> None:
        with self._changed:
            if not self._closed:
                log.warning("a worker could not start; the analysis goes on without it: %s", error)
            self._retry_at_s = time.monotonic() + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
            self._remove(worker)
            self._adjust()


def _patience_s(window: Window) -> float:
    needed_s = max(_PATIENCE * window.duration_s, _PATIENCE_PER_SAMPLE_S * window.samples_g.size)
    return min(max(needed_s, _LEAST_PATIENCE_S), _MOST_PATIENCE_S)
