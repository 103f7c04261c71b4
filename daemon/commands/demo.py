"""rigwatch demo"""

import itertools
import sys
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Option

from rigwatch.daemon.commands.options import Json, given

# Into a pipe or a log, a whole table every second would bury the events.
_PRINT_EVERY_WINDOWS = 10


def demo(
    mqtt: Annotated[str | None, Option(metavar="URL", help="Publish to this broker.")] = None,
    influxdb: Annotated[str | None, Option(metavar="URL", help="Write to this InfluxDB.")] = None,
    database: Annotated[str | None, Option(help="The 1.x database; rigwatch by default.")] = None,
    org: Annotated[str | None, Option(help="The 2.x organisation.")] = None,
    bucket: Annotated[str | None, Option(help="The 2.x bucket.")] = None,
    token: Annotated[str | None, Option(envvar="INFLUX_TOKEN", help="The 2.x token.")] = None,
    listen: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="The page's address; 127.0.0.1:8321, or a free port."),
    ] = None,
    page_token: Annotated[
        str | None, Option(envvar="RIGWATCH_TOKEN", help="The page's token; needed off loopback.")
    ] = None,
    duration: Annotated[float | None, Option(min=0, help="Stop after this many seconds.")] = None,
    json: Json = False,
) -> None:
    """Watch a simulated rig wear out its front bearing. Needs no server or hardware."""
    from rich.live import Live

    from rigwatch.daemon.commands.display import console, event_text, print_json, report_view
    from rigwatch.daemon.config.loader import from_flags
    from rigwatch.daemon.config.root import Config
    from rigwatch.daemon.config.toml_file import read_toml
    from rigwatch.daemon.config.web import AnyPortWebTable, WebTable
    from rigwatch.daemon.service.process import serve
    from rigwatch.models.monitor.state import Outcome
    from rigwatch.models.report.records import Report

    live, windows = Live(console=console, auto_refresh=False), itertools.count()
    latest: Report | None = None

    def observe(outcome: Outcome) -> None:
        nonlocal latest
        latest = outcome.report
        if json:
            print_json(outcome.report)
        else:
            show(outcome)

    def show(outcome: Outcome) -> None:
        for event in outcome.events:
            console.print(event_text(event))
        view = report_view(outcome.report, evidence=False)
        if console.is_terminal:
            live.update(view, refresh=True)
        elif next(windows) % _PRINT_EVERY_WINDOWS == 0:
            console.print(view)

    page = from_flags(
        WebTable if listen else AnyPortWebTable,
        given(listen=listen, token=page_token),
        {"listen": "--listen", "": "--page-token"},
    )
    with tempfile.TemporaryDirectory(prefix="rigwatch-demo-") as state_dir:
        tables = read_toml(Path(__file__).with_suffix(".toml")) | given(
            state_dir=state_dir,
            web=page,
            mqtt=mqtt and {"url": mqtt},
            influxdb=influxdb
            and given(url=influxdb, database=database, org=org, bucket=bucket, token=token),
        )
        config = from_flags(Config, tables, {"mqtt": "--mqtt", "influxdb": "--influxdb"})
        print("A simulated rig. Its front bearing starts to fail after 15 s.", file=sys.stderr)
        print("At 100 °C, after 3 minutes, it asks for a stop. Ctrl-C ends it.\n", file=sys.stderr)
        with nullcontext() if json else live:
            serve(config, observe, duration_s=duration)
    if config.influxdb and latest:
        import asyncio

        from rigwatch.daemon.sinks.influx import InfluxSink

        asyncio.run(InfluxSink(config.influxdb, config.node).retire(latest))
