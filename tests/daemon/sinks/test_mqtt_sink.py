import asyncio
import json
import re
import signal
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from benchmarks.faults.bench import SMALL_SOURCE, Daemon, sink_tables, small_machine
from rigwatch.daemon.config.servers import MqttTable
from rigwatch.daemon.records import codec
from rigwatch.daemon.sinks.mqtt import MqttSink
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.machine.iso10816 import SEVERITIES
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import Report
from rigwatch.models.report.values import Value
from tests.desk import Desk, sign
from tests.servers import Mosquitto, eventually
from tests.support import RATE_HZ, rows, velocity_tone_g, watch

ODD = "x'\"}} {{ 7 }}\\ é🙂/#"
LIFE = Life(10, 20, 40, "trend")
NO_DATA = Report(datetime.now(UTC), "rig", None, "no_data", None, 0, ())


def outcome():
    """One sensor in zone C and one dead."""
    machine = Machine("rig", 2400, SEVERITIES["class-1"], confirm_windows=1)
    signal = rows(velocity_tone_g(40, 3), [0] * RATE_HZ)
    return watch(machine, [signal], (Sensor(ODD), Sensor("dead")))[0]


def publish(broker, report=None, events=(), bearings=(), **keys):
    """Through a new sink, as after a restart."""

    async def run():
        sink = MqttSink(MqttTable(url=broker.url, **keys), "n", {"rig": bearings}, broker.folder)
        async with sink.connect() as link:
            await link.send_present([SimpleNamespace(report=report)] if report else [], [])
            await link.send_events(events)

    asyncio.run(run())


def discovered(broker):
    found = {at: text for at, text in broker.retained().items() if at.startswith("homeassistant")}
    assert all(re.fullmatch(r"homeassistant/sensor(/[\w-]+){2}/config", at, re.A) for at in found)
    return {config["name"]: config for config in map(json.loads, found.values())}


def render(template, report):
    jinja = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
    return jinja.from_string(template).render(value_json=json.loads(codec.REPORT.dump_json(report)))


def test_home_assistants_templates_read_real_reports_with_their_nulls(broker):
    report = replace(outcome().report, life={ODD: LIFE})
    publish(broker, report, bearings=(ODD, "items"), home_assistant=True)
    configs, retained = discovered(broker), broker.retained()
    assert len({config["unique_id"] for config in configs.values()}) == len(configs) == 9
    for config in configs.values():
        assert {config["state_topic"], config["availability_topic"]} <= retained.keys()

    def states(report):
        return {name: render(c["value_template"], report) for name, c in configs.items()}

    now = states(report)
    assert (now["State"], now["Worst alarm"]) == ("running", report.alarms[0].level)
    assert round(float(now[f"{ODD} velocity"]), 1) == 3
    assert float(now[f"{ODD} life left"]) == 20
    assert now["dead velocity"] == now["items life left"] == "None"
    assert set(states(NO_DATA).values()) == {"no_data", "normal", "None"}
    template = configs["Worst alarm"]["json_attributes_template"]
    assert json.loads(render(template, report))["kind"] == report.cases[0].kind
    assert json.loads(render(template, NO_DATA))["advice"] is None


def test_home_assistants_worst_alarm_is_the_worst_case_that_stands_unshelved(broker):
    desk = Desk().see(sign("bearing_outer_race", "front", "warning", urgency=3))
    publish(broker, desk.report, home_assistant=True)
    config = discovered(broker)["Worst alarm"]

    def level(report):
        return render(config["value_template"], report)

    assert level(desk.report) == desk.case.level == "alarm"
    advice = json.loads(render(config["json_attributes_template"], desk.report))["advice"]
    assert advice == f"{desk.case.deadline}. {desk.case.advice}"
    # As a release before cases stored it.
    assert level(replace(desk.report, cases=())) == "warning"
    assert level(desk.act("shelve", hours=1).report) == "normal"
    over = Desk().see(sign()).see(windows=20)
    assert (over.case.state, level(over.report)) == ("cleared", "normal")


def test_home_assistant_gets_each_value_in_its_unit(broker):
    values = {ODD: Value(65.5, "°C"), "items": Value(None, "")}
    report = replace(outcome().report, values=values)
    publish(broker, report, home_assistant=True)
    heat, bare = (discovered(broker)[name] for name in values)
    assert (heat["unit_of_measurement"], heat["device_class"]) == ("°C", "temperature")
    assert "unit_of_measurement" not in bare
    assert [render(each["value_template"], report) for each in (heat, bare)] == ["65.5", "None"]
    assert render(heat["value_template"], NO_DATA) == "None"


def test_an_entity_goes_with_its_sensor_but_outlasts_a_loss_of_data(broker):
    report = outcome().report
    publish(broker, report)
    assert discovered(broker) == {}
    publish(broker, report, home_assistant=True)
    publish(broker, NO_DATA, home_assistant=True)
    assert "dead RMS" in discovered(broker)
    publish(broker, replace(report, channels=report.channels[:1]), home_assistant=True)
    assert "dead RMS" not in discovered(broker)


def test_a_dead_connections_will_does_not_mark_a_daemon_offline_that_is_back(tmp_path, broker):
    config = SMALL_SOURCE + small_machine() + sink_tables(broker)
    status = "rigwatch/node/bench/status"
    for name in ("before", "after"):
        (tmp_path / name).mkdir()
    with Daemon(tmp_path / "before", config) as before:
        before.until(lambda: status in broker.retained())
        # As after a power cut, the broker is not told.
        before.process.send_signal(signal.SIGSTOP)
        with broker.listen() as messages, Daemon(tmp_path / "after", config) as after:
            after.until(lambda: messages.count((status, "online")) == 2)
            before.process.kill()
            before.process.wait()
            after.goes_on()
            assert broker.retained()[status] == "online"


def test_a_backlog_arrives_whole_and_in_order_where_the_daemon_may_only_write(tmp_path):
    broker = Mosquitto(tmp_path / "m")
    broker.acl = "topic write rigwatch/#\ntopic read rigwatch/test/#\ntopic read rigwatch/+/+/event"
    first = outcome().events[0]
    ids = [str(number) for number in range(500)]
    with broker, broker.listen() as messages:
        publish(broker, events=[replace(first, event_id=name) for name in ids])
        eventually(lambda: len(messages) == len(ids))
    assert [json.loads(payload)["event_id"] for _, payload in messages] == ids
