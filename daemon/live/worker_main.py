"""A worker process: it runs the step on each window that it is sent.

Its arguments are two open descriptors: its link to the daemon, and the memory that holds samples.
"""

import fcntl
import gc
import mmap
import os
import pickle
import socket
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

import rigwatch.models.monitor.step  # noqa: F401 - so that the first window does not wait for it
from rigwatch.daemon.allocator import keep_freed_memory
from rigwatch.daemon.live.worker_link import Answer, Failure, Request, code_digest, receive, send
from rigwatch.models.baseline.duties import Duty

# About 40 MB of them, with eight sensors each.
_RESTING_DUTIES = 256


def serve(link: socket.socket, memory_fd: int) -> None:
    memory = mmap.mmap(-1, 1)
    send(link, code_digest())
    while True:
        request = receive(link)
        if (size_bytes := os.fstat(memory_fd).st_size) > len(memory):
            memory = mmap.mmap(memory_fd, size_bytes)
        send(link, _answer(request, memory))


def _answer(request: Request, memory: mmap.mmap) -> Answer | Failure:
    began_s = time.process_time()
    try:
        window = replace(request.window, samples_g=np.ndarray(request.shape, np.float32, memory))
        # The first is the one in use, which is new with every window.
        duties = (*map(pickle.loads, request.duties[:1]), *map(_resting, request.duties[1:]))
        outcome = request.step(request.machine, replace(request.state, baselines=duties), window)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())
    places = {id(duty): place for place, duty in enumerate(duties)}
    return Answer(
        replace(outcome, state=replace(outcome.state, baselines=())),
        [places.get(id(duty), duty) for duty in outcome.state.baselines],
        time.process_time() - began_s,
    )


@lru_cache(maxsize=_RESTING_DUTIES)
def _resting(pickled: bytes) -> Duty:
    duty: Duty = pickle.loads(pickled)
    return duty


def _end_with_daemon() -> None:
    """Only the daemon holds the other end of stdin. When that closes, SIGIO ends even a hang."""
    fcntl.fcntl(sys.stdin, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(sys.stdin, fcntl.F_SETFL, os.O_ASYNC)


if __name__ == "__main__":
    _end_with_daemon()
    keep_freed_memory()
    gc.freeze()
    with suppress(EOFError, ConnectionError):
        serve(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]))
