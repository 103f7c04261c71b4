"""rigwatch import"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from rigwatch.daemon.commands.options import ConfigFile
from rigwatch.drivers.errors import InputError

if TYPE_CHECKING:
    from rigwatch.daemon.live.importing import Tally
    from rigwatch.daemon.records.units import Units
    from rigwatch.models.monitor.state import MachineState
    from rigwatch.models.report.records import Report

# Where there is no terminal for a bar, progress is told in this many lines.
_PROGRESS_LINES = 10


def import_recordings(
    config_file: ConfigFile,
    folder: Annotated[Path, Argument(help="Of past recordings, with its sub-folders.")],
    machine: Annotated[
        str | None, Option(help="Whose they are, if their paths do not say.")
    ] = None,
    sensors: Annotated[
        str | None, Option(metavar="A,B,...", help="The sensors in a file, in its order.")
    ] = None,
    pattern: Annotated[str, Option(help="Only these files, such as '**/*.wav'.")] = "**/*",
    rate: Annotated[float | None, Option(metavar="HZ", help="The sample rate.")] = None,
    unit: Annotated[str | None, Option(help="The unit: g, mg, m/s2, ...")] = None,
    scale: Annotated[float | None, Option(help="A file's value times this is in the unit.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of times that name none, such as Europe/Athens.")
    ] = None,
) -> None:
    """Take past recordings into the daemon's store, for its baselines and trends."""
    from rigwatch.daemon.allocator import keep_freed_memory
    from rigwatch.daemon.commands.display import console, event_text
    from rigwatch.daemon.commands.progress_bar import ProgressBar
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.live.importing import PassedOver, find_recordings, importing
    from rigwatch.daemon.live.requests import choose_machine
    from rigwatch.daemon.offline.attribution import Attribution
    from rigwatch.daemon.records.plain import one_line

    config, bar = load_config(config_file, outputs=False), ProgressBar("Importing")
    order = [name.strip() for name in sensors.split(",")] if sensors else []
    attribution = Attribution(config, machine and choose_machine(config, machine), order)
    given = {
        "pattern": pattern,
        "rate_hz": rate,
        "unit": unit,
        "scale": scale,
        "timezone": timezone,
    }
    flags = {key: value for key, value in given.items() if value is not None}
    passed_over = PassedOver()
    recordings = find_recordings(config, folder, attribution, flags, passed_over)
    if not recordings:
        raise InputError(f"{folder}: it holds no recording to import")
    count, units = len(recordings) + passed_over.causes.total(), config.shown_units()

    keep_freed_memory()
    with importing(config, attribution, passed_over) as importer:
        for number, recording in enumerate(bar.over(recordings), 1):
            try:
                importer.take(recording, bar.within)
            except OSError as error:
                print(f"{error}. Import again once that is mended", file=sys.stderr)
                raise Exit(1) from None
            if not (sys.stderr.isatty() or number % max(len(recordings) // _PROGRESS_LINES, 20)):
                print(f"{number} of {len(recordings)} files", file=sys.stderr)
        for name, tally in importer.tallies.items():
            state, report = importer.store.state(name), importer.store.latest_report(name)
            title, *lines = map(one_line, _summary(name, tally, state, report, units))
            console.print(title, *(f"  {line}" for line in lines), sep="\n")
            for event in tally.events:
                console.print(" ", event_text(event, units))
            for at in importer.waiting_repairs(name):
                waits = "waits for a later file, or for the daemon's start"
                console.print(f"  The bearing change of {at:%Y-%m-%d %H:%M} UTC {waits}.")
    for line in passed_over.unnamed():
        print(one_line(line), file=sys.stderr)
    if (missed := passed_over.causes.total()) == count:
        raise InputError(f"{folder}: none of the {count} files could be imported")
    console.print(f"{missed} of {count} files were passed over. No notice is sent.")


def _summary(
    name: str, tally: "Tally", state: "MachineState", report: "Report | None", units: "Units"
) -> Iterator[str]:
    span = " to ".join(f"{time:%Y-%m-%d %H:%M}" for time in tally.span or ())
    known = f"; {tally.known} were in the store already" * bool(tally.known)
    yield f"{name}: {tally.taken} files imported{f', {span} UTC' * bool(span)}{known}."
    if tally.late:
        yield f"{tally.late} are older than data in the store. They add to its trends only."
    if tally.undated:
        yield f"{tally.undated} have no time of their own, and are dated by when they were saved."
    for channel in report.channels if report and tally.taken > tally.late else ():
        if column := tally.columns.get(channel.name):
            level = channel.sensor if channel.rms_g is None else f"{channel.rms_g:.3g} g RMS"
            yield f"{channel.name} is the files' {column}. Its last reading: {level}."
    learned = {
        key for d in state.baselines for key in d.sensors if (p := d.spectrum(key)) and p.learned
    }
    if learning := [sensor for sensor in state.sensors if sensor not in learned]:
        yield f"The baseline of {', '.join(learning)} is still being learned."
    elif learned:
        yield "The baseline is learned."
    for alarm in report.alarms if report else ():
        yield f"This {alarm.level} stands: {units.message(alarm)}"
