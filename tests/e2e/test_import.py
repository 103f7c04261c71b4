"""Past recordings into the daemon's store, and repairs that are recorded afterwards."""

from datetime import UTC, datetime

import pytest

from benchmarks.faults.bench import Daemon, sink_tables
from rigwatch.daemon.store.history import recent_events, reports_between, stored
from tests.inboxes import webhook
from tests.support import RATE_HZ, START_S, noise, rigwatch, tone, write_wav
from tests.wireless import SOURCE, gateway, listening, message

MACHINES = """
[machine.pump-1]
rpm = 3000
baseline_windows = 4
limits.rms_g.alarm = 0.5
bearing.de.designation = "6205"
sensor.de = { sender = "{machine}-de", bearing = "de" }
sensor.nde.sender = "{machine}-nde"
stop.loud = { of = "rms_g", above = 0.5 }
[machine.pump-12]
like = "pump-1"
"""


def signal(hour, size=1):
    return size * (tone(50, 0.1) + noise(0.03, seed=hour))


def stamp(hour):
    return f"{datetime.fromtimestamp(START_S + 3600 * hour, UTC):%Y-%m-%dT%H:%M:%S}"


def said(*arguments, **keys):
    result = rigwatch(*arguments, **keys)
    return " ".join((result.stdout + result.stderr).split())


def test_an_import_can_be_repeated_and_tells_nobody_and_live_data_carries_on(tmp_path, broker):
    """pump-1 has a file for each sensor, and was loud for a while. pump-12's hold both."""
    past = tmp_path / "past"
    (past / "pump-1").mkdir(parents=True)
    for hour in range(10):
        for sensor, size in (("de", 10 if hour > 6 else 1), ("nde", 1)):
            write_wav(past / "pump-1" / sensor / f"{stamp(hour)}.wav", signal(hour, size))
        write_wav(past / "pump-12" / f"{stamp(hour)}.wav", signal(hour), signal(hour, 2))
    write_wav(past / "unnamed.wav", signal(0))
    (past / "pump-12" / f"{stamp(11)}.wav").write_bytes(b"RIFF")

    with webhook() as hook, gateway(broker) as send:
        notice = f'[notice.chat]\nurl = "{hook.url}"\n'
        daemon = Daemon(tmp_path, SOURCE + MACHINES + notice + sink_tables(broker))
        with daemon:
            assert "Stop it for the import" in said("import", daemon.config, past, status=2)
        first = said("import", daemon.config, past)
        assert "pump-1: 20 files imported, 2023-11-14 22:13 to 2023-11-15 07:13 UTC" in first
        assert "This alarm stands: de: RMS acceleration" in first
        assert "nde is the files' ch2. Its last reading: 0.15" in first
        assert "unnamed.wav: its path names no machine" in first
        assert "2 of 32 files were passed over" in first
        assert "0 files imported; 20 were in the store already" in said(
            "import", daemon.config, past
        )
        assert [len(daemon.reports(name)) for name in ("pump-1", "pump-12")] == [20, 10]
        assert daemon.state("pump-1").stop.request is None

        with broker.listen() as published, daemon:
            listening(daemon, 2)
            for hour in (10, 11, 12):
                payload = message(signal(hour, 10), RATE_HZ, START_S + 3600 * hour)
                send("plant/pump-12-de/wave", payload)
            daemon.until(lambda: hook.messages)
            daemon.until(lambda: daemon.changes("vibration_change", "pump-12") == ["raised"])
    assert not any("pump-1 " in str(each) or "pump-1:" in str(each) for each in hook.messages)
    assert "rigwatch/machine/pump-1/event" not in dict(published)


@pytest.mark.parametrize("first", ["change", "import"])
def test_a_past_repair_splits_the_hours_whether_it_is_told_before_the_import_or_after(
    tmp_path, first
):
    for hour in range(10):
        write_wav(tmp_path / "past" / f"{stamp(hour)}.wav", signal(hour))
    config = tmp_path / "rig.toml"
    machine = 'rpm = 3000\nbearing.de.designation = "6205"\nsensor.de.bearing = "de"'
    config.write_text(f"{SOURCE}[machine.rig]\n{machine}")
    change = ("change-bearing", config, "de", "--failed", "--at")
    steps = [(*change, stamp(6.5)), ("import", config, tmp_path / "past")]
    for arguments in steps if first == "change" else steps[::-1]:
        rigwatch(*arguments)

    state, report = stored(tmp_path / "state", "rig")
    [old] = state.life.bearings["de"].past
    assert (old.failed, old.life_h) == (True, pytest.approx(6, abs=0.01))
    assert report.usage["de"].operating_h == pytest.approx(2.5, abs=0.51)
    [event] = recent_events(tmp_path / "state")
    assert (event.change, event.time.timestamp()) == ("bearing_changed", START_S + 6.5 * 3600)
    assert len(list(reports_between(tmp_path / "state", "rig"))) == 10
    if first == "import":
        assert "already recorded for 2023-11-15 04:43" in said(*change, stamp(2), status=2)
        assert "not a time that has passed" in said(*change, "2999-01-01", status=2)


def test_unnamed_axes_are_asked_for_and_a_failed_import_uses_up_no_repair(tmp_path):
    """The fan has other sensors than the pump, and its files are in the same folder."""
    (tmp_path / "past").mkdir()
    for hour in range(8):
        write_wav(tmp_path / "past/pump" / f"{stamp(hour)}.wav", signal(hour, 2), signal(hour))
    write_wav(tmp_path / "past/fan" / f"{stamp(0)}.wav", signal(0))
    (config := tmp_path / "rig.toml").write_text(f"""{SOURCE}
        [machine.pump]
        sender = "pump"
        rpm = 3000
        bearing.de.designation = "6205"
        sensor = {{ x.bearing = "de", y.bearing = "de" }}
        [machine.fan]
        sensor.de = {{}}
    """)
    for hour in (4.5, 20):
        rigwatch("change-bearing", config, "de", "--machine=pump", "--failed", "--at", stamp(hour))
    first = said("import", config, tmp_path / "past")
    assert "give --sensors x,y" in first
    assert "3 more files were passed over" in first
    assert "x,y or de" in said("import", config, tmp_path / "past", "--sensors=x", status=2)

    second = said("import", config, tmp_path / "past", "--sensors=y,x")
    assert "y is the files' ch1. Its last reading: 0.15" in second
    assert "0 of 9 files were passed over" in second
    assert "change of 2023-11-15 18:13 UTC waits" in second
    [old] = stored(tmp_path / "state", "pump")[0].life.bearings["de"].past
    assert old.life_h == pytest.approx(4, abs=0.01)
