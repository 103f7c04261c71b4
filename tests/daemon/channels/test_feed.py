import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.block import Block, Channel


def ramp(first, count, unit="g", **keywords):
    """At 100 Hz, with each sample's index as its value."""
    samples = np.arange(first, first + count, dtype=np.float32)[None]
    return Block(first / 100, 100, (Channel(1, "x", unit),), samples, **keywords)


@given(st.lists(st.tuples(st.integers(1, 250), st.booleans()), max_size=20))
def test_windows_keep_their_samples_time_and_never_span_a_gap(blocks):
    feed, first, unbroken, expected, windows = Feed("m", MachineTable()), 0, 0, 0, []
    for count, follows in blocks:
        first, unbroken = (first, unbroken) if follows else (first + 17, 0)
        windows += feed.stream_windows(ramp(first, count, follows=follows))
        expected += (unbroken + count) // 100 - unbroken // 100
        first, unbroken = first + count, unbroken + count
    assert len(windows) == expected
    for window in windows:
        assert list(window.samples_g[0]) == [round(window.start_s * 100) + i for i in range(100)]


@pytest.mark.parametrize(("count", "lengths"), [(70, [70]), (200, [100, 100]), (270, [100, 170])])
def test_every_sample_of_a_file_is_in_one_window(count, lengths):
    windows = Feed("m", MachineTable()).file_windows(ramp(0, count, file="f"))
    assert [window.samples_g.shape[1] for window in windows] == lengths


def test_samples_are_turned_into_g():
    window = Feed("m", MachineTable()).whole(ramp(0, 100, "m/s2", file="f"))
    assert window.samples_g[0, 98] == pytest.approx(98 / 9.80665)


@pytest.mark.parametrize(("count", "due_s"), [(30, 0.7), (100, 1.0), (299, 0.01)])
def test_a_feed_tells_how_much_more_completes_a_window(count, due_s):
    feed = Feed("m", MachineTable())
    list(feed.stream_windows(ramp(0, count)))
    assert feed.due_s == pytest.approx(due_s)
