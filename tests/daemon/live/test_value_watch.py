"""Values from topics through a lane and its store, on a clock that is turned by hand."""

import asyncio
import time
from contextlib import closing
from datetime import UTC, datetime
from unittest.mock import Mock

import pytest

from rigwatch.daemon.channels.reported import live_reported
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.sinks.points import report_lines
from rigwatch.daemon.store.history import reports_between
from rigwatch.daemon.store.outbox import Store
from rigwatch.models.monitor.actions import Action
from tests.support import folder_config

VALUES = """
value.oil = { topic = "oil", unit = "bar", max_age_s = 100 }
value.heat = { topic = "heat", unit = "°C", max_age_s = 100 }
stop = { blind.of = "no_data", low = { of = "oil", below = 1 } }
[mqtt]
url = "mqtt://127.0.0.1:1"
"""


class Rig:
    def __init__(self, config, store, now_s):
        self.now_s, self.store, self.outcomes = now_s, store, []
        self.lane = Lane(setup_of(config, "rig"), store, Mock(), Mock(), self.outcomes.append)
        self.lane.health.reported = live_reported(config)

    async def run(self, seconds, **payloads):
        """These are published each second. Gives whether a stop is then requested."""
        for _ in range(seconds):
            for each in (x for x in self.lane.health.reported if x.value in payloads):
                each.history.hear(payloads[each.value], self.now_s[0], retained=False)
            self.now_s[0] += 1
            await self.lane.tick()
        return self.lane.state.stop.request is not None


@pytest.fixture
def play(tmp_path, monkeypatch):
    now_s = [time.monotonic()]

    async def main(story):
        config = load_config(folder_config(tmp_path, VALUES))
        with closing(Store(tmp_path, durable=False)) as store:
            await story(Rig(config, store, now_s))

    monkeypatch.setattr(time, "monotonic", lambda: now_s[0])
    return lambda story: asyncio.run(main(story))


def test_a_value_that_is_only_held_is_stored_once(play, tmp_path):
    async def story(rig):
        await rig.run(1, oil=b"2", heat=b"40")
        await rig.run(30)
        assert len(rig.outcomes) == 1
        await rig.run(30, heat=b"40")
        lines = {line for each in rig.outcomes for line in report_lines(each.report, None)}
        assert sum("name=oil" in line for line in lines) == 1

    play(story)
    stored = [row.report.values for row in reports_between(tmp_path, "rig", between=True)]
    assert [sorted(values) for values in stored] == [["heat", "oil"], *[["heat"]] * 3]


def test_a_value_that_stops_with_the_rig_is_awaited_anew_after_a_reset(play):
    async def story(rig):
        await rig.run(1, oil=b"2")
        assert [await rig.run(95), await rig.run(15)] == [False, True]
        await rig.lane.act(Action("reset_stop", "rig", datetime.now(UTC)))
        assert [await rig.run(95), await rig.run(15)] == [False, True]

    play(story)
