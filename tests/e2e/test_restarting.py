"""A rig whose recorder stops with it is started again, through a real daemon."""

import time

from benchmarks.faults.bench import Daemon
from tests.support import noise, rigwatch, write_wav

SILENCE_S = 4
CONFIG = f"""
machine.rig.stop.blind.of = "no_data"
[source.daq]
kind = "folder"
path = "in"
unit = "g"
settle_s = 0.1
silent_after_s = {SILENCE_S}
"""


def test_after_a_reset_or_a_new_test_a_silence_is_allowed_its_whole_time_again(tmp_path):
    def next_stop_s():
        return daemon.until(lambda: daemon.state().stop.request).since.timestamp()

    write_wav(tmp_path / "in" / "a.wav", noise(0.1))
    with Daemon(tmp_path, CONFIG) as daemon:
        next_stop_s()
        reset_s = time.time()
        rigwatch("reset", daemon.config)
        assert next_stop_s() - reset_s >= SILENCE_S
    rigwatch("test", "start", daemon.config, "a")
    started_s = time.time()
    with daemon:
        assert next_stop_s() - started_s >= SILENCE_S
        rigwatch("test", "end", daemon.config, "--failed", "--now")
        rigwatch("test", "start", daemon.config, "b")
        write_wav(tmp_path / "in" / "b.wav", noise(0.1, seed=1))
        daemon.until(lambda: len(daemon.reports()) == 2)
        assert (daemon.reports()[-1].test, daemon.reports()[-1].stop) == ("b", None)
