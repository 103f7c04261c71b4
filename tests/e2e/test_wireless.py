"""Sensors that publish their snapshots, through the daemon and a real broker."""

import io
import time

import pytest
import soundfile

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables
from tests.servers import Mosquitto
from tests.support import RATE_HZ, START_S, noise, rigwatch, tone
from tests.wireless import SOURCE, gateway, listening, message

PUMP = """
[machine.rig]
source = "radio"
rpm = 3000
sensor = { de = {}, nde = {} }
"""


def snapshot(number, time_s=None):
    samples = tone(50, 0.1) + noise(0.03, seed=number)
    return message(samples, RATE_HZ, time_s or START_S + 600 * number)


def taken(daemon, machine="rig"):
    """The sensor and the number of each snapshot that has a report."""
    return [
        (channel.name, round((report.time.timestamp() - START_S) / 600))
        for report in daemon.reports(machine)
        for channel in report.own_channels
    ]


def test_each_snapshot_counts_once_whatever_comes_between_and_though_the_daemon_is_killed(
    tmp_path, broker
):
    config = f"{SOURCE}max_mb = 0.2\n{PUMP}{sink_tables(broker)}"
    with gateway(broker) as send:
        with Daemon(tmp_path, config) as daemon:
            listening(daemon)
            for sensor, number in [("de", 2), ("nde", 1), ("de", 2), ("de", 0)]:
                send(f"plant/{sensor}/wave", snapshot(number))
            for bad in (b"", b"\xff\x00", '{"time": 1}', "0" * 200_001, message([1], 100, START_S)):
                send("plant/nde/wave", bad)
            send("plant/ndee/wave", snapshot(3))
            daemon.until(lambda: '"ndee". Did you mean "nde"' in daemon.log)
            daemon.until(lambda: len(daemon.reports()) == 3)
            assert taken(daemon) == [("de", 0), ("nde", 1), ("de", 2)]
            assert [report.late for report in daemon.reports()] == [True, False, False]
            for cause in ("is empty", "not JSON", 'no "data.z"', "over `max_mb`", "too few"):
                assert cause in daemon.log
            daemon.until(lambda: "plant/nde/wave was refused" in daemon.status)

            daemon.switch("hang-rig")
            for number in range(3, 15):
                send("plant/de/wave", snapshot(number))
            daemon.until(lambda: daemon.hanging)
            daemon.process.kill()
            daemon.process.wait()
        daemon.switch("hang-rig", on=False)
        for number in (14, 15):
            send("plant/de/wave", snapshot(number))
        with daemon:
            daemon.until(lambda: ("de", 15) in taken(daemon))
    assert taken(daemon)[2:] == [("de", number) for number in range(2, 16)]


def test_a_message_whose_analysis_fails_is_kept_and_told_and_analysed_at_the_next_start(
    tmp_path, broker
):
    def kept():
        return list(daemon.state_dir.glob("unanalysed/*"))

    with gateway(broker) as send:
        with Daemon(tmp_path, f"{SOURCE}{PUMP}window_s = 0.5\n{sink_tables(broker)}") as daemon:
            listening(daemon)
            daemon.switch("broken-rig")
            send("plant/de/wave", snapshot(0))
            daemon.until(lambda: daemon.changes("data_unanalysed") == ["raised"], 30)
            daemon.switch("broken-rig", on=False)
            send("plant/de/wave", snapshot(1))
            daemon.until(lambda: taken(daemon) == [("de", 1)] * 2, 30)
            assert daemon.state().alarms["data_unanalysed-rig"].standing
            [path] = kept()
            assert path.read_bytes().endswith(snapshot(0).encode())
        daemon.switch("broken-rig")
        with daemon:
            daemon.until(lambda: daemon.log.count("listening to") == 2)
        assert (kept(), daemon.changes("analysis_failed")) == ([path], [])
        daemon.switch("broken-rig", on=False)
        with daemon:
            daemon.until(lambda: not kept())
    assert taken(daemon) == [("de", 0)] * 2 + [("de", 1)] * 2


def test_a_snapshot_takes_the_speed_of_its_own_time_and_a_silent_sensor_has_its_own_alarm(
    tmp_path, broker
):
    """The machine also has a wired sensor, and one that sends WAV files with no time."""
    wav = io.BytesIO()
    soundfile.write(wav, tone(50, 0.1) + noise(0.03), RATE_HZ, "FLOAT", format="WAV")
    config = f"""{SOURCE}{SMALL_SOURCE}
        [source.files]
        kind = "mqtt"
        topic = "logger"
        unit = "g"
        silent_after_s = 2
        [machine.rig]
        rpm_range = [2000, 3200]
        speed_topic = "plc/rpm"
        sensor.de.source = "radio"
        sensor.case.source = "files"
        sensor.front_z.source = "sim"
        {sink_tables(broker)}"""

    def of(sensor):
        return [r for r in daemon.reports() if r.own_channels[0].name == sensor]

    def told_rpm():
        return [report.values["speed"].value for report in daemon.reports()]

    with gateway(broker) as send, Daemon(tmp_path, config) as daemon:
        listening(daemon, 2)
        daemon.until(lambda: send("plc/rpm", "3000") or 3000 in told_rpm())
        time_s = time.time()
        time.sleep(1.2)
        send("plc/rpm", "2398")
        daemon.until(lambda: daemon.changes("no_data") == ["raised"])
        assert daemon.state().alarms["no_data-case"].standing
        send("plant/de/wave", snapshot(0, time_s))
        send("logger", wav.getvalue())
        [report] = daemon.until(lambda: of("de"))
        assert (report.speed_from, report.late) == ("reported", False)
        assert report.speed_rpm == pytest.approx(3000, abs=2)
        daemon.until(lambda: "cleared" in daemon.changes("no_data"))
        [report] = daemon.until(lambda: of("case"))
        assert [channel.name for channel in report.channels] == ["de", "case", "front_z"]


def test_check_reads_a_retained_snapshot_over_tls_and_says_what_is_wrong(tmp_path):
    config = tmp_path / "rig.toml"
    config.write_text(SOURCE + PUMP)
    assert "source.radio: this needs a broker" in rigwatch("check", config, status=2).stderr
    with Mosquitto(tmp_path / "broker", secure=True) as broker, gateway(broker) as send:
        login = f'username = "{broker.USER}"\npassword = "{broker.PASSWORD}"\n'
        login += f'ca_file = "{broker.ca_file}"'
        config.write_text(SOURCE + PUMP + sink_tables(broker) + login)
        send("plant/de/wave", snapshot(0), retain=True)
        send("plant/nde/wave", '{"data": {"z": "AAAA"}}', retain=True)
        said = " ".join(rigwatch("check", config, status=1).stdout.split())
    assert "radio (de): ok: 5120 samples at 5120 Hz, dated 2023-11-14 22:13:20 UTC" in said
    # The RMS of the tone and the noise.
    assert "de: 0.076" in said
    assert "radio (nde): FAILED" in said
    assert "give `sample_type`" in said
