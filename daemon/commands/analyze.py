"""rigwatch analyze"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from rigwatch.daemon.commands.options import Json
from rigwatch.daemon.commands.recording_flags import RecordingFlags, with_recording_flags
from rigwatch.daemon.commands.start_up import loading

if TYPE_CHECKING:
    from rigwatch.models.monitor.state import Outcome

ReportFile = Annotated[
    Path | None,
    Option("--report", metavar="OUT.html", help="Also write a report that needs no other file."),
]


@with_recording_flags
def analyze(
    flags: RecordingFlags,
    explain: Annotated[
        bool, Option("--explain", help="Also list what was looked for, and why each fell short.")
    ] = False,
    json: Json = False,
    report: ReportFile = None,
) -> None:
    """Diagnose each recording by itself."""
    with loading():
        from rigwatch.daemon.commands.batch import Batch
        from rigwatch.daemon.commands.display import print_json, print_recording

    batch = Batch(flags)

    def show(path: Path, outcome: "Outcome") -> None:
        if json:
            print_json(outcome.report)
        else:
            print_recording(path, outcome.report, batch.units, explain=explain)

    if report:
        from rigwatch.daemon.web.report import Recordings, check_target, reading_warnings, write

        check_target(report)
        recordings = Recordings()
        with reading_warnings() as warnings:
            batch.analyze(show, recordings.see, recordings.glimpse)
        if recordings.dossiers:
            write(report, recordings.dossiers, batch.problems + warnings, batch.units)
    else:
        batch.analyze(show)
    if batch.problems:
        raise Exit(2)
