"""One machine's data or analysis goes wrong, beside another's that does not."""

import itertools
import os
import re
import signal
import time

import numpy as np

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, small_machine
from rigwatch.daemon.store.database import visit
from tests.fake_board import frame, pty_board

TWO_MACHINES = SMALL_SOURCE + small_machine() + small_machine("other")
BOARD_HZ = 3200


def bad_device(folder, long):
    """A serial board on a pty sends NaN, is unplugged, and is plugged in again."""
    port, gain, chance = folder / "tty", [1.0], np.random.default_rng(0)

    def chunk(index):
        count = BOARD_HZ // 50
        shaft = 0.05 * np.sin(2 * np.pi * 40 * (index * count + np.arange(count)) / BOARD_HZ)
        return frame(index, gain[0] * (shaft + chance.normal(0, 0.02, count))[:, None], "<f4")

    config = SMALL_SOURCE + small_machine("other") + small_machine(source="board", channel=1)
    config += f'[source.board]\nkind = "serial"\nport = "{port}"\nformat = "binary"\nunit = "g"\n'
    config += f"rate_hz = {BOARD_HZ}\n" + ("" if long else "silent_after_s = 2\n")
    with Daemon(folder, config) as daemon:
        with pty_board(port, chunk):
            daemon.goes_on(5, "rig")
            gain[0] = np.nan
            daemon.until(lambda: daemon.changes("sensor_invalid") == ["raised"])
            gain[0] = 1.0
            daemon.until(lambda: daemon.changes("sensor_invalid") == ["raised", "cleared"])
        unplugged_s = time.monotonic()
        daemon.until(lambda: daemon.changes("no_data")[-1:] == ["raised"])
        took_s = time.monotonic() - unplugged_s
        daemon.until(lambda: str(port) in daemon.status)
        daemon.goes_on(2, "other")
        with pty_board(port, chunk):
            daemon.until(lambda: daemon.changes("no_data")[-1] == "cleared")
    _only(daemon, rig={"no_data", "sensor_invalid"})
    return f"`sensor_invalid` for NaN; `no_data` {took_s:.0f} s after unplugging; both cleared"


def clock_steps(folder, long):
    """Back an hour, and then a year ahead. The clock is injected; the system's is left alone."""
    with Daemon(folder, TWO_MACHINES) as daemon:
        began_s = time.monotonic()
        for step_s in (0, -3600, 365 * 86400):
            daemon.switch("clock", text=str(step_s))
            daemon.goes_on(60 if long else 5, "rig")
    ran_h = (time.monotonic() - began_s + 5) / 3600
    with visit(daemon.state_dir) as db:
        query = "SELECT time_s FROM reports WHERE machine = 'rig' ORDER BY id"
        steps_s = np.diff([time_s for (time_s,) in db.execute(query)])
    assert steps_s.min() > 0
    assert steps_s.max() > 364 * 86400
    assert daemon.reports()[-1].usage["front"].operating_h < ran_h
    assert daemon.log.count("the system clock was stepped") == 2
    assert daemon.changes("clock_stepped") == ["raised"]
    _only(daemon, rig=set(), anywhere={"clock_stepped"})
    return "`clock_stepped` was raised, for an hour back and a year ahead"


def broken_analysis(folder, long):
    with Daemon(folder, TWO_MACHINES) as daemon:
        daemon.goes_on(4, "rig")
        daemon.switch("broken-rig")
        daemon.until(lambda: daemon.changes("analysis_failed") == ["raised"])
        daemon.until(lambda: "rig: ZeroDivisionError" in daemon.status)
        daemon.goes_on(200 if long else 4, "other")
        daemon.switch("broken-rig", False)
        daemon.until(lambda: daemon.changes("analysis_failed") == ["raised", "cleared"])
    assert daemon.log.count("Traceback") == 1
    _only(daemon, rig={"analysis_failed"})
    return "`analysis_failed` was raised and cleared, with one traceback in the log"


def lost_workers(folder, long):
    """In the middle of a window, one is killed and the next is left to hang."""
    rounds = 10 if long else 1
    config = "workers = 2\n" + TWO_MACHINES.replace("window_s = 0.25", "window_s = 1.0")
    with Daemon(folder, config) as daemon:
        for lost, kill in enumerate([True, False] * rounds, 1):
            daemon.goes_on(3, "rig")
            before = daemon.hanging
            daemon.switch("hang-rig")
            [worker] = daemon.until(lambda before=before: daemon.hanging - before)
            if kill:
                os.kill(worker, signal.SIGKILL)
            expected = ["raised", "cleared"] * lost
            daemon.until(lambda expected=expected: daemon.changes("analysis_failed") == expected)
            assert worker not in daemon.workers
    missing = {name: _missing_windows(daemon.reports(name)) for name in ("rig", "other")}
    # A busy computer may drop more, and says so.
    assert missing == {"rig": 2 * rounds, "other": 0} or daemon.changes("overload"), missing
    assert daemon.log.count("failed: a worker died (Killed)") == rounds
    assert daemon.log.count("failed: a worker hung") == rounds
    _only(daemon, rig={"analysis_failed"})
    return f"{2 * rounds} workers lost, {missing['rig']} windows lost; `analysis_failed` each time"


def overload(folder, long):
    """The analysis is made five times too slow."""
    source = SMALL_SOURCE.replace("5120", "51200") if long else SMALL_SOURCE
    with Daemon(folder, source + small_machine()) as daemon:
        daemon.goes_on()
        daemon.switch("slow-rig")
        daemon.until(lambda: daemon.changes("overload"))
        start_mb = daemon.memory_mb()
        daemon.goes_on(90 if long else 1)
        end_mb = daemon.memory_mb()
        daemon.switch("slow-rig", False)
        daemon.goes_on(12)
    reports = daemon.reports()
    assert {report.duration_s for report in reports} == {0.25}
    missing = _missing_windows(reports)
    counted = int(re.search(r"(\d+) dropped", daemon.status)[1])
    assert 0 < counted <= missing + 8
    assert not long or (counted == missing and end_mb < start_mb + 10), (counted, missing, end_mb)
    _only(daemon, rig=set())
    return f"{missing} windows missing and {counted} counted; {start_mb:.0f} to {end_mb:.0f} MB"


def _missing_windows(reports):
    pairs = itertools.pairwise(reports)
    return sum(round((b.time - a.time).total_seconds() / a.duration_s) - 1 for a, b in pairs)


def _only(daemon, rig, anywhere=()):
    """A busy computer may overload any machine."""
    for event in daemon.events():
        assert event.kind in {"overload", *anywhere, *(rig if event.machine == "rig" else ())}, (
            event
        )
    assert not any(report.findings for report in daemon.reports())
