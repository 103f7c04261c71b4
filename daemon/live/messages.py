"""The thread that takes all mqtt sources' messages from the broker, and cuts them into windows."""

import logging
import threading
import uuid
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import accumulate

from rigwatch.daemon.channels.messages import Recipient, Router, broker_of
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.live.intake import with_duty
from rigwatch.daemon.live.job import Job
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.live.retrying import attempts
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.drivers.devices.mqtt.session import Delivery, Session
from rigwatch.drivers.devices.mqtt.snapshot import Snapshot
from rigwatch.drivers.errors import DeviceError, InputError

log = logging.getLogger(__name__)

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
        self._store = store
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
                routes = self._routes
                if not (sources := routes.router.sources_of(delivery.topic)):
                    session.unsubscribe(delivery.topic)
                for source in sources:
                    self._take(delivery, source, routes)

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

    def _take(self, delivery: Delivery, source: str, routes: _Routes) -> None:
        """Whatever is wrong with one message, the next is taken."""
        topic, router = delivery.topic, routes.router
        try:
            snapshot = router.read(source, topic, delivery.payload)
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
                    jobs = self._jobs(snapshot, recipient, lane, setup)
                except Exception as error:
                    self._refuse(source, topic, error, [recipient], routes)
                    continue
                for job in jobs:
                    delivery.awaits += filter(None, [job.done])
                    lane.offer(job, wait=True)

    def _jobs(
        self, snapshot: Snapshot, recipient: Recipient, lane: Lane, setup: Setup
    ) -> list[Job]:
        """None for a repeat."""
        name, key = recipient.machine, f"{recipient.input.name}:{snapshot.key}"
        if self._store.bookmark(name, key).finished:
            return []
        windows = recipient.windows(snapshot)
        if self._store.forgets(name, windows[-1].start_s):
            raise InputError("it is older than the list of snapshots taken, so it may be a repeat")
        counts = accumulate(window.samples_g.shape[1] for window in windows)
        return [
            Job(
                with_duty(replace(window, file=f"{window.file}#{snapshot.key[:8]}"), lane),
                setup,
                Bookmark(key, count, window is windows[-1]),
                dated=snapshot.dated,
                input_name=recipient.input.name,
                done=threading.Event(),
            )
            for window, count in zip(windows, counts, strict=True)
        ]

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


def session_settings(config: Config) -> object:
    return config.node, config.mqtt, config.mqtt and config.mqtt.login()
