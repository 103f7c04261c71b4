"""Every sink. A new one is one file and one line here."""

from collections.abc import Iterator

from rigwatch.daemon.config.root import Config
from rigwatch.daemon.sinks.sink import Sink


def configured_sinks(config: Config, *, as_node: bool) -> Iterator[Sink]:
    """Only the daemon speaks `as_node`: a replay must not mark it offline, nor alert staff."""
    if config.mqtt:
        from rigwatch.daemon.sinks.mqtt import MqttSink

        bearings = {name: tuple(table.bearing) for name, table in config.machine.items()}
        yield MqttSink(config.mqtt, config.node, bearings, config.state_dir if as_node else None)
    if config.influxdb:
        from rigwatch.daemon.sinks.influx import InfluxSink

        yield InfluxSink(config.influxdb, config.node)
    if as_node:
        yield from notice_sinks(config)


def notice_sinks(config: Config) -> Iterator[Sink]:
    from rigwatch.daemon.sinks.notices.sink import NoticeSink

    tags = {name: table.tags for name, table in config.machine.items() if table.tags}
    for name, table in config.notice.items():
        if table.events:
            from rigwatch.daemon.sinks.notices.webhook import WebhookSink

            yield WebhookSink(name, table, config.node, tags)
        else:
            yield NoticeSink(name, table, config.node, config.state_dir, config.shown_units(), tags)
