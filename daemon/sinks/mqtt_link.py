"""What goes over MQTT: retained topics for the present, and a topic for every alarm change."""

import asyncio
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, get_args
from urllib.parse import quote

import aiomqtt

from rigwatch.daemon.records import codec
from rigwatch.daemon.records.status import Status
from rigwatch.daemon.sinks.home_assistant import Discovery
from rigwatch.daemon.sinks.retained import Family, Retained
from rigwatch.daemon.sinks.sink import Link
from rigwatch.daemon.store.rows import StoredReport
from rigwatch.models.report.alarms import Case, Event
from rigwatch.models.report.records import Report

# As many as Mosquitto lets a client leave unacknowledged, by default.
IN_FLIGHT = 20
# AWS IoT hangs up on a SUBSCRIBE with more.
_MOST_FILTERS = 8
# MQTT marks no end of the retained messages, so a subscription is held for this long.
_RECALL_S = 2.0


@lru_cache(maxsize=4096)
def topic(*levels: str) -> str:
    """A user's name stays one level: separators, wildcards and what MQTT forbids are %-encoded."""

    def encode(match: re.Match[str]) -> str:
        return (
            match[0] if match[0].isprintable() and not match[0].isascii() else quote(match[0], "")
        )

    return "/".join(("rigwatch", *(re.sub(r"[/+#%]|[^ -~]", encode, level) for level in levels)))


class _Post(NamedTuple):
    """An empty payload removes what is retained."""

    topic: str
    payload: bytes = b""
    retain: bool = True


class MqttLink(Link):
    """Once all that belongs in a family of topics is known, the rest of it is removed.

    `removed` gives the machines that have topics on the broker, and are not in the config.
    """

    def __init__(
        self,
        client: aiomqtt.Client,
        bearings: Mapping[str, tuple[str, ...]],
        discovery: Discovery | None,
        retained: Retained,
        *,
        live: bool = False,
    ) -> None:
        """Only a `live` link tells of stop requests: a replay must neither make nor end one."""
        self._client, self._bearings, self._discovery = client, bearings, discovery
        self._retained = retained
        self._current: dict[tuple[str, Family], set[str]] = {}
        self._filters: dict[str, tuple[str, Family]] = {}
        self._entities: dict[str, dict[str, bytes]] = {}
        self._live = live
        self._stops: dict[str, bytes] = {}
        self._cases: dict[str, dict[str, Case]] = {}
        self._turn = asyncio.Lock()
        self.removed: asyncio.Queue[str] = asyncio.Queue()
        for machine in retained.machines.keys() - bearings.keys():
            self.removed.put_nowait(machine)
        for machine, names in bearings.items():
            retained.of(machine, "life").update(topic("machine", machine, "life", n) for n in names)

    async def send_events(self, events: Sequence[Event]) -> None:
        await self._send(post for event in events for post in self._event_posts(event))
        for machine in {event.machine for event in events} - self._bearings.keys():
            self.removed.put_nowait(machine)

    async def send_reports(self, reports: Sequence[StoredReport]) -> None:
        watched = (row.report for row in reports if row.report.machine in self._bearings)
        await self._send(post for report in watched for post in self._report_posts(report))

    async def send_present(self, reports: Sequence[StoredReport], events: Sequence[Event]) -> None:
        """An alarm that the store has lost, as by a restore, would else stand for ever."""

        def alarm_posts() -> Iterator[_Post]:
            for machine in self._bearings:
                self._current[machine, "alarm"] = set()
            yield from (self._alarm_post(e) for e in events if e.machine in self._bearings)

        await self._send(alarm_posts())
        await self.send_reports(reports)

    async def send_status(self, status: Status) -> None:
        payload = codec.STATUS.dump_json(status)
        await self._publish([_Post(topic("node", status.node, "health"), payload)])

    async def recall(self, machines: Iterable[str]) -> None:
        """Asks what the broker retains, for `listen` to hear."""
        for machine in machines:
            self._filters[topic("machine", machine, "alarm") + "/+"] = machine, "alarm"
            self._filters[topic("machine", machine, "case") + "/+"] = machine, "case"
            self._filters[topic("machine", machine, "life") + "/+"] = machine, "life"
            if self._discovery:
                self._filters[self._discovery.filter(machine)] = machine, "entity"
        filters = list(self._filters)
        for first in range(0, len(filters), _MOST_FILTERS):
            some = filters[first : first + _MOST_FILTERS]
            await self._client.subscribe([(name, 0) for name in some])
            await asyncio.sleep(_RECALL_S)
            await self._client.unsubscribe(some)

    async def listen(self) -> None:
        """For as long as the link lasts: some brokers send retained messages after UNSUBACK, and
        an idle client learns of a dead broker only by waiting for messages."""
        async for message in self._client.messages:
            if message.retain:
                for name in filter(message.topic.matches, self._filters):
                    self._retained.of(*self._filters[name]).add(message.topic.value)
            if not len(self._client.messages):
                await self._send(())

    async def retire(self, machine: str) -> None:
        """Removes all of a machine's topics and forgets it, since another daemon may take it on."""
        self._current |= {(machine, family): set() for family in get_args(Family)}
        async with asyncio.TaskGroup() as tasks:
            listening = tasks.create_task(self.listen())
            await self._send(_Post(topic("machine", machine, end)) for end in ("report", "stop"))
            await self.recall([machine])
            await self._send(())
            listening.cancel()
        del self._retained.machines[machine]
        await self._save()

    def _event_posts(self, event: Event) -> Iterator[_Post]:
        payload = codec.EVENT.dump_json(event)
        yield _Post(topic("machine", event.machine, "event"), payload, retain=False)
        if event.machine not in self._bearings:
            self._retained.of(event.machine, "alarm").add(_alarm_topic(event))
        elif event.level:
            yield self._alarm_post(event)

    def _alarm_post(self, event: Event) -> _Post:
        self._current[event.machine, "alarm"].add(name := _alarm_topic(event))
        return _Post(name, codec.EVENT.dump_json(event))

    def _report_posts(self, report: Report) -> Iterator[_Post]:
        machine, report_topic = report.machine, topic("machine", report.machine, "report")
        stop = b"1" if report.stop else b"0"
        if self._live and self._stops.get(machine) != stop:
            self._stops[machine] = stop
            yield _Post(topic("machine", machine, "stop"), stop)
        if self._discovery:
            sent = self._entities.get(machine, {})
            configs = self._discovery.configs(report, report_topic, self._bearings[machine])
            yield from (_Post(name, new) for name, new in configs.items() if new != sent.get(name))
            self._retained.of(machine, "entity").update(configs)
            # A report with no data names no sensors, but they are still there.
            self._entities[machine] = configs if report.channels else sent | configs
            if report.channels:
                self._current[machine, "entity"] = set(configs)
        yield _Post(report_topic, codec.REPORT.dump_json(report))
        lives = {topic("machine", machine, "life", key): life for key, life in report.life.items()}
        yield from (_Post(name, codec.LIFE.dump_json(life)) for name, life in lives.items())
        self._retained.of(machine, "life").update(lives)
        self._current[machine, "life"] = set(lives)
        cases = {topic("machine", machine, "case", case.id): case for case in report.cases}
        sent_cases, self._cases[machine] = self._cases.get(machine, {}), cases
        changed = ((name, case) for name, case in cases.items() if case != sent_cases.get(name))
        yield from (_Post(name, codec.CASE.dump_json(case)) for name, case in changed)
        self._current[machine, "case"] = set(cases)

    async def _send(self, posts: Iterable[_Post]) -> None:
        """`posts` is read in its turn, so that no removal overtakes what makes a topic current."""
        async with self._turn:
            new = list(posts)
            outdated = {}
            for family, current in self._current.items():
                self._retained.of(*family).update(current)
                outdated[family] = self._retained.of(*family) - current
            await self._save()
            await self._publish(new + [_Post(n) for names in outdated.values() for n in names])
            for family, names in outdated.items():
                self._retained.of(*family).difference_update(names)

    async def _save(self) -> None:
        if text := self._retained.unsaved():
            await asyncio.to_thread(self._retained.save, text)

    async def _publish(self, posts: Sequence[_Post]) -> None:
        """In order, but many at a time: a round trip for each would make a backlog crawl."""
        waiting = iter(posts)

        async def carry() -> None:
            for post in waiting:
                await self._client.publish(post.topic, post.payload, qos=1, retain=post.retain)

        await asyncio.gather(*(carry() for _ in posts[:IN_FLIGHT]))


def _alarm_topic(event: Event) -> str:
    return topic("machine", event.machine, "alarm", event.id)
