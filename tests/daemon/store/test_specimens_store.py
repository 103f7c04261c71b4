import math
import shutil
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import pytest

from rigwatch.daemon.store.database import FILE_NAME
from rigwatch.daemon.store.history import recent_events, reports_between
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.specimens import log_of, stored_tests, trend_of
from rigwatch.daemon.store.trend_points import crowded
from rigwatch.daemon.web.comparison import results_of
from rigwatch.daemon.web.history_table import specimen_rows
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.monitor.values import as_history
from rigwatch.models.report.values import Value
from tests.histories.bench import Bench
from tests.support import ROOT, folder_config, reports, rigwatch

WINDOWS, BURST = 2000, 321


@pytest.fixture
def tested(tmp_path):
    """A window a minute, whose RMS in g is the hours run. One has a burst."""
    bench = Bench().act("start_test", "a").run(1)
    [start, window] = (moment.outcome for moment in bench.moments)
    with closing(Store(tmp_path, durable=False)) as store:
        store.commit(start)
        for n in range(1, WINDOWS + 1):
            channel = replace(
                window.report.channels[0], rms_g=n / 60, peak_g=7 if n == BURST else 1
            )
            time = window.report.time + timedelta(minutes=n)
            report = replace(window.report, time=time, test_h=n / 60, channels=(channel,))
            store.commit(replace(window, report=report))
        for moment in bench.act("note", note="regreased").act("end_test", failed=True).moments[2:]:
            store.commit(moment.outcome)
    return tmp_path


def test_a_tests_summary_trend_and_log_outlast_the_thinning(tested):
    with closing(Store(tested, durable=False)) as store:
        while store.thin(1):
            pass
    assert len(list(reports_between(tested, "pump"))) < WINDOWS / 5
    [test] = stored_tests(tested)
    points = trend_of(tested, test)
    assert (test.name, test.result) == ("a", "failed")
    assert [event.change for _, event in log_of(tested, test)] == [
        *("test_started", "noted", "test_ended")
    ]
    assert sum(point.windows for point in points) == WINDOWS
    assert 512 <= len(points) < 1700
    assert [point.windows for point in points[-30:]] == [1] * 30
    for point in points:
        middle_h = point.test_h - (point.windows - 1) / 120
        assert point.sensors["s0"]["rms_g"] == pytest.approx(middle_h, rel=1e-4)
        assert point.bands_g["s0"] == pytest.approx(points[-1].bands_g["s0"], rel=0.02)
    [burst] = [point for point in points if point.sensors["s0"]["peak_g"] == 7]
    assert burst.windows > 1
    assert burst.test_h == pytest.approx(BURST / 60, abs=0.1)


def test_tests_take_no_room_from_the_history_and_outlast_a_damaged_store(tested):
    with closing(Store(tested, durable=False)) as store:
        while store.thin(500_000):
            pass
        assert store.size_bytes > 1_000_000
    assert len(list(reports_between(tested, "pump"))) > 100
    assert len(recent_events(tested)) == 3
    before = trend_of(tested, stored_tests(tested)[0])
    with closing(Store(tested, durable=False)) as store:
        store._file.start_anew(ValueError("damaged"))
    assert trend_of(tested, stored_tests(tested)[0]) == before


def test_a_thousand_hours_keep_a_bounded_number_of_points():
    seconds = []
    for first in range(0, 3_600_000, 12_800):
        seconds += range(first, first + 12_800, 1 if first > 3_580_000 else 20)
        gone = {second for run in crowded(seconds) for second in run[:-1]}
        seconds = [second for second in seconds if second not in gone]
        assert len(seconds) < 1700
    assert max(b - a for a, b in pairwise(seconds)) <= 3_600_000 / 512


def test_a_released_store_has_no_tests_and_takes_one_with_no_daemon(tmp_path):
    (tmp_path / "state").mkdir()
    shutil.copy(ROOT / "tests/golden/format-1.sqlite", tmp_path / "state" / FILE_NAME)
    config = folder_config(tmp_path)
    assert stored_tests(tmp_path / "state") == []
    rigwatch("test", "start", config, "run 1", "--set", "grease=a=b")
    [listed] = reports("test", "list", config)
    assert (listed["result"], listed["conditions"]) == ("running", {"grease": "a=b"})


def test_a_peak_that_was_read_after_the_last_window_is_in_the_trend_and_the_export(tmp_path):
    bench = Bench().act("start_test", "a").run(1)
    [start, window] = (moment.outcome for moment in bench.moments)
    with closing(Store(tmp_path, durable=False)) as store:
        store.commit(start)
        store.commit(replace(window, report=replace(window.report, values={"oil": Value(60, "K")})))
        for minutes, degrees in enumerate((55, 160, 70), 1):
            time = window.report.time + timedelta(minutes=minutes)
            report = replace(window.report, values={"oil": Value(degrees, "K", time=time)})
            look = replace(window, report=report, amended=True)
            store.commit(replace(window, report=as_history(look)))
            store.commit(look)
            store.flush()
    [test] = stored_tests(tmp_path)
    results = results_of(tmp_path, test)
    assert results.values == {"oil [K]": [60]}
    assert results.ranges == {"oil [K]": {"lowest": [55], "highest": [160]}}
    rows = list(specimen_rows(tmp_path, test, -math.inf, math.inf))
    assert [row["oil [K]"] for row in rows if row["state"] is None] == [55, 160, 70]
    assert [row.get("oil [K]") for row in rows if row["windows"]] == [None]


def test_a_file_that_has_waited_does_not_take_the_temperature_of_now(tmp_path):
    [start, window] = (moment.outcome for moment in Bench().act("start_test", "a").run(1).moments)
    values = {"oil": Value(20, "K", time=window.report.time + timedelta(hours=8))}
    with closing(Store(tmp_path, durable=False)) as store:
        store.commit(start)
        store.commit(replace(window, report=replace(window.report, values=values)))
    [point] = trend_of(tmp_path, stored_tests(tmp_path)[0])
    assert point.values == {}


def test_an_ended_test_can_be_corrected_while_the_next_one_runs(tmp_path):
    config = folder_config(tmp_path)
    rigwatch("test", "start", config, "a", "--set", "lot=1", "--set", "oil=dirty")
    rigwatch("test", "end", config, "--suspended", "--hours", "900", "--reason", "Noisy")
    rigwatch("test", "start", config, "b")
    assert "still running" in rigwatch("test", "amend", config, "b", "--failed", status=2).stderr
    rigwatch("test", "amend", config, "a", "--failed", "--hours", "90", "--set", "lot=2")
    first, second = stored_tests(tmp_path / "state")
    assert (first.result, first.life_h, first.reason) == ("failed", 90, "Noisy")
    assert (first.conditions, second.result) == ({"lot": "2", "oil": "dirty"}, "running")
    assert "It was 900 h: suspended." in log_of(tmp_path / "state", first)[-1][1].message


@pytest.mark.parametrize("ending", ["a pause", "a shutdown"])
def test_points_that_wait_to_spare_the_disk_are_not_lost(tmp_path, ending):
    [start, window] = (moment.outcome for moment in Bench().act("start_test", "a").run(1).moments)
    with closing(Store(tmp_path, durable=False)) as store:
        store.commit(start)
        for second in range(3600, 3620):
            report = replace(window.report, test_h=(second + 0.5) / 3600)
            store.commit(replace(window, report=report, events=()))
        store.flush()
        [test] = stored_tests(tmp_path)
        assert len(trend_of(tmp_path, test)) < 20
        (store.flush if ending == "a pause" else store.close)()
        assert len(trend_of(tmp_path, test)) == 20


def test_a_running_tests_hours_are_read_as_they_were_last_written_though_its_points_wait(tmp_path):
    [start, window] = (moment.outcome for moment in Bench().act("start_test", "a").run(1).moments)
    with closing(Store(tmp_path, durable=False)) as store:
        store.commit(start)
        for second in range(3600, 3620):
            test = replace(window.state.test, operating_h=second / 3600)
            report = replace(window.report, test_h=test.operating_h)
            store.commit(Outcome(replace(window.state, test=test), report, ()))
        store.flush()
        assert (stored_tests(tmp_path), len(trend_of(tmp_path, test)) < 20) == ([test], True)
