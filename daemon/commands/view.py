"""rigwatch view"""

import sys
from typing import Annotated

from typer import Exit, Option

from rigwatch.daemon.commands.options import given
from rigwatch.daemon.commands.recording_flags import RecordingFlags, with_recording_flags


@with_recording_flags
def view(
    flags: RecordingFlags,
    listen: Annotated[
        str | None, Option(metavar="HOST:PORT", help="The page's address; a free port by default.")
    ] = None,
    page_token: Annotated[
        str | None, Option(envvar="RIGWATCH_TOKEN", help="The page's token; needed off loopback.")
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in a browser, on a desktop.")] = True,
) -> None:
    """Open the page's plots on recordings, until Ctrl-C."""
    import asyncio
    import signal
    from functools import partial

    from rigwatch.daemon.commands.batch import Batch
    from rigwatch.daemon.config.loader import from_flags
    from rigwatch.daemon.config.web import WebTable
    from rigwatch.daemon.web.gathering import Samples
    from rigwatch.daemon.web.report import reading_warnings
    from rigwatch.daemon.web.server import serve
    from rigwatch.daemon.web.viewer import Viewer

    keys = given(listen=listen or "127.0.0.1:0", token=page_token)
    table = from_flags(WebTable, keys, {"listen": "--listen", "": "--page-token"})
    batch, samples = Batch(flags), Samples()
    with reading_warnings() as warnings:
        batch.analyze(None, samples.see, samples.glimpse)
    if not samples.kept:
        raise Exit(2)

    async def until_stopped() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        viewer = partial(Viewer, samples.kept, batch.problems + warnings, batch.units)
        async with serve(table, viewer, "view.html", rationed=False) as url:
            print(f"The plots are at {url}\nCtrl-C stops it.", file=sys.stderr)
            if browser:
                _open(url)
            await stop.wait()

    asyncio.run(until_stopped())
    if batch.problems:
        raise Exit(2)


def _open(url: str) -> None:
    """With no desktop, a text browser would take over the terminal."""
    import os
    import threading
    import webbrowser

    if sys.stderr.isatty() and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
