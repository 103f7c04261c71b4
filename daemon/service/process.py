"""The daemon as a process: its lock, its signals, its servers, and what it tells systemd."""

import asyncio
import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, closing, suppress
from typing import TYPE_CHECKING

from rigwatch.daemon.allocator import keep_freed_memory
from rigwatch.daemon.config.modbus import modbus_units
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.config.web import WebTable
from rigwatch.daemon.live.pipeline import Pipeline, running
from rigwatch.daemon.records.status import Status
from rigwatch.daemon.service import systemd
from rigwatch.daemon.service.reload import REFUSED, answering
from rigwatch.daemon.sinks.groups import ungrouped
from rigwatch.daemon.store.database import exclusive
from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.errors import InputError
from rigwatch.models.monitor.state import Outcome

if TYPE_CHECKING:
    from rigwatch.daemon.modbus.server import ModbusServer

log = logging.getLogger(__name__)

_TICK_S = 0.5
_STATUS_EVERY_S = 10.0
# systemd is promised an exit within 5 s. The store is safe however the process ends.
_EXIT_WITHIN_S = 4.0
# An action from the command line holds the lock for a moment.
_LOCK_PATIENCE_S = 2.0


def serve(
    config: Config,
    observe: Callable[[Outcome], None],
    *,
    reload: Callable[[], Config] | None = None,
    reloaded: Callable[[Config], None] = lambda config: None,
    duration_s: float | None = None,
) -> None:
    """Returns after SIGTERM or SIGINT, or once the duration is over.

    SIGHUP calls `reload` for a new config, and `reloaded` sees it unless it is refused.
    """
    keep_freed_memory()
    service = _Service(reload, reloaded, duration_s)
    with (
        exclusive(config.state_dir, _LOCK_PATIENCE_S),
        closing(Store(config.state_dir)) as store,
        ungrouped(InputError),
    ):
        asyncio.run(service.run(config, store, observe))
    if not service.hung:
        service.deadline.cancel()


def _leave() -> None:
    """Python cannot end a thread, and would wait for a hung one for ever."""
    log.warning("stopping without waiting any longer; what is unsent stays in the store")
    os._exit(0)


class _Service:
    def __init__(
        self,
        reload: Callable[[], Config] | None,
        reloaded: Callable[[Config], None],
        duration_s: float | None,
    ) -> None:
        self._load, self._reloaded, self._duration_s = reload, reloaded, duration_s
        self._page = AsyncExitStack()
        self._shown: WebTable | None = None
        self._modbus: ModbusServer | None = None
        self._hangup = asyncio.Event()
        self._askers: list[asyncio.Future[str | None]] = []
        self._refusal: str | None = None
        self.deadline = threading.Timer(_EXIT_WITHIN_S, _leave)
        self.deadline.daemon = True
        self.hung = False

    async def run(self, config: Config, store: Store, observe: Callable[[Outcome], None]) -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        loop.add_signal_handler(signal.SIGTERM, stop.set)
        loop.add_signal_handler(signal.SIGINT, stop.set)
        loop.add_signal_handler(signal.SIGHUP, self._hangup.set if self._load else stop.set)
        async with running(config, store, observe) as pipeline, self._page, answering(self._ask):
            await self._show(config.web, pipeline)
            await self._serve_modbus(config, pipeline)
            if self._duration_s is not None:
                loop.call_later(self._duration_s, stop.set)
            gc.freeze()  # a full collection over all that was imported would hold a report up
            systemd.notify(READY=1, STATUS=pipeline.status().line())
            async with asyncio.TaskGroup() as tasks:
                reloading = tasks.create_task(self._reloads(pipeline))
                turning = tasks.create_task(self._turn(pipeline, stop))
                await stop.wait()
                self.deadline.start()
                systemd.notify(STOPPING=1)
                reloading.cancel()
                await asyncio.wait([turning], timeout=_TICK_S)
                turning.cancel()
            if self._modbus:
                await self._modbus.close()
        self.hung = any(lane.health.busy_s for lane in pipeline.lanes.values())

    async def _turn(self, pipeline: Pipeline, stop: asyncio.Event) -> None:
        """The watchdog is fed from here, so a hung loop, store or analysis starves it."""
        published_s = time.monotonic() - _STATUS_EVERY_S + 2
        while not stop.is_set():
            await pipeline.tick()
            if self._modbus:
                await self._modbus.tick()
            status = pipeline.status()
            fed = {"WATCHDOG": 1} if pipeline.turning() else {}
            systemd.notify(STATUS=self._line(status), **fed)
            if time.monotonic() - published_s >= _STATUS_EVERY_S:
                published_s = time.monotonic()
                pipeline.publish(status)
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK_S):
                    await stop.wait()

    def _line(self, status: Status) -> str:
        """A refusal shows until it is mended, since the next start would fail on it."""
        return status.line() + (f"; {REFUSED}: {self._refusal}" if self._refusal else "")

    async def _ask(self) -> str | None:
        """Is answered by a reload that begins after it, and so reads the file as it is now."""
        answer: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._askers.append(answer)
        self._hangup.set()
        return await answer

    async def _reloads(self, pipeline: Pipeline) -> None:
        while self._load and await self._hangup.wait():
            self._hangup.clear()
            askers, self._askers = self._askers, []
            systemd.notify_reloading()
            self._refusal = await self._reload(pipeline, self._load)
            systemd.notify(READY=1, STATUS=self._line(pipeline.status()))
            for asker in askers:
                asker.set_result(self._refusal)

    async def _reload(self, pipeline: Pipeline, load: Callable[[], Config]) -> str | None:
        """Why the new config is refused, if it is."""
        shown = self._shown
        try:
            config = await asyncio.to_thread(load)
            if config.state_dir != pipeline.config.state_dir:
                raise InputError("state_dir: a change needs a restart")
            await self._show(config.web, pipeline)
            await self._serve_modbus(config, pipeline)
            await pipeline.configure(config)
        except Exception as error:
            log.error("%s: %s", REFUSED, error, exc_info=not isinstance(error, InputError))
            try:
                await self._serve_modbus(pipeline.config, pipeline)
                await self._show(shown, pipeline)
            except InputError as lost:
                log.error("%s", lost)
            return str(error) or type(error).__name__
        self._reloaded(config)
        log.info("the config was reloaded")
        return None

    async def _serve_modbus(self, config: Config, pipeline: Pipeline) -> None:
        """Opens, moves or closes the Modbus server."""
        if config.modbus:
            from rigwatch.daemon.modbus.server import ModbusServer

            self._modbus = self._modbus or ModbusServer(pipeline)
            units = frozenset(modbus_units(config.machine).values())
            await self._modbus.listen(config.modbus, units)
        elif self._modbus:
            await self._modbus.close()
            self._modbus = None

    async def _show(self, table: WebTable | None, pipeline: Pipeline) -> None:
        """Opens, moves or closes the page. Its token counts by value, since a file may change."""
        if table:
            table = table.model_validate({"listen": table.listen, "token": table.access_token()})
        if table == self._shown:
            return
        self._shown = None
        await self._page.aclose()
        if table:
            from rigwatch.daemon.web.server import serve_page

            address = await self._page.enter_async_context(serve_page(table, pipeline))
            self._shown = table
            log.info("the page is at %s", address)
