"""What the sensors of mqtt sources send while `check` listens."""

import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from rigwatch.daemon.channels.messages import Recipient, Router, broker_of
from rigwatch.daemon.commands.readings import readings
from rigwatch.daemon.config.root import Config
from rigwatch.drivers.devices.mqtt.session import Delivery, Session
from rigwatch.drivers.devices.mqtt.snapshot import Snapshot
from rigwatch.drivers.errors import DeviceError, InputError

# More would bury the rest of what `check` says.
_MOST_NAMED = 10


@dataclass(frozen=True, slots=True)
class MessageReading:
    name: str
    verdict: Literal["ok", "WARNING", "FAILED"]
    text: str


def message_readings(config: Config, listen_s: float) -> list[MessageReading]:
    """In a session of its own, so that it takes nothing that the broker keeps for the daemon."""
    router, stop = Router(config), threading.Event()
    if not router.sources:
        return []
    found: dict[str, MessageReading] = {}
    timer = threading.Timer(min(listen_s, threading.TIMEOUT_MAX), stop.set)
    timer.daemon = True

    def answered(topic: str, granted: bool) -> None:
        if timer.ident is None:
            timer.start()
        if not granted:
            found[topic] = MessageReading(topic, "FAILED", "the broker refuses the subscription")

    awaited = {each.input.name for each in router.recipients}
    try:
        with closing(Session(broker_of(config), answered)) as session:
            for delivery in session.deliveries(lambda: router.filters, stop):
                found |= {each.name: each for each in _read(router, delivery)}
                if awaited <= found.keys():
                    break
    except DeviceError as error:
        return [
            MessageReading(name, "FAILED", f"no connection: {error}") for name in router.sources
        ]
    finally:
        timer.cancel()
    if silent := sorted(awaited - found.keys()):
        more = len(silent) - _MOST_NAMED
        names = ", ".join(silent[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
        text = f"no snapshot came in {listen_s:g} s. --listen waits longer"
        found[names] = MessageReading(names, "WARNING", text)
    return list(found.values())


def _read(router: Router, delivery: Delivery) -> Iterator[MessageReading]:
    topic = delivery.topic
    for source in router.sources_of(topic):
        try:
            snapshot = router.read(source, topic, delivery.payload)
        except InputError as error:
            names = [each.input.name for each in router.likely_recipients(source, topic)]
            text = f"a message on {topic} was refused: {error}"
            yield MessageReading(next(iter(names), source), "FAILED", text)
            continue
        recipients = router.recipients_of(source, snapshot.sender)
        yield from (_reading(each, snapshot) for each in recipients)
        if not recipients:
            yield MessageReading(f"{source} on {topic}", "WARNING", router.stray(snapshot.sender))


def _reading(recipient: Recipient, snapshot: Snapshot) -> MessageReading:
    name, feed = recipient.input.name, recipient.feed
    block = feed.with_lone_channel_named(max(snapshot.blocks, key=lambda each: each.samples.size))
    try:
        recipient.windows(snapshot)
        found = readings(feed, block)
    except InputError as error:
        return MessageReading(name, "FAILED", str(error))
    dated = f"{datetime.fromtimestamp(block.start_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    head = f"{block.samples.shape[1]} samples at {block.rate_hz:g} Hz, dated {dated}"
    text = "\n  ".join([head, *snapshot.notes, *found.lines])
    return MessageReading(name, "WARNING" if found.troubles or snapshot.notes else "ok", text)
