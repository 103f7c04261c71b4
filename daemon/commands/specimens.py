"""rigwatch test start, end, amend and list; rigwatch reset and note"""

import sys
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from rigwatch.daemon.commands.actions import By, MachineName, Note, send
from rigwatch.daemon.commands.arguments import author, storable
from rigwatch.daemon.commands.options import ConfigFile, Json
from rigwatch.daemon.commands.results import AnyMachine, machines_of, report
from rigwatch.drivers.errors import InputError

Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A condition of the test. May be repeated."),
]
Failed = Annotated[bool, Option("--failed", help="The specimen failed.")]
Suspended = Annotated[bool, Option("--suspended", help="It was taken out unfailed.")]
Hours = Annotated[float | None, Option(help="Its life, if that is not the running hours counted.")]

test = Typer(
    help="Endurance tests of named specimens.", no_args_is_help=True, rich_markup_mode=None
)


@test.command()
def start(
    config_file: ConfigFile,
    name: Annotated[str, Argument(help="The specimen's name, such as run-5.")],
    settings: Settings = None,
    bearings: Annotated[
        list[str] | None,
        Option("--bearing", help="The specimen is only this bearing. May be repeated."),
    ] = None,
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """Start a test. Hours, baselines, alarms and any stop request start afresh."""
    conditions = _conditions(settings or [])
    _make_store(config_file)
    send(
        "start_test",
        config_file,
        machine,
        storable(name),
        note,
        by,
        conditions=conditions,
        bearings=tuple(map(storable, bearings or ())),
    )


@test.command()
def end(
    config_file: ConfigFile,
    name: Annotated[str | None, Argument(help="If given, it must be the running test's.")] = None,
    failed: Failed = False,
    suspended: Suspended = False,
    reason: Annotated[
        str, Option("--reason", "--note", help="Why; by default the stop request that stands.")
    ] = "",
    hours: Hours = None,
    now: Annotated[bool, Option("--now", help="Do not wait for a folder's last files.")] = False,
    machine: MachineName = None,
    by: By = None,
) -> None:
    """End the running test. Its summary and trends are kept for good."""
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.live.backlog import await_backlog
    from rigwatch.daemon.live.requests import choose_machine

    if failed == suspended:
        raise InputError("give one of --failed and --suspended")
    if not now:
        config = load_config(config_file, outputs=False)
        await_backlog(config, choose_machine(config, machine))
    target = name and storable(name)
    send("end_test", config_file, machine, target, reason, by, hours=hours, failed=failed)


@test.command()
def amend(
    config_file: ConfigFile,
    name: Annotated[str, Argument(help="Any test that has ended.")],
    failed: Failed = False,
    suspended: Suspended = False,
    reason: Annotated[str, Option("--reason", "--note", help="Why it ended.")] = "",
    hours: Hours = None,
    settings: Settings = None,
    machine: AnyMachine = None,
    by: By = None,
) -> None:
    """Correct an ended test's result, life, reason or conditions. Its log keeps the old ones."""
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.records.plain import one_line
    from rigwatch.daemon.store import specimens
    from rigwatch.models.alarms.events import Stamp
    from rigwatch.models.monitor.specimens import amend_test

    if failed and suspended:
        raise InputError("give only one of --failed and --suspended")
    folder = load_config(config_file, outputs=False).state_dir
    ended, *others = specimens.named_tests(folder, [storable(name)], machine)
    if others:
        raise InputError(f'--machine: missing. Several machines have a test "{ended.name}"')
    stamp = Stamp(ended.machine, datetime.now(UTC), storable(reason), author(by))
    result = failed if failed or suspended else None
    amended, record = amend_test(ended, result, hours, _conditions(settings or []), stamp)
    specimens.amend(folder, amended, record)
    print(one_line(record.message))


@test.command("list")
def list_tests(config_file: ConfigFile, machine: AnyMachine = None, json: Json = False) -> None:
    """List the tests, oldest first."""
    from rigwatch.daemon.commands.display import console, number, table
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.records.plain import one_line
    from rigwatch.daemon.store.specimens import stored_tests, summary_of

    config = load_config(config_file, outputs=False)
    machines_of(config, machine)
    tests = stored_tests(config.state_dir, machine)
    if json:
        from pydantic_core import to_json

        sys.stdout.buffer.writelines(to_json(summary_of(each)) + b"\n" for each in tests)
        return
    headers = ("Test", "Machine", "Started", "Conditions", "Result", "Why", "Hours", "Revolutions")
    grid = table(*headers, text_columns=6)
    for each in tests:
        conditions = ", ".join(f"{key}={value}" for key, value in each.conditions.items())
        started = f"{each.started:%Y-%m-%d %H:%M}Z"
        words = (each.name, each.machine, started, conditions, each.result, each.reason)
        turns = f"{each.revolutions:,.0f}" if each.revolutions else "-"
        grid.add_row(*map(one_line, words), number(each.life_h, 4), turns)
    console.print(grid if tests else "No tests.")


test.command()(report)


def reset(
    config_file: ConfigFile, machine: MachineName = None, note: Note = "", by: By = None
) -> None:
    """End a stop request. It comes back if its criterion is met again."""
    send("reset_stop", config_file, machine, None, note, by)


def note(
    config_file: ConfigFile,
    text: Annotated[str, Argument(help="Such as: regreased, 5 g.")],
    machine: MachineName = None,
    by: By = None,
) -> None:
    """Record something that was done or seen, in the history and in the running test."""
    _make_store(config_file)
    send("note", config_file, machine, None, text, by)


def _conditions(settings: list[str]) -> dict[str, str]:
    conditions: dict[str, str] = {}
    for setting in map(storable, settings):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f'--set: "{setting}" is not KEY=VALUE, such as load_n=3500')
        if key in conditions:
            raise InputError(f'--set: "{key}" is given twice')
        conditions[key] = value
    return conditions


def _make_store(config_file: Path) -> None:
    """So that the first test can be started before the daemon is."""
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.store.database import FILE_NAME, StoreBusyError, exclusive
    from rigwatch.daemon.store.outbox import Store

    folder = load_config(config_file, outputs=False).state_dir
    with suppress(StoreBusyError), exclusive(folder):
        if not (folder / FILE_NAME).exists():
            Store(folder).close()
