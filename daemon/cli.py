"""The `rigwatch` command. Exit status: 0 when it ran, 2 for bad input, 1 for any other failure."""

import io
import os
import sys
from typing import Annotated

import typer

from rigwatch.daemon.commands import (
    actions,
    analyze,
    backup,
    bearing,
    check,
    demo,
    devices,
    importing,
    init,
    life,
    replay,
    results,
    run,
    specimens,
    view,
    weibull,
)
from rigwatch.daemon.records.plain import lines
from rigwatch.daemon.service.logs import start_logging
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.errors import ModelError

app = typer.Typer(
    help="Vibration monitoring: what is wrong with a machine, where, and how long it has left.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
COMMANDS = (
    demo.demo,
    init.init,
    check.check,
    run.run,
    analyze.analyze,
    view.view,
    replay.replay,
    actions.alarms,
    actions.acknowledge,
    actions.shelve,
    actions.unshelve,
    actions.close,
    actions.relearn,
    actions.change_bearing,
    specimens.reset,
    specimens.note,
    results.export,
    backup.backup,
    bearing.bearing,
    life.life,
    weibull.weibull,
    devices.devices,
)
for command in COMMANDS:
    app.command()(command)
app.command("import")(importing.import_recordings)
app.add_typer(specimens.test, name="test")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rigwatch {version('rigwatch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    start_logging()


def main() -> None:
    # Our products are small, and idle BLAS threads spin: they would triple the CPU that it takes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for plugins, of which we use none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="rigwatch")
    except (InputError, ModelError) as error:
        print(*lines(str(error)), sep="\n", file=sys.stderr)
        sys.exit(2)
    except ChildProcessError as error:
        print(*lines(str(error)), sep="\n", file=sys.stderr)
        sys.exit(1)
