"""Speed and load from a controller's topics, through the daemon and a real broker."""

import json
from contextlib import contextmanager

import numpy as np
import paho.mqtt.client as paho

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables
from tests.fake_board import frame, socket_board
from tests.support import noise, rigwatch, tone, write_wav

RATE_HZ = 4000
MACHINE = "rpm = 3000\nwindow_s = 0.2\nbaseline_windows = 4\n"


@contextmanager
def plc(broker):
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


def test_a_published_load_raises_no_change_and_a_lost_broker_stops_nothing(tmp_path, broker):
    """The machine `blind` has the same samples and no topics."""
    load = 20

    def chunk(index):
        client.publish("plc/rig", json.dumps({"drive": {"hz": 50}, "amps": load}))
        samples = tone(50, 0.1, RATE_HZ, 0.02) + noise(load / 400, RATE_HZ // 50, index)
        return frame(index, samples[:, None], "<f4")

    def config(more=""):
        return f"""
            [source.board]
            kind = "serial"
            port = "{port}"
            format = "binary"
            rate_hz = {RATE_HZ}
            unit = "g"
            [machine.blind]
            {MACHINE}
            [machine.rig]
            {MACHINE}
            load_topic = {{ topic = "plc/rig", field = "amps" }}
            {more}
            {sink_tables(broker)}"""

    def learned():
        return {duty.load for duty in daemon.state().baselines if duty.learned} - {None}

    with plc(broker) as client, socket_board(chunk) as port, Daemon(tmp_path, config()) as daemon:
        daemon.reload(config('speed_topic = { topic = "plc/rig", field = "drive.hz", scale = 60 }'))
        daemon.until(lambda: any(r.speed_from == "reported" for r in daemon.reports()))
        daemon.until(lambda: learned() == {20})
        load = 80
        daemon.until(lambda: learned() == {20, 80} and daemon.changes("vibration_change", "blind"))
        daemon.goes_on(4, "rig")
        assert daemon.changes("vibration_change") == []
        assert daemon.reports()[-1].speed_from == "reported"

        broker.stop()
        daemon.until(lambda: "speed_topic plc/rig is left out: no connection" in daemon.status)
        daemon.until(lambda: daemon.reports()[-1].speed_from == "vibration")
        assert "load_topic plc/rig is left out" in daemon.log
        broker.start()
        daemon.until(lambda: daemon.reports()[-1].speed_from == "reported")
        assert {report.state for report in daemon.reports()} == {"running"}


def test_check_shows_each_load_and_speed_or_why_there_is_none(tmp_path, broker):
    write_wav(tmp_path / "in" / "a.wav", noise(0.1), tone(50, 12 * np.sqrt(2)))
    (config := tmp_path / "rig.toml").write_text(f"""{SMALL_SOURCE}{sink_tables(broker)}
        [source.files]
        kind = "folder"
        path = "in"
        unit = "g"
        [machine.a]
        source = "sim"
        sensor.front_x = {{}}
        speed_topic = {{ topic = "hz", scale = 60, max_age_s = 1, trust_retained = true }}
        load_topic = {{ topic = "none", max_age_s = 1 }}
        [machine.b]
        source = "sim"
        sensor.front_x = {{}}
        speed_topic = {{ topic = "hz", field = "rpm", max_age_s = 1 }}
        [machine.c]
        source = "files"
        speed_topic = {{ topic = "hz", max_age_s = 1 }}
        sensor.x.channel = 1
        sensor.motor = {{ channel = 2, load = true, unit = "A" }}""")
    with plc(broker) as client:
        client.publish("hz", "40", qos=1, retain=True).wait_for_publish()
    result = rigwatch("check", config, status=1)
    said = " ".join(result.stdout.split())
    assert "a, speed_topic hz: ok: 2400 rpm, retained" in said
    assert "a, load_topic none: WARNING: no message came in 1 s" in said
    assert "b, speed_topic hz: FAILED: 40 is no JSON object" in said
    assert "motor: the machine's load, 12" in said
    assert "c, speed_topic hz: WARNING: only a retained 40" in said
    assert "c.speed_topic is left out: topics apply only to" in rigwatch("replay", config).stderr
