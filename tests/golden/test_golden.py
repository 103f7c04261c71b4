"""What every release has left opens whole, and the daemon carries on from it."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import tarfile
import zlib
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import paho.mqtt.publish
import pytest

from benchmarks.faults.bench import Daemon, points, sink_tables
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.offline.replay import playlist, read, windows
from rigwatch.daemon.records import codec
from rigwatch.daemon.sinks.notices import ledger_file
from rigwatch.daemon.store.database import FILE_NAME, MIGRATIONS, visit
from rigwatch.daemon.store.history import stored
from rigwatch.daemon.store.outbox import Store
from rigwatch.models.monitor.casework import cases_of
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.monitor.step import step
from tests.golden.write import ALARM, NEXT, NOTE, SENT, UNSENT, api, mqtt_table, outputs
from tests.inboxes import webhook
from tests.servers import free_port
from tests.support import START_S, reports, rigwatch

HERE = Path(__file__).parent
RELEASES = sorted(path.name for path in HERE.glob("release-*.tar.xz"))
# The first two were run with no broker.
WITH_TOPICS = sorted({*RELEASES} - {"release-d236d6c.tar.xz", "release-2493e49.tar.xz"})
# The kernel ends it at the moment that any file would grow past the size.
KILLED_AT_SIZE = """
import resource, signal, sys
from rigwatch.daemon import cli
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop()),) * 2)
cli.main()
"""


def leaves(value, path=()):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {leaf for key, inner in items for leaf in leaves(inner, (*path, key))}
    return {(path, value)}


def lost(before, after):
    return leaves(before) - leaves(after)


def store_format(state_dir):
    """Read from a copy, since opening a store would tidy what the kill left."""
    copy = shutil.copytree(state_dir, state_dir.with_name("copy"))
    with closing(sqlite3.connect(copy / FILE_NAME)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


@pytest.fixture(params=RELEASES)
def seen(request, tmp_path):
    """Unpacks what a release left, and gives what its users last saw."""
    with tarfile.open(HERE / request.param) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(tmp_path)
    return json.loads((tmp_path / "seen.json").read_text())


def test_an_upgrade_in_the_middle_of_an_alarm_loses_nothing_though_it_is_killed(
    seen, tmp_path, influx
):
    port, before = free_port(), seen["machines/rig"]
    migrates = store_format(tmp_path / "state") < len(MIGRATIONS)
    with webhook() as hook:
        config = (tmp_path / "released.toml").read_text() + outputs(influx, hook, port)
        daemon = Daemon(tmp_path, config)
        command = [sys.executable, "-B", "-c", KILLED_AT_SIZE, "run", daemon.config, "65536"]
        killed = subprocess.run(command, capture_output=True, timeout=90, check=False)
        assert killed.returncode == -signal.SIGXFSZ, killed.stderr
        assert (daemon.state_dir / f"{FILE_NAME}.copying").exists() == migrates
        with daemon:
            assert not lost(before, api(port, "machines/rig"))
            assert not lost(seen["captures"], api(port, "captures"))
            for capture in seen["captures"]:
                assert api(port, f"machines/rig/signal?capture={capture['name']}")
            for path in (tmp_path / "next").iterdir():
                path.rename(tmp_path / "in" / path.name)
            daemon.until(lambda: points(influx) >= 2 * (UNSENT + NEXT))
            after, events = api(port, "machines/rig"), api(port, "events")
            assert api(port, "status")["machines"]["rig"]["windows"] == NEXT

    assert not lost(seen["events"], events[-len(seen["events"]) :])
    since = {(event["id"], event["change"]) for event in events[: -len(seen["events"])]}
    assert not {change for _, change in since} & {"relearned", "cleared"}
    assert not {(alarm["id"], "raised") for alarm in before["alarms"]} & since
    [old], [new] = ([a for a in r["alarms"] if a["id"] == ALARM] for r in (before, after))
    assert (new["state"], new["note"], new["since"]) == ("acknowledged", NOTE, old["since"])
    assert not [message for message in hook.messages if old["advice"] in str(message)]

    for name, usage in before["usage"].items():
        assert after["usage"][name]["operating_h"] == pytest.approx(usage["operating_h"] + NEXT)
    worn, was = after["usage"]["front"], before["usage"]["front"]
    assert worn["worn_h"] == pytest.approx(was["worn_h"] + NEXT)
    # Its impacts have grown by two fifths since.
    assert 1.1 < worn["wear_ratio"] / was["wear_ratio"] < 1.6
    assert after["life"]["front"]["basis"] == "trend"
    assert after["channels"][0]["iso_alarm_mm_s"] == before["channels"][0]["iso_alarm_mm_s"]

    rows = influx.query("SELECT rms_g FROM vibration WHERE sensor = 'front_x'")
    hours = range(SENT, SENT + UNSENT + NEXT)
    assert [datetime.fromisoformat(row["time"]) for row in rows] == [
        datetime.fromtimestamp(START_S + 3600 * hour, UTC) for hour in hours
    ]
    sent = {row["event_id"] for row in influx.query("SELECT event_id FROM alarm")}
    assert sent >= {event["event_id"] for event in seen["events"]}
    assert not [*daemon.state_dir.glob("damaged*"), *daemon.state_dir.glob("refused*")]


def _released_baselines(db):
    """From format 3 on, each duty has two rows of its own."""
    [(blob,)] = db.execute("SELECT state FROM machines WHERE machine = 'rig'")
    head = json.loads(zlib.decompress(blob))
    if "baselines" in head:
        return head["baselines"]
    rows = db.execute("SELECT part, content FROM duties WHERE machine = 'rig'")
    parts = {part: json.loads(zlib.decompress(content)) for part, content in rows}
    return [parts[name] | {"sensors": parts[f"{name} sensors"]} for name in head["duties"]]


def test_a_releases_baselines_are_kept_whole_and_go_on_being_used(seen, tmp_path):
    with visit(tmp_path / "state") as db:
        released = _released_baselines(db)
    with closing(Store(tmp_path / "state")) as store:
        store.commit(Outcome(store.state("rig"), store.latest_report("rig"), (), amended=True))
    state, _ = stored(tmp_path / "state", "rig")
    kept = codec.STATE.dump_python(state, mode="json")["baselines"]
    # A profile's count of windows is now its duty's.
    assert {path[-1] for path, _ in lost(released, kept)} <= {"windows"}
    assert state.operation.running.rms_g.keys() == {"front_x", "rear_x"}
    assert (state.former_levels or state.baselines[0].healthy).keys() == {"front", "rear"}

    config = tmp_path / "released.toml"
    config.write_text(config.read_text().replace('path = "in"', 'path = "next"'))
    [entry, *_] = playlist(load_config(config))
    [cut] = windows(entry, read(entry), None, None)
    after = step(cut.machine, state, cut.window)
    # Format 1 had no spectra.
    assert bool(after.report.changes) == ("profiles" in released[0]["sensors"]["front_x"])
    assert after.state.baselines[0].healthy.keys() == {"front", "rear"}
    assert after.report.usage["rear"].wear_ratio == pytest.approx(
        seen["machines/rig"]["usage"]["rear"]["wear_ratio"], rel=0.1
    )


def test_a_releases_capture_still_shows_its_fault_with_no_flags(seen, tmp_path):
    [report] = reports("analyze", tmp_path / "state/captures" / seen["captures"][0]["name"])
    assert (report["findings"][0]["fault"], report["findings"][0]["component"]) == (
        "bearing_outer_race",
        "front",
    )


def test_a_releases_alarms_are_listed_before_the_new_daemon_has_run(seen, tmp_path):
    listed = reports("alarms", tmp_path / "released.toml")
    assert {(alarm["id"], alarm["state"]) for alarm in listed} == {
        (alarm["id"], alarm["state"]) for alarm in seen["machines/rig"]["alarms"]
    }


def test_a_releases_alarms_become_one_case_that_keeps_their_acknowledgement(seen, tmp_path):
    config, (state, report) = tmp_path / "released.toml", stored(tmp_path / "state", "rig")
    [case] = cases_of(state, report)
    assert {alarm.id for alarm in case.alarms} == {a["id"] for a in seen["machines/rig"]["alarms"]}
    assert (case.state, case.notes[-1].text) == ("acknowledged", NOTE)
    rigwatch("shelve", config, case.id, "--hours", 1)
    [shelved] = stored(tmp_path / "state", "rig")[1].cases
    assert (shelved.id, {alarm.state for alarm in shelved.alarms}) == (case.id, {"shelved"})


def test_a_releases_ledger_of_notices_opens_whole_and_gains_a_format(seen, tmp_path):
    [path] = (tmp_path / "state/notices").iterdir()
    released = json.loads(path.read_text())
    ledgers = released.get("recipients") or {"everyone": released}
    assert all(ledger["taken_ids"] for ledger in ledgers.values())
    file = ledger_file.LedgerFile(tmp_path / "state", "chat")
    file.load(list(ledgers))
    file.save()
    saved = json.loads(path.read_text())
    assert not lost(ledgers, saved["recipients"])
    assert saved["format"] == ledger_file.FORMAT


@pytest.fixture
def retained(seen, broker):
    """Puts back on a broker the machine's topics that a release left there."""
    topics = {name: text for name, text in seen["retained"].items() if "/node/" not in name}
    messages = [(name, text, 1, True) for name, text in topics.items()]
    paho.mqtt.publish.multiple(messages, "127.0.0.1", broker.port)
    assert f"rigwatch/machine/rig/alarm/{ALARM}" in broker.retained()
    return topics


@pytest.mark.parametrize("seen", WITH_TOPICS, indirect=True)
def test_a_releases_retained_topics_are_renewed_with_every_field(retained, tmp_path, broker):
    report, life = "rigwatch/machine/rig/report", "rigwatch/machine/rig/life/front"
    with Daemon(tmp_path, (tmp_path / "released.toml").read_text() + mqtt_table(broker)) as daemon:
        first = min((tmp_path / "next").iterdir())
        first.rename(tmp_path / "in" / first.name)
        daemon.until(lambda: broker.retained()[life] != retained[life])
        daemon.until(lambda: first.name in broker.retained()[report])
    now = broker.retained()
    for name, text in retained.items():
        before, after = json.loads(text), json.loads(now[name])
        assert after.keys() >= before.keys() if isinstance(before, dict) else after == before, name
    alarm = json.loads(now[f"rigwatch/machine/rig/alarm/{ALARM}"])
    assert (alarm["state"], alarm["note"]) == ("acknowledged", NOTE)


@pytest.mark.parametrize("seen", WITH_TOPICS, indirect=True)
def test_a_machine_removed_at_an_upgrade_loses_the_topics_that_the_release_recorded(
    retained, tmp_path, broker
):
    config = (tmp_path / "released.toml").read_text().replace("[machine.rig]", "[machine.fan]")
    with Daemon(tmp_path, config + mqtt_table(broker)) as daemon:
        daemon.until(lambda: not retained.keys() & broker.retained().keys())


@pytest.fixture
def handled(tmp_path):
    """A store of format 1 with a changed bearing, a shelf, and an action in its inbox."""
    (tmp_path / "state").mkdir()
    shutil.copy(HERE / "format-1.sqlite", tmp_path / "state" / FILE_NAME)
    return tmp_path / "state"


def test_no_stored_value_is_lost_in_reading(handled):
    """A field that was renamed would else be left at its default, with no error."""
    records = [
        ("reports", "report", codec.REPORT, zlib.decompress),
        ("reports", "survey", codec.SURVEY, zlib.decompress),
        ("events", "event", codec.EVENT, bytes),
        ("inbox", "action", codec.ACTION, bytes),
    ]
    with closing(Store(handled)) as store, visit(store.folder) as db:
        for table, column, adapter, unpack in records:
            rows = db.execute(f"SELECT {column} FROM {table} WHERE {column} NOT NULL").fetchall()
            assert rows
            for text in (unpack(blob) for (blob,) in rows):
                again = adapter.dump_json(adapter.validate_json(text))
                assert not lost(json.loads(text), json.loads(again))
    assert not list(handled.glob("damaged*"))


def test_a_waiting_action_and_a_bearings_past_life_outlast_an_upgrade(handled, tmp_path, influx):
    config = (HERE / "format-1.toml").read_text().replace('node = "golden"', "")
    # Without the config's own, only the stored life can give an estimate from history.
    config = config.replace(", past_lives_h = [0.02, 0.03]", "")
    # The new bearing stays sound, however late the command comes.
    config = config.replace('scenario = "outer-race"\nlife_h = 0.02\n', "")
    daemon = Daemon(tmp_path, config + sink_tables(None, influx))
    with daemon:
        daemon.until(lambda: "unshelved" in daemon.changes("limit_rms_g"))
        rigwatch("change-bearing", daemon.config, "front", "--removed-early")
        earlier = len(daemon.reports())
        lives = daemon.until(
            lambda: [r.life["front"] for r in daemon.reports()[earlier:] if "front" in r.life]
        )
    assert lives[0].basis == "history"
