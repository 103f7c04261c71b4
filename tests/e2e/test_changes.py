"""What a running daemon does when its config or its files change under it."""

import json

import pytest

from benchmarks.faults.bench import Daemon
from rigwatch.daemon.store.history import stored
from tests.fake_board import pty_board, tone_lines
from tests.support import RATE_HZ, noise, velocity_tone_g, write_wav

FOLDER = '[source.daq]\nkind = "folder"\npath = "in"\nunit = "g"\nsettle_s = 0.1\n'


def plant(machine="rig", bearing="front", sensor="x", more=""):
    """Its bearing is near the end of its life by the lives of earlier ones."""
    return f"""{FOLDER}
[machine.{machine}]
rpm = 2400
iso = "class-1"
baseline_windows = 3
{more}
bearing.{bearing} = {{ designation = "1207 EKTN9", past_lives_h = [5, 6], lead_time_h = 100 }}
sensor.{sensor} = {{ channel = 1, bearing = "{bearing}" }}
"""


def test_renames_lose_nothing_and_a_removal_ends_its_alarms(tmp_path, broker):
    mqtt = f'[mqtt]\nurl = "{broker.url}"\n'
    write_wav(tmp_path / "in" / "20240101T000000Z.wav", velocity_tone_g(40, 3, duration_s=8))

    def active():
        alarms = {k: text for k, text in broker.retained().items() if text and "/alarm/" in k}
        topics = (name for name, text in alarms.items() if json.loads(text)["state"] == "active")
        return {name.removeprefix("rigwatch/machine/") for name in topics}

    def known(machine, bearing, sensor):
        state, report = stored(daemon.state_dir, machine)
        [channel] = report.channels
        assert (channel.name, state.sensors) == (sensor, {sensor: bearing})
        alarms = [(alarm.kind, alarm.since) for alarm in report.alarms]
        return report.usage[bearing], channel.iso_alarm_mm_s, sorted(alarms)

    with Daemon(tmp_path, plant() + mqtt) as daemon:
        daemon.until(lambda: len(daemon.reports()) == 8)
        before = known("rig", "front", "x")
        daemon.reload(plant("rig", "drive_end", "de_x") + mqtt)
        daemon.until(lambda: "rig/alarm/remaining_life-drive_end" in active())
        assert known("rig", "drive_end", "de_x") == before

    daemon.write(plant("mill", "drive_end", "de_x") + mqtt)
    with daemon:
        daemon.until(lambda: {name.split("/")[0] for name in active()} == {"mill"})
        assert known("mill", "drive_end", "de_x") == before
        write_wav(tmp_path / "in" / "20240101T000008Z.wav", velocity_tone_g(40, 3, duration_s=4))
        daemon.until(lambda: daemon.reports("mill")[-1].time.second == 11)
        usage, *rest = known("mill", "drive_end", "de_x")
        assert (usage.operating_h, *rest) == (pytest.approx(12 / 3600), *before[1:])
        assert not {"relearned", "cleared", "removed"} & {e.change for e in daemon.events()}

        other = "[machine.fan]\nrpm = 2400\nsensor.y.channel = 1\n"
        daemon.reload(FOLDER + other + mqtt)
        daemon.until(lambda: not any(name.startswith("mill/") for name in active()))
        assert daemon.changes("iso_zone", "mill")[-1] == "removed"

        daemon.reload(plant("mill2", "drive_end", "de_x", 'renamed_from = "mill"') + other + mqtt)
        assert stored(daemon.state_dir, "mill2")[1].usage["drive_end"] == usage


def test_the_log_follows_a_reloads_units_unless_it_is_refused(tmp_path):
    (tmp_path / "in").mkdir()
    rig = FOLDER + '[machine.rig]\nrpm = 2400\niso = "class-1"\n'
    with Daemon(tmp_path, rig) as daemon:
        daemon.reload(rig + '[units]\nvelocity = "in/s"\n')
        daemon.reload('state_dir = "elsewhere"\n' + rig)
        assert "the new config is refused" in daemon.log
        write_wav(tmp_path / "in" / "a.wav", velocity_tone_g(40, 3, duration_s=8))
        daemon.until(lambda: "zone C" in daemon.log)
        assert "in/s" in daemon.log
        assert "mm/s" not in daemon.log


def test_a_file_that_grows_across_restarts_is_taken_once(tmp_path):
    samples_g, daemon = noise(0.1, 9 * RATE_HZ), Daemon(tmp_path, FOLDER + "[machine.rig]")

    def grow(seconds):
        write_wav(tmp_path / "in" / "20240101T000000Z.wav", samples_g[: seconds * RATE_HZ])

    def taken(seconds):
        daemon.until(lambda: any(r.time.second == seconds - 1 for r in daemon.reports()))

    grow(3)
    with daemon:
        taken(3)
        grow(5)
        taken(5)
    grow(7)
    with daemon:
        taken(7)
        grow(9)
        taken(9)
    assert [report.time.second for report in daemon.reports()] == list(range(9))


def test_a_reload_that_changes_a_device_and_names_a_wrong_channel_is_refused(tmp_path):
    def board(unit, channel):
        source = f'kind = "serial"\nport = "{port}"\nrate_hz = 1000\nunit = "{unit}"'
        return f"[source.s]\n{source}\n[machine.rig]\nwindow_s = 0.2\nsensor.z.channel = {channel}"

    def peak_g():
        return daemon.reports()[-1].channels[0].peak_g

    port = tmp_path / "port"
    with pty_board(port, tone_lines(1000)), Daemon(tmp_path, board("g", 2)) as daemon:
        daemon.reload(board("m/s2", 7))
        assert "the new config is refused" in daemon.log
        assert "machine.rig.sensor.z.channel" in daemon.log
        daemon.goes_on(2, "rig")
        assert peak_g() == pytest.approx(1, rel=0.01)
        daemon.reload(board("m/s2", 2))
        daemon.until(lambda: peak_g() == pytest.approx(1 / 9.80665, rel=0.01))
