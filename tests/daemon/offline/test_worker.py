import logging
import os
import signal
import tempfile
import time
from pathlib import Path

import pytest

from rigwatch.daemon.offline.cores import ahead, cores_for
from rigwatch.daemon.offline.worker import Relay, workers
from rigwatch.drivers.errors import InputError
from tests.servers import eventually

FILE = Path("a.wav")


def test_results_logs_callbacks_and_errors_come_in_their_order(caplog):
    relay, seen = Relay(), []
    note = relay(lambda text: seen.append((text, caplog.messages[:])))

    def job():
        yield os.getpid()
        note("before")
        logging.getLogger("rigwatch.test").warning("%d %% gaps", 3)
        note("after")
        raise InputError("cut short")

    with workers([[job(), ["next"]]], relay) as [worker]:
        results = worker.next_job(FILE)
        assert next(results) != os.getpid()
        assert not seen
        with pytest.raises(InputError) as raised:
            next(results)
        assert str(raised.value) == "cut short"
        assert seen == [("before", []), ("after", ["3 % gaps"])]
        assert list(worker.next_job(FILE)) == ["next"]


def test_the_rest_of_a_job_that_was_given_up_does_not_reach_the_next():
    with workers([["abc", "de"]], Relay()) as [worker]:
        assert next(worker.next_job(FILE)) == "a"
        assert list(worker.next_job(FILE)) == ["d", "e"]


def test_an_error_that_cannot_be_pickled_still_tells_what_and_where():
    def broken_reader():
        yield 1
        raise KeyError(lambda: None)

    with (
        workers([[broken_reader()]], Relay()) as [worker],
        pytest.raises(RuntimeError, match=r"(?s)KeyError.*broken_reader"),
    ):
        list(worker.next_job(FILE))


def test_a_worker_runs_only_so_far_ahead(tmp_path):
    def job():
        for count in range(1, 41):
            (tmp_path / str(count)).touch()
            yield bytes(10 << 20)

    with workers([[job()]], Relay()) as [worker]:
        eventually((tmp_path / "4").exists)
        time.sleep(0.3)
        assert not (tmp_path / "5").exists()
        assert sum(1 for _ in worker.next_job(FILE)) == 40


def test_a_worker_that_dies_is_an_error_and_leaves_no_scratch_files(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def job():
        yield tempfile.mkdtemp()
        os.kill(os.getpid(), signal.SIGKILL)

    with (
        workers([[job()]], Relay()) as [worker],
        pytest.raises(ChildProcessError, match=r"a.wav: a worker process died \(Killed\)"),
    ):
        list(worker.next_job(FILE))
    assert not list(tmp_path.iterdir())


def test_where_no_process_can_be_started_the_work_is_done_here(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with ahead(lambda job: [job, os.getpid()], "ab", [FILE] * 2, 2, Relay()) as take:
        assert [list(take(job)) for job in "ab"] == [["a", os.getpid()], ["b", os.getpid()]]


@pytest.mark.parametrize(
    ("sizes", "cores"),
    [([10**9], 1), ([10**5] * 4, 1), ([10**9, 10**4], 1), ([10**7] * 2, 2), ([10**4] * 50, 4)],
)
def test_only_work_that_can_be_shared_gets_more_cores(sizes, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2, 3})
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 4 << 20, "SC_PAGE_SIZE": 4096}.get)
    files = [tmp_path / str(number) for number in range(len(sizes))]
    for file, size in zip(files, sizes, strict=True):
        file.touch()
        os.truncate(file, size)
    assert cores_for(files) == cores
