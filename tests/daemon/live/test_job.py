import time

import pytest

from rigwatch.daemon.live.job import Job
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from tests.support import RATE_HZ, noise, rows


@pytest.mark.parametrize(
    ("dated", "ahead_s", "moved_s"),
    [(False, 60, 60), (False, -60, 0), (True, 60, 0), (False, 365 * 86400, 0)],
    ids=["overlap", "gap", "own time", "wrong clock"],
)
def test_only_a_guessed_time_yields_to_the_last_windows_end(dated, ahead_s, moved_s):
    now_s = round(time.time())
    job = Job(Window(now_s, RATE_HZ, (Sensor("s"),), rows(noise(1))), None, dated=dated)
    moved = job.following(MachineState(undated_until_s=now_s + ahead_s))
    assert moved.window.start_s - now_s == moved_s
