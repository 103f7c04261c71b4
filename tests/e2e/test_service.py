import itertools
import socket
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from benchmarks.faults.bench import (
    SMALL_SOURCE,
    Daemon,
    points,
    servers,
    sink_tables,
    small_machine,
)
from rigwatch.daemon.store.database import exclusive
from tests.servers import eventually, free_port
from tests.support import noise, rigwatch, write_wav

RIG = SMALL_SOURCE + small_machine()


def stopping_s(daemon):
    began_s = time.monotonic()
    daemon.stop()
    return time.monotonic() - began_s


def idle(daemon):
    before = daemon.state().time_s
    time.sleep(1.5)
    return daemon.state().time_s == before


def test_a_hung_analysis_starves_the_watchdog_and_does_not_hold_up_a_stop(tmp_path):
    with Daemon(tmp_path, RIG, STUCK_S="1", JOURNAL_STREAM="1:2") as daemon:
        daemon.goes_on()
        daemon.until(lambda: "WATCHDOG" in daemon.told[-1])
        assert daemon.told[0].keys() == {"READY", "STATUS"}
        assert "windows from rig" in daemon.status
        assert "already running" in rigwatch("run", daemon.config, status=2).stderr

        daemon.switch("hang-rig")
        daemon.until(lambda: daemon.hanging)
        daemon.until(lambda: not any("WATCHDOG" in fields for fields in daemon.told[-4:]))
        assert "rig: the analysis has hung" in daemon.status
        assert stopping_s(daemon) < 5
    assert {"STOPPING": "1"} in daemon.told
    assert daemon.log.startswith("<6>watching rig")


def test_frozen_servers_do_not_hold_up_a_stop_and_get_their_data_later(tmp_path):
    with servers(tmp_path) as (broker, influx):
        daemon = Daemon(tmp_path, RIG + sink_tables(broker, influx))
        with daemon:
            daemon.until(lambda: points(influx))
            with broker.frozen(), influx.frozen():
                daemon.goes_on()
                assert stopping_s(daemon) < 5
        committed = len(daemon.reports())
        with daemon:
            daemon.until(lambda: points(influx) >= committed)


def test_a_stop_during_start_up_is_clean(tmp_path):
    daemon = Daemon(tmp_path, RIG)
    daemon.state_dir.mkdir()
    with exclusive(daemon.state_dir):
        daemon.start()
        try:
            eventually(lambda: "watching" in daemon.log)
            assert stopping_s(daemon) < 5
        finally:
            daemon.kill()
    assert not daemon.told


def test_a_reload_changes_limits_sinks_and_machines_with_no_gap(tmp_path, broker):
    strict = SMALL_SOURCE + small_machine(limit_g=0.001) + sink_tables(broker)
    with Daemon(tmp_path, RIG) as daemon:
        daemon.goes_on()
        daemon.reload(strict + small_machine("pump"))
        daemon.until(lambda: "rigwatch/machine/rig/alarm/limit_rms_g-rig" in broker.retained())
        daemon.goes_on(2, "pump")

        for bad in ("[machine", 'state_dir = "elsewhere"\n' + RIG, RIG + 'pasword = "hunter2"'):
            daemon.reload(bad)
        daemon.reload(RIG.replace("front_z", "frnt_z"))
        assert daemon.log.count("is refused, and the old one goes on") == 4
        assert "hunter2" not in daemon.log
        daemon.goes_on(2, "pump")

        daemon.reload(RIG)
        daemon.until(lambda: "pump" not in daemon.status)
        daemon.until(lambda: daemon.changes("limit_rms_g") == ["raised", "cleared"])
        assert broker.retained()["rigwatch/node/bench/status"] == "offline"
    assert any("RELOADING" in fields and "MONOTONIC_USEC" in fields for fields in daemon.told)
    assert not daemon.changes("baseline")
    steps = [b.time - a.time for a, b in itertools.pairwise(daemon.reports())]
    assert max(steps).total_seconds() == pytest.approx(0.25, abs=0.05)


def test_a_reload_takes_the_pages_new_token_and_refuses_an_address_in_use(tmp_path):
    def config(port):
        return f'{RIG}[web]\nlisten = "127.0.0.1:{port}"\ntoken_file = "token"\n'

    def admits(port, token):
        with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as link:
            link.request("GET", "/api/status", headers={"Authorization": f"Bearer {token}"})
            return link.getresponse().status == 200

    first, second, old, new = free_port(), free_port(), "o" * 12, "n" * 12
    (tmp_path / "token").write_text(old)
    with Daemon(tmp_path, config(first)) as daemon:
        assert admits(first, old)
        (tmp_path / "token").write_text(new)
        daemon.reload()
        assert (admits(first, old), admits(first, new)) == (False, True)
        with socket.create_server(("127.0.0.1", second)):
            daemon.reload(config(second))
        assert "the old one goes on: the page cannot listen" in daemon.log
        assert admits(first, new)
        daemon.reload()
        assert admits(second, new)


def test_a_changed_sensor_or_bearing_is_relearned_by_a_reload_or_a_restart(tmp_path):
    def normal_g():
        return daemon.state().baselines[0].of("z").normal.get("rms_g")

    scaled = RIG.replace('bearing = "front" }', 'bearing = "front", unit = "m/s2" }')
    with Daemon(tmp_path, RIG) as daemon:
        daemon.goes_on()
        daemon.until(normal_g)
        before_g = normal_g()
        daemon.reload(scaled)
        daemon.until(lambda: daemon.changes("baseline") and normal_g())
        assert normal_g() == pytest.approx(before_g / 9.81, rel=0.2)
    with Daemon(tmp_path, scaled.replace("1207", "2207")) as daemon:
        daemon.goes_on(1)
    assert [event.note for event in daemon.events() if event.change == "relearned"] == [
        "The config of sensor.z has changed.",
        "The config of bearing.front has changed.",
    ]


def test_a_folder_that_vanishes_raises_no_data_while_other_machines_go_on(tmp_path):
    write_wav(tmp_path / "in" / "20240101T000000Z.wav", noise(0.1))
    config = SMALL_SOURCE + small_machine("other") + small_machine(source="daq", channel=1)
    config += '[source.daq]\nkind = "folder"\npath = "in"\nunit = "g"\nsettle_s = 0.1\n'
    with Daemon(tmp_path, config + "silent_after_s = 3\n") as daemon:
        daemon.until(lambda: len(daemon.reports()) == 4)
        (tmp_path / "in").rename(tmp_path / "away")
        daemon.until(lambda: daemon.changes("no_data") and str(tmp_path / "in") in daemon.status)
        daemon.goes_on(2, "other")
        write_wav(tmp_path / "away" / "20240101T000100Z.wav", noise(0.1, seed=1))
        (tmp_path / "away").rename(tmp_path / "in")
        daemon.until(lambda: "cleared" in daemon.changes("no_data") and len(daemon.reports()) == 8)
    assert not daemon.changes("no_data", "other")
    assert daemon.log.count("ERROR source daq") == 1


def test_a_backup_of_a_running_daemon_restores_its_state(tmp_path):
    with Daemon(tmp_path, SMALL_SOURCE + small_machine(limit_g=0.001)) as daemon:
        daemon.until(lambda: daemon.changes("limit_rms_g"))
        rigwatch("backup", daemon.config, tmp_path / "copy")
    assert "exists" in rigwatch("backup", daemon.config, tmp_path / "copy", status=2).stderr
    daemon.state_dir.rename(tmp_path / "old")
    daemon.state_dir.mkdir()
    (tmp_path / "copy").rename(daemon.state_dir / "rigwatch.sqlite")
    first = daemon.reports()[0]
    with daemon:
        daemon.goes_on()
    assert daemon.reports()[0] == first
    assert daemon.changes("limit_rms_g") == ["raised"]


def test_a_store_of_garbage_is_set_aside_with_an_alarm_that_waits_to_be_acknowledged(tmp_path):
    daemon = Daemon(tmp_path, RIG)
    daemon.state_dir.mkdir()
    (daemon.state_dir / "rigwatch.sqlite").write_bytes(b"garbage" * 1000)
    with daemon:
        daemon.goes_on()
        assert "store_damaged-store" in rigwatch("alarms", daemon.config).stdout
        rigwatch("acknowledge", daemon.config, "store_damaged-store")
        daemon.until(lambda: daemon.changes("store_damaged")[1:] == ["acknowledged", "cleared"])
    [aside] = daemon.state_dir.glob("damaged-*.sqlite")
    assert aside.read_bytes() == b"garbage" * 1000


@pytest.mark.parametrize("running", [True, False])
def test_a_bearing_change_resets_baseline_life_and_alarms_and_keeps_the_run(tmp_path, running):
    config = SMALL_SOURCE.replace("5120", '25600\nscenario = "outer-race"\nlife_h = 0.002')
    config += small_machine(limit_g=100, window_s=0.5)
    with Daemon(tmp_path, config) as daemon:
        daemon.until(lambda: daemon.changes("bearing_outer_race"))
        if running:
            # No more windows, so that nothing is learned again meanwhile.
            daemon.reload(config.replace("window_s = 0.5", "window_s = 600"))
            daemon.until(lambda: idle(daemon))
        else:
            daemon.stop()
        old = daemon.state().life.bearings["front"]
        said = rigwatch("change-bearing", daemon.config, "front", "--failed", "--by", "Kim").stdout
        assert "front was changed" in said
    state = daemon.state()
    new = state.life.bearings["front"]
    assert [(run.life_h, run.failed) for run in new.past] == [(old.age_h, True)]
    assert (new.age_h, new.wear) == (0, None)
    left = [each for duty in state.baselines for each in duty.sensors.values()]
    assert not any(each.normal or each.learning or each.profiles for each in left)
    assert not any(track.alarm for track in state.alarms.values() if track.component == "front")
    assert daemon.changes("bearing_outer_race")[-1] == "cleared"
    assert [event.by for event in daemon.events() if event.change == "bearing_changed"] == ["Kim"]
