"""Keeps one sink up with the store, through outages and restarts."""

import asyncio
import logging
from contextlib import suppress

from rigwatch.daemon.records.status import Status
from rigwatch.daemon.sinks import refusals
from rigwatch.daemon.sinks.sink import Link, Sink, SinkError
from rigwatch.daemon.store.outbox import REFUSED, Store

log = logging.getLogger(__name__)

_BATCH = 200
# A database takes a few windows in one request for the cost of one.
_GATHER_S = 2.0
_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0


class Follower:
    def __init__(self, sink: Sink, store: Store) -> None:
        self.sink = sink
        self.problem: str | None = None
        self.refused = 0
        self._refused_for = ""
        self._store = store
        self._log = logging.LoggerAdapter(log, {"about": sink.name})
        self._news = asyncio.Event()
        self._finishing = asyncio.Event()
        self._retry_s = _FIRST_RETRY_S
        self._status: Status | None = None
        if sink.wants == "news" and store.cursor(sink.name, "events") is None:
            store.advance(sink.name, "events")

    def notify(self, status: Status | None = None) -> None:
        self._status = status or self._status
        self._news.set()

    def finish(self) -> None:
        """Makes `run` return once all is sent, or after one more failure."""
        self._finishing.set()
        self._news.set()

    async def run(self) -> None:
        while True:
            last_try = self._finishing.is_set()
            try:
                async with self.sink.connect() as link:
                    await self._follow(link)
                if self.refused:
                    self.problem = f"{self.refused} points were refused: {self._refused_for}"
                return
            except Exception as error:
                # Not even a bug in one sink may stop the monitoring.
                if str(error) != self.problem:
                    sink, bug = self.sink, not isinstance(error, SinkError)
                    self._log.warning("%s at %s: %s", sink.name, sink.address, error, exc_info=bug)
                self.problem = str(error)
                wait_s = max(self._retry_s, getattr(error, "retry_after_s", 0))
            if last_try:
                return
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
            await self._pause(wait_s)

    async def _pause(self, wait_s: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._finishing.wait(), wait_s)

    async def _follow(self, link: Link) -> None:
        store = self._store
        reports = await asyncio.to_thread(store.latest_reports)
        events = await asyncio.to_thread(store.latest_events)
        await link.send_present(reports, [row.event for row in events])
        if reports and self.sink.wants == "present":
            await asyncio.to_thread(store.advance, self.sink.name, "reports", reports[-1].id)
        while True:
            self._news.clear()
            if finishing := self._finishing.is_set():
                await asyncio.to_thread(store.flush)
            # Events first, so that a new alarm is never held behind a backlog of reports.
            await self._send_events(link)
            more = await self._send_reports(link)
            if status := self._status:
                self._status = None
                await link.send_status(status)
                await self._keep_refused(link)
            if self.problem:
                self._log.info("%s at %s: working again", self.sink.name, self.sink.address)
            self.problem, self._retry_s = None, _FIRST_RETRY_S
            if not more:
                if finishing:
                    return
                if self.sink.wants == "history":
                    await self._pause(_GATHER_S)
                await self._news.wait()

    async def _send_events(self, link: Link) -> None:
        store, name = self._store, self.sink.name
        while store.has_unsent(name, "events") and (
            rows := await asyncio.to_thread(
                lambda: store.events_after(store.cursor(name, "events") or 0, _BATCH)
            )
        ):
            # What an import has found is history, and no news to anyone.
            history = self.sink.wants == "history"
            await link.send_events([row.event for row in rows if history or not row.event.imported])
            await self._keep_refused(link)
            await asyncio.to_thread(store.advance, name, "events", rows[-1].id)

    async def _send_reports(self, link: Link) -> bool:
        store, name = self._store, self.sink.name
        if self.sink.wants == "news":
            await asyncio.to_thread(store.advance, name, "reports")
            return False
        # A history must not hold a report that a crash takes out of the store.
        history = self.sink.wants == "history"
        rows = await asyncio.to_thread(
            lambda: store.reports_after(store.cursor(name, "reports") or 0, _BATCH, written=history)
        )
        if rows:
            await link.send_reports([row for row in rows if history or not row.report.late])
            await self._keep_refused(link)
            await asyncio.to_thread(store.advance, name, "reports", rows[-1].id)
        return len(rows) > _BATCH // 2

    async def _keep_refused(self, link: Link) -> None:
        """Before the cursor moves past them."""
        if not (refused := link.take_refusals()):
            return
        store, name, cause = self._store, self.sink.name, refused[0].cause
        try:
            path = await asyncio.to_thread(refusals.keep, store.folder, name, refused)
        except OSError as error:
            raise SinkError(f"{cause}, and they cannot be set aside: {error.strerror}") from None
        count = sum(len(refusal.lines) for refusal in refused)
        log.error("%s refused %d points, which are kept in %s: %s", name, count, path, cause)
        self.refused, self._refused_for = self.refused + count, cause
        await asyncio.to_thread(store.add, REFUSED, count)
