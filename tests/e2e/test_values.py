"""Slow values through the daemon, a real broker and a real InfluxDB."""

import json

import numpy as np

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables, small_machine
from rigwatch.daemon.store.history import stored
from tests.e2e.test_plc import plc
from tests.support import RATE_HZ, folder_config, noise, reports, rigwatch, write_wav

OIL = 'value.oil = { topic = "oil", unit = "°C", high.trip = 150, max_age_s = 6 }'


def test_a_topic_alarms_with_windows_and_with_none_and_goes_stale(tmp_path, broker, influx):
    """`rig` is live, `logged` had one recording, and `idle` has never had any."""
    write_wav(tmp_path / "one" / "a.wav", noise(0.1))
    (tmp_path / "none").mkdir()
    machines = ("rig", "logged", "idle")

    def config(oil):
        folders = "".join(
            f'[source.{path}]\nkind = "folder"\npath = "{path}"\nunit = "g"\nsettle_s = 0.1\n'
            f'[machine.{name}]\nsource = "{path}"\n{oil}\n'
            for name, path in (("logged", "one"), ("idle", "none"))
        )
        return f"{SMALL_SOURCE}{small_machine()}{oil}\n{folders}{sink_tables(broker, influx)}"

    def every_machine(kind, *expected):
        return all(daemon.changes(kind, name) == list(expected) for name in machines)

    def hot():
        client.publish("oil", "160.5")
        return every_machine("value_high", "raised")

    def series():
        return influx.query("SELECT max(value) FROM value WHERE \"name\" = 'oil' GROUP BY *")

    with plc(broker) as client, Daemon(tmp_path, config(OIL)) as daemon:
        daemon.until(lambda: daemon.reports("logged"))
        daemon.until(hot)
        daemon.until(lambda: len(series()) == len(machines))
        assert {(row["unit"], row["max"]) for row in series()} == {("°C", 160.5)}
        daemon.until(lambda: every_machine("value_stale", "raised"))
        for name in machines:
            _, report = stored(daemon.state_dir, name)
            assert report.values["oil"].value is None
            assert "within 6 s" in report.unknown["values.oil"]
            assert report.alarms[0].id == "value_high-oil"
        assert len(daemon.reports("logged")) == 1
        retained = json.loads(broker.retained()["rigwatch/machine/logged/report"])
        assert retained["values"]["oil"]["unit"] == "°C"

        daemon.reload(config(""))
        daemon.until(lambda: every_machine("value_high", "raised", "removed"))


def test_a_recordings_temperature_is_reported_and_alarms(tmp_path):
    config = folder_config(
        tmp_path,
        'bearing.front.designation = "6205"\nsensor.x = {}\nsensor.pull.bearing = "front"\n'
        'value.heat = { bearing = "front", high.alarm = 150 }\nvalue.oil.topic = "oil"',
    )
    time_s = np.arange(6 * RATE_HZ) / RATE_HZ
    columns = time_s, noise(0.1, time_s.size), np.where(time_s < 2, 65, 160), 0 * time_s + 2
    header = "time [s],x [g],heat [°C],pull [kN]"
    path = tmp_path / "in" / "a.csv"
    np.savetxt(path, np.transpose(columns), "%.7f", ",", header=header, comments="")
    found = reports("replay", config)
    assert [each["values"]["heat"]["value"] for each in found] == [65, 65, 160, 160, 160, 160]
    assert found[-1]["values"]["pull"] == {"value": 2000, "unit": "N", "time": None}
    assert found[-1]["values"]["oil"]["value"] is None
    assert ["value_high-heat" in str(each["alarms"]) for each in found].index(True) == 4
    assert "heat 128.33 °C" in rigwatch("analyze", path, "--config", config).stdout
