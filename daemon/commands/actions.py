"""rigwatch alarms, acknowledge, shelve, unshelve, close, relearn and change-bearing"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from rigwatch.daemon.commands.arguments import author, past_time, storable
from rigwatch.daemon.commands.options import ConfigFile, Json
from rigwatch.drivers.errors import InputError

if TYPE_CHECKING:
    from rigwatch.daemon.records.units import Units
    from rigwatch.models.monitor.actions import ActionKind
    from rigwatch.models.report.alarms import Case, Event, Verdict

MachineName = Annotated[str | None, Option("--machine", help="Needed if the config has several.")]
AlarmId = Annotated[
    str, Argument(metavar="CASE", help="Its id or any of its alarms', as `rigwatch alarms` lists.")
]
Note = Annotated[str, Option(help="What was found or done; kept in the history.")]
By = Annotated[str | None, Option(help="Who did it; the user's name by default.")]


def alarms(
    config_file: ConfigFile,
    machine: MachineName = None,
    history: Annotated[bool, Option("--history", help="List past events instead.")] = False,
    json: Json = False,
) -> None:
    """List the cases that stand or wait to be acknowledged, each with its alarms."""
    from rigwatch.daemon.commands.display import console, event_text
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.live.requests import choose_machine
    from rigwatch.daemon.records import codec
    from rigwatch.daemon.store.history import recent_events

    config = load_config(config_file, outputs=False)
    names = [choose_machine(config, machine)] if machine else list(config.machine)
    events = recent_events(config.state_dir, machine, -1)[::-1]
    latest = [e for e in {(e.machine, e.id): e for e in events}.values() if e.machine in names]
    if json:
        for event in events if history else (e for e in latest if e.state != "normal"):
            sys.stdout.buffer.write(codec.EVENT.dump_json(event) + b"\n")
    elif history:
        units = config.shown_units()
        console.print(
            *[event_text(e, units) for e in events] if events else ["No alarms."], sep="\n"
        )
    else:
        _show_present(config.state_dir, names, latest, config.shown_units())


def _show_present(
    state_dir: Path, machines: list[str], latest: "list[Event]", units: "Units"
) -> None:
    """As the page has it: an alarm's reading may have moved since its last event."""
    from rigwatch.daemon.commands.display import console
    from rigwatch.daemon.records.plain import one_line
    from rigwatch.daemon.records.verdicts import follow_ups, repair_results, verdict_words
    from rigwatch.daemon.store.history import stored
    from rigwatch.models.monitor.casework import cases_of

    lines, notes = [], []
    for name in machines:
        state, report = stored(state_dir, name)
        cases = cases_of(state, report)
        lines += [line for case in cases if case.alarms for line in _lines(name, case, units)]
        results = repair_results([e for e in latest if e.machine == name], cases, report)
        verdicts = verdict_words(state.verdicts)
        own = [*follow_ups(name, state, cases), *map(units.message, results)]
        notes += [f"{name}: {note}" for note in own + [f"Verdicts: {verdicts}."] * bool(verdicts)]
    for line in [*(lines or ["No alarms."]), *notes]:
        console.print(one_line(line))


def _lines(machine: str, case: "Case", units: "Units") -> Iterator[str]:
    yield f"{case.level.upper()} {machine}: {case.title}"
    until = f" until {case.shelved_until:%Y-%m-%d %H:%M}Z" if case.shelved_until else ""
    yield f"  Case {case.id}, {case.state}{until}, since {case.since:%Y-%m-%d %H:%M}Z"
    if case.news:
        yield f"  {case.news}"
    if case.stands:
        yield f"  {case.deadline}. {case.advice}"
    for alarm in case.alarms:
        yield f"  - {alarm.id} ({alarm.level}): {units.message(alarm)}"
    for note in (each for each in case.notes if each.text):
        yield f"  Note, {note.time:%Y-%m-%d %H:%M}Z{f' by {note.by}' * bool(note.by)}: {note.text}"
    yield ""


def acknowledge(
    config_file: ConfigFile,
    alarm: AlarmId,
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """Acknowledge a case. It asks again if it gets worse."""
    send("acknowledge", config_file, machine, alarm, note, by)


def shelve(
    config_file: ConfigFile,
    alarm: AlarmId,
    hours: Annotated[float, Option(help="For how long.")],
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """Silence a case for a time, unless it gets worse."""
    send("shelve", config_file, machine, alarm, note, by, hours=hours)


def unshelve(
    config_file: ConfigFile,
    alarm: AlarmId,
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """End a shelf early."""
    send("unshelve", config_file, machine, alarm, note, by)


def close(
    config_file: ConfigFile,
    alarm: AlarmId,
    repaired: Annotated[
        bool, Option("--repaired", help="It was mended. The next running windows check that.")
    ] = False,
    false_alarm: Annotated[
        bool, Option("--false-alarm", help="Nothing was wrong. Only stronger evidence counts now.")
    ] = False,
    normal: Annotated[
        bool, Option("--normal", help="It is meant to run like this. The baseline learns it.")
    ] = False,
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """End a case with a verdict. A trip ends only as repaired, on a machine that stands still."""
    flags: dict[Verdict, bool] = {
        "repaired": repaired,
        "false_alarm": false_alarm,
        "normal": normal,
    }
    given = [verdict for verdict, chosen in flags.items() if chosen]
    if len(given) != 1:
        raise InputError("give one verdict: --repaired, --false-alarm or --normal")
    send("close", config_file, machine, alarm, note, by, verdict=given[0])
    if repaired:
        print("`rigwatch alarms` and the page will give the result.")


def relearn(
    config_file: ConfigFile,
    sensor: Annotated[str | None, Option(help="Only this sensor's.")] = None,
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """Learn a machine's baseline anew, from its next running windows."""
    send("relearn", config_file, machine, sensor, note, by)


def change_bearing(
    config_file: ConfigFile,
    bearing: Annotated[str, Argument(help="Its name in the config.")],
    failed: Annotated[
        bool | None, Option("--failed/--removed-early", help="How the old one ended.")
    ] = None,
    at: Annotated[str | None, Option(metavar="TIME", help="When, if it is past. In UTC.")] = None,
    machine: MachineName = None,
    note: Note = "",
    by: By = None,
) -> None:
    """Record a new bearing. Its baseline and life start again, and the old run is remembered."""
    if failed is None:
        raise InputError("give --failed or --removed-early: it tells the next estimate of life")
    send("change_bearing", config_file, machine, bearing, note, by, failed=failed, at=at)


def send(
    kind: "ActionKind",
    config_file: Path,
    machine: str | None,
    target: str | None,
    note: str,
    by: str | None,
    *,
    hours: float | None = None,
    failed: bool | None = None,
    verdict: "Verdict | None" = None,
    conditions: dict[str, str] | None = None,
    bearings: tuple[str, ...] = (),
    at: str | None = None,
) -> None:
    from rigwatch.daemon.commands.display import console, event_text
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.live import past_repair
    from rigwatch.daemon.live.requests import choose_machine, request
    from rigwatch.models.monitor.actions import Action

    config = load_config(config_file, outputs=False)
    name = choose_machine(config, machine)
    details = (hours, failed, verdict, conditions or {}, bearings)
    action = Action(kind, name, datetime.now(UTC), target, storable(note), author(by), *details)
    if at is not None:
        when = past_time("--at", at)
        if past_repair.left_for_import(config, action := replace(action, at=when)):
            print(f"{name} has no data yet. The change is kept for `rigwatch import` or `run`.")
            return
        action = past_repair.with_hours_since(config, action, when)
    try:
        events = request(config, action)
    except TimeoutError as error:
        print(error, file=sys.stderr)
        raise Exit(1) from None
    for event in filter(_is_worth_telling, events):
        console.print(event_text(event, config.shown_units()))
    if not events:
        console.print("This was done already, and not again.")


def _is_worth_telling(event: "Event") -> bool:
    """An answer to a case that stands also reaches its cleared alarms, which it does not list."""
    answered = event.change in ("acknowledged", "shelved", "unshelved")
    return not (answered and event.state == "normal" and event.case and event.case.stands)
