"""The live pipeline: a thread per source, a task per machine, and a follower per sink."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from pathlib import Path

from rigwatch.daemon.captures import Recorder
from rigwatch.daemon.channels.feed import feeds_by_source
from rigwatch.daemon.channels.messages import Router, broker_of
from rigwatch.daemon.channels.preflight import try_sources, verify_wiring
from rigwatch.daemon.channels.reported import live_reported
from rigwatch.daemon.channels.setup import Setup, setup_of
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.live.clock_health import clock_conditions
from rigwatch.daemon.live.intake import Intake
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.messages import MessageIntake, session_settings
from rigwatch.daemon.live.pool import Pool
from rigwatch.daemon.live.store_health import StoreHealth
from rigwatch.daemon.live.succession import awaits_rename, succeed
from rigwatch.daemon.live.tasks import cancel, finish
from rigwatch.daemon.live.topics import Topics
from rigwatch.daemon.records.status import SinkStatus, Status
from rigwatch.daemon.sinks.follower import Follower
from rigwatch.daemon.sinks.notices.sink import NoticeSink
from rigwatch.daemon.sinks.registry import configured_sinks
from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.source import Source
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.state import Outcome

log = logging.getLogger(__name__)

# systemd is promised an exit within 5 s. What is unsent by then stays in the store.
_FINISH_WINDOWS_S, _DRAIN_S, _RELEASE_S = 1.0, 1.0, 0.5
# How long a reload waits for a source or a machine that it has stopped.
_LET_GO_S = 12.0
# Long enough for a sink's farewell.
_CANCEL_AGAIN_S = 2.0
_THIN_EVERY_S = 5.0
_THIN_FOR_S = 0.5


class Pipeline:
    """Use it from the event loop only. `observe` sees every outcome once it is committed."""

    def __init__(
        self,
        config: Config,
        store: Store,
        tasks: asyncio.TaskGroup,
        observe: Callable[[Outcome], None],
    ) -> None:
        self.config, self.store = config, store
        self.lanes: dict[str, Lane] = {}
        self.recorder = Recorder(config.state_dir, config.captures)
        self._tasks, self._observe = tasks, observe
        self._pool = Pool()
        self._working: dict[Lane, asyncio.Task[None]] = {}
        self._intakes: dict[str, Intake] = {}
        self._messages: MessageIntake | None = None
        self._followers: dict[str, tuple[Follower, asyncio.Task[None]]] = {}
        self._topics = Topics(tasks)
        self._thinned_at_s = 0.0
        self._store_health = StoreHealth(store)

    async def configure(self, config: Config) -> None:
        """Starts, changes and stops whatever differs. An unchanged source runs on unbroken."""
        # What may be refused comes first, while nothing has changed.
        sinks = {sink.name: sink for sink in configured_sinks(config, as_node=True)}
        setups = {name: setup_of(config, name) for name in config.machine}
        reported = live_reported(config)
        has_messages = bool(Router(config).sources) and bool(broker_of(config))
        await self._verify(config)
        self.config, self.recorder.table = config, config.captures
        sensors = sum(len(table.sensor) for table in config.machine.values())
        self._pool.configure(config.workers, len(setups), sensors)
        historians = {name for name, sink in sinks.items() if sink.wants == "history"}
        self.store.serve(set(config.machine), {"events": set(sinks), "reports": historians})
        await self._let_go_of_rewired_folders(setups)
        heirs = {name for name, setup in setups.items() if awaits_rename(self.store, setup)}
        leaving = [name for name in self.lanes if name not in setups or name in heirs]
        if self._messages and (
            leaving or not has_messages or self._messages.settings != session_settings(config)
        ):
            self._messages.stop()
            await asyncio.to_thread(self._messages.thread.join, _LET_GO_S)
            self._messages = None
        for name in leaving:
            lane = self.lanes.pop(name)
            lane.close()
            await finish([self._working.pop(lane)], _LET_GO_S)
        for outcome in await asyncio.to_thread(succeed, self.store, setups, set(self.lanes)):
            self._done(outcome)
        for name, setup in setups.items():
            if name in self.lanes:
                self.lanes[name].setup = setup
            else:
                lane = Lane(setup, self.store, self.recorder, self._pool, self._done)
                self.lanes[name], self._working[lane] = lane, self._tasks.create_task(lane.run())
        # At once, or a message cut under the old setup would undo what the new one has adopted.
        if self._messages:
            self._messages.serve(config, list(self.lanes.values()))
        await self._topics.configure(config.mqtt, reported, list(self.lanes.values()))

        for name, (follower, task) in list(self._followers.items()):
            if name not in sinks or sinks[name].settings != follower.sink.settings:
                del self._followers[name]
                await cancel(task, _CANCEL_AGAIN_S)
        for name in sinks.keys() - self._followers.keys():
            follower = Follower(sinks[name], self.store)
            self._followers[name] = (follower, self._tasks.create_task(follower.run()))

        await self._configure_intakes(config)
        if has_messages and self._messages is None:
            self._messages = MessageIntake(config, list(self.lanes.values()), self.store)
            self._messages.thread.start()

    async def _configure_intakes(self, config: Config) -> None:
        used: dict[str, list[Lane]] = {}
        for lane in self.lanes.values():
            for each in lane.setup.inputs:
                used.setdefault(each.source_name, []).append(lane)
        for name, intake in list(self._intakes.items()):
            # A folder is read again for a new machine, which would else get its files out of turn.
            joined = not intake.source.live and set(used.get(name, ())) - set(intake.lanes)
            if name not in used or config.source.get(name) != intake.source or joined:
                await self._let_go(name)
        for name, lanes in used.items():
            if name in self._intakes:
                self._intakes[name].lanes = lanes
            elif isinstance(source := config.source.get(name), Source):
                self._open(name, source, lanes)

    async def act(self, action: Action, inbox_id: int | None = None) -> Outcome:
        """Raises ModelError, with what to do instead."""
        if action.machine not in self.lanes:
            raise ModelError(
                f'no machine "{action.machine}". {suggest(action.machine, self.lanes)}'
            )
        return await self.lanes[action.machine].act(action, inbox_id)

    async def tick(self) -> None:
        """The chores between windows. To be called once or twice a second."""
        self._pool.tend()
        if self.store.overdue:
            await asyncio.to_thread(self.store.flush)
            self._wake_followers()
        inbox, shared = await asyncio.to_thread(self._visit_store, list(self.lanes.values()))
        for inbox_id, action in inbox:
            try:
                await self.act(action, inbox_id)
            except Exception as error:
                bug = not isinstance(error, ModelError)
                log.warning("%s was refused: %s", action.kind, error, exc_info=bug)
                await asyncio.to_thread(self.store.discard, inbox_id)
        shared += clock_conditions()
        for lane in list(self.lanes.values()):
            await lane.tick(shared)

    def turning(self) -> bool:
        """Whether nothing has hung. A device that is merely absent has an alarm of its own."""
        alive = all(intake.thread.is_alive() for intake in self._readers())
        return alive and not any(lane.health.stuck for lane in self.lanes.values())

    def status(self) -> Status:
        return Status(
            self.config.node,
            datetime.now(UTC),
            round(self.store.size_bytes / 1e6, 2),
            self.store.problem,
            self.store.dropped_unsent,
            {name: lane.health.status() for name, lane in self.lanes.items()},
            {name: self._sink_status(follower) for name, (follower, _) in self._followers.items()},
        )

    def publish(self, status: Status) -> None:
        for follower, _ in self._followers.values():
            follower.notify(status)

    async def drain(self) -> None:
        for intake in self._readers():
            intake.stop()
        for lane in self.lanes.values():
            lane.close()
        await finish(list(self._working.values()), _FINISH_WINDOWS_S)
        self._pool.close()
        for follower, _ in self._followers.values():
            follower.finish()
        sending = [task for _, task in self._followers.values()]
        await asyncio.gather(
            finish(sending, _DRAIN_S), self._topics.close(), asyncio.to_thread(self._release)
        )

    def _sink_status(self, follower: Follower) -> SinkStatus:
        sink, problem = follower.sink, follower.problem
        backlog = self.store.backlog(sink.name)
        if isinstance(sink, NoticeSink):
            # It takes every event at once, and does its own waiting and retrying.
            backlog, problem = backlog + sink.undelivered, problem or sink.problem
        return SinkStatus(sink.address, backlog, problem, follower.refused)

    async def _verify(self, config: Config) -> None:
        """Raises InputError if a reload names a channel that a device does not have."""
        untried = set()
        for name, feeds in feeds_by_source(config).items():
            intake, source = self._intakes.get(name), config.source[name]
            if source.live and not (intake and source == intake.source):
                untried.add(name)
            elif source.live and intake and intake.channels:
                # An open device cannot be probed, but its channels are known.
                verify_wiring(name, feeds, intake.channels)
        if not (untried and self.lanes):
            return
        # The device may be one that an outgoing source still holds.
        outgoing = {
            name: intake
            for name, intake in self._intakes.items()
            if intake.source.live and config.source.get(name) != intake.source
        }
        for name in outgoing:
            await self._let_go(name)
        machines = {
            k: v
            for k, v in config.machine.items()
            if untried & {each.source_name for each in config.inputs_of(k)}
        }
        changed = config.model_copy(update={"machine": machines})
        try:
            # A serial board tells its channels only by sending.
            await asyncio.to_thread(try_sources, Path("reload"), changed)
        except Exception:
            for name, intake in outgoing.items():
                self._open(name, intake.source, intake.lanes)
            raise

    def _readers(self) -> list[Intake | MessageIntake]:
        return [*self._intakes.values(), *filter(None, [self._messages])]

    def _open(self, name: str, source: Source, lanes: Sequence[Lane]) -> None:
        self._intakes[name] = Intake(name, source, lanes, self.store)
        self._intakes[name].thread.start()

    async def _let_go_of_rewired_folders(self, setups: dict[str, Setup]) -> None:
        """They are read again, since files that the old sensors did not fit were passed over."""
        for name, lane in list(self.lanes.items()):
            old = lane.setup
            rewired = (
                name in setups and setups[name].table.channel_tables() != old.table.channel_tables()
            )
            for each in old.inputs if rewired else ():
                if not each.source.live and each.source_name in self._intakes:
                    await self._let_go(each.source_name)

    async def _let_go(self, name: str) -> None:
        intake = self._intakes.pop(name)
        intake.stop()
        await asyncio.to_thread(intake.thread.join, _LET_GO_S)

    def _release(self) -> None:
        self.recorder.close()
        deadline_s = time.monotonic() + _RELEASE_S
        for intake in self._readers():
            intake.thread.join(max(deadline_s - time.monotonic(), 0))

    def _done(self, outcome: Outcome) -> None:
        self._wake_followers()
        self._observe(outcome)

    def _wake_followers(self) -> None:
        for follower, _ in self._followers.values():
            follower.notify()

    def _visit_store(self, lanes: list[Lane]) -> tuple[list[tuple[int, Action]], list[Condition]]:
        """All of a tick that may wait for the store, so that it wakes a thread only once."""
        if time.monotonic() - self._thinned_at_s > _THIN_EVERY_S:
            self._tidy_store()
        shared = self._store_health.conditions(lambda kind: all(_has(x, kind) for x in lanes))
        return self.store.inbox(), shared

    def _tidy_store(self) -> None:
        began_s, most_bytes = time.monotonic(), int(self.config.store.max_mb * 1e6)
        while self.store.thin(most_bytes) and time.monotonic() - began_s < _THIN_FOR_S:
            time.sleep(0.002)  # lets a waiting commit have the store
        self._thinned_at_s = time.monotonic()


@asynccontextmanager
async def running(
    config: Config, store: Store, observe: Callable[[Outcome], None]
) -> AsyncIterator[Pipeline]:
    async with asyncio.TaskGroup() as tasks:
        pipeline = Pipeline(config, store, tasks, observe)
        try:
            await pipeline.configure(config)
            yield pipeline
        finally:
            await pipeline.drain()


def _has(lane: Lane, kind: str) -> bool:
    return lane.report is not None and any(alarm.kind == kind for alarm in lane.report.alarms)
