import asyncio
import logging
import time
from contextlib import closing
from unittest.mock import Mock

import pytest

from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.lane_health import LaneHealth
from rigwatch.daemon.service.logs import throttle_logging
from rigwatch.daemon.sinks.follower import Follower
from rigwatch.daemon.sinks.sink import SinkError
from rigwatch.daemon.store.outbox import Store
from tests.support import folder_config


@pytest.fixture
def now_s(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now_s[0])
    return now_s


def test_a_folder_that_blinks_raises_nothing_but_one_that_stays_away_does(tmp_path, now_s):
    setup, health = setup_of(load_config(folder_config(tmp_path)), "rig"), LaneHealth()
    health.of("daq").heard()

    def alarmed_at(second, failing):
        now_s[0] = second
        if failing:
            health.of("daq").failed("gone")
        return bool(health.conditions(setup, {})[0])

    assert not any(alarmed_at(second, second < 103) for second in range(100, 200))
    assert [alarmed_at(second, True) for second in (200, 204, 208, 212)] == [False] * 3 + [True]
    assert not alarmed_at(230, False)
    assert alarmed_at(3700, False)


def throttle(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [caplog.handler])
    monkeypatch.setattr(caplog.handler, "filters", [])
    throttle_logging()


def test_a_sink_that_flaps_does_not_hide_anothers_outage(tmp_path, caplog, monkeypatch):
    def fail(name):
        sink = Mock(wants="history", address="here", **{"connect.side_effect": SinkError("down")})
        sink.name = name
        follower = Follower(sink, store)
        follower.finish()
        asyncio.run(follower.run())

    throttle(caplog, monkeypatch)
    with closing(Store(tmp_path)) as store:
        for name in ["mqtt"] * 30 + ["influxdb"]:
            fail(name)
    assert caplog.messages == ["mqtt at here: down"] * 20 + ["influxdb at here: down"]


def test_a_repeated_message_is_held_back_and_then_counted(now_s, caplog, monkeypatch):
    throttle(caplog, monkeypatch)
    for second in range(602):
        now_s[0] = second
        logging.getLogger("rigwatch").warning("down for %d s", second)
    assert len(caplog.messages) == 21
    assert caplog.messages[-1] == "down for 601 s (581 more like this were not logged)"
