"""rigwatch check"""

from typing import Annotated

from typer import Exit, Option

from rigwatch.daemon.commands.options import ConfigFile
from rigwatch.drivers.errors import InputError


def check(
    config_file: ConfigFile,
    send_test: Annotated[
        bool, Option("--send-test", help="Send a test message to each notice's recipients.")
    ] = False,
    listen_s: Annotated[
        float, Option("--listen", metavar="SECONDS", min=0, help="Wait so long for messages.")
    ] = 5.0,
) -> None:
    """Validate a config, print what it expects, and try each source and sink."""
    import asyncio

    from rigwatch.daemon.channels.feed import feeds_by_source
    from rigwatch.daemon.channels.preflight import try_sources
    from rigwatch.daemon.channels.reported import live_reported
    from rigwatch.daemon.commands.display import console
    from rigwatch.daemon.commands.expectations import expectations
    from rigwatch.daemon.commands.message_readings import message_readings
    from rigwatch.daemon.commands.readings import readings
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.sinks.registry import configured_sinks, notice_sinks
    from rigwatch.daemon.sinks.sink import SinkError
    from rigwatch.drivers.devices.mqtt.source import MqttSource
    from rigwatch.models.monitor.overall import NO_DIAGNOSIS

    config = load_config(config_file)
    if send_test and not config.notice:
        raise InputError(f"{config_file}: --send-test needs a [notice.NAME] table")
    trials = try_sources(config_file, config)
    console.print(f"{config_file} is valid.")
    shown: set[str] = set()
    for name, feeds in feeds_by_source(config).items():
        for feed in (
            each for each in feeds if trials[name].sample or each.machine.name not in shown
        ):
            shown.add(feed.machine.name)
            console.print(*expectations(feed, trials[name].sample, config.shown_units()), sep="\n")
    for name in (name for name, table in config.machine.items() if not table.has_waveform):
        console.print(f"\nMachine {name}: {NO_DIAGNOSIS}.")
    console.print()
    failed = False
    for name, trial in trials.items():
        if trial.problem:
            console.print(f"Source {name}: FAILED: {trial.problem}", style="red")
            failed = True
        elif block := trial.sample:
            found = [readings(feed, block) for feed in feeds_by_source(config)[name]]
            troubles = {health for each in found for health in each.troubles}
            # A level that is still falling says nothing of the scale, so nothing was checked.
            unsettled = "settling" in troubles and config.source[name].live
            verdict = "FAILED: not settled" if unsettled else "WARNING" if troubles else "ok"
            console.print(
                f"Source {name}: {verdict}, {len(block.channels)} channels at {block.rate_hz:g} Hz",
                style="red" if unsettled else "yellow" if troubles else None,
            )
            console.print(*(f"  {line}" for each in found for line in each.lines), sep="\n")
            failed |= unsettled
        elif not isinstance(config.source[name], MqttSource):
            console.print(f"Source {name}: no readable recording yet")
    for heard in message_readings(config, listen_s):
        console.print(
            f"Source {heard.name}: {heard.verdict}: {heard.text}",
            style={"FAILED": "red", "WARNING": "yellow"}.get(heard.verdict),
        )
        failed |= heard.verdict == "FAILED"

    if reported := live_reported(config):
        from rigwatch.daemon.commands.topic_readings import topic_readings

        for reading in topic_readings(config.mqtt, reported, listen_s):
            console.print(
                f"Machine {reading.reported.name}, {reading.reported.label}: "
                f"{reading.verdict}: {reading.text}",
                style={"FAILED": "red", "WARNING": "yellow"}.get(reading.verdict),
            )
            failed |= reading.verdict == "FAILED"

    notices = list(notice_sinks(config))
    for sink in [*configured_sinks(config, as_node=False), *notices]:
        try:
            if sink in notices and not send_test:
                verdict = "the URL is valid. Nothing was sent; --send-test sends a message"
            else:
                asyncio.run(sink.probe())
                verdict = "ok, a test message was sent" if sink in notices else "ok"
            console.print(f"Sink {sink.name} at {sink.address}: {verdict}")
        except SinkError as error:
            console.print(f"Sink {sink.name} at {sink.address}: FAILED: {error}", style="red")
            failed = True
    if config.modbus:
        from rigwatch.daemon.commands.modbus_map import modbus_map

        console.print(*modbus_map(config.modbus, config, trials), sep="\n")
    if failed:
        raise Exit(1)
