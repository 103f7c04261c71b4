"""What passes between the daemon and a worker process."""

import hashlib
import pickle
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rigwatch import daemon, dsp, models
from rigwatch.daemon.live.pickling import pickled
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome

Step = Callable[[Machine, MachineState, Window], Outcome]

_LENGTH_BYTES = 4


@dataclass(frozen=True, slots=True)
class Request:
    """`step` goes by its name, so the worker must be able to import it.

    The window comes without its samples, which lie in shared memory in this `shape`, and the state
    without its `duties`, which are pickled one by one.
    """

    step: Step
    machine: Machine
    state: MachineState
    duties: list[bytes]
    window: Window
    shape: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Answer:
    """The state comes without its `duties`. An unchanged one is its place in the request."""

    outcome: Outcome
    duties: list[Duty | int]
    cpu_s: float


@dataclass(frozen=True, slots=True)
class Failure:
    summary: str
    traceback: str


def send(link: socket.socket, message: object) -> None:
    data = pickled(message)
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
