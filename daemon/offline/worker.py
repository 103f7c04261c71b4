"""A forked process that works ahead of this one, and whose results are taken in their order.

Forking costs no imports, and runs no script's `__main__` a second time. It is safe only before
threads are at work, so a command starts its workers first.
"""

import logging
import multiprocessing
import os
import pickle
import shutil
import signal
import tempfile
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Generic, Literal, ParamSpec, TypeVar

Item = TypeVar("Item")
Arguments = ParamSpec("Arguments")
_Kind = Literal["item", "call", "log", "error", "end"]

# How far a worker may run ahead: two pieces of a long file, or some thousand results.
_AHEAD_BYTES = 32 << 20
# A terminal sends these to the workers too, but it is for the command to answer them.
_COMMANDS_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


class _Outbox:
    """A pipe holds too little to work ahead, so a thread feeds it."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._changed = pipe, threading.Condition()
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        threading.Thread(target=self._feed, daemon=True).start()

    def put(self, kind: _Kind, value: object = None) -> None:
        message = pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL)
        with self._changed:
            self._waiting.append(message)
            self._waiting_bytes += len(message)
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._waiting_bytes < _AHEAD_BYTES)

    def flush(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting_bytes)

    def _feed(self) -> None:
        with suppress(BrokenPipeError):
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting)
                    message = self._waiting.popleft()
                self._pipe.send_bytes(message)
                with self._changed:
                    self._waiting_bytes -= len(message)
                    self._changed.notify_all()


class _LogRelay(logging.Handler):
    def __init__(self, outbox: _Outbox) -> None:
        super().__init__()
        self._outbox = outbox

    def emit(self, record: logging.LogRecord) -> None:
        text = {"msg": self.format(record), "args": None, "exc_info": None, "exc_text": None}
        self._outbox.put("log", vars(record) | text)


class Relay:
    """Callbacks that run in the command's process, in their turn, whichever process calls them."""

    def __init__(self) -> None:
        self.callbacks: list[Callable[..., None]] = []
        self.outbox: _Outbox | None = None

    def __call__(self, callback: Callable[Arguments, None]) -> Callable[Arguments, None]:
        number = len(self.callbacks)
        self.callbacks.append(callback)

        def relayed(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
            if self.outbox:
                self.outbox.put("call", (number, arguments, keywords))
            else:
                callback(*arguments, **keywords)

        return relayed


class Worker(Generic[Item]):
    """`jobs` is gone through in the new process only. Each job yields its results."""

    def __init__(self, jobs: Iterable[Iterable[Item]], relay: Relay, scratch: str) -> None:
        context = multiprocessing.get_context("fork")
        self._relay, self._within_job = relay, False
        self._pipe, theirs = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(jobs, relay, theirs, scratch))
        with theirs:
            self._process.start()

    def next_job(self, file: Path) -> Iterator[Item]:
        """Yields, logs, calls back and raises just as the job would have here.

        Raises ChildProcessError, which names the job's `file`, if the worker has died.
        """
        while self._within_job:
            self._receive(file)
        while (message := self._receive(file))[0] != "end":
            kind, value = message
            if kind == "item":
                yield value
            elif kind == "call":
                number, arguments, keywords = value
                self._relay.callbacks[number](*arguments, **keywords)
            elif kind == "log":
                logging.getLogger(value["name"]).handle(logging.makeLogRecord(value))
            else:
                raise value

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _receive(self, file: Path) -> tuple[_Kind, Any]:
        try:
            kind, value = self._pipe.recv()
        except (EOFError, OSError):
            self._process.join()
            status = self._process.exitcode or 0
            how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise ChildProcessError(
                f"{file}: a worker process died ({how}), so the results end here. "
                "If memory is short, run it on one core: taskset -c 0 rigwatch ..."
            ) from None
        self._within_job = kind != "end"
        return kind, value


@contextmanager
def workers(
    shares: Sequence[Iterable[Iterable[Item]]], relay: Relay
) -> Iterator[list[Worker[Item]]]:
    """One for each share of the jobs, or none if the system will not give that many."""
    with ExitStack() as stack:
        started: list[Worker[Item]] = []
        unblocked = signal.pthread_sigmask(signal.SIG_BLOCK, _COMMANDS_SIGNALS)
        try:
            for jobs in shares:
                scratch = tempfile.mkdtemp(prefix="rigwatch-")
                stack.callback(shutil.rmtree, scratch, ignore_errors=True)
                started.append(Worker(jobs, relay, scratch))
                stack.callback(started[-1].close)
        except OSError:
            stack.close()
            started.clear()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, unblocked)
        yield started


def _work(jobs: Iterable[Iterable[object]], relay: Relay, pipe: Connection, scratch: str) -> None:
    """The command's signals stay blocked. It kills us, and removes what we leave in `scratch`."""
    tempfile.tempdir = scratch
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    relay.outbox = outbox = _Outbox(pipe)
    logging.getLogger().handlers = [_LogRelay(outbox)]
    for job in jobs:
        try:
            for item in job:
                outbox.put("item", item)
        except Exception as error:
            outbox.put("error", _portable(error))
        outbox.put("end")
    shutil.rmtree(scratch, ignore_errors=True)
    outbox.flush()


def _end_with_parent(scratch: str) -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)


def _portable(error: Exception) -> Exception:
    """A traceback cannot be pickled, and neither can every library's exception."""
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(repr(error))
    copy.add_note("In the worker:\n" + "".join(traceback.format_exception(error)))
    return copy
