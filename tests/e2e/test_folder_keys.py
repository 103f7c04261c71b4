import os

import numpy as np

from rigwatch.daemon.store.history import reports_between
from tests.servers import eventually
from tests.support import START_S, daemon, empty_store, folder_config, rigwatch, tone, write_wav


def test_every_stretch_and_every_rewrite_is_taken_once(tmp_path):
    config, path = folder_config(tmp_path), tmp_path / "in" / "latest.wav"
    state = tmp_path / "state"
    empty_store(tmp_path)

    def rms_g():
        return [round(row.report.channels[0].rms_g) for row in reports_between(state, "rig")]

    write_wav(path, np.hstack([tone(50, 1.4), np.nan, tone(50, 2.8)]))
    with daemon(config):
        eventually(lambda: rms_g() == [1, 2])
        write_wav(path, tone(50, 4.2))
        eventually(lambda: rms_g() == [1, 2, 3])
    write_wav(path.with_name("next.wav"), tone(50, 5.6))
    with daemon(config):
        eventually(lambda: 4 in rms_g())
    assert rms_g() == [1, 2, 3, 4]


def test_after_a_restart_a_file_with_no_time_follows_the_last_even_if_that_is_gone(tmp_path):
    config, state = folder_config(tmp_path), tmp_path / "state"
    empty_store(tmp_path)

    def times_s():
        return [row.report.time.timestamp() - START_S for row in reports_between(state, "rig")]

    for count, (name, duration_s) in enumerate([("long.wav", 3), ("short.wav", 1)], 3):
        path = write_wav(tmp_path / "in" / name, tone(50, 1, duration_s=duration_s))
        os.utime(path, (START_S, START_S))
        with daemon(config):
            eventually(lambda count=count: len(times_s()) == count)
        path.unlink()
    assert times_s() == [0, 1, 2, 3]


def test_a_folder_that_is_missing_after_a_restart_is_waited_for(tmp_path):
    config = folder_config(tmp_path)
    (tmp_path / "in").rmdir()
    assert "cannot read the folder" in rigwatch("run", config, status=2).stderr
    empty_store(tmp_path)
    with daemon(config):
        eventually(lambda: "cannot read the folder" in (tmp_path / "log").read_text())
        write_wav(tmp_path / "in" / "a.wav", tone(50, 1))
        assert eventually(lambda: list(reports_between(tmp_path / "state", "rig")))
