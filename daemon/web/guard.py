"""Who may ask, how fast, and what a browser may do with the answer."""

import asyncio
import hmac
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from rigwatch.daemon.config.web import is_loopback
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.errors import ModelError

log = logging.getLogger(__name__)
Result = TypeVar("Result")

# A hundred requests a second serve dozens of pages, and take a few percent of the event loop.
_TURN_S = 0.01
# Plots and history get this share of one core, and may save up enough to open a page at once.
_CPU_SHARE, _SAVED_CPU_S = 0.25, 2.0
# A longer queue would only give late answers.
_MOST_WAITING = 16


def safety_headers() -> dict[str, str]:
    return {
        "Content-Security-Policy": (
            "default-src 'none'; script-src 'self'; "
            # plotly adds style elements and attributes, which differ in each of its releases.
            # A style runs nothing, and the rest of this policy lets it reach no other host.
            "style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self'; "
            "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        ),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "same-origin",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Cache-Control": "no-cache",
    }


def guard(token: str | None) -> Middleware:
    """Requests take turns, refused ones too. Every error is JSON."""
    turn = asyncio.Lock()

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        async with turn:
            await asyncio.sleep(_TURN_S)
        try:
            _admit(request, token)
            return await handler(request)
        except web.HTTPError as error:
            kept = {k: v for k, v in error.headers.items() if not k.startswith("Content-")}
            return web.json_response({"error": error.text}, status=error.status, headers=kept)
        except (InputError, ModelError) as error:
            return web.json_response({"error": str(error)}, status=400)
        except ConnectionError:
            raise
        except Exception:
            log.exception("the page could not answer a request")
            raise

    return middleware


def _admit(request: web.Request, token: str | None) -> None:
    """A token is never a cookie, so a browser cannot be made to send it for another site."""
    if token is None:
        host = request.host
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not is_loopback(name):
            raise web.HTTPForbidden(text="with no token set, use localhost or 127.0.0.1")
    elif request.path.startswith("/api/"):
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not (
            given.isascii() and hmac.compare_digest(given, token)
        ):
            raise web.HTTPUnauthorized(
                text="send the token as `Authorization: Bearer TOKEN`",
                headers={"WWW-Authenticate": "Bearer"},
            )
    if request.method == "POST":
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        own = origin is None or origin.partition("://")[2] == request.host
        if not (site == "same-origin" if site else own):
            raise web.HTTPForbidden(text="actions are not taken from other sites")
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="send `Content-Type: application/json`")


class Worker:
    """One thread for heavy answers. If `rationed`, it rests once it has had its share of CPU."""

    def __init__(self, *, rationed: bool = True) -> None:
        self._share = _CPU_SHARE if rationed else 1.0
        self._thread = ThreadPoolExecutor(1, "page")
        self._quick = ThreadPoolExecutor(1, "page-quick")
        self._turn, self._waiting = asyncio.Lock(), 0
        self._paid_until_s = 0.0

    async def run(self, job: Callable[[], Result], *, begun: bool = False) -> Result:
        """The rest of an answer that has `begun` is never refused."""
        if self._waiting >= _MOST_WAITING and not begun:
            raise web.HTTPServiceUnavailable(text="busy; try again", headers={"Retry-After": "2"})
        self._waiting += 1
        try:
            async with self._turn:
                await asyncio.sleep(max(self._paid_until_s - time.monotonic(), 0))
                return await asyncio.wrap_future(self._thread.submit(self._charged, job))
        finally:
            self._waiting -= 1

    async def glance(self, job: Callable[[], Result]) -> Result:
        """For a job that only waits for a lock. The loop's own threads are left to the daemon."""
        return await asyncio.wrap_future(self._quick.submit(job))

    def close(self) -> None:
        for thread in (self._thread, self._quick):
            thread.shutdown(wait=False, cancel_futures=True)

    def _charged(self, job: Callable[[], Result]) -> Result:
        from_s = max(self._paid_until_s, time.monotonic() - _SAVED_CPU_S / self._share)
        cpu_s = time.thread_time()
        try:
            return job()
        finally:
            self._paid_until_s = from_s + (time.thread_time() - cpu_s) / self._share
