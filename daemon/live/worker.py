"""One worker process, as the daemon sees it.

It is a new interpreter, since a threaded process cannot safely fork, and `multiprocessing` would
run the program's main module again. The daemon has the state, so its end loses only one window.
"""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from rigwatch.daemon.live.worker_link import Answer, Failure, Request, Step, receive, send
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome

# Imports from a cold SD card.
_START_S = 60.0
# A terminal and systemd send these to every process. The daemon still needs its workers then.
_DAEMONS_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class WorkerError(Exception):
    """The step raised an exception in a worker. The traceback is in the notes."""


class WorkerLostError(WorkerError):
    """The worker has died, or hung and was killed."""


class Worker:
    """For one thread at a time, but any may `kill` it."""

    def __init__(self) -> None:
        """Raises OSError. Call it from a thread of its own, whose signals it blocks."""
        # The mask is inherited, and so holds from the worker's first instruction.
        signal.pthread_sigmask(signal.SIG_BLOCK, _DAEMONS_SIGNALS)
        self._link, far_end = socket.socketpair()
        with far_end, ExitStack() as held:
            held.enter_context(self._link)
            # It has no name in any folder, so the kernel frees it however the processes end.
            self._memory_fd = os.memfd_create("rigwatch-samples")
            held.callback(os.close, self._memory_fd)
            shared = (far_end.fileno(), self._memory_fd)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__name__}_main", *map(str, shared)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=shared,
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            )
            held.enter_context(self._process)
            self._held = held.pop_all()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def await_start(self, digest: str) -> None:
        """Raises WorkerLostError unless it runs the code that has this digest."""
        with self._within(_START_S):
            theirs = receive(self._link)
        if theirs != digest:
            raise WorkerLostError("rigwatch has changed on disk. Restart it")

    def analyse(
        self,
        step: Step,
        machine: Machine,
        state: MachineState,
        duties: list[bytes],
        window: Window,
        patience_s: float,
    ) -> tuple[Outcome, float]:
        """Also gives the CPU time. `duties` are the state's, pickled. Raises WorkerError."""
        samples_g = np.ascontiguousarray(window.samples_g, np.float32)
        data, written = samples_g.data.cast("B"), 0
        while written < len(data):
            written += os.pwrite(self._memory_fd, data[written:], written)
        bare = replace(window, samples_g=samples_g[:, :0])
        request = Request(
            step, machine, replace(state, baselines=()), duties, bare, samples_g.shape
        )
        with self._within(patience_s):
            send(self._link, request)
            answer: Answer | Failure = receive(self._link)
        if isinstance(answer, Failure):
            error = WorkerError(answer.summary)
            error.add_note(answer.traceback)
            raise error
        baselines = tuple(state.baselines[d] if isinstance(d, int) else d for d in answer.duties)
        state = replace(answer.outcome.state, baselines=baselines)
        return replace(answer.outcome, state=state), answer.cpu_s

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._held.close()

    @contextmanager
    def _within(self, patience_s: float) -> Iterator[None]:
        self._link.settimeout(patience_s)
        try:
            yield
        except TimeoutError:
            self.kill()
            raise WorkerLostError(f"a worker hung for {patience_s:.0f} s, and was killed") from None
        except (EOFError, OSError):
            self.kill()
            status = self._process.wait()
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise WorkerLostError(f"a worker died ({cause})") from None
