"""rigwatch replay"""

import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from rigwatch.daemon.commands.analyze import ReportFile
from rigwatch.daemon.commands.options import ConfigFile, Json
from rigwatch.drivers.errors import InputError


def replay(
    config_file: ConfigFile,
    json: Json = False,
    publish: Annotated[bool, Option("--publish", help="Send the results to the sinks.")] = False,
    report: ReportFile = None,
) -> None:
    """Play the folder sources' files in time order, at full speed, on fresh state."""
    import asyncio

    from rigwatch.daemon.allocator import keep_freed_memory
    from rigwatch.daemon.channels.preflight import preflight, warn_of_topics
    from rigwatch.daemon.commands.display import (
        console,
        event_text,
        print_json,
        report_view,
    )
    from rigwatch.daemon.commands.progress_bar import ProgressBar
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.offline import replay as player
    from rigwatch.daemon.offline.replay_cores import Play, playing
    from rigwatch.daemon.sinks.sink import SinkError
    from rigwatch.daemon.web.report import Histories, check_target, reading_warnings, write
    from rigwatch.models.monitor.state import Outcome
    from rigwatch.models.report.alarms import Event

    config = load_config(config_file)
    if publish and not (config.mqtt or config.influxdb):
        raise InputError(f"{config_file}: --publish needs an [mqtt] or [influxdb] table")
    preflight(config_file, config, live=False, need_units=False)
    if config.mqtt:
        warn_of_topics(config)
    entries = player.playlist(config)
    if not entries:
        raise InputError(f'{config_file}: no source of kind "folder" holds a recording')
    passed_over: list[Path] = []
    histories, units = Histories(), config.shown_units()
    if report:
        check_target(report)

    bar = ProgressBar("Replaying")

    def shown(play: Play) -> Iterator[Outcome]:
        last = {}
        events: list[Event] = []
        with reading_warnings() as warnings:
            for outcome in chain.from_iterable(map(play, bar.over(entries))):
                if json:
                    if console.is_terminal:
                        bar.hide()
                    print_json(outcome.report)
                if not outcome.report.late:
                    last[outcome.report.machine] = outcome.report
                events += outcome.events
                yield outcome
        if not json:
            played = len(entries) - len(passed_over)
            console.print(f"{played} of {len(entries)} files played; {len(events)} alarm changes.")
            console.print(*(event_text(event, units) for event in events), "", sep="\n")
            console.print(*(report_view(each, units) for each in last.values()))
        if report and last:
            left_out = [f"Left out: {path}: not readable" for path in passed_over]
            write(report, histories.dossiers(), left_out + warnings, units)

    keep_freed_memory()
    try:
        with playing(entries, passed_over, histories.see if report else None, bar.within) as play:
            if publish:
                asyncio.run(player.publish(config, shown(play)))
            else:
                for _ in shown(play):
                    pass
    except SinkError as error:
        print(error, file=sys.stderr)
        raise Exit(1) from None
    finally:
        bar.hide()
    if len(passed_over) == len(entries):
        raise InputError(f"{config_file}: none of the {len(entries)} files could be read")
