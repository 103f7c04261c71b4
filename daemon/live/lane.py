"""One machine in the live pipeline: its queue of windows, its state, and its own health."""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from rigwatch.daemon.captures import Recorder
from rigwatch.daemon.channels.late_log import LateLog
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.live.adoption import adopt
from rigwatch.daemon.live.job import Job
from rigwatch.daemon.live.lane_health import LaneHealth
from rigwatch.daemon.live.pool import Pool
from rigwatch.daemon.live.value_watch import ValueWatch, is_measurement
from rigwatch.daemon.live.worker import WorkerError, WorkerLostError
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action, housekeep
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.monitor.step import step
from rigwatch.models.report.records import Report

log = logging.getLogger(__name__)

# Rides out a slow disk for this many windows, at a known cost in memory.
_QUEUE_WINDOWS = 8


class Lane:
    """Its source's thread calls `cutting` and `offer`. All else belongs to the event loop."""

    def __init__(
        self,
        setup: Setup,
        store: Store,
        recorder: Recorder,
        pool: Pool,
        done: Callable[[Outcome], None],
    ) -> None:
        self.setup, self.health = setup, LaneHealth()
        name = setup.machine.name
        self.report = store.latest_report(name)
        self.window: Window | None = None
        # By origin, where the sensors report at different times.
        self.latest: dict[str, tuple[Window, Report]] = {}
        self.state = store.state(name)
        self._store, self._recorder, self._pool, self._done = store, recorder, pool, done
        self._jobs: deque[Job] = deque()
        self._room = threading.Condition()
        self._ready, self._turn = asyncio.Event(), asyncio.Lock()
        self._loop = asyncio.get_running_loop()
        self._closed = False
        self._cutters = 0
        self._late_log = LateLog()
        self._values = ValueWatch()
        self._adopted: Setup | None = None

    @contextmanager
    def cutting(self) -> Iterator[Setup]:
        """Around the cutting and offering of a block, whose windows a new setup must wait for."""
        with self._room:
            self._cutters += 1
        try:
            yield self.setup
        finally:
            with self._room:
                self._cutters -= 1

    def offer(self, job: Job, *, wait: bool) -> None:
        """When the queue is full, waits for room or drops the oldest live window."""
        with self._room:
            if wait:
                self._room.wait_for(lambda: len(self._jobs) < _QUEUE_WINDOWS or self._closed)
            if self._closed:
                return
            if not job.retried:
                self.health.of(job.input_name).heard()
            if len(live := [x for x in self._jobs if x.bookmark is None]) >= _QUEUE_WINDOWS:
                self._jobs = deque(each for each in self._jobs if each is not live[0])
                self.health.dropped()
            self._jobs.append(job)
            self._loop.call_soon_threadsafe(self._ready.set)

    @property
    def has_backlog(self) -> bool:
        """Whether windows of files are waiting for their turn."""
        with self._room:
            return any(job.bookmark for job in self._jobs)

    def close(self) -> None:
        """`run` returns once the live windows in the queue are done. A file's can wait."""
        with self._room:
            self._closed = True
            self._jobs = deque(job for job in self._jobs if job.bookmark is None or job.done)
            self._room.notify_all()
        self._ready.set()

    async def run(self) -> None:
        while self._jobs or not self._closed:
            with self._room:
                job = self._jobs.popleft() if self._jobs else None
                self._room.notify()
            if job:
                await self._take(job)
                # A stop may have cut its analysis short. If not, it comes again as a repeat.
                if job.done and not self._closed:
                    job.done.set()
            else:
                await self._ready.wait()
                self._ready.clear()

    async def act(self, action: Action, inbox_id: int | None = None) -> Outcome:
        """Raises ModelError for an action that makes no sense now."""
        async with self._turn:
            outcome = after_action(self.setup.machine, self.state, self.report, action)
            if any(event.change in ("stop_reset", "test_started") for event in outcome.events):
                self.health.begin_grace()
            await self._commit(outcome, inbox_id)
            return outcome

    async def tick(self, shared: Sequence[Condition] = ()) -> None:
        """Raises and clears the daemon's own alarms. `shared` are those of the whole daemon."""
        self.health.shared = shared
        if not self._turn.locked():
            async with self._turn:
                await self._housekeep()
                with self._room:
                    idle = not (self._jobs or self._cutters)
                if idle:
                    await self._adopt(self.setup)
                await self._watch_values()

    async def _take(self, job: Job) -> None:
        async with self._turn:
            with self.health.working(job.offered_at_s):
                await self._housekeep()
                if not await self._adopt(job.setup):
                    job.fail(self.health.failure or "")
                    return
                await self._watch_values()
                job = job.following(self.state).received()
                job = replace(job, window=self._values.completed(job.window, self.health.reported))
                if outcome := await self._loop.run_in_executor(self._pool.threads, self._work, job):
                    self.state = outcome.state
                    self._late_log.see(outcome)
                    if not job.retried:
                        self.health.of(job.input_name).placed(late=outcome.report.late)
                    if not outcome.report.late:
                        self.report, self.window = outcome.report, job.window
                        if origin := job.window.origin:
                            kept = {k: x for k, x in self.latest.items() if k in origin.others}
                            self.latest = kept | {origin.name: (job.window, outcome.report)}
                    self._done(outcome)

    async def _adopt(self, setup: Setup) -> bool:
        """Whether the state now fits this setup."""
        if setup is not self._adopted:
            try:
                if outcome := adopt(setup, self.state, self.report, datetime.now(UTC)):
                    await self._commit(outcome)
            except Exception as error:
                self._failed(error)
                return False
            self._adopted = setup
        return True

    def _work(self, job: Job) -> Outcome | None:
        machine = job.setup.machine
        try:
            if job.bookmark and self._has_taken(job.bookmark):
                return None
            outcome = self._pool.analyse(step, machine, job.noted_in(self.state), job.window)
            if outcome is None:
                log.warning("%s: stopping with a window not analysed", machine.name)
                return None
            self._store.commit(outcome, job.bookmark)
        except Exception as error:
            job.fail(_in_words(error))
            # An old message that fails again says nothing of whether the machine is watched.
            if not job.retried:
                self._failed(error)
            return None
        self.health.analysed(None)
        try:
            if not outcome.report.late:
                self._recorder.see(job.setup, job.window, outcome)
        except Exception:
            log.exception("%s: a window could not be captured", machine.name)
        return outcome

    def _has_taken(self, mark: Bookmark) -> bool:
        """Asked at the last moment, since a source that restarts offers again what is queued."""
        before = self._store.bookmark(self.setup.machine.name, mark.file)
        return before.finished or before.samples >= mark.samples

    def _failed(self, error: Exception) -> None:
        lost = isinstance(error, WorkerLostError)
        failure = _in_words(error)
        if failure != self.health.failure:
            name = self.setup.machine.name
            trace, about = None if lost else error, {"about": name}
            log.error("%s: the analysis failed: %s", name, failure, exc_info=trace, extra=about)
        self.health.analysed(failure, grave=lost)

    async def _housekeep(self) -> None:
        conditions, undecided = self.health.conditions(self.setup, self.state.cadences)
        machine, now = self.setup.machine, datetime.now(UTC)
        since_grace_s = self.health.since_grace_s(self.setup, self.state.cadences)
        try:
            if outcome := housekeep(
                machine, self.state, self.report, now, conditions, undecided, since_grace_s
            ):
                await self._commit(outcome)
        except Exception as error:
            self._failed(error)

    async def _watch_values(self) -> None:
        """Judges the values that no window brings."""
        if self.setup is not self._adopted:
            return
        try:
            machine, reported = self.setup.machine, self.health.reported
            if not (outcome := self._values.look(machine, self.state, self.report, reported)):
                return
            if not machine.has_waveform:
                self._note_levels(outcome)
            if self._values.is_news(outcome, self.report):
                if not is_measurement(outcome) and (history := self._values.history(outcome)):
                    # First, so that an event takes it along to the disk.
                    await asyncio.to_thread(self._store.commit, Outcome(self.state, history, ()))
                await self._commit(outcome)
            self.state = outcome.state
        except Exception as error:
            self._failed(error)

    def _note_levels(self, outcome: Outcome) -> None:
        """To a machine with no waveform, each new overall level is a window."""
        hearing = self.health.of(self.setup.inputs[0].name)
        if is_measurement(outcome):
            hearing.heard()
            self.health.analysed(None)
        elif self._values.blindness:
            hearing.refused(self._values.blindness)

    async def _commit(self, outcome: Outcome, inbox_id: int | None = None) -> None:
        await asyncio.to_thread(self._store.commit, outcome, None, inbox_id)
        self.state, self.report = outcome.state, outcome.report
        self._recorder.see_between(outcome)
        self._done(outcome)


def _in_words(error: Exception) -> str:
    """A worker's error has its kind in its text already."""
    return str(error) if isinstance(error, WorkerError) else f"{type(error).__name__}: {error}"
