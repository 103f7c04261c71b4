"""Every query against a real InfluxDB. A misspelt field is no error there, only an empty column."""

import asyncio
import itertools
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables, small_machine
from rigwatch.daemon.config.servers import InfluxTable
from rigwatch.daemon.records.status import MachineStatus, SinkStatus, Status
from rigwatch.daemon.sinks.influx import InfluxSink
from rigwatch.daemon.sinks.points import event_lines, report_lines, status_lines
from rigwatch.daemon.store.rows import StoredReport
from rigwatch.models.alarms.tracks import alarm_event
from rigwatch.models.report.alarms import Alarm
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import ChannelReport, Finding, Report
from rigwatch.models.report.stop import StopRequest
from rigwatch.models.report.values import Value
from tests.deploy.grafana import (
    DASHBOARDS,
    RULES,
    choices,
    firing,
    interpolate,
    panel,
    targets,
)
from tests.deploy.panels import panels_on
from tests.desk import Desk, sign
from tests.servers import Influx
from tests.support import RIGWATCH

PLANT, MACHINES = DASHBOARDS["plant"], panel("plant", "Which machine")
# Of a screen 1366 pixels wide, Grafana's docked menu takes 300, and margins about 50.
LAPTOP_PX = 1366 - 350
# The demo samples at 25.6 kHz, which leaves these third octaves out.
ABOVE_THE_DEMO = {"12600", "15800", "20000"}
DOUBT = Finding("bearing_inner_race", "front", 0.4, "slight", (), "Watch it.")
numbers = itertools.count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("grafana") / "influxdb") as influx:
        yield influx


@pytest.fixture(scope="module")
def panels(server, tmp_path_factory):
    with panels_on(server, tmp_path_factory.mktemp("panels")) as made:
        yield made


@pytest.fixture(scope="module")
def demo(server):
    """The server. `rigwatch` is as it was in the demo's alarm, and `ended` as the demo left it."""
    command = [RIGWATCH, "demo", "--influxdb", server.url, "--database", "ended", "--json"]
    query = "SELECT * FROM summary WHERE alarm_kind = 'bearing_outer_race'"
    with subprocess.Popen([*command, "--duration", "150"], stdout=subprocess.PIPE) as process:
        try:
            assert any(server.query(query, "ended") for _ in process.stdout)
            server.query("CREATE DATABASE rigwatch")
            server.query("SELECT * INTO rigwatch..:MEASUREMENT FROM /./ GROUP BY *", "ended")
        finally:
            process.terminate()
            process.communicate()
    # What the demo does not bring about. It is older, and so hides nothing of the demo's.
    lines = [text for text in report("demo", 600, suspected=(DOUBT,)) if "suspected" in text]
    lines += event_lines(closed("demo", 600, "repaired"))
    for age_s, test, oil in ((500, "a/1 (fine)", -5), (400, "b", 160)):
        stop = StopRequest("hot", ago(age_s), "Too hot.") if oil > 150 else None
        values = {"oil": Value(oil, "°C")}
        lines += report("demo", age_s, "front_z", test=test, test_h=2, values=values, stop=stop)
    server.post("/write?db=rigwatch", "\n".join(lines).encode())
    return server


def rows_of(influx, table, database="rigwatch", **picked):
    chosen = choices(influx, DASHBOARDS["plant"], database) | picked
    return influx.query(interpolate(table["targets"][0]["query"], chosen), database)


@pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=DASHBOARDS)
def test_every_variable_panel_and_annotation_has_a_value_in_every_column(demo, dashboard):
    chosen = choices(demo, dashboard)
    assert all(chosen.values())
    for where, query in targets(dashboard):
        rows = demo.query(interpolate(query, chosen))
        assert rows, where
        empty = {name for name in rows[0] if all(row[name] is None for row in rows)}
        assert empty <= ABOVE_THE_DEMO, where


@pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=DASHBOARDS)
def test_every_override_finds_its_field_and_every_table_has_its_columns(demo, panels, dashboard):
    for each in (p for p in dashboard["panels"] if "fieldConfig" in p):
        prepared = panels.prepared(dashboard, each)
        assert prepared["frames"], each["title"]
        assert not prepared["unmatched"], each["title"]
        if each["type"] == "table":
            [fields], layout = prepared["frames"], each["transformations"][0]["options"]
            laid_out = sorted(layout["indexByName"], key=layout["indexByName"].get)
            assert [field["name"].lower() for field in fields] == [n.lower() for n in laid_out]


def test_plant_says_what_the_demo_needs_and_by_when(demo, panels):
    [row] = panels.rows(PLANT, MACHINES)
    assert row["Status"] in ("WARNING", "ALARM")
    assert row["Daemon"] == "alive"
    assert (row["Machine"], row["Bearing"], row["State"]) == ("demo", "front", "running")
    assert "outer race" in row["What"].lower()
    assert "bearing" in row["Do"]
    assert row["Act within"] == "under 1 h"  # its bearings have lasted 0.04 to 0.06 h


def test_a_laptop_shows_what_to_do_and_by_when_without_scrolling(demo, panels):
    """The table gives a column its `width`, or else at least its `minWidth`."""
    [fields] = panels.prepared(PLANT, MACHINES)["frames"]
    customs = [field["config"]["custom"] for field in fields]
    edges_px = itertools.accumulate(custom.get("width") or custom["minWidth"] for custom in customs)
    in_view = [f["name"] for f, edge in zip(fields, edges_px, strict=True) if edge <= LAPTOP_PX]
    assert in_view == ["Machine", "Status", "Act within", "What", "Do", "Not sure, since"]


def test_velocity_is_drawn_in_its_unit_with_dashed_limits(demo, panels):
    velocity = panel("machine", "Velocity")
    frames = panels.prepared(DASHBOARDS["machine"], velocity, sensor=["front_z"])["frames"]
    series = {field["name"]: field for _, field in frames}
    assert "5.63 mm/s" in series["TRIP"]["texts"]  # 1.25 times zone C's upper bound of 4.5
    styles = {name: field["config"]["custom"].get("lineStyle") for name, field in series.items()}
    assert {name: style and style["fill"] for name, style in styles.items()} == {
        "front_z": None,
        "front_z ALARM": "dash",
        "TRIP": "dash",
    }


def test_a_chosen_test_shows_only_its_own_values_and_stop(demo, panels):
    def shown(title, **picked):
        frames = panels.prepared(DASHBOARDS["machine"], panel("machine", title), **picked)["frames"]
        return {text for _, field in frames for text in field["texts"]} - {""}

    assert shown("Value", name=["oil"], test=["a/1 (fine)"]) == {"-5"}
    assert shown("Value", name=["oil"]) == {"-5", "160"}
    assert shown("Stop", test=["a/1 (fine)"]) == {"None"}
    assert shown("Stop", test=["b"]) == {"STOP"}
    assert shown("Velocity")
    assert not shown("Velocity", test=["b"])
    [row] = panels.rows(DASHBOARDS["machine"], panel("machine", "Tests"), test=["b"])
    assert (row["Test"], row["Stop request"]) == ("b", "Too hot.")


def test_the_demo_raises_its_machines_alert_and_no_other(demo):
    verdicts = {title: firing(demo, title) for title in RULES}
    assert verdicts.pop("Daemon silent") == {}
    assert all(verdicts.values())
    [fired] = [title for title, series in verdicts.items() if any(series.values())]
    assert fired in ("Machine in alarm", "Machine has a warning")


def test_a_demo_that_has_ended_leaves_no_alert_and_no_row(demo, panels):
    for table in (MACHINES, panel("plant", "Standing")):
        assert panels.rows(PLANT, table)
        assert not panels.rows(PLANT, table, "ended")
    assert not any(fires for title in RULES for fires in firing(demo, title, "ended").values())


def ago(seconds):
    return datetime.now(UTC) - timedelta(seconds=seconds)


def made_report(name, age_s, sensor="s", **changes):
    channels = (ChannelReport(sensor, 5120, "ok", iso_zone="A"),)
    return replace(Report(ago(age_s), name, None, "running", 1500, 1, channels), **changes)


def report(*arguments, **changes):
    return list(report_lines(made_report(*arguments, **changes), None))


def status(name, age_s=0, backlog=0):
    machines = {name: MachineStatus(1, 0, 0.1, 20, 1, None)}
    sinks = {"mqtt": SinkStatus("mqtt://127.0.0.1", backlog, None)}
    return Status(name, ago(age_s), 1, None, 0, machines, sinks)


def heartbeat(*arguments, **changes):
    return list(status_lines(status(*arguments, **changes)))


def connected(server, database, *sends):
    """One connection of the daemon's sink. Each send is a method's name and its arguments."""

    async def run():
        sink = InfluxSink(InfluxTable(url=server.url, database=database), "fan")
        async with sink.connect() as link:
            for name, *arguments in sends:
                await getattr(link, f"send_{name}")(*arguments)

    # Playwright keeps an event loop running in this thread.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, run()).result()


def alarm(level, state="active", kind="unbalance"):
    return Alarm(kind, kind, "rotor", level, state, ago(99), f"It has {kind}.", "Mend it.")


def closed(machine, age_s, verdict):
    event = alarm_event(alarm("alarm", "normal"), machine, ago(age_s), "closed")
    return replace(event, verdict=verdict)


def filled(server, *lines):
    database = f"made{next(numbers)}"
    server.query(f"CREATE DATABASE {database}")
    server.post(f"/write?db={database}", "\n".join(itertools.chain(*lines)).encode())
    return database


@pytest.fixture(scope="module")
def plant(server):
    alive = ("well", "slow", "unplugged", "tripped", "warned", "shelved", "mended")
    return filled(
        server,
        *(heartbeat(name, 5, backlog=500 * (name == "slow")) for name in alive),
        report("well", 1),
        report("slow", 3000),
        report("unplugged", 99),
        report("unplugged", 80, state="no_data", channels=()),
        report("tripped", 1, alarms=(alarm("trip"),)),
        report("warned", 1, alarms=(alarm("warning"),), life={"b": Life(36.7, 90, 400, "trend")}),
        report("shelved", 1, alarms=(alarm("trip", "shelved"),)),
        report("mended", 9, alarms=(alarm("trip"),), life={"b": Life(1, 2, 3, "trend")}),
        report("mended", 1),
        report("dead", 200) + heartbeat("dead", 200),
        report("long dead", 47 * 3600) + heartbeat("long dead", 47 * 3600),
        report("last week", 6 * 86400) + heartbeat("last week", 6 * 86400),
        report("replayed", 1),
        [text for text in heartbeat("demo", 3600) if text.startswith("daemon")],
    )


def by_machine(rows, column):
    return {row["Machine"]: row[column] for row in rows}


def test_a_dead_daemon_or_source_does_not_look_like_a_healthy_machine(panels, plant):
    assert by_machine(panels.rows(PLANT, MACHINES, plant), "Status") == {
        **dict.fromkeys(("well", "slow", "mended"), "No alarm"),
        **dict.fromkeys(("dead", "long dead", "unplugged", "replayed"), "NOT WATCHED"),
        **{"tripped": "TRIP", "shelved": "TRIP", "warned": "WARNING"},
    }


def test_the_worst_machines_are_on_top_and_each_status_has_its_colour(server, panels, plant):
    """A replayed machine has no daemon, and so no rank to be sorted by."""
    live = [row["machine"] for row in rows_of(server, MACHINES, plant) if row["Daemon"] is not None]
    [fields] = panels.prepared(PLANT, MACHINES, plant, machine=live)["frames"]
    [status] = [field for field in fields if field["name"] == "Status"]
    cells = zip(status["texts"], status["colours"], strict=True)
    texts, colours = zip(*(cell for cell, _ in itertools.groupby(cells)), strict=True)
    assert texts == ("NOT WATCHED", "TRIP", "WARNING", "No alarm")
    assert len(set(colours)) == 4


def test_a_longer_lookback_keeps_a_machine_that_died_last_week(panels, plant):
    rows = panels.rows(PLANT, MACHINES, plant, lookback="7d")
    assert by_machine(rows, "Status")["last week"] == "NOT WATCHED"


def test_a_life_is_in_whole_hours_and_a_mended_machine_keeps_no_old_one_or_advice(panels, plant):
    rows = panels.rows(PLANT, MACHINES, plant)
    lives = by_machine(rows, "Act within")
    assert (lives["warned"], lives["mended"], lives["well"]) == ("37 h", "not known", "not known")
    assert [by_machine(rows, name)["mended"] for name in ("What", "Do", "Bearing")] == [""] * 3


@pytest.mark.parametrize(("hours", "interval"), [(12, "30s"), (168, "10m"), (720, "1h")])
@pytest.mark.parametrize(
    ("name", "title"), [("machine", "Acceleration"), ("machine", "ISO"), ("plant", "Worst alarm")]
)
def test_hourly_files_make_a_line_which_an_outage_breaks(
    server, panels, name, title, hours, interval
):
    """Grafana bridges a gap that is shorter than `spanNulls`: see its nullToUndefThreshold."""
    # They come 20 s before or after the hour, by turns. Four in a row are missing.
    past_hour_s = ago(0).timestamp() % 3600
    ages_s = [past_hour_s + 3600 * hour + 20 * (-1) ** hour for hour in (1, 2, 3, 4, 9, 10)]
    channels = (ChannelReport("s", 5120, "ok", rms_g=0.1, iso_zone="A"),)
    database = filled(server, *(report("fan", age_s, channels=channels) for age_s in ages_s))
    picked = {"range_s": 3600 * hours, "interval": interval}
    prepared = panels.prepared(DASHBOARDS[name], panel(name, title), database, **picked)
    [(time, series)] = prepared["frames"]
    times_ms = [t for t, v in zip(time["values"], series["values"], strict=True) if v is not None]
    gaps_ms = [later - earlier for earlier, later in itertools.pairwise(times_ms)]
    assert sum(gap_ms >= series["config"]["custom"]["spanNulls"] for gap_ms in gaps_ms) == 1


def test_each_alert_rule_fires_for_its_own_cause_alone(server, plant):
    assert {
        title: {labels for labels, fires in firing(server, title, plant).items() if fires}
        for title in RULES
    } == {
        "Machine in alarm": {"tripped"},
        "Machine has a warning": {"warned"},
        "Machine not watched": {"unplugged"},
        "Daemon silent": {"dead", "long dead"},
        "No daemon heard": set(),
        "Sink falling behind": {"slow mqtt"},
    }


def test_an_empty_answer_alerts_only_by_a_rule_that_the_first_heartbeat_ends(server):
    """Grafana holds an empty answer's alert for `missing_series_evals_to_resolve` evaluations."""
    [title] = [t for t, rule in RULES.items() if rule["noDataState"] not in ("OK", "KeepLast")]
    assert "missing_series_evals_to_resolve" not in RULES[title]
    assert firing(server, title, filled(server, heartbeat("fan", 900))) == {}
    assert firing(server, title, filled(server, heartbeat("fan", 5))) == {"": False}


def test_a_case_is_one_row_however_old_it_is_until_it_ends(server):
    def standing():
        rows = rows_of(server, panel("plant", "Standing"), database)
        return {(row["Level"], row["What"], round(row["Since"] / 1000)) for row in rows}

    faults = sign(level="alarm"), sign("looseness", "foot")
    desk = Desk("fan", datetime(2020, 1, 1, tzinfo=UTC)).see(
        *faults, sign("iso_zone", "fan", "trip")
    )
    database, latest = filled(server, report("fan", 1)), [StoredReport(1, desk.report, None)]
    connected(server, database, ("present", latest, []), ("status", status("fan")))
    loose = (1, "Something is loose at foot", 1_577_836_801)
    assert standing() == {(3, "Unbalance", 1_577_836_801), loose}
    desk.see(faults[1])
    connected(server, database, ("present", [], []), ("events", desk.latest))
    assert standing() == {loose}


def test_a_machine_that_has_had_no_data_for_a_week_goes_on_alerting_until_data_comes(server):
    def alerts():
        titles = ("Machine in alarm", "Machine not watched")
        return [firing(server, title, database) for title in titles]

    def stored(row_id, age_s, **changes):
        return [StoredReport(row_id, made_report("fan", age_s, **changes), None)]

    blind = stored(2, 7 * 86400, state="no_data", channels=(), alarms=(alarm("trip"),))
    database, beat = filled(server, heartbeat("fan", 1)), ("status", status("fan"))
    connected(server, database, ("present", blind, []), ("reports", stored(1, 8 * 86400)), beat)
    assert alerts() == [{"fan": True}] * 2
    # A recording that was made before the last repeat was written.
    connected(server, database, ("present", blind, []), beat, ("reports", stored(3, 3600)), beat)
    assert alerts() == [{"fan": False}] * 2


def test_a_suspected_fault_shows_apart_from_findings_and_alerts_no_one(server):
    def confidences(title):
        query = panel("machine", title)["targets"][0]["query"]
        rows = server.query(interpolate(query, {"machine": ["fan"], "test": ".*"}), database)
        return [(row["fault"], row["component"], row["max"]) for row in rows if row["max"]]

    database = filled(server, report("fan", 20, suspected=(DOUBT,)), heartbeat("fan", 1))
    assert confidences("Suspected") == [("bearing_inner_race", "front", 0.4)]
    assert confidences("Confidence") == []
    assert not any(fires for title in RULES for fires in firing(server, title, database).values())


def test_verdicts_are_counted_once_each_though_they_are_sent_twice(server):
    verdicts = ["repaired", "repaired", "repaired", "false_alarm", "normal", None]
    events = [closed("fan", 10 + age_s, verdict) for age_s, verdict in enumerate(verdicts)]
    events.append(closed("pump", 5, "false_alarm"))
    database = filled(server, report("fan", 1))
    connected(server, database, ("events", events), ("events", events))
    columns = ("Repaired", "False alarm", "Normal", "Right")
    rows = rows_of(server, panel("plant", "Verdicts"), database)
    assert {row["machine"]: [row[name] for name in columns] for row in rows} == {
        "fan": [3, 1, 1, 0.6],
        "pump": [0, 1, 0, 0],
    }
    rows = server.query("SELECT change, verdict FROM alarm WHERE machine = 'fan'", database)
    assert [row["verdict"] for row in rows] == verdicts[::-1]


def test_a_renamed_machine_alerts_under_its_new_name_alone(tmp_path, influx):
    def config(name):
        return SMALL_SOURCE + small_machine(name, limit_g=0.001) + sink_tables(None, influx)

    def alarmed():
        rows = rows_of(influx, panel("plant", "Standing"))
        return {row["machine"] for row in rows if "0.001 g" in row["Seen"]}

    with Daemon(tmp_path, config("old")) as daemon:
        daemon.until(lambda: daemon.changes("limit_rms_g", "old"))
    with Daemon(tmp_path, config("new")) as daemon:
        daemon.until(lambda: influx.query("SELECT state FROM summary WHERE state = 'removed'"))
        daemon.until(lambda: "new" in alarmed())
    assert alarmed() == {"new"}
    assert firing(influx, "Machine not watched") == {"old": False, "new": False}
    assert firing(influx, "Machine has a warning") == {"old": False, "new": True}


@given(st.text("ab1 '\"/\\.*+?|()[]{}^$,=;-é", min_size=1, max_size=8).filter(str.strip))
@example("a.")
@example("Pump 2/b (Bob's)")
def test_an_awkward_name_selects_itself_and_nothing_else(server, name):
    database = filled(server, report(name, 1, name), report(name, 1, "ab"), report("ab", 1, "c"))
    chosen = choices(server, DASHBOARDS["machine"], database)
    [stored] = set(chosen["machine"]) - {"ab"} or {"ab"}
    query = panel("daemon", "Sensors")["targets"][0]["query"]
    chosen |= {"machine": [stored], "sensor": [stored]}
    rows = server.query(interpolate(query, chosen), database)
    assert [(row["machine"], row["sensor"]) for row in rows] == [(stored, stored)]
    server.query(f"DROP DATABASE {database}")
