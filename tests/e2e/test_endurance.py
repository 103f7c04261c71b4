"""Two specimens through a real daemon, broker and browser, and their results afterwards."""

import csv
import io
import math
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pyarrow.parquet
import pytest
from playwright.sync_api import expect

from benchmarks.faults.bench import Daemon, sink_tables
from rigwatch.daemon.captures import list_captures
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.store.history import stored
from rigwatch.daemon.web import lookback
from tests.browser import browsing, plotted, tab
from tests.inboxes import webhook
from tests.servers import Mosquitto, free_port
from tests.support import START_S, noise, reports, rigwatch, tone, write_wav

STOP = "rigwatch/machine/rig/stop"
SECOND = '=b, <i>"2"</i>'
CONFIG = """
[source.daq]
kind = "folder"
path = "in"
unit = "g"
settle_s = 0.1
[machine.rig]
rpm = 2400
baseline_windows = 3
bearing.front.designation = "1207 EKTN9"
sensor.x = { channel = 1, bearing = "front" }
stop.rough = { of = "rms_g", above = 0.5, windows = [2, 3] }
[captures]
on_alarm = false
"""
# A file an hour, by the test's name.
LEVELS_G = {"a": [0.05] * 4 + [1.0, 0.05, 1.0], SECOND: [0.1] * 5}


def feed(daemon, name, first_h):
    windows = daemon.windows + len(LEVELS_G[name])
    for hour, rms_g in enumerate(LEVELS_G[name], first_h):
        time = datetime.fromtimestamp(START_S + 3600 * hour, UTC)
        samples = noise(rms_g, seed=hour) + tone(40, 0.01)
        write_wav(daemon.folder / "in" / f"{time:%Y%m%dT%H%M%SZ}.wav", samples)
    daemon.until(lambda: daemon.windows >= windows)


def submit(page, opening, verb, **fields):
    page.get_by_role("button", name=opening).click()
    for name, value in fields.items():
        field = page.locator(f"dialog[open] [name={name}]")
        (field.select_option if name == "failed" else field.fill)(value)
    page.locator("dialog[open]").get_by_role("button", name=verb).click()


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The first test is run from the command line, and the second from the page."""
    folder, port = tmp_path_factory.mktemp("endurance"), free_port()
    (folder / "in").mkdir()
    with Mosquitto(folder / "mqtt") as broker, webhook() as hook:
        more = f'[web]\nlisten = "127.0.0.1:{port}"\n[notice.chat]\nurl = "{hook.url}"\n'
        daemon = Daemon(folder, CONFIG + sink_tables(broker) + more)
        rigwatch("test", "start", daemon.config, "a", "--set", "particles=corundum")
        with daemon:
            daemon.until(lambda: broker.retained().get(STOP) == "0")
            feed(daemon, "a", 0)
            daemon.until(lambda: broker.retained().get(STOP) == "1")
            daemon.until(lambda: "Stop criterion rough: rms_g of x" in str(hook.messages))
        broker.stop()
        broker.start()
        with daemon, browsing(f"http://127.0.0.1:{port}/") as page:
            daemon.until(lambda: broker.retained().get(STOP) == "1")
            rigwatch("test", "end", daemon.config, "--failed")
            submit(page, "Reset the stop request", "Reset")
            daemon.until(lambda: broker.retained().get(STOP) == "0")
            run_from_the_page(daemon, page)
    return daemon.config


def run_from_the_page(daemon, page):
    tab(page, "Tests")
    submit(page, "Start a test", "Start the test", target=SECOND, conditions="steel")
    expect(page.locator("dialog[open] .error")).to_contain_text('"steel" is not KEY=VALUE')
    page.locator("dialog[open] [name=conditions]").fill("particles=steel\n#size=68")
    page.get_by_role("button", name="Start the test").click()
    expect(page.locator(".specimen")).to_contain_text(f"Test {SECOND}")
    feed(daemon, SECOND, 24)
    submit(page, "Make a note", "Keep the note", note="Oil sample 1")
    submit(page, "End the test", "End the test", failed="no", note="Out of time")
    expect(page.locator(".comparison")).to_contain_text("Out of time")
    assert len(plotted(page, "test-rms", "plot.data.filter(trace => trace.mode == 'lines')")) == 2
    for label, name in (("Download their CSV", "page.csv"), ("Download their report", "page.html")):
        with page.expect_download() as download:
            page.get_by_role("button", name=label).click()
        download.value.save_as(daemon.folder / name)


def exported(config, *flags):
    return list(csv.DictReader(io.StringIO(rigwatch("export", config, *flags).stdout)))


def test_each_test_has_its_hours_result_and_captures(config):
    first, second = reports("test", "list", config)
    assert (first["result"], first["life_h"]) == ("failed", pytest.approx(6, abs=0.001))
    assert first["reason"].startswith("Stop criterion rough: rms_g of x is ")
    assert (second["name"], second["result"]) == (SECOND, "suspended")
    assert second["life_h"] == pytest.approx(4, abs=0.001)
    assert second["conditions"] == {"particles": "steel", "#size": "68"}
    captures = list_captures(config.parent / "state")
    assert {(c.test, c.reason) for c in captures} >= {("a", "alarm"), (SECOND, "baseline")}
    [alarm] = [capture for capture in captures if capture.reason == "alarm"]
    [report] = reports("analyze", config.parent / "state" / "captures" / alarm.name)
    assert report["channels"][0]["rms_g"] == pytest.approx(1.0, rel=0.05)


@pytest.mark.parametrize("name", ["both.html", "page.html"])
def test_the_report_overlays_the_tests_against_their_own_hours(config, name):
    if name == "both.html":
        rigwatch("test", "report", config, "a", SECOND, "-o", config.with_name(name))
    with browsing(config.with_name(name).as_uri()) as page:
        lines = plotted(page, "test-rms", "plot.data.filter(trace => trace.mode == 'lines')")
        for line, levels_g in zip(lines, LEVELS_G.values(), strict=True):
            assert line["x"] == pytest.approx(range(len(levels_g)), abs=0.001)
            assert line["y"] == pytest.approx(levels_g, rel=0.05)
        expect(page.locator(".test-waterfall .plot.js-plotly-plot")).to_have_count(2)
        expect(page.locator(".test-defect .plot.js-plotly-plot")).to_have_count(4)
        for text in (SECOND, "#size", "corundum", "Stop criterion rough", "Suspended"):
            expect(page.locator(".index")).to_contain_text(text)
        expect(page.locator(".comparison")).to_contain_text("Oil sample 1")


def test_an_export_has_each_window_with_its_hours_and_defect_levels(config):
    rows = [row for row in exported(config, "--test", "a") if row["state"] == "running"]
    assert [float(row["x.rms_g"]) for row in rows] == pytest.approx(LEVELS_G["a"], rel=0.05)
    assert [float(row["test_h"]) for row in rows] == pytest.approx(range(7), abs=0.001)
    assert [row["stop"] for row in rows[:6]] == [""] * 6
    assert float(rows[4]["front.BPFO.envelope_g"]) > 5 * float(rows[3]["front.BPFO.envelope_g"])
    span = exported(config, "--from", "2023-11-15T23:00", "--to", "2023-11-16T02:00+01:00")
    assert [(row["time"], row["test"]) for row in span] == [
        ("2023-11-15T23:13:20Z", f"'{SECOND}"),
        ("2023-11-16T00:13:20Z", f"'{SECOND}"),
    ]
    with config.with_name("page.csv").open(encoding="utf-8-sig") as stream:
        assert list(csv.DictReader(stream)) == exported(config, "--test", "a", "--test", SECOND)

    rigwatch("export", config, "--test", SECOND, "-o", config.with_name("b.parquet"))
    table = pyarrow.parquet.read_table(config.with_name("b.parquet")).to_pydict()
    assert (table["test"], table["x.health"]) == ([SECOND] * 5, ["ok"] * 5)
    assert table["x.rms_g"] == pytest.approx(LEVELS_G[SECOND], rel=0.05)
    assert table["time"][0].timestamp() == START_S + 24 * 3600


def test_an_export_fills_what_the_thinning_took_from_the_tests_own_trend(config, tmp_path):
    (tmp_path / "state").mkdir()
    rigwatch("backup", config, tmp_path / "state" / "rigwatch.sqlite")
    with closing(sqlite3.connect(tmp_path / "state" / "rigwatch.sqlite")) as db, db:
        db.execute("DELETE FROM reports WHERE time_s NOT IN (?, ?)", (START_S, START_S + 4 * 3600))
    (copy := tmp_path / "rig.toml").write_text(CONFIG)
    rows = exported(copy, "--test", "a")
    assert [float(row["x.rms_g"]) for row in rows] == pytest.approx(LEVELS_G["a"], rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["test", "report", "CONFIG", "aa"], 'no test "aa"'),
        (["test", "end", "CONFIG"], "--failed and --suspended"),
        (["test", "start", "CONFIG", "c", "--set", "steel"], "KEY=VALUE"),
        (["export", "CONFIG", "-o", "rig.toml"], "must end in .csv or .parquet"),
        (["export", "CONFIG", "-o", "nowhere/a.csv"], "cannot write"),
        (["export", "CONFIG", "--from", "monday"], "--from"),
    ],
)
def test_a_mistake_is_explained(config, arguments, said):
    words = [config if word == "CONFIG" else word for word in arguments]
    assert said in rigwatch(*words, status=2, cwd=config.parent).stderr


def test_check_lists_the_criteria_and_warns_that_none_is_for_a_loss_of_data(tmp_path):
    write_wav(tmp_path / "in" / "a.wav", noise(0.05))
    (path := tmp_path / "rig.toml").write_text(CONFIG)
    said = rigwatch("check", path).stdout
    assert "Stop rough: rms_g above 0.5, in 2 of the last 3 windows" in said
    assert 'Add one with of = "no_data"' in said


def test_a_recorder_that_falls_silent_stops_the_rig_and_its_last_waveform_is_kept(tmp_path):
    write_wav(tmp_path / "in" / "last.wav", noise(0.05))
    text = CONFIG.replace(
        "[machine.rig]", 'silent_after_s = 5\n[machine.rig]\nstop.blind.of = "no_data"'
    )
    with Daemon(tmp_path, text) as daemon:
        [capture] = daemon.until(lambda: list_captures(daemon.state_dir))
        assert daemon.state().stop.request.criterion == "blind"
        [event] = [event for event in daemon.events() if event.kind == "stop_request"]
    assert (capture.event_id, capture.duration_s) == (event.event_id, 1)


def test_a_test_ends_only_once_its_last_files_are_analysed(tmp_path):
    def record(*hours):
        for hour in hours:
            time = datetime.fromtimestamp(START_S + 3600 * hour, UTC)
            write_wav(tmp_path / "in" / f"{time:%Y%m%dT%H%M%SZ}.wav", noise(0.05, seed=hour))

    record(0)
    daemon = Daemon(tmp_path, CONFIG.replace("settle_s = 0.1", "settle_s = 1.5"))
    rigwatch("test", "start", daemon.config, "a")
    with daemon:
        daemon.until(lambda: daemon.windows)
    record(1, 2)
    said = rigwatch("test", "end", daemon.config, "--failed", status=2).stderr
    assert "2 files not yet analysed" in said
    with daemon:
        record(3, 4)
        (tmp_path / "in" / "20300101T000000Z.wav").write_bytes(b"RIFF, and cut short")
        assert "ended after 4 h" in rigwatch("test", "end", daemon.config, "--failed").stdout


def test_the_trends_are_those_of_the_specimen_in_the_rig(config):
    setup = setup_of(load_config(config, outputs=False), "rig")
    state, report = stored(folder := config.with_name("state"), "rig")
    trends = lookback.trends(folder, lookback.Now(setup, report, None, test=state.test), math.inf)
    assert trends.test == SECOND
    assert trends.sensors["x"]["rms_g"] == pytest.approx(LEVELS_G[SECOND], rel=0.05)
