"""One source's thread: it cuts blocks into windows for its machines, and reconnects."""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.reported import KEPT_FOR_SNAPSHOTS_S, Reported
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.live.growth import Growth, Stretch
from rigwatch.daemon.live.job import Job
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.retrying import attempts
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.drivers.block import Block, Channel
from rigwatch.drivers.devices.clock import UTC_CLOCK
from rigwatch.drivers.errors import DeviceError, InputError
from rigwatch.drivers.files.folder import FileBlock
from rigwatch.drivers.source import Acquisition, Source
from rigwatch.models.baseline.duties import light_load
from rigwatch.models.measure.window import Window

log = logging.getLogger(__name__)


class Intake:
    """`lanes`, and their setups, may be replaced while it runs. `channels` are the latest seen."""

    def __init__(self, name: str, source: Source, lanes: Sequence[Lane], store: Store) -> None:
        self.source, self.lanes = source, lanes
        self.channels: tuple[Channel, ...] = ()
        self._name, self._store = name, store
        self._log = logging.LoggerAdapter(log, {"about": name})
        self._feeds: dict[str, tuple[Setup, Feed]] = {}
        self._stop = threading.Event()
        self.thread = threading.Thread(target=self._run, name=name, daemon=True)

    def stop(self) -> None:
        self._stop.set()

    def _run(self) -> None:
        problem = None
        for _ in attempts(self._stop):
            try:
                growth = Growth()
                for block in self.source.blocks(Acquisition(self._stop, self._taken, self._due_s)):
                    if problem:
                        self._log.info("source %s: working again", self._name)
                    problem, self.channels = None, block.channels
                    stretch = growth.place(block) if isinstance(block, FileBlock) else None
                    for lane in self.lanes:
                        with lane.cutting() as setup:
                            self._pass_on(stretch or block, lane, setup)
            except Exception as error:
                if str(error) != problem and not self._stop.is_set():
                    expected = isinstance(error, InputError | DeviceError)
                    self._log.error("source %s: %s", self._name, error, exc_info=not expected)
                problem = str(error)
                for lane in self.lanes:
                    lane.health.of(self._name).failed(problem)

    def _taken(self, key: str) -> bool:
        return all(self._store.bookmark(x.setup.machine.name, key).finished for x in self.lanes)

    def _due_s(self) -> float | None:
        cut = (self._feeds.get(lane.setup.machine.name) for lane in self.lanes)
        return min((feed.due_s for _, feed in filter(None, cut) if feed.due_s), default=None)

    def _pass_on(self, block: Block | Stretch, lane: Lane, setup: Setup) -> None:
        """A machine that is wired wrongly does not stop the others."""
        try:
            jobs = self._jobs(block, lane, setup)
        except Exception as error:
            if str(error) != lane.health.of(self._name).problem:
                self._log.error(
                    "%s; passed over", error, exc_info=not isinstance(error, InputError)
                )
            if isinstance(block, Block) and not block.file:
                lane.health.of(self._name).failed(str(error))
            return
        for job in jobs:
            if not self._stop.is_set():
                lane.offer(replace(job, input_name=self._name), wait=not self.source.live)

    def _jobs(self, block: Block | Stretch, lane: Lane, setup: Setup) -> list[Job]:
        name = setup.machine.name
        cut_under, feed = self._feeds.get(name, (None, None))
        if (own := setup.input_from(self._name)) is None:
            return []
        if feed is None or cut_under is not setup:
            feed = Feed(name, own.table, feed, own.origin)
            self._feeds[name] = (setup, feed)
        if isinstance(block, Block):
            return [
                Job(with_reported(w, lane, lane.health.reported), setup)
                for w in feed.stream_windows(block)
            ]
        jobs = self._file_jobs(block.untaken(lane.state), feed, setup)
        return [replace(job, window=with_duty(job.window, lane)) for job in jobs]

    def _file_jobs(self, stretch: Stretch | None, feed: Feed, setup: Setup) -> list[Job]:
        if stretch is None:
            return []
        block = stretch.block
        if not (windows := feed.file_windows(block)):
            return []
        if self._store.forgets(setup.machine.name, windows[-1].start_s):
            self._log.warning("%s: older than the list of files taken; passed over", block.file)
            return []
        return [
            Job(
                window,
                setup,
                Bookmark(block.key, progress.samples, window is windows[-1]),
                progress,
                block.dated,
            )
            for window, progress in zip(windows, stretch.progress(windows), strict=True)
        ]


def with_duty(window: Window, lane: Lane) -> Window:
    """For a snapshot: with the speed and the loads of its own time, if they are still known."""
    if abs(time.time() - window.start_s) > KEPT_FOR_SNAPSHOTS_S:
        return window
    return with_reported(window, lane, [each for each in lane.health.reported if each.has_role])


def with_reported(window: Window, lane: Lane, reported: Sequence[Reported]) -> Window:
    """With the values of the window's own time, as far as they have come. It never waits."""
    now_s = time.monotonic()
    start_s = now_s - (UTC_CLOCK.unix_s(now_s) - window.start_s)
    for each in reported:
        window = each.added_to(window, start_s, light_load(lane.state.baselines))
    return window
