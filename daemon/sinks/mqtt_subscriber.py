"""Listens to the topics that controllers publish, over one connection for all machines."""

import asyncio
import logging
import time
from collections.abc import Iterable

import aiomqtt

from rigwatch.daemon.channels.topic_history import SILENT, Missing, TopicHistory
from rigwatch.daemon.config.servers import MqttTable
from rigwatch.daemon.sinks.mqtt_client import connected
from rigwatch.daemon.sinks.sink import SinkError

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0
_REFUSED = Missing("broker", "the broker refuses the subscription. Does its ACL allow it?")


def _topic(history: TopicHistory) -> str:
    return history.table.topic or ""


class Subscriber:
    """`subscribed` is set once the broker has been asked for every topic."""

    def __init__(self, table: MqttTable) -> None:
        self._table = table
        self._histories: list[TopicHistory] = []
        self._changed = asyncio.Event()
        self.subscribed = asyncio.Event()

    def serve(self, histories: Iterable[TopicHistory]) -> None:
        """At any time. Those that it had before go on unbroken."""
        self._histories = list(histories)
        self._changed.set()

    async def run(self) -> None:
        """Until it is cancelled."""
        retry_s = _FIRST_RETRY_S
        try:
            while True:
                began_s = time.monotonic()
                await self.listen()
                if time.monotonic() - began_s > 2 * _LONGEST_RETRY_S:
                    retry_s = _FIRST_RETRY_S
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
        finally:
            self._lose("it is no longer the config's")

    async def listen(self) -> None:
        """Until the connection fails, which the histories are told of."""
        try:
            async with connected(self._table) as client, asyncio.TaskGroup() as tasks:
                tasks.create_task(self._subscribe(client))
                async for message in client.messages:
                    for history in self._histories:
                        if history.table.topic == message.topic.value:
                            history.hear(message.payload, time.monotonic(), retained=message.retain)
        except Exception as error:
            # Not even a bug here may stop the monitoring.
            if not isinstance(error, SinkError):
                log.exception("mqtt: listening to the machines' topics failed")
            self._lose(str(error))

    def _lose(self, why: str) -> None:
        """A value may change unheard from now on, so none holds."""
        missing = Missing("broker", f"no connection to {self._table.address}: {why}")
        for history in self._histories:
            history.note(missing, time.monotonic())

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        served: list[TopicHistory] = []
        while True:
            self._changed.clear()
            wanted = self._histories
            for topic in {_topic(h) for h in served} - {_topic(h) for h in wanted}:
                await client.unsubscribe(topic)
            for history in (each for each in wanted if each not in served):
                if isinstance(history.latest, Missing):
                    history.note(SILENT, time.monotonic())
                # Also where another has the topic, so that what is retained comes again.
                [answer] = await client.subscribe(_topic(history), qos=1)
                if not isinstance(answer, int) and answer.is_failure:
                    history.note(_REFUSED, time.monotonic())
            served = wanted
            self.subscribed.set()
            await self._changed.wait()
