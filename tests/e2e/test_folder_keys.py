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


def undated(path, duration_s):
    write_wav(path, tone(50, 1, duration_s=duration_s))
    os.utime(path, (START_S, START_S))
    return path


def times_s(config, count):
    """Runs the daemon until the machine has that many reports."""

    def stored_s():
        rows = reports_between(config.with_name("state"), "rig")
        return [row.report.time.timestamp() - START_S for row in rows]

    with daemon(config):
        eventually(lambda: len(stored_s()) >= count)
    return stored_s()


def test_after_a_restart_a_file_with_no_time_follows_the_last_even_if_that_is_gone(tmp_path):
    config, folder = folder_config(tmp_path), tmp_path / "in"
    empty_store(tmp_path)
    undated(folder / "long.wav", 3)
    assert times_s(config, 3) == [0, 1, 2]
    (folder / "long.wav").unlink()
    undated(folder / "20010101T000000Z.wav", 1)
    assert times_s(config, 4)[0] < 0
    undated(folder / "short.wav", 2)
    assert times_s(config, 6)[1:] == [0, 1, 2, 3, 4]


def test_a_file_with_no_time_that_grows_across_a_restart_goes_on_where_it_was(tmp_path):
    config = folder_config(tmp_path)
    empty_store(tmp_path)
    for count in (2, 4):
        undated(tmp_path / "in" / "log.wav", count)
        assert times_s(config, count) == list(range(count))


def test_a_new_machine_does_not_turn_back_anothers_time(tmp_path):
    config, folder = folder_config(tmp_path), tmp_path / "in"
    empty_store(tmp_path)
    first = undated(folder / "1.wav", 2)
    times_s(config, 2)
    first.unlink()
    config.write_text(config.read_text() + "[machine.new]\nrpm = 2400\n")
    undated(folder / "2.wav", 1)
    assert times_s(config, 3) == [0, 1, 2]


def test_a_folder_that_is_missing_after_a_restart_is_waited_for(tmp_path):
    config = folder_config(tmp_path)
    (tmp_path / "in").rmdir()
    assert "cannot read the folder" in rigwatch("run", config, status=2).stderr
    empty_store(tmp_path)
    with daemon(config):
        eventually(lambda: "cannot read the folder" in (tmp_path / "log").read_text())
        write_wav(tmp_path / "in" / "a.wav", tone(50, 1))
        assert eventually(lambda: list(reports_between(tmp_path / "state", "rig")))
