"""The machines' values that come from topics and registers, through reloads."""

import asyncio
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rigwatch.daemon.channels.reported import ONLY_LIVE, Reported, needs_live, reported_of
from rigwatch.daemon.config.servers import MqttTable
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.polling import Poller
from rigwatch.daemon.live.tasks import cancel

if TYPE_CHECKING:
    from rigwatch.daemon.sinks.mqtt_subscriber import Subscriber

# A subscriber has no farewell to send.
_CANCEL_AGAIN_S = 0.2


class Topics:
    def __init__(self, tasks: asyncio.TaskGroup) -> None:
        self._tasks = tasks
        self._broker: object = None
        self._pollers: dict[str, Poller] = {}
        self._running: tuple[Subscriber, asyncio.Task[None]] | None = None

    async def configure(
        self, broker: MqttTable | None, reported: Sequence[Reported], lanes: Sequence[Lane]
    ) -> None:
        """Gives each lane its own of the `reported`, and listens for them."""
        for lane in lanes:
            _hand_out(lane, [each for each in reported if each.name == lane.setup.machine.name])
        self._poll(reported)
        reported = [each for each in reported if each.table.topic]
        settings = (broker, broker.login()) if broker and reported else None
        if settings != self._broker:
            await self._unsubscribe()
            self._broker = settings
        if broker and reported:
            if self._running is None:
                from rigwatch.daemon.sinks.mqtt_subscriber import Subscriber

                subscriber = Subscriber(broker)
                self._running = subscriber, self._tasks.create_task(subscriber.run())
            self._running[0].serve(each.history for each in reported)

    async def close(self) -> None:
        self._poll(())
        await self._unsubscribe()

    def _poll(self, reported: Sequence[Reported]) -> None:
        """A source that has not changed goes on unbroken."""
        devices = {each.table.source or "": each.device for each in reported if each.device}
        ending = [
            self._pollers.pop(name)
            for name, poller in list(self._pollers.items())
            if devices.get(name) != poller.source
        ]
        for poller in ending:
            poller.stop()
        for name, device in devices.items():
            own = [each for each in reported if each.table.source == name]
            if name in self._pollers:
                self._pollers[name].reported = own
            else:
                self._pollers[name] = Poller(name, device, own, after=ending)
                self._pollers[name].thread.start()

    async def _unsubscribe(self) -> None:
        if self._running:
            (_, task), self._running = self._running, None
            await cancel(task, _CANCEL_AGAIN_S)


def _hand_out(lane: Lane, reported: list[Reported]) -> None:
    name, before = lane.setup.machine.name, {old.key: old for old in lane.health.reported}
    for each in reported:
        if each.key in before:
            each.carry_on_from(before[each.key])
    if not reported:
        for each in filter(needs_live, reported_of(name, lane.setup.table)):
            each.problem = f"{each.label} is left out: {ONLY_LIVE}"
            reported.append(each)
    lane.health.reported = reported
