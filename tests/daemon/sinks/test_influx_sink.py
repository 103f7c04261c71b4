import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.faults.influx_answers import proxy
from rigwatch.daemon.config.servers import InfluxTable
from rigwatch.daemon.sinks.influx import InfluxSink
from rigwatch.daemon.sinks.restatements import Restatements
from rigwatch.daemon.sinks.sink import SinkError
from rigwatch.daemon.store.rows import StoredReport
from tests.daemon.sinks.test_mqtt_sink import outcome


def test_a_database_is_said_to_be_created_only_where_it_was(influx, caplog):
    caplog.set_level("INFO")
    with proxy(influx) as front:
        sink = InfluxSink(InfluxTable(url=front.url), "n")
        # As InfluxDB 2 does, it answers CREATE DATABASE with 200 and creates nothing.
        front.answer = lambda body: None if body else 200
        with pytest.raises(SinkError, match=r"404.*InfluxDB 2 needs `bucket`"):
            asyncio.run(sink.probe())
        assert [status for _, status in front.requests] == [404, 200, 404]
        assert "created" not in caplog.text
        front.answer = lambda body: None
        asyncio.run(sink.probe())
        asyncio.run(sink.probe())
    assert caplog.text.count('created the database "rigwatch"') == 1


def test_what_holds_is_said_again_every_ten_minutes_and_what_is_over_is_not():
    def said(minutes, machines=("rig",)):
        lines = restatements.due(machines, start + timedelta(minutes=minutes))
        return [text.partition(",")[0] for text in lines]

    made, start, restatements = outcome(), datetime.now(UTC), Restatements()
    over = replace(made.events[0], id="over", state="normal")
    restatements.take_events([made.events[0], over], start)
    restatements.take_reports([StoredReport(1, replace(made.report, time=start), None)])
    cases = ["case"] * len(made.report.cases)
    assert said(0) == ["standing"] * 2 + cases
    assert (said(9), said(10)) == ([], ["standing", *cases])
    everything = ["standing", *cases, "summary"]
    assert (said(31), said(32), said(41)) == (everything, [], everything)
    assert said(60, ["another"]) == []
