"""The MQTT sink."""

import asyncio
import logging
import uuid
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Literal

import aiomqtt

from rigwatch.daemon.config.servers import MqttTable
from rigwatch.daemon.sinks.home_assistant import Discovery
from rigwatch.daemon.sinks.mqtt_client import connected
from rigwatch.daemon.sinks.mqtt_link import MqttLink, topic
from rigwatch.daemon.sinks.retained import Retained
from rigwatch.daemon.sinks.sink import SinkError

log = logging.getLogger(__name__)

# Long enough for a broker that answers; one that does not will send the will.
_FAREWELL_S = 1.0


class MqttSink:
    name = "mqtt"
    wants: Literal["history", "present", "news"] = "present"

    def __init__(
        self,
        table: MqttTable,
        node: str,
        bearings: Mapping[str, tuple[str, ...]],
        state_dir: Path | None,
    ) -> None:
        """`bearings` are by machine. Only the daemon has a `state_dir`, and speaks for its node."""
        self.address = table.address
        self.settings: object = (table, table.login(), node, bearings)
        self._table = table
        self._node = node
        self._status = topic("node", node, "status") if state_dir else None
        self._bearings = bearings
        self._retained = Retained(state_dir)
        self._loaded = False
        # A daemon keeps its id, so that the broker ends its dead connection before taking the new
        # one. Else the old will would come after `online`. Machines are unique in a plant.
        owner = uuid.uuid5(uuid.NAMESPACE_URL, topic(node, *sorted(bearings)))
        self._owner = owner if state_dir else None
        self._discovery = None
        if table.home_assistant and self._status:
            self._discovery = Discovery(table.home_assistant_prefix, self._status)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[MqttLink]:
        if not self._loaded:
            # Not sooner: during a reload, the sink that this one replaces is still at work.
            await asyncio.to_thread(self._retained.load)
            self._loaded = True
        async with (
            connected(self._table, self._owner, self._status) as client,
            asyncio.TaskGroup() as tasks,
        ):
            live = self._status is not None
            link = MqttLink(client, self._bearings, self._discovery, self._retained, live=live)
            chores = [tasks.create_task(link.listen())]
            if self._status:
                await client.publish(self._status, "online", qos=1, retain=True)
                chores.append(tasks.create_task(link.recall(self._bearings)))
                chores.append(tasks.create_task(self._retire(link)))
            try:
                yield link
            finally:
                for chore in chores:
                    chore.cancel()
                # Leaving the client is a clean disconnect, which does not fire the will.
                if self._status:
                    with suppress(aiomqtt.MqttError):
                        await client.publish(
                            self._status, "offline", qos=1, retain=True, timeout=_FAREWELL_S
                        )

    async def _retire(self, link: MqttLink) -> None:
        """Over a connection of its own, since a broker may hang up on topics no longer allowed."""
        while True:
            machine = await link.removed.get()
            try:
                async with connected(self._table) as client:
                    await MqttLink(client, {}, self._discovery, self._retained).retire(machine)
            except SinkError as error:
                log.warning(
                    "mqtt: the topics of %s, which is no longer in the config, stay on the broker "
                    "until the next connection: %s",
                    machine,
                    error,
                )
            else:
                log.info(
                    "mqtt: cleared the topics of %s, which is no longer in the config", machine
                )

    async def probe(self) -> None:
        """A broker acknowledges a publish that its ACL denies, so the probe is read back."""
        machines = (topic("machine", name, "probe") for name in self._bearings)
        async with connected(self._table, self._owner) as client:
            for name in (topic("node", self._node, "probe"), *machines):
                if not await _comes_back(client, name):
                    raise SinkError(
                        f"a message to {name} did not come back. Does the broker's ACL allow it?"
                    )


async def _comes_back(client: aiomqtt.Client, name: str) -> bool:
    mark = uuid.uuid4().hex.encode()
    await client.subscribe(name, qos=1)
    # Some versions of Mosquitto hang up instead.
    with suppress(TimeoutError, aiomqtt.MqttError):
        async with asyncio.timeout(3):
            await client.publish(name, mark, qos=1)
            async for message in client.messages:
                if message.payload == mark:
                    # AWS IoT allows a connection only 50 subscriptions.
                    await client.unsubscribe(name)
                    return True
    return False
