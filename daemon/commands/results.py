"""rigwatch test report, and rigwatch export"""

import codecs
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rigwatch.daemon.commands.arguments import parsed_time
from rigwatch.daemon.commands.options import ConfigFile
from rigwatch.daemon.commands.output_file import check_suffix, whole_file
from rigwatch.drivers.errors import InputError, suggest

if TYPE_CHECKING:
    from rigwatch.daemon.config.root import Config

AnyMachine = Annotated[str | None, Option("--machine", help="Only this machine's.")]


def report(
    config_file: ConfigFile,
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="The tests; all by default.")
    ] = None,
    output: Annotated[Path, Option("--output", "-o", help="The file.")] = Path("tests.html"),
    machine: AnyMachine = None,
) -> None:
    """Write one file that compares tests against their running hours."""
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.store.specimens import named_tests
    from rigwatch.daemon.web.comparison import comparison_report

    check_suffix("--output", output, ".html", ".htm")
    config = load_config(config_file, outputs=False)
    machines_of(config, machine)
    tests = named_tests(config.state_dir, names or (), machine)
    with whole_file("--output", output) as stream:
        stream.write(comparison_report(config.state_dir, tests, config.shown_units()).encode())
    print(f"The report is in {output}", file=sys.stderr)


def export(
    config_file: ConfigFile,
    tests: Annotated[
        list[str] | None, Option("--test", metavar="NAME", help="Only this test. May be repeated.")
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="Such as 2026-03-01T08:00, in UTC.")
    ] = None,
    stop: Annotated[str | None, Option("--to", metavar="TIME", help="Up to this time.")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .csv or .parquet file; else CSV is printed.")
    ] = None,
    machine: AnyMachine = None,
) -> None:
    """Write the stored history as a table, with hours, values and defect levels."""
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.store.specimens import named_tests
    from rigwatch.daemon.web.history_table import Table, span_rows, specimen_rows

    span_s = (
        -math.inf if start is None else parsed_time("--from", start).timestamp(),
        math.inf if stop is None else parsed_time("--to", stop).timestamp(),
    )
    if span_s[0] > span_s[1]:
        raise InputError("--to: it is before --from")
    if output:
        check_suffix("--output", output, ".csv", ".parquet")
    config = load_config(config_file, outputs=False)
    folder, machines = config.state_dir, machines_of(config, machine)
    if tests:
        chosen = named_tests(folder, tests, machine)
        table = Table(row for test in chosen for row in specimen_rows(folder, test, *span_s))
    else:
        table = Table(row for name in machines for row in span_rows(folder, name, *span_s))
    if output is None:
        sys.stdout.buffer.writelines(table.csv())
    else:
        with whole_file("--output", output) as stream:
            if output.suffix.lower() == ".parquet":
                table.write_parquet(stream)
            else:
                # Without the mark, Excel reads the names in a local code page.
                stream.write(codecs.BOM_UTF8)
                stream.writelines(table.csv())
        print(f"{output}: {table.count} rows", file=sys.stderr)
    if not table.count:
        print("Nothing is stored for that test or span.", file=sys.stderr)


def machines_of(config: "Config", machine: str | None) -> list[str]:
    """The config's, or else the one named, which may have left the config."""
    from rigwatch.daemon.store.history import machine_names

    known = list(dict.fromkeys([*config.machine, *machine_names(config.state_dir)]))
    if machine not in (None, *known):
        raise InputError(f'--machine: no machine "{machine}". {suggest(machine or "", known)}')
    return [machine] if machine else list(config.machine)
