"""The benchmark's targets, on bearings that were run to failure."""

from dataclasses import asdict

import numpy as np
import pytest

from benchmarks.life import last_48_h, learning_set, with_past_lives, worn_figures
from benchmarks.life_prior import learn, left_out
from benchmarks.life_runs import femto_runs, ims_run
from rigwatch.models.life.experience import PUBLIC_RUNS

FIRST, LAST, EVERY = 40, 30, 8


def thinned(snapshots):
    """The first snapshots set the healthy level, and most runs wear only in the last."""
    return [*snapshots[:FIRST], *snapshots[FIRST:-LAST:EVERY], *snapshots[-LAST:]]


@pytest.fixture(scope="module")
def runs(data):
    return [*femto_runs(data, thinned), ims_run(data)]


@pytest.fixture(scope="module")
def experiences(runs):
    return left_out(runs)


def test_once_worn_a_run_left_out_of_the_fit_gets_an_honest_interval(runs, experiences):
    figures = worn_figures([run.forecast(e) for run, e in zip(runs, experiences, strict=True)])
    each_once = {name: values[1] for name, values in figures.items()}
    # Thinning drops most of the windows that are missed, so the loss bounds the width here.
    assert each_once["held"] >= 0.75
    assert each_once["too_long"] <= 0.12
    assert each_once["loss"] <= 0.35


def test_the_shipped_prior_is_what_the_runs_teach(runs):
    learned, shipped = asdict(learn(runs)), asdict(PUBLIC_RUNS)
    # Thinning moves this one, which is fitted to windows and not to whole runs.
    assert learned.pop("time_share") == pytest.approx(shipped.pop("time_share"), rel=0.4)
    assert learned == pytest.approx(shipped, rel=0.15)


def test_an_alarm_stands_for_the_last_two_minutes_in_ten_runs_of_eleven(runs):
    assert len(runs) == 11
    assert sum(max(run.leads_h().values(), default=0) >= 2 / 60 for run in runs) >= 10


def test_femto_lives_from_past_ones_are_honest_and_beat_the_simple_rules(runs, experiences):
    forecasts, losses = zip(*with_past_lives(*learning_set(runs, experiences)), strict=True)
    assert 0.7 <= np.concatenate([forecast.held for forecast in forecasts]).mean() <= 0.9
    ours, weibull, exponential = np.vstack(losses).mean(axis=0)
    assert ours < min(0.7 * weibull, exponential)


def test_ims_gives_a_life_to_plan_on_for_the_failing_bearing_alone(runs):
    run = runs[-1]
    forecast = run.forecast()
    held, near = last_48_h(forecast)
    assert held >= 0.7
    assert near >= 0.5
    assert 24 < run.leads_h()["remaining_life"] < 76
    assert forecast.worn.true_h[0] == pytest.approx(70, abs=6)
    reported = [report.life["bearing_1"].p50_h for report in run.reports[:-1] if report.life]
    assert reported == list(forecast.worn.left_h[:, 1])
    assert {name for report in run.reports for name in report.life} == {"bearing_1"}
    alarms = [alarm for report in run.reports for alarm in report.alarms]
    assert {a.component for a in alarms if a.kind == "remaining_life"} == {"bearing_1"}
