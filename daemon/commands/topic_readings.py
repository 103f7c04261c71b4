"""What each machine's topics and registers read now."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from rigwatch.daemon.channels.reported import Reported
from rigwatch.daemon.channels.topic_history import Heard, Missing
from rigwatch.daemon.config.servers import MqttTable
from rigwatch.daemon.live.polling import poll
from rigwatch.daemon.live.tasks import cancel
from rigwatch.daemon.sinks.mqtt_subscriber import Subscriber
from rigwatch.drivers.devices.modbus import Line

_CANCEL_AGAIN_S = 5.0
_POLL_S = 0.05


@dataclass(frozen=True, slots=True)
class TopicReading:
    reported: Reported
    verdict: Literal["ok", "WARNING", "FAILED"]
    text: str


def topic_readings(
    broker: MqttTable | None, reported: Sequence[Reported], listen_s: float
) -> list[TopicReading]:
    registers = [each for each in reported if each.device]
    for device in dict.fromkeys(each.device for each in registers if each.device):
        with closing(Line(device)) as line:
            poll(line, [each for each in registers if each.device == device])
    readings = [_reading(each, 0) for each in registers]
    if broker and (topics := [each for each in reported if each.table.topic]):
        readings += asyncio.run(_listen(broker, topics, listen_s))
    return readings


async def _listen(
    broker: MqttTable, reported: Sequence[Reported], listen_s: float
) -> list[TopicReading]:
    subscriber = Subscriber(broker)
    subscriber.serve(each.history for each in reported)
    listening, waited_s = asyncio.create_task(subscriber.listen()), 0.0
    patience_s = min(listen_s, max(each.history.max_age_s for each in reported))
    while not listening.done() and waited_s < patience_s and not all(map(_is_fresh, reported)):
        await asyncio.sleep(_POLL_S)
        waited_s += _POLL_S * subscriber.subscribed.is_set()
    readings = [_reading(each, patience_s) for each in reported]
    await cancel(listening, _CANCEL_AGAIN_S)
    return readings


def _is_fresh(reported: Reported) -> bool:
    return isinstance(latest := reported.history.latest, Heard) and not latest.retained


def _reading(reported: Reported, waited_s: float) -> TopicReading:
    latest = reported.history.latest
    if isinstance(latest, Missing):
        text = latest.reason.replace("has come", f"came in {waited_s:g} s")
        may_yet_come = latest.cause in ("silent", "retained")
        return TopicReading(reported, "WARNING" if may_yet_come else "FAILED", text)
    found = reported.judge([(latest, 1.0)], time.monotonic())
    if isinstance(found, Missing):
        return TopicReading(reported, "WARNING", found.reason)
    text = f"{found:g} {reported.unit}".rstrip()
    iso, value = reported.machine.machine(reported.name).iso, reported.present(time.monotonic())
    if iso and value.role and value.is_velocity:
        text += f", ISO zone {iso.zone(value.role.amount, 0)}"
    return TopicReading(reported, "ok", text + ", retained" * latest.retained)
