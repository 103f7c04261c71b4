"""The thread that takes all mqtt sources' messages from the broker, and cuts them into windows."""

import logging
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

from rigwatch.daemon.channels.messages import Recipient, Router, broker_of
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.live.intake import with_duty
from rigwatch.daemon.live.job import Done, Job
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.retrying import attempts
from rigwatch.daemon.live.unanalysed import Arrival, Part, Unanalysed
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.drivers.devices.mqtt.session import Session
from rigwatch.drivers.devices.mqtt.snapshot import Snapshot
from rigwatch.drivers.errors import DeviceError, InputError

log = logging.getLogger(__name__)

_LOOK_FOR_STOP_S = 0.1
# What is logged only once is remembered for this many topics and senders.
_MOST_TOLD = 1000
_REFUSED = "the broker refuses the subscription. Does its ACL allow it?"


@dataclass(frozen=True, slots=True)
class _Routes:
    """Replaced whole at a reload."""

    router: Router
    lanes: dict[str, tuple[Lane, Setup]]


class MessageIntake:
    """`settings` are what it cannot change while it runs."""

    def __init__(self, config: Config, lanes: Sequence[Lane], store: Store) -> None:
        self.settings = session_settings(config)
        # Two daemons of one name would take the session from each other.
        owner = uuid.uuid5(uuid.NAMESPACE_URL, f"{config.node}\0{config.state_dir.resolve()}")
        self._broker = broker_of(config, f"rigwatch-in-{owner.hex[:11]}")
        self._store, self._unanalysed = store, Unanalysed(config.state_dir)
        self._told: set[tuple[str, str]] = set()
        self._problem: str | None = None
        self._stop = threading.Event()
        self.serve(config, lanes)
        self.thread = threading.Thread(target=self._run, name="mqtt sources", daemon=True)

    def serve(self, config: Config, lanes: Sequence[Lane]) -> None:
        by_name = {lane.setup.machine.name: (lane, lane.setup) for lane in lanes}
        self._routes, self._told = _Routes(Router(config), by_name), set()

    def stop(self) -> None:
        self._stop.set()

    def _run(self) -> None:
        self._retry_kept()
        for _ in attempts(self._stop):
            try:
                self._listen()
            except Exception as error:
                problem = f"no connection to {self._broker.host}:{self._broker.port}: {error}"
                if problem != self._problem and not self._stop.is_set():
                    log.error(
                        "mqtt sources: %s", problem, exc_info=not isinstance(error, DeviceError)
                    )
                self._problem, routes = problem, self._routes
                for each in routes.router.recipients:
                    routes.lanes[each.machine][0].health.of(each.input.name).failed(problem)

    def _listen(self) -> None:
        with closing(Session(self._broker, self._answered)) as session:
            for delivery in session.deliveries(lambda: self._routes.router.filters, self._stop):
                if not self._routes.router.sources_of(delivery.topic):
                    session.unsubscribe(delivery.topic)
                arrival = Arrival(delivery.topic, time.time())
                parts = self._offer(arrival, delivery.payload)
                delivery.awaits += parts.values()
                delivery.settle = partial(self._keep_if_failed, arrival, delivery.payload, parts)

    def _retry_kept(self) -> None:
        """A file goes only once all that had failed in it is analysed and on the disk."""
        for path, arrival, payload in self._unanalysed.kept():
            parts = self._offer(arrival, payload)
            for done in parts.values():
                while not done.wait(_LOOK_FOR_STOP_S):
                    if self._stop.is_set():
                        return
            if self._keep_if_failed(arrival, payload, parts):
                continue
            if parts.keys() != set(arrival.failed or ()):
                log.warning("%s stays, since today's config does not take all of it", path)
            elif self._store.problem is None:
                log.info("%s has now been analysed", path)
                with suppress(OSError):
                    path.unlink()

    def _keep_if_failed(self, arrival: Arrival, payload: bytes, parts: dict[Part, Done]) -> bool:
        """Whether any window has failed. Each machine that it was for gets an alarm."""
        failures = {part: done.failure for part, done in parts.items() if done.failure is not None}
        if not failures:
            return False
        try:
            failed = arrival.failed or tuple(failures)
            path = self._unanalysed.keep(replace(arrival, failed=failed), payload)
            fate = f"It is kept as {path}, and is tried again at each start."
        except OSError as error:
            fate = f"It is lost, since it cannot be kept: {error.strerror or error}."
        lanes = self._routes.lanes
        for machine, why in {part.machine: why for part, why in failures.items()}.items():
            message = f"A message on {arrival.topic} could not be analysed ({why}). {fate}"
            log.error("%s: %s", machine, message, extra={"about": machine})
            if machine in lanes:
                lanes[machine][0].health.unanalysed(message)
        return True

    def _answered(self, topic: str, granted: bool) -> None:
        routes = self._routes
        if self._problem:
            log.info("mqtt sources: working again")
            for each in routes.router.recipients:
                routes.lanes[each.machine][0].health.of(each.input.name).recovered()
        self._problem = None
        if granted:
            log.info("mqtt sources: listening to %s", topic)
            return
        log.error("mqtt sources: %s: %s", topic, _REFUSED)
        for each in routes.router.recipients:
            if each.source.topic == topic:
                routes.lanes[each.machine][0].health.of(each.input.name).refused(_REFUSED)

    def _offer(self, arrival: Arrival, payload: bytes) -> dict[Part, Done]:
        """Hands a message's windows to their lanes."""
        routes, parts = self._routes, dict[Part, Done]()
        for source in routes.router.sources_of(arrival.topic):
            parts |= dict(self._take(arrival, payload, source, routes))
        return parts

    def _take(
        self, arrival: Arrival, payload: bytes, source: str, routes: _Routes
    ) -> Iterator[tuple[Part, Done]]:
        """Whatever is wrong with one message, the next is taken."""
        topic, router = arrival.topic, routes.router
        try:
            snapshot = router.read(source, topic, payload, arrival.received_s)
        except Exception as error:
            self._refuse(source, topic, error, router.likely_recipients(source, topic), routes)
            return
        for note in snapshot.notes:
            self._tell_once(source, f"{topic}: {note}")
        # A reload may have come while the message was read.
        routes = self._routes
        if not (recipients := routes.router.recipients_of(source, snapshot.sender)):
            self._tell_once(source, router.stray(snapshot.sender))
        for recipient in recipients:
            lane, setup = routes.lanes[recipient.machine]
            with lane.cutting():
                try:
                    jobs = self._jobs(snapshot, recipient, lane, setup, arrival.failed)
                except Exception as error:
                    self._refuse(source, topic, error, [recipient], routes)
                    continue
                for part, job in jobs.items():
                    lane.offer(replace(job, done=(done := Done())), wait=True)
                    yield part, done

    def _jobs(
        self,
        snapshot: Snapshot,
        recipient: Recipient,
        lane: Lane,
        setup: Setup,
        failed: Sequence[Part] | None,
    ) -> dict[Part, Job]:
        """None for a repeat. Of a message that has `failed` before, only those windows."""
        name, key = recipient.machine, f"{recipient.input.name}:{snapshot.key}"
        if failed is None and self._store.bookmark(name, key).finished:
            return {}
        windows = recipient.windows(snapshot)
        if self._store.forgets(name, windows[-1].start_s):
            raise InputError("it is older than the list of snapshots taken, so it may be a repeat")
        counts = accumulate(window.samples_g.shape[1] for window in windows)
        jobs = {
            Part(name, recipient.input.name, index): Job(
                with_duty(replace(window, file=f"{window.file}#{snapshot.key[:8]}"), lane),
                setup,
                Bookmark(key, count, window is windows[-1]),
                dated=snapshot.dated,
                input_name=recipient.input.name,
            )
            for index, (window, count) in enumerate(zip(windows, counts, strict=True))
        }
        if failed is None:
            return jobs
        return {part: _retried(job, part) for part, job in jobs.items() if part in failed}

    def _refuse(
        self, source: str, topic: str, error: Exception, to: Sequence[Recipient], routes: _Routes
    ) -> None:
        problem = f"a message on {topic} was refused: {str(error).removeprefix(f'{topic}: ')}"
        bug = None if isinstance(error, InputError) else error
        log.error("source %s: %s", source, problem, exc_info=bug, extra={"about": topic})
        for each in to:
            routes.lanes[each.machine][0].health.of(each.input.name).refused(problem)

    def _tell_once(self, source: str, text: str) -> None:
        if (source, text) not in self._told and len(self._told) < _MOST_TOLD:
            self._told.add((source, text))
            log.warning("source %s: %s", source, text, extra={"about": text})


def _retried(job: Job, part: Part) -> Job:
    """It keeps the time that it was given then.

    The message's bookmark may have passed an earlier window, so that one gets its own.
    """
    mark = job.bookmark
    if mark and not mark.finished:
        mark = Bookmark(f"{mark.file}@{part.window}", mark.samples, finished=True)
    return replace(job, bookmark=mark, dated=True, retried=True)


def session_settings(config: Config) -> object:
    return config.node, config.mqtt, config.mqtt and config.mqtt.login()
