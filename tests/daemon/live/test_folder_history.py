"""A folder's files through reloads and restarts: each sample once, and in order."""

import asyncio
from contextlib import closing

import numpy as np
import pytest

from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.live.pipeline import running
from rigwatch.daemon.store.history import reports_between
from rigwatch.daemon.store.outbox import Store
from tests.support import RATE_HZ, folder_config, noise, write_wav

NEW_YEAR_S = 1_704_067_200


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


def spans_s(folder):
    reports = [stored.report for stored in reports_between(folder, "rig") if stored.report.channels]
    return [(report.time.timestamp() - NEW_YEAR_S, report.duration_s) for report in reports]


def test_files_passed_over_for_a_wrong_channel_are_taken_in_order_after_a_reload(tmp_path, caplog):
    def config(channel):
        return load_config(folder_config(tmp_path, f"[machine.rig.sensor.x]\nchannel = {channel}"))

    def save(minute):
        write_wav(tmp_path / f"in/20240101T00{minute:02}00Z.wav", noise(0.1, seed=minute))

    def see(outcome):
        if outcome.report.channels and not outcome.amended:
            minutes.append(outcome.report.time.minute)

    async def mend(store):
        async with running(config(2), store, see) as pipeline:
            await until(lambda: caplog.text.count("passed over") == 3)
            save(3)
            await pipeline.configure(config(1))
            await until(lambda: 3 in minutes)

    minutes = []
    for minute in range(3):
        save(minute)
    with closing(Store(tmp_path)) as store:
        asyncio.run(mend(store))
    assert minutes == [0, 1, 2, 3]


@pytest.mark.parametrize(("before_s", "after_s"), [(1, 4), (2, 1)])
def test_a_restart_inside_a_file_with_another_window_analyses_all_the_rest(
    tmp_path, before_s, after_s
):
    async def run(window_s, enough):
        config = load_config(folder_config(tmp_path, f"window_s = {window_s}"))
        with closing(Store(tmp_path)) as store:
            async with running(config, store, lambda _: None) as pipeline:
                lane = pipeline.lanes["rig"]
                await until(lambda: lane.window and enough(lane.window))

    def end_s(window):
        return window.start_s + window.duration_s - NEW_YEAR_S

    write_wav(tmp_path / "in/20240101T000000Z.wav", noise(0.1, 120 * RATE_HZ))
    asyncio.run(run(before_s, lambda window: end_s(window) >= 20))
    assert 20 <= sum(spans_s(tmp_path)[-1]) < 110
    asyncio.run(run(after_s, lambda window: end_s(window) >= 120))
    starts_s, lengths_s = np.array(spans_s(tmp_path)).T
    assert [*starts_s, 120] == pytest.approx([0, *np.cumsum(lengths_s)])
