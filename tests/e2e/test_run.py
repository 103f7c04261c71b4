import json
import time

from rigwatch.daemon.store.history import reports_between
from tests.servers import eventually
from tests.support import daemon, empty_store, folder_config, reports, velocity_tone_g, write_wav

STATUS = "rigwatch/node/bench/status"


def save(folder, minute, velocity_mm_s=1.0):
    write_wav(folder / "in" / f"20240101T00{minute:02}00Z.wav", velocity_tone_g(40, velocity_mm_s))


def points(influx):
    return len(influx.query("SELECT rms_g FROM vibration"))


def test_run_watches_its_folder_and_takes_each_file_once_across_restarts(tmp_path, broker):
    config = folder_config(tmp_path, f'[mqtt]\nurl = "{broker.url}"')
    save(tmp_path, 0)
    (tmp_path / "in" / "20240101T000030Z.wav").write_text("not sound")
    with broker.listen() as messages:

        def minutes():
            times = [
                json.loads(text)["time"] for topic, text in messages if topic.endswith("report")
            ]
            return [int(time[14:16]) for time in times]

        with daemon(config):
            eventually(lambda: (STATUS, "online") in messages and minutes() == [0])
            save(tmp_path, 1)
            eventually(lambda: minutes() == [0, 1])
        assert broker.retained()[STATUS] == "offline"
        messages.clear()
        save(tmp_path, 2)
        with daemon(config):
            eventually(lambda: 2 in minutes())
        assert 0 not in minutes()
    assert "20240101T000030Z.wav" in (tmp_path / "log").read_text()


def test_an_outage_loses_nothing_and_retained_topics_come_back(tmp_path, broker, influx):
    config = folder_config(
        tmp_path, f'[mqtt]\nurl = "{broker.url}"\n[influxdb]\nurl = "{influx.url}"'
    )
    alarm = "rigwatch/machine/rig/alarm/iso_zone-rig"
    with daemon(config) as process:
        save(tmp_path, 0)
        eventually(lambda: points(influx) == 1)
        broker.stop()
        influx.stop()
        for minute in (1, 2, 3):
            save(tmp_path, minute, 5.0)
        eventually(lambda: "raised" in (tmp_path / "log").read_text())
        for _ in range(2):
            broker.start()
            eventually(lambda: alarm in broker.retained())
            broker.stop()
        broker.start()
        influx.start()
        eventually(lambda: points(influx) == 4 and STATUS in broker.retained())
        assert [
            row["change"] for row in influx.query("SELECT * FROM alarm WHERE kind='iso_zone'")
        ] == ["raised"]
        process.kill()
        process.wait()
        eventually(lambda: broker.retained()[STATUS] == "offline")


def test_the_demo_shows_health_then_an_alarm_and_a_falling_life_within_a_minute(broker, influx):
    shown = reports("demo", "--duration", 58, "--mqtt", broker.url, "--influxdb", influx.url)
    assert all(not report["findings"] and not report["alarms"] for report in shown[:12])
    assert ("bearing_outer_race", "front") in [
        (a["kind"], a["component"]) for a in shown[-1]["alarms"]
    ]
    lives_h = [r["life"]["front"]["p50_h"] for r in shown if "front" in r["life"]]
    assert lives_h[-1] < 0.9 * lives_h[0]
    assert "rigwatch/machine/demo/life/front" in broker.retained()
    assert points(influx) == 6 * len(shown)


def test_late_files_reach_the_history_and_the_log_and_change_nothing_else(tmp_path, broker, influx):
    config = folder_config(
        tmp_path, f'[mqtt]\nurl = "{broker.url}"\n[influxdb]\nurl = "{influx.url}"'
    )
    for minute in range(30, 42):
        save(tmp_path, minute, 5.0)
    with daemon(config):
        eventually(lambda: points(influx) == 12)
        for minute in range(5):
            save(tmp_path, minute)
        eventually(lambda: points(influx) == 17)
    report = json.loads(broker.retained()["rigwatch/machine/rig/report"])
    assert (report["time"], report["late"]) == ("2024-01-01T00:41:00Z", False)
    assert "iso_zone" in {alarm["kind"] for alarm in reports("alarms", config)}
    log = (tmp_path / "log").read_text()
    assert (log.count("is kept as history"), "cleared" in log) == (5, False)


def test_a_machine_that_gets_only_late_files_is_not_being_watched(tmp_path):
    config = folder_config(tmp_path)
    config.write_text(config.read_text().replace("settle_s", "silent_after_s = 5\nsettle_s"))
    for minute in range(48, 60):
        save(tmp_path, minute)
    empty_store(tmp_path)
    late_minutes = iter(range(48))

    def told():
        save(tmp_path, next(late_minutes, 0))
        time.sleep(0.5)
        return "dated in the past" in (tmp_path / "log").read_text()

    with daemon(config):
        eventually(lambda: len(list(reports_between(tmp_path / "state", "rig"))) >= 12)
        eventually(told)
