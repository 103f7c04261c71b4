"""One worker process, as the daemon sees it, and what passes between them.

It is a new interpreter, since a threaded process cannot safely fork, and `multiprocessing` would
run the program's main module again. It keeps no state, so its end loses only the window in hand.
"""

import hashlib
import os
import pickle
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rigwatch import daemon, dsp, models
from rigwatch.daemon.store.rows import PackedOutcome
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome

Step = Callable[[Machine, MachineState, Window], Outcome]

_LENGTH_BYTES = 4
# Imports from a cold SD card.
_START_S = 60.0
# A terminal and systemd send these to every process. The daemon still needs its workers then.
_DAEMONS_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class WorkerError(Exception):
    """The step raised an exception in a worker. The traceback is in the notes."""


class WorkerLostError(WorkerError):
    """The worker has died, or hung and was killed."""


@dataclass(frozen=True, slots=True)
class Request:
    """The window comes without its samples, which lie in shared memory in this `shape`."""

    step: Step
    machine: Machine
    state: MachineState
    window: Window
    shape: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Answer:
    packed: PackedOutcome
    cpu_s: float


@dataclass(frozen=True, slots=True)
class Failure:
    summary: str
    traceback: str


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
        self, step: Step, machine: Machine, state: MachineState, window: Window, patience_s: float
    ) -> Answer:
        """Raises WorkerError. `step` goes by its name, so the worker must be able to import it."""
        samples_g = np.ascontiguousarray(window.samples_g, np.float32)
        data, written = samples_g.data.cast("B"), 0
        while written < len(data):
            written += os.pwrite(self._memory_fd, data[written:], written)
        bare = replace(window, samples_g=samples_g[:, :0])
        with self._within(patience_s):
            send(self._link, Request(step, machine, state, bare, samples_g.shape))
            answer: Answer | Failure = receive(self._link)
        if isinstance(answer, Failure):
            error = WorkerError(answer.summary)
            error.add_note(answer.traceback)
            raise error
        return answer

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


def send(link: socket.socket, message: object) -> None:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    link.sendall(len(data).to_bytes(_LENGTH_BYTES) + data)


def receive(link: socket.socket) -> Any:
    """Raises EOFError if the other end has closed."""
    return pickle.loads(_read(link, int.from_bytes(_read(link, _LENGTH_BYTES))))


def _read(link: socket.socket, size_bytes: int) -> memoryview:
    rest = data = memoryview(bytearray(size_bytes))
    while rest:
        if not (count := link.recv_into(rest)):
            raise EOFError
        rest = rest[count:]
    return data


def code_digest() -> str:
    """Of the installed code's files. An upgrade in place changes it."""
    digest = hashlib.sha256()
    for package in (dsp, models, daemon):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            with suppress(OSError):
                digest.update(path.read_bytes())
    return digest.hexdigest()
