"""Slow values through the daemon, a real broker and a real InfluxDB."""

import csv
import json

import numpy as np
from playwright.sync_api import expect

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables, small_machine
from rigwatch.daemon.store.history import stored
from tests.browser import browsing, plotted, tab
from tests.daemon.web.test_api import ask
from tests.e2e.test_plc import plc
from tests.servers import free_port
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


def test_the_page_and_its_csv_keep_what_was_read_between_recordings(tmp_path, broker):
    write_wav(tmp_path / "in" / "20040101T000000Z.wav", noise(0.1))
    port, name = free_port(), "=<b>oil"
    config = f"""
        source.daq = {{ kind = "folder", path = "in", unit = "g", settle_s = 0.1 }}
        machine.rig.value."{name}" = {{ topic = "oil", unit = "°C", low.alarm = -5 }}
        web.listen = "127.0.0.1:{port}"
        {sink_tables(broker)}"""

    def trend(payload):
        client.publish("oil", payload)
        found = ask(port, "/api/machines/rig/trends")[1]["values"].get(name, {})
        return [number for number in found.get("numbers", ()) if number is not None]

    with plc(broker) as client, Daemon(tmp_path, config) as daemon:
        daemon.until(daemon.reports)
        daemon.until(lambda: trend("0"))
        daemon.until(lambda: daemon.changes("value_low") or not trend("-7.5"))
        daemon.until(lambda: -7.5 in trend("-7.5") and 0 in trend("-7.5"))
        text = ask(port, "/api/machines/rig/trends.csv")[1].decode("utf-8-sig")
        window, *between = csv.DictReader(text.splitlines())
        assert (window["time"], window["sensor"]) == ("2004-01-01T00:00:00Z", "ch1")
        assert {row[f"'{name} [°C]"] for row in between} == {"0.0", "-7.5"}
        with browsing(f"http://127.0.0.1:{port}/") as page:
            expect(page.locator("p.values")).to_have_text(f"{name} -7.5 °C")
            tab(page, "Trends")
            assert plotted(page, "values", "plot.data[0].y.at(-1)") == -7.5
            assert plotted(page, "values", "plot.layout.annotations[0].text") == "Alarm below -5"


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
    assert [found[-1]["values"]["pull"][key] for key in ("value", "unit")] == [2000, "N"]
    assert found[-1]["values"]["oil"]["value"] is None
    assert ["value_high-heat" in str(each["alarms"]) for each in found].index(True) == 4
    assert "heat 128.33 °C" in rigwatch("analyze", path, "--config", config).stdout
