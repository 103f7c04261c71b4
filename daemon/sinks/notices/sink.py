"""One [notice.NAME] table as a sink.

Events are taken at once, into a ledger on disk for each recipient, and go from there when the rate
limit allows. So an urgent one is never stuck behind one that has to wait, nor behind a bad address.
"""

import asyncio
import hashlib
import logging
import sqlite3
import threading
import time
import uuid
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Literal

from rigwatch.daemon.config.notices import NoticeTable, apprise_service, latest_weekly
from rigwatch.daemon.records.status import Status
from rigwatch.daemon.records.units import USUAL, Units
from rigwatch.daemon.sinks.notices.incidents import IncidentMessenger, keeps_incidents
from rigwatch.daemon.sinks.notices.ledger import Alert, Ledger, case_of
from rigwatch.daemon.sinks.notices.ledger_file import LedgerFile
from rigwatch.daemon.sinks.notices.messenger import Failure, Message, Messenger, messengers
from rigwatch.daemon.sinks.notices.text import compose
from rigwatch.daemon.sinks.notices.weekly import weekly_summary
from rigwatch.daemon.sinks.sink import Link, SinkError
from rigwatch.daemon.store.rows import UNREADABLE, StoredReport
from rigwatch.drivers.errors import InputError
from rigwatch.models.report.alarms import Event

log = logging.getLogger(__name__)

# Services ban those who keep knocking, or who open many connections at once.
_LONGEST_RETRY_S = 60.0
_AT_ONCE = 4
# At a stop, a message on its way is given this long to be confirmed, and so not repeated.
_FAREWELL_S = 1.0


class NoticeSink(Link):
    wants: Literal["history", "present", "news"] = "news"

    def __init__(
        self,
        name: str,
        table: NoticeTable,
        node: str,
        state_dir: Path,
        units: Units = USUAL,
        tags: Mapping[str, Mapping[str, str]] | None = None,
    ) -> None:
        """`tags` are by machine."""
        url, self._tags = table.secret_url(), tags or {}
        self._incidents = keeps_incidents(url)
        if self._incidents:
            # An incident must be resolved, and a summary would open one that nothing ends.
            table = table.model_copy(update={"all_clear": True, "weekly_summary": None})
        self.name, self.address = f"notice.{name}", str(apprise_service(url).service_name)
        self.settings: object = (table, hashlib.sha256(url.encode()).digest(), node, units, tags)
        self._table, self._node, self._folder, self._units = table, node, state_dir, units
        self._messengers: list[Messenger]
        self._messengers = [IncidentMessenger(url)] if self._incidents else messengers(url)
        self._file = LedgerFile(state_dir, name)
        self._wakes = {messenger.key: asyncio.Event() for messenger in self._messengers}
        self._problems: dict[str, str] = {}
        self._status: Status | None = None
        self._slots = asyncio.Semaphore(_AT_ONCE)
        self._closing = False

    @property
    def problem(self) -> str | None:
        return "; ".join(sorted(self._problems.values())) or None

    @property
    def undelivered(self) -> int:
        """The most alerts that wait for a recipient who cannot be reached."""
        return max((len(self._file.ledgers[key].waiting) for key in self._problems), default=0)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[Link]:
        if not self._file.ledgers:
            await asyncio.to_thread(self._file.load, list(self._wakes))
        self._closing, self._ready = False, asyncio.Event()
        async with asyncio.TaskGroup() as tasks:
            couriers = [tasks.create_task(self._serve(each)) for each in self._messengers]
            try:
                yield self
            finally:
                self._closing = True
                self._wake()
                if self._ready.is_set():
                    await asyncio.wait(couriers, timeout=_FAREWELL_S)
                for courier in couriers:
                    courier.cancel()

    async def probe(self) -> None:
        """Sends a message that people will see: no service offers a way to try one unseen."""
        body = f"rigwatch on {self._node} will send alerts here, from level {self._table.level} up."
        body += f" Its page is at {self._table.page_url}" * bool(self._table.page_url)
        message = Message("Test from rigwatch", f"This is only a test. {body}")
        messages = [message]
        if self._incidents:
            # Only opening one tries the key.
            message = replace(message, incident=f"rigwatch-test-{uuid.uuid4().hex[:8]}")
            messages = [replace(message, level="warning"), message]
        for sent in messages:
            failures = await asyncio.gather(*(self._send(each, sent) for each in self._messengers))
            if any(failures):
                raise SinkError("; ".join(filter(None, failures)))

    async def send_present(self, reports: Sequence[StoredReport], events: Sequence[Event]) -> None:
        await self._change(lambda ledger: ledger.update(events), self._wakes)
        if self._table.weekly_summary:
            new = [key for key, each in self._file.ledgers.items() if each.summarised_s is None]
            await self._change(_summarised, new)
        self._ready.set()

    async def send_events(self, events: Sequence[Event]) -> None:
        await self._change(
            lambda ledger: ledger.take(events, self._table, time.time()), self._wakes
        )
        self._wake()

    async def send_status(self, status: Status) -> None:
        self._status = status
        self._wake()

    async def _serve(self, messenger: Messenger) -> None:
        """One recipient, who is tried for as long as it takes."""
        wake, failures, retry_at_s = self._wakes[messenger.key], 0, 0.0
        await self._ready.wait()
        while not self._closing:
            wake.clear()
            ledger = self._file.ledgers[messenger.key]
            wait_s = ledger.wait_s(self._table, time.time())
            if (pause_s := retry_at_s - time.monotonic()) > 0:
                wait_s = pause_s
            elif wait_s == 0 or self._summary_due(ledger):
                deliver = self._alert if wait_s == 0 else self._summarise
                problem = await deliver(messenger)
                self._note(messenger, problem)
                failures = min(failures + 1, 10) if problem else 0
                retry_at_s = time.monotonic() + min(2**failures // 2, _LONGEST_RETRY_S)
                continue
            if self._file.unsaved:
                await asyncio.to_thread(self._file.save)
            with suppress(TimeoutError):
                async with asyncio.timeout(min(wait_s or _LONGEST_RETRY_S, _LONGEST_RETRY_S)):
                    await wake.wait()

    async def _alert(self, messenger: Messenger) -> str | None:
        ledger, table = self._file.ledgers[messenger.key], self._table
        for alerts in [(each,) for each in ledger.waiting] if self._incidents else [ledger.waiting]:
            message = compose(alerts, self._node, table.page_url, ledger.told, self._units)
            for each in self._of_incident(alerts[0], message) if self._incidents else [message]:
                if problem := await self._send(messenger, each):
                    return problem
            sent = partial(Ledger.sent, alerts=alerts, now_s=time.time(), all_clear=table.all_clear)
            await self._change(sent, [messenger.key])
        return None

    def _of_incident(self, alert: Alert, message: Message) -> list[Message]:
        """It opens the case's incident, resolves it, or both if the case is over already."""
        event, stands = alert.event, case_of(alert.latest).stands
        key = (
            f"rigwatch-{event.case_id or uuid.uuid5(uuid.NAMESPACE_URL, event.machine + event.id)}"
        )
        details = {"machine": event.machine, "case_id": event.case_id or ""}
        details |= self._tags.get(event.machine, {})
        message = replace(message, incident=key, details=tuple(details.items()))
        opening = [] if alert.ending else [message]
        return opening if stands else [*opening, replace(message, level=None)]

    def _summary_due(self, ledger: Ledger) -> bool:
        """One that was missed while the daemon was down goes late."""
        if not (self._table.weekly_summary and self._status):
            return False
        due = latest_weekly(self._table.weekly_summary, datetime.now(UTC))
        return (ledger.summarised_s or 0) < due.timestamp()

    async def _summarise(self, messenger: Messenger) -> str | None:
        assert self._status, "it is due only once there is a status"
        own = {k: each for k, each in self._status.machines.items() if self._table.takes(k)}
        status = replace(self._status, machines=own)
        try:
            message = await asyncio.to_thread(
                weekly_summary, self._folder, status, self._table.page_url, self._units
            )
        except (InputError, OSError, sqlite3.Error, *UNREADABLE) as error:
            body = f"rigwatch is running, but cannot read its store: {error}"
            message = Message(f"Weekly summary, {self._node}: cannot be made", body, "warning")
        if not (problem := await self._send(messenger, message)):
            await self._change(_summarised, [messenger.key])
        return problem

    async def _send(self, messenger: Messenger, message: Message) -> str | None:
        """What went wrong. In a thread that nothing waits for, so a hung service delays no stop."""
        result: Future[Failure | None] = Future()
        result.set_running_or_notify_cancel()

        def work() -> None:
            try:
                result.set_result(messenger.send(message))
            except Exception as error:
                result.set_result(Failure(f"Apprise failed with {type(error).__name__}"))

        async with self._slots:
            threading.Thread(target=work, name=self.name, daemon=True).start()
            failure = await asyncio.wrap_future(result)
        count, number = len(self._messengers), self._messengers.index(messenger) + 1
        whose = f"recipient {number} of {count}: " * (count > 1)
        return whose + failure.cause if failure else None

    def _note(self, messenger: Messenger, problem: str | None) -> None:
        before, about = self._problems.pop(messenger.key, None), {"about": self.name}
        if problem:
            self._problems[messenger.key] = problem
        if problem and problem != before:
            log.warning("%s at %s: %s", self.name, self.address, problem, extra=about)
        elif before and not self._problems:
            log.info("%s at %s: working again", self.name, self.address, extra=about)

    def _wake(self) -> None:
        for wake in self._wakes.values():
            wake.set()

    async def _change(self, change: Callable[[Ledger], Ledger], keys: Collection[str]) -> None:
        before = self._file.ledgers
        self._file.ledgers = before | {key: change(before[key]) for key in keys}
        if self._file.ledgers != before or self._file.unsaved:
            await asyncio.to_thread(self._file.save)


def _summarised(ledger: Ledger) -> Ledger:
    return replace(ledger, summarised_s=time.time())
