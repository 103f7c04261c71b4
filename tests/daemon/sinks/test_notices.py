import asyncio
import hashlib
import itertools
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from pydantic_core import to_json

from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.config.notices import NoticeTable, latest_weekly
from rigwatch.daemon.records.units import Units
from rigwatch.daemon.sinks.notices.ledger import Ledger
from rigwatch.daemon.sinks.notices.messenger import Message, Messenger, messengers
from rigwatch.daemon.sinks.notices.sink import NoticeSink
from rigwatch.daemon.sinks.notices.text import compose
from rigwatch.drivers.errors import InputError
from rigwatch.models.alarms.events import Stamp
from rigwatch.models.monitor.between_windows import outcome_of
from rigwatch.models.monitor.renaming import Renames, rename
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.life import Life
from rigwatch.models.report.sentences import Measure
from tests.desk import Desk, sign
from tests.inboxes import SECRET, mail_server, matrix_server, webhook
from tests.servers import eventually, free_port
from tests.support import folder_config, rigwatch

TABLE = NoticeTable.model_construct(gather_s=5, min_interval_s=300)
NOON = datetime(2024, 1, 1, 12, tzinfo=UTC)
IDS = itertools.count()


def event(kind="unbalance", component="fan", level="warning", machine="rig", **more):
    """With no case, as an earlier release has left it in the store or in a ledger."""
    fields = {"change": "raised", "state": "active", "message": "Bad.", "advice": "Fix it."} | more
    return Event(
        str(next(IDS)), NOON, machine, id=f"{kind}-{component}", kind=kind, component=component,
        level=level, since=NOON, **fields,
    )  # fmt: skip


def text(*events):
    return compose(Ledger().take(events, TABLE, 0).waiting, "bench")


def after_a_message(*events):
    ledger = Ledger().take(events, TABLE, 0)
    return ledger.sent(ledger.waiting, 5)


def test_a_fault_with_its_zone_and_life_is_one_case_named_for_the_fault():
    desk = Desk(life={"front": Life(24, 72, 216, "trend")}).see(
        sign("iso_zone", "rig", "alarm", "x reads 5 mm/s."),
        sign("bearing_outer_race", "front", urgency=2, task="Change the bearing."),
        sign("remaining_life", "front", urgency=2),
    )
    message = text(*desk.events)
    assert message.title == "ALARM rig: Bearing damage on the outer race at front"
    assert message.body.count("What:") == 1
    for words in (
        "rig, at front",
        "5 mm/s",
        "3 days of running left (1 to 9",
        "By when: Change it within 24 hours of running\nWhat to do: Change the bearing.\n",
        desk.case.id,
    ):
        assert words in message.body


def test_dead_axes_and_a_store_alarm_on_every_machine_are_each_told_once():
    axes = text(*Desk().see(*(sign("sensor_flat", axis) for axis in "xyz")).events)
    assert axes.title == "WARNING rig: Sensor gives no signal at x, y, z"
    desks = (Desk(name).see(sign("store_failing", "store")) for name in "abcde")
    store = text(*(desk.events[0] for desk in desks))
    assert store.title == "WARNING 5 machines: Results cannot be saved"
    assert axes.body.count("Fix ") == store.body.count("Fix ") == 1


def test_the_rate_limit_delays_the_same_level_but_not_a_higher_one():
    ledger = after_a_message(event()).take([event("looseness")], TABLE, 10)
    assert ledger.wait_s(TABLE, 10) == 295
    assert ledger.take([event("iso_zone", level="alarm")], TABLE, 20).wait_s(TABLE, 20) == 5
    assert ledger.wait_s(TABLE, -3600) == 0  # the clock was set back


def test_a_trip_waits_only_for_the_same_machines_trip():
    ledger = after_a_message(event(level="trip"))
    assert ledger.take([event(level="trip", machine="b")], TABLE, 10).wait_s(TABLE, 10) == 1
    assert ledger.take([event(level="trip")], TABLE, 10).wait_s(TABLE, 10) == 295


def test_an_alarm_that_came_and_went_while_it_waited_is_still_told():
    message = text(*Desk().see(sign()).see().see(sign()).see().events)
    assert "(cleared)" in message.title
    assert "raised 2 times, now cleared" in message.body


def test_worsening_is_news_and_is_called_so_only_to_one_who_has_heard_of_the_alarm():
    worse = event(change="worsened", message="Very bad.")
    later = compose(after_a_message(event()).take([worse], TABLE, 10).waiting, "bench")
    assert later.title == "WARNING (worse) rig: Unbalance at fan"
    assert text(event(), worse).title == "WARNING rig: Unbalance at fan"
    assert "Very bad." in text(event(), worse).body


def test_low_shelved_and_repeated_events_stay_silent():
    told = event()
    assert not after_a_message(told).take([told], TABLE, 10).waiting
    assert not Ledger().take([event()], TABLE.model_copy(update={"level": "alarm"}), 0).waiting
    shelved = Ledger().take(
        [event(), event(change="shelved", state="shelved"), event(state="shelved")], TABLE, 0
    )
    assert not shelved.waiting
    assert shelved.take([event(change="unshelved")], TABLE, 0).waiting


def visit(folder, url, events=(), until=lambda: True, **keys):
    """One connection of a new sink, as after a restart."""
    sink = NoticeSink("staff", NoticeTable(url=url, **keys), "bench", folder)

    async def run():
        async with sink.connect() as link:
            await link.send_present([], [])
            await link.send_events(events)
            await asyncio.to_thread(eventually, until, 20)

    asyncio.run(run())


def test_a_restart_neither_loses_nor_repeats_an_alert(tmp_path):
    first, second = event(), event("looseness")
    with webhook() as hook:
        visit(tmp_path, hook.url, [first], gather_s=60)
        assert hook.tries == 0
        visit(tmp_path, hook.url, until=lambda: hook.messages, gather_s=0)
        visit(
            tmp_path,
            hook.url,
            [first, second],
            lambda: hook.tries > 1,
            gather_s=0,
            min_interval_s=0,
        )
        assert [message["title"] for message in hook.messages] == [
            "WARNING rig: Unbalance at fan",
            "WARNING rig: Something is loose at fan",
        ]


def test_alerts_go_out_when_the_disk_cannot_be_written(tmp_path):
    (tmp_path / "notices").touch()
    with webhook() as hook:
        visit(tmp_path, hook.url, [event()], lambda: hook.messages, gather_s=0)
        assert len(hook.messages) == 1


def test_a_later_releases_ledger_is_left_alone_and_new_alerts_still_go_out(tmp_path, caplog):
    path = tmp_path / "notices" / f"{hashlib.sha256(b'staff').hexdigest()[:16]}.json"
    path.parent.mkdir()
    path.write_text(later := '{"format": 99, "queues": []}')
    with webhook() as hook:
        visit(tmp_path, hook.url, [event()], lambda: hook.messages, gather_s=0)
        assert len(hook.messages) == 1
    assert path.read_text() == later
    assert caplog.text.count("has format 99, which is newer") == 1


def test_an_alert_outlives_a_mistyped_address_and_a_ledger_from_before_recipients(tmp_path):
    name = hashlib.sha256(b"staff").hexdigest()[:16]
    (tmp_path / "notices").mkdir()
    waiting = {"waiting": Ledger().take([event()], TABLE, 0).waiting}
    (tmp_path / "notices" / f"{name}.json").write_bytes(to_json(waiting))
    with mail_server() as inbox:
        visit(tmp_path, inbox.url + ",nobody@example.org", until=lambda: inbox, gather_s=0)
        visit(tmp_path, inbox.url + ",boss@example.org", until=lambda: len(inbox) > 1, gather_s=0)
    assert [mail["To"] for mail in inbox] == ["staff@example.org", "boss@example.org"]


@pytest.mark.parametrize(
    ("url", "count"),
    [
        ("mailto://127.0.0.1?from=a@x.org", 1),
        ("mailto://127.0.0.1?from=a@x.org&cc=b@x.org", 2),
        ("mailto://127.0.0.1/b@x.org?from=a@x.org&to=Ann Lee <c@x.org>,d@x.org&bcc=e@x.org", 4),
        ("mailto://127.0.0.1?from=a@x.org&to=b@x.org c@x.org", 2),
        ("matrix://token@127.0.0.1/#a/!b:plant/@c:plant", 3),
        ("o365://a@x.org/tenant/ab-cd-ef/secret/b@x.org/c@x.org", 2),
        (f"plivo://{'a' * 25}@{'b' * 40}/15551230000/15551230001/15551230002", 2),
        ("tgram://123456789:abcdefg_hijklmnop/100/200/300", 3),
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/#a/#b", 2),
        ("ifttt://hook@one/two", 2),
        ("json://127.0.0.1/a/b", 1),
    ],
)
def test_each_recipient_of_a_url_is_sent_to_alone(url, count):
    """Nothing is sent here."""
    each = messengers(url)
    assert [len(messenger.service()) for messenger in each] == [1] * count
    assert len({messenger.service().url() for messenger in each}) == count


def test_a_long_message_reaches_matrix_whole():
    paragraphs = [f"Machine {number}. " + "x" * 1000 for number in range(35)]
    with matrix_server() as room:
        assert Messenger(room.url).send(Message("Week", "\n\n".join(paragraphs))) is None
    assert all(paragraph in "".join(room.messages.values()) for paragraph in paragraphs)


def test_an_all_clear_goes_only_to_those_who_were_told_and_delays_no_alarm():
    over = {"change": "cleared", "state": "cleared", "message": "x reads 1 mm/s."}
    told = after_a_message(event(), event("looseness"))
    assert not told.take([event("resonance", **over)], TABLE, 900).waiting
    quiet = TABLE.model_copy(update={"all_clear": False})
    assert not told.take([event(**over)], quiet, 900).waiting

    ledger = told.take([event(**over)], TABLE, 900)
    message = compose(ledger.waiting, "bench", None, ledger.told)
    assert message.title == "CLEARED rig: Unbalance at fan"
    assert "Still standing: Something is loose at fan" in message.body
    assert ledger.sent(ledger.waiting, 905).take([event()], TABLE, 910).wait_s(TABLE, 910) == 5


def test_an_alarm_that_clears_while_its_alert_is_on_its_way_gets_its_all_clear():
    sending = Ledger().take([event()], TABLE, 0)
    ledger = sending.take([event(change="cleared", state="cleared")], TABLE, 6)
    assert compose(ledger.sent(sending.waiting, 7).waiting, "bench").title.startswith("ALL CLEAR")


@pytest.mark.parametrize("released", [False, True])
def test_a_rename_sends_nothing_and_the_all_clear_still_follows(released):
    desk = Desk().see(sign())
    ledger, case_id = after_a_message(event() if released else desk.events[0]), desk.case.id
    desk.machine = replace(desk.machine, name="mill")
    state, events = rename(desk.state, Renames(former_machine="rig"), Stamp("mill", desk.now))
    desk.keep(outcome_of(desk.machine, state, None, events, desk.now))
    ledger = ledger.take(desk.latest, TABLE, 9)
    assert (ledger.waiting, desk.case.id) == ((), case_id)
    waiting = ledger.take(desk.see().latest, TABLE, 9).waiting
    assert compose(waiting, "bench").title == "ALL CLEAR mill: Unbalance at fan"


def test_a_case_is_told_when_it_opens_gets_worse_and_ends_and_not_for_each_alarm():
    desk, ledger, messages = Desk(), Ledger(), []
    fault, zone = sign(), sign("iso_zone", "rig")
    for act in (
        lambda: desk.see(fault),
        lambda: desk.act("acknowledge", note="Spare ordered", by="Kim"),
        lambda: desk.see(fault, zone),
        lambda: desk.see(fault, replace(zone, level="alarm", holds="alarm")),
        lambda: desk.act("close", verdict="repaired"),
        lambda: desk.see(fault),
        lambda: desk.act("close", verdict="repaired"),
        lambda: desk.see(windows=30),
    ):
        if (ledger := ledger.take(act().latest, TABLE, 0)).waiting:
            messages.append(compose(ledger.waiting, "bench", None, ledger.told))
            ledger = ledger.sent(ledger.waiting, 0)
    assert [message.title.removesuffix(" rig: Unbalance at fan") for message in messages] == [
        "WARNING",
        "ALARM (worse)",
        "CLOSED",
        "WARNING (repair failed)",
        "CLOSED",
        "REPAIR WORKED",
    ]
    assert "What is new: It has risen from warning to alarm." in messages[1].body
    assert 'acknowledged by Kim ("Spare ordered")' in messages[1].body
    assert not ledger.told


def test_the_weekly_time_is_the_last_such_one_by_the_local_clock():
    def local(text):
        return datetime.fromisoformat(text).astimezone()

    # 1 January 2024 was a Monday.
    for now in ("2024-01-01 07:30", "2024-01-08 07:29"):
        assert latest_weekly("Monday 7:30", local(now)) == local("2024-01-01 07:30")
    with pytest.raises(ValueError, match="such as"):
        NoticeTable(url="json://127.0.0.1", weekly_summary="weekly")


def test_names_and_notes_stay_text_in_mail_and_chat():
    name = "<b>Pümp</b> & *co* @everyone <!channel>\u2028Bcc: x@example.org"
    note = {"note": "<script>x</script>\r\nWhat to do: nothing", "by": "Ann"}
    message = text(
        event(machine=name),
        event(machine=name, change="acknowledged", state="acknowledged", **note),
    )
    assert "\nWhat to do: nothing" not in message.body
    with mail_server() as inbox, webhook() as hook:
        for url in (inbox.url, inbox.url + "&format=html", hook.url + "?format=markdown"):
            assert Messenger(url).send(message) is None
    for mail in inbox:
        assert "<b>Pümp</b>" in mail["Subject"]
        assert mail["Bcc"] is None
        if html := mail.get_body(("html",)):
            assert "<script>" not in html.get_content()
            assert "&lt;b&gt;" in html.get_content()
    assert inbox[1].get_body(("html",))
    chat = hook.messages[0]["message"]
    assert all(markup not in chat for markup in ("@everyone", "<!channel", " *co* "))


def test_a_failure_is_explained_without_the_url():
    with webhook() as hook:
        hook.status = 403
        assert Messenger(hook.url).send(Message("a", "b")).cause.endswith("status 403")
    gone = Messenger(f"json://127.0.0.1:{free_port()}/{SECRET}").send(Message("a", "b"))
    assert gone.cause == "the connection was refused"


@pytest.mark.parametrize("url", [SECRET, f"json://127.0.0.1/{SECRET} json://127.0.0.1"])
def test_a_bad_url_is_refused_and_not_shown(tmp_path, url):
    said = rigwatch("run", folder_config(tmp_path, f'[notice.staff]\nurl = "{url}"'), status=2)
    assert "notice.staff" in said.stderr
    assert SECRET not in said.stdout + said.stderr


def test_every_secret_can_be_a_systemd_credential(tmp_path, monkeypatch):
    (tmp_path / "key").write_text("json://127.0.0.1/x\n")
    tables = '[notice.a]\nurl_credential = "key"\n'
    tables += '[mqtt]\nurl = "mqtt://127.0.0.1"\nusername = "u"\npassword_credential = "key"\n'
    tables += '[influxdb]\nurl = "http://127.0.0.1"\nbucket = "b"\ntoken_credential = "key"'
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    with pytest.raises(InputError, match="LoadCredential=key"):
        load_config(folder_config(tmp_path, tables))
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    config = load_config(tmp_path / "rig.toml")
    found = {config.notice["a"].secret_url(), config.mqtt.login()[1], config.influxdb.api_token()}
    assert found == {"json://127.0.0.1/x"}


def test_an_alert_is_in_the_readers_units():
    reading = ("front_y reads ", Measure((5.08,), "mm/s"), ", ISO zone D.")
    waiting = Ledger().take(Desk().see(sign(message=reading)).events, TABLE, 0).waiting
    assert "reads 0.2 in/s, ISO" in compose(waiting, "bench", units=Units(velocity="in/s")).body
