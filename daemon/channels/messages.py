"""Which machine's sensors an MQTT message is for."""

import time
from dataclasses import dataclass
from urllib.parse import urlsplit

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.inputs import Input
from rigwatch.daemon.config.root import Config
from rigwatch.drivers.block import Block
from rigwatch.drivers.devices.mqtt.places import quoted
from rigwatch.drivers.devices.mqtt.session import Broker
from rigwatch.drivers.devices.mqtt.snapshot import Snapshot, read_snapshot
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.models.measure.window import Window


@dataclass(frozen=True, slots=True)
class Recipient:
    machine: str
    input: Input
    source: MqttSource
    feed: Feed

    def windows(self, snapshot: Snapshot) -> list[Window]:
        """One or more. Raises InputError if the sensors' tables do not fit the snapshot."""
        blocks: list[Block] = list(map(self.feed.with_lone_channel_named, snapshot.blocks))
        return [w for block in blocks for w in self.feed.file_windows(block, seamless=True)]


class Router:
    """Of one config. `filters` are the topics to subscribe to."""

    def __init__(self, config: Config) -> None:
        self.recipients = [
            Recipient(name, each, each.source, Feed(name, each.table, origin=each.origin))
            for name in config.machine
            for each in config.inputs_of(name)
            if isinstance(each.source, MqttSource)
        ]
        self.sources = {each.input.source_name: each.source for each in self.recipients}
        self.filters = {source.topic for source in self.sources.values()}

    def sources_of(self, topic: str) -> list[str]:
        return [name for name, each in self.sources.items() if each.wildcards_in(topic) is not None]

    def read(
        self, source: str, topic: str, payload: bytes, received_s: float | None = None
    ) -> Snapshot:
        """Raises InputError."""
        return read_snapshot(self.sources[source], topic, payload, received_s or time.time())

    def recipients_of(self, source: str, sender: str | None) -> list[Recipient]:
        return [
            r for r in self.recipients if (r.input.source_name, r.input.sender) == (source, sender)
        ]

    def likely_recipients(self, source: str, topic: str) -> list[Recipient]:
        """Of a message that cannot be read, as far as its topic tells."""
        table = self.sources[source]
        if table.sender:
            return []
        return self.recipients_of(source, table.wildcards_in(topic) if table.has_senders else None)

    def stray(self, sender: str | None) -> str:
        senders = [each.input.sender for each in self.recipients if each.input.sender]
        close = suggest(sender or "", senders)
        fix = close if close.startswith("Did") else "Give it as a sensor's or a machine's `sender`"
        return f"no sensor takes the messages of the sender {quoted(sender)}. {fix}"


def broker_of(config: Config, client_id: str | None = None) -> Broker:
    """Raises InputError if the config has none."""
    if config.mqtt is None:
        name = next(name for name, each in config.source.items() if isinstance(each, MqttSource))
        raise InputError(
            f'source.{name}: this needs a broker. Add [mqtt], with url = "mqtt://HOST:PORT"'
        )
    url, tls = urlsplit(config.mqtt.url), config.mqtt.tls()
    port = url.port or (8883 if tls else 1883)
    return Broker(url.hostname or "", port, client_id, *config.mqtt.login(), tls)
