"""The web server."""

import asyncio
import errno
import logging
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing
from functools import partial

from aiohttp import web

from rigwatch.daemon.config.listen import why_not_listening
from rigwatch.daemon.config.web import WebTable
from rigwatch.daemon.live.pipeline import Pipeline
from rigwatch.daemon.web.api import Api
from rigwatch.daemon.web.assets import STATIC, plotly_script
from rigwatch.daemon.web.guard import Worker, guard, safety_headers
from rigwatch.daemon.web.viewer import Viewer
from rigwatch.drivers.errors import InputError

# Room for the longest note and name, with every character escaped.
_MOST_BODY_BYTES = 64 * 1024
# Far under the usual 1024 open files, which the store and the sources need too.
_MOST_CONNECTIONS = 128
_SHUTDOWN_S = 0.2


def serve_page(table: WebTable, pipeline: Pipeline) -> AbstractAsyncContextManager[str]:
    """The daemon's."""
    return serve(table, partial(Api, pipeline), "index.html", rationed=True)


@asynccontextmanager
async def serve(
    table: WebTable, api: Callable[[Worker], Api | Viewer], index: str, *, rationed: bool
) -> AsyncIterator[str]:
    """Yields the page's address. Raises InputError if it cannot listen."""
    with closing(Worker(rationed=rationed)) as worker, _listen(table) as listener:
        runner = web.AppRunner(
            _application(table, api(worker), index),
            access_log=None,
            # aiohttp would log the text of a malformed request, which may hold the token.
            logger=logging.Logger("unheard", logging.CRITICAL + 1),
            shutdown_timeout=_SHUTDOWN_S,
            auto_decompress=False,
        )
        await runner.setup()

        def connect() -> asyncio.Protocol:
            """The oldest connection makes room, so that stalled ones lock nobody out."""
            assert runner.server is not None
            transports = [c.transport for c in runner.server.connections if c.transport]
            for transport in transports[:-_MOST_CONNECTIONS]:
                transport.abort()
            return runner.server()

        server = await asyncio.get_running_loop().create_server(connect, sock=listener)
        host = socket.gethostname() if table.host in ("0.0.0.0", "::") else table.host
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        finally:
            server.close()
            await runner.cleanup()


def _application(table: WebTable, api: Api | Viewer, index: str) -> web.Application:
    files = {path.name: path for path in (*STATIC.iterdir(), plotly_script())}
    headers = safety_headers()

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(headers)

    async def file(request: web.Request) -> web.FileResponse:
        if path := files.get(request.match_info.get("name", index)):
            return web.FileResponse(path)
        raise web.HTTPNotFound

    app = web.Application(
        middlewares=[guard(table.access_token())], client_max_size=_MOST_BODY_BYTES
    )
    app.on_response_prepare.append(add_headers)
    app.add_routes([web.get("/", file), web.get("/static/{name}", file), *api.routes()])
    return app


def _listen(table: WebTable) -> socket.socket:
    try:
        try:
            return socket.create_server((table.host, table.port), family=table.family)
        except OSError as error:
            if not (table.or_any_port and error.errno == errno.EADDRINUSE):
                raise
            return socket.create_server((table.host, 0), family=table.family)
    except OSError as error:
        raise InputError(
            f"the page cannot listen on {table.listen}: {why_not_listening(error)}. "
            "Choose another address (`listen` in [web], or --listen)"
        ) from None
