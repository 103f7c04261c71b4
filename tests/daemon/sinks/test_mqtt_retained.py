"""What is outdated leaves the broker, on brokers of several habits."""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables, small_machine
from rigwatch.daemon.config.servers import MqttTable
from rigwatch.daemon.sinks import mqtt_link, retained
from rigwatch.daemon.sinks.mqtt import MqttSink
from rigwatch.daemon.sinks.sink import SinkError
from tests.daemon.sinks.test_mqtt_sink import LIFE, ODD, outcome
from tests.servers import Aedes, Mosquitto, eventually

PLANT = [f"m{number}" for number in range(5)]


@pytest.fixture(autouse=True)
def no_patience(monkeypatch):
    """Unsubscribing at once is what makes Aedes send retained messages after its UNSUBACK."""
    monkeypatch.setattr(mqtt_link, "_RECALL_S", 0)


def started(folder, kind):
    broker = (Mosquitto if kind == "mosquitto" else Aedes)(folder / kind)
    broker.limits = kind
    return broker


@asynccontextmanager
async def node(broker, state_dir, machines, alarms=(), bearings=()):
    """A daemon's link, on which each machine has said all that it has."""
    made, table = outcome(), MqttTable(url=broker.url, home_assistant=True)
    report = replace(made.report, life=dict.fromkeys(bearings, LIFE))
    if state_dir:
        state_dir.mkdir(exist_ok=True)
    sink = MqttSink(table, "n", dict.fromkeys(machines, bearings), state_dir)
    async with sink.connect() as link:
        await link.send_present(
            [SimpleNamespace(report=replace(report, machine=name)) for name in machines],
            [replace(made.events[0], machine=name, id=id_) for name in machines for id_ in alarms],
        )
        yield link


def visit(broker, *arguments, until=lambda: True):
    async def run():
        async with node(broker, *arguments):
            await asyncio.to_thread(eventually, until, 20)

    asyncio.run(run())


def kept(broker, family):
    """The last levels of that family's topics, by machine."""
    found = {}
    for _, kind, machine, *rest in (name.split("/") for name in broker.retained()):
        if (kind, rest[0]) == ("machine", family):
            found.setdefault(machine, set()).add(rest[-1])
    return found


@pytest.mark.parametrize("kind", ["mosquitto", "aedes"])
def test_a_new_state_folder_removes_the_alarms_and_lives_that_it_does_not_know(tmp_path, kind):
    def tidy():
        wanted = {name: {"known"} for name in PLANT} | {"other": {"its"}}
        return (kept(broker, "alarm"), kept(broker, "life").get("m4")) == (wanted, {"a"})

    with started(tmp_path, kind) as broker:
        visit(broker, tmp_path / "other", ["other"], ["its"])
        for trial in range(5):
            visit(broker, tmp_path / "lost", PLANT, ["known", ODD], ("a", "b"))
            assert not tidy()
            visit(broker, tmp_path / f"new{trial}", PLANT, ["known"], ("a",), until=tidy)


def test_a_replay_removes_none_of_the_daemons_alarms(tmp_path, broker):
    visit(broker, tmp_path / "state", ["rig"], ["standing"])
    visit(broker, None, ["rig"], ["replayed"], until=lambda: time.sleep(0.3) or True)
    assert kept(broker, "alarm") == {"rig": {"standing", "replayed"}}


def test_sixty_machines_publish_and_tidy_up_within_the_limits_of_aws_iot(tmp_path):
    def tidy():
        time.sleep(0.5)  # for every subscription to have been made
        return kept(broker, "alarm") == {name: {"known"} for name in machines}

    machines = [f"m{number}" for number in range(60)]
    with started(tmp_path, "aws") as broker:
        table = MqttTable(url=broker.url)
        asyncio.run(MqttSink(table, "n", dict.fromkeys(machines, ()), None).probe())
        visit(broker, tmp_path / "state", machines, ["known", "lost"])
        visit(broker, tmp_path / "state", machines, ["known"], until=tidy)


@pytest.mark.parametrize("kind", ["mosquitto", "aedes", "aws"])
def test_a_removed_machine_is_cleared_once_and_is_then_free_for_another_daemon(tmp_path, kind):
    def pumps():
        return {name for name in broker.retained() if "pump" in name}

    def forgotten():
        return "pump" not in (tmp_path / "first" / retained.FILE_NAME).read_text()

    with started(tmp_path, kind) as broker:
        visit(broker, tmp_path / "first", ["rig", "pump"], [ODD], ("a",))
        everything, its = set(broker.retained()), pumps()
        assert {name.split("/")[-1] for name in its} > {"report", "a", "config"}
        visit(broker, tmp_path / "first", ["rig"], [ODD], ("a",), until=forgotten)
        assert set(broker.retained()) == everything - its

        visit(broker, tmp_path / "second", ["pump"], [ODD], ("a",))
        visit(broker, tmp_path / "first", ["rig"], until=lambda: time.sleep(0.3) or True)
        assert pumps() == its


def test_a_removed_machines_last_event_is_sent_and_leaves_nothing_retained(tmp_path, broker):
    """Even where no record was kept of its topics, as by the first release."""

    async def run():
        async with node(broker, tmp_path / "new", ["rig"]) as link:
            await link.send_events([replace(outcome().events[0], machine="pump", state="normal")])
            await asyncio.to_thread(eventually, lambda: "pump" not in str(broker.retained()))

    visit(broker, tmp_path / "old", ["pump"], ["x"], ("a",))
    with broker.listen() as messages, pytest.MonkeyPatch.context() as patch:
        patch.setattr(mqtt_link, "_RECALL_S", 1)
        asyncio.run(run())
    assert json.loads(dict(messages)["rigwatch/machine/pump/event"])["state"] == "normal"


def test_a_removed_machine_that_the_acl_now_denies_holds_up_no_other(tmp_path, caplog):
    async def run():
        async with node(broker, tmp_path, ["rig"]) as link:
            await asyncio.to_thread(eventually, lambda: "no longer in the config" in caplog.text)
            await link.send_events([outcome().events[0]])

    caplog.set_level("INFO")
    (tmp_path / retained.FILE_NAME).write_text('{"pump": {"alarm": ["rigwatch/machine/pump/x"]}}')
    broker = Mosquitto(tmp_path / "m")
    allowed = ("rigwatch/node", "rigwatch/machine/rig", "rigwatch/test", "homeassistant")
    broker.acl = "".join(f"topic readwrite {name}/#\n" for name in allowed)
    with broker:
        asyncio.run(run())
        assert kept(broker, "alarm").keys() == {"rig"}


def test_a_record_with_no_format_opens_whole_and_gains_one(tmp_path):
    path = tmp_path / retained.FILE_NAME
    # As release 2493e49 writes it, of machines whose names are now keys of the file.
    path.write_text('{"format":{"alarm":["a"],"life":["l"]},"machines":{"entity":["e"]}}')
    for _ in range(2):
        record = retained.Retained(tmp_path)
        record.load()
        assert record.machines == {
            "format": {"alarm": {"a"}, "life": {"l"}},
            "machines": {"entity": {"e"}},
        }
        record.save(record.unsaved())
        assert json.loads(path.read_text())["format"] == retained.FORMAT


def test_a_later_releases_record_is_left_alone_and_stops_nothing(tmp_path, broker, caplog):
    (tmp_path / retained.FILE_NAME).write_text(later := '{"format": 99, "topics": []}')
    visit(broker, tmp_path, ["rig"], ["x"])
    assert kept(broker, "alarm") == {"rig": {"x"}}
    assert (tmp_path / retained.FILE_NAME).read_text() == later
    assert caplog.text.count("has format 99, which is newer") == 1


def test_a_record_that_cannot_be_read_or_written_is_logged_and_stops_nothing(
    tmp_path, broker, caplog
):
    (tmp_path / retained.FILE_NAME).mkdir()
    visit(broker, tmp_path, ["rig"], ["x"])
    assert kept(broker, "alarm") == {"rig": {"x"}}
    assert (caplog.text.count("is unreadable"), caplog.text.count("cannot write")) == (1, 1)


@pytest.mark.parametrize("kind", ["mosquitto", "aedes"])
def test_a_broker_that_drops_an_idle_link_gives_a_plain_error(tmp_path, kind):
    async def run():
        async with node(broker, tmp_path, ["rig"]):
            await asyncio.sleep(0.2)
            broker.stop()
            await asyncio.sleep(30)

    with started(tmp_path, kind) as broker, pytest.raises(SinkError, match="Disconnected"):
        asyncio.run(run())


def test_a_machine_that_a_reload_renames_keeps_no_topic_under_its_old_name(tmp_path):
    def config(name):
        return SMALL_SOURCE + small_machine(name, limit_g=0.001) + sink_tables(broker)

    with Aedes(tmp_path / "aedes") as broker, Daemon(tmp_path, config("old")) as daemon:
        daemon.until(lambda: "old" in kept(broker, "alarm"))
        daemon.reload(config("new"))
        daemon.until(lambda: "cleared the topics of old" in daemon.log)
        daemon.until(lambda: "new" in kept(broker, "alarm"))
        assert not [name for name in broker.retained() if "/old/" in name]
