"""Webhooks, PagerDuty and Opsgenie, each on a stand-in that keeps what it is sent."""

import asyncio
import importlib
from urllib.parse import unquote, urlsplit

import pytest

from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.config.notices import NoticeTable
from rigwatch.daemon.sinks.notices.ledger import Ledger
from rigwatch.daemon.sinks.notices.sink import NoticeSink
from rigwatch.daemon.sinks.registry import notice_sinks
from rigwatch.daemon.sinks.sink import SinkError
from rigwatch.drivers.errors import InputError
from tests.desk import Desk, sign
from tests.inboxes import SECRET, webhook
from tests.servers import eventually
from tests.support import folder_config

TAGS = {"asset": 'P-101 "north"'}
URLS = {
    "pagerduty": f"pagerduty://{'a' * 32}@{'b' * 20}",
    "opsgenie": "opsgenie://0e5d0b4c-589a-537c-1f2b-6e8d416f0f3f/#fitters/@kim",
    "jira": "jira://0e5d0b4c-589a-537c-1f2b-6e8d416f0f3f",
}


@pytest.fixture(params=URLS)
def service(request, monkeypatch):
    """Apprise's table of the service's addresses leads to the stand-in, and nowhere else."""
    plugin = importlib.import_module(f"apprise.plugins.{request.param}")
    with webhook() as hook:
        addresses = getattr(plugin, f"{request.param.upper()}_API_LOOKUP")
        for region in list(addresses):
            monkeypatch.setitem(addresses, region, f"http://127.0.0.1:{hook.server_port}/alerts")
        hook.url = URLS[request.param]
        yield hook


def incidents(hook):
    """Each request's key, and whether it leaves that incident open, by the services' manuals."""
    told = []
    for body, (path, _) in zip(hook.messages, hook.requests, strict=False):
        if "dedup_key" in body:
            told.append(
                (body["dedup_key"], {"trigger": True, "resolve": False}[body["event_action"]])
            )
        elif path.endswith("/close?identifierType=alias"):
            told.append((unquote(urlsplit(path).path.split("/")[-2]), False))
        else:
            told.append((body["alias"], True))
    return told


def test_a_case_is_one_incident_which_its_end_resolves_across_restarts(service, tmp_path):
    table = NoticeTable(url=service.url, gather_s=0, min_interval_s=0, all_clear=False)

    async def tell(events, requests):
        sink = NoticeSink("on_call", table, "bench", tmp_path, tags={"rig": TAGS})
        async with sink.connect() as link:
            await link.send_present([], [])
            await link.send_events(events)
            await asyncio.to_thread(eventually, lambda: len(service.requests) >= requests, 20)

    desk, flat = Desk(), sign("sensor_flat", "x")
    asyncio.run(tell(desk.see(sign(), sign("iso_zone", "rig"), flat).latest, 2))
    sensor, fault = (f"rigwatch-{case.id}" for case in desk.cases)
    asyncio.run(tell(desk.see(sign(), sign("iso_zone", "rig", "trip"), flat).latest, 3))
    asyncio.run(tell(desk.see(flat).latest, 4))
    told = incidents(service)
    assert (set(told[:2]), told[2:]) == (
        {(sensor, True), (fault, True)},
        [(fault, True), (fault, False)],
    )
    opened = service.messages[0]
    assert (opened.get("details") or opened["payload"]["custom_details"]).items() >= TAGS.items()


def test_a_test_opens_an_incident_and_resolves_it_and_fails_with_a_wrong_key(service, tmp_path):
    table = NoticeTable(url=service.url)
    asyncio.run(NoticeSink("on_call", table, "bench", tmp_path).probe())
    [(key, opened), resolved] = incidents(service)
    assert (opened, resolved) == (True, (key, False))
    service.status = 401
    with pytest.raises(SinkError, match="status 401"):
        asyncio.run(NoticeSink("on_call", table, "bench", tmp_path).probe())


def hook_sink(folder, hook, more=""):
    url = f"http://127.0.0.1:{hook.server_port}/{SECRET}?sig=a%2Fb&+X-Api-Key=k%201"
    tables = f"tags.asset = '{TAGS['asset']}'\n[notice.cmms]\nurl = '{url}'\nevents = true\n{more}"
    [sink] = notice_sinks(load_config(folder_config(folder, tables)))
    return sink


def post(sink, events):
    async def run():
        async with sink.connect() as link:
            await link.send_events(events)
            return link.take_refusals()

    return asyncio.run(run())


def test_a_webhook_gets_each_event_of_its_machines_once_with_the_case_and_the_tags(tmp_path):
    desk = Desk().see(sign(), sign("iso_zone", "rig")).act("close", verdict="false_alarm")
    with webhook() as hook:
        sink = hook_sink(tmp_path, hook, 'machines = ["rig"]')
        post(sink, desk.events[:1])
        hook.status = 503
        with pytest.raises(SinkError, match=r"status 503$"):
            post(sink, desk.events)
        hook.status = 200
        post(sink, [*desk.events, *Desk("mill").see(sign()).events])
    assert [body["event_id"] for body in hook.messages] == [e.event_id for e in desk.events]
    assert [body["case_change"] for body in hook.messages if body["case_change"]] == [
        "opened",
        "ended",
    ]
    for body in hook.messages:
        assert (body["case_id"], body["tags"]) == (desk.events[0].case_id, TAGS)
    path, headers = hook.requests[0]
    assert (path, headers["X-Api-Key"]) == (f"/{SECRET}?sig=a%2Fb", "k 1")


def test_an_event_that_a_webhook_will_never_take_is_set_aside(tmp_path):
    [event] = Desk().see(sign()).events
    with webhook() as hook:
        hook.status = 422
        [refusal] = post(hook_sink(tmp_path, hook), [event])
    assert event.event_id in refusal.lines[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('url = "json://127.0.0.1"\nmachines = ["rgi"]', 'no machine "rgi". Did you mean "rig"'),
        (f'url = "mailto://127.0.0.1/{SECRET}"\nevents = true', "https://HOST/PATH"),
        ('url = "http://127.0.0.1"\nevents = true\nlevel = "trip"', "`level` has no use"),
    ],
)
def test_a_notice_that_makes_no_sense_says_why(tmp_path, keys, said):
    with pytest.raises(InputError, match=said) as refusal:
        load_config(folder_config(tmp_path, f"[notice.a]\n{keys}"))
    assert SECRET not in str(refusal.value)


def test_a_notice_can_be_limited_to_some_machines():
    events = [Desk(name).see(sign()).events[0] for name in ("rig", "mill")]
    table = NoticeTable(url="json://127.0.0.1", machines=("mill",))
    assert [alert.event.machine for alert in Ledger().take(events, table, 0).waiting] == ["mill"]
