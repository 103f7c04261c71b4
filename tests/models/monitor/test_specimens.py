from datetime import UTC, datetime

import pytest

from rigwatch.models.machine.errors import ModelError
from tests.histories.bench import DAY_S, Bench, Plant


def failed_specimen(plant=None):
    bench = Bench(plant).act("start_test", "a", conditions={"grease": "dirty"}).run(16)
    bench.set(damage_db=25.0, unbalance_mm_s=20.0).run(10)
    bench.run(4, sensor="flat")
    assert {"vibration_change", "iso_zone", "sensor_flat"} <= bench.kinds
    return bench.set(speed=0).act("end_test", failed=True, note="spalled")


def test_nothing_of_one_specimen_shows_in_the_next_and_the_change_is_no_repair():
    bench = failed_specimen().run(1).wait(7200)
    first, since = bench.state.test, len(bench.moments)
    assert (first.failed, first.reason, first.conditions) == (True, "spalled", {"grease": "dirty"})
    assert 3600 * first.life_h == pytest.approx(26)
    assert first.revolutions == pytest.approx(26 * bench.plant.pump.rpm / 60, rel=0.01)

    bench.act("start_test", "b").run(2)
    bench.set(speed=1.0, damage_db=0.0, unbalance_mm_s=0.0).run(40)
    reports = [moment.outcome.report for moment in bench.moments[since:]]
    assert [r.state for r in reports[:4]] == ["no_data", "stopped", "stopped", "running"]
    assert {r.test for r in reports} == {"b"}
    assert not any(r.alarms or r.findings or r.changes or r.life for r in reports)
    assert 3600 * bench.hours == pytest.approx(3600 * bench.report.test_h) == pytest.approx(40)
    assert bench.standing == "good"
    events = [event for moment in bench.moments[since:] for event in moment.outcome.events]
    assert {(e.change, e.test) for e in events} == {("test_started", "b"), ("cleared", None)}
    assert bench.state.verdicts == {}


def test_a_louder_specimen_is_no_change_but_its_own_damage_is():
    bench = Bench().act("start_test", "a").run(20).act("end_test", failed=False)
    bench.act("start_test", "b").set(damage_db=12.0).run(20)
    assert "vibration_change" not in bench.raised
    assert "vibration_change" in bench.set(damage_db=30.0).run(12).raised


def test_a_tests_last_report_stays_its_own_and_later_hours_are_not():
    bench = Bench().act("start_test", "a").run(5).act("end_test", failed=False, hours=2.5)
    assert bench.report.test == "a"
    assert (bench.run(5).report.test, bench.report.test_h) == (None, None)
    assert (3600 * bench.state.test.operating_h, bench.state.test.life_h) == pytest.approx((5, 2.5))


def test_a_late_file_of_the_last_specimen_is_not_the_new_ones():
    bench = Bench(Plant(every_s=600.0)).act("start_test", "a").run(15).act("end_test", failed=True)
    bench.act("start_test", "b").run(3).late(1, 10 * 600.0).late(1, 1000.0)
    assert [moment.outcome.report.test for moment in bench.moments[-2:]] == [None, "b"]
    assert 3600 * bench.state.test.operating_h == pytest.approx(2 * 600 + 1)


def test_an_archives_specimens_may_have_the_same_dates():
    bench = Bench(Plant(every_s=600.0)).act("start_test", "a").run(15).act("end_test", failed=True)
    bench.wait(400 * DAY_S).act("start_test", "b")
    bench.time_s = bench.moments[1].outcome.report.time.timestamp()
    assert 3600 * bench.run(7).report.test_h == pytest.approx(6 * 600 + 1)
    assert bench.state.test.first_data < datetime.fromtimestamp(bench.time_s, UTC)


@pytest.mark.parametrize(
    ("kind", "target", "keys", "said"),
    [
        (
            "end_test",
            None,
            {"failed": True},
            'no test is running on pump. The last, "a", has ended',
        ),
        ("start_test", "a", {}, 'a test "a" already'),
        ("start_test", "", {}, "1 to 100 characters"),
        ("start_test", "b\n2", {}, "line break"),
        ("start_test", "b", {"conditions": {"load": ""}}, 'the condition "load" needs'),
        ("start_test", "b", {"bearings": ("nde",)}, 'no bearing "nde". Choose from: de'),
        ("note", None, {"note": " "}, "empty"),
        ("reset_stop", None, {}, "no stop is requested"),
    ],
)
def test_a_mistake_between_tests_is_explained(kind, target, keys, said):
    bench = Bench().act("start_test", "a").act("end_test", failed=False)
    with pytest.raises(ModelError, match=said):
        bench.act(kind, target, **keys)


@pytest.mark.parametrize(
    ("kind", "target", "keys", "said"),
    [
        ("start_test", "b", {}, '"a" is still running'),
        ("end_test", "b", {"failed": True}, 'running is "a", not "b"'),
        ("end_test", None, {}, "failed or the test was suspended"),
        ("end_test", None, {"failed": True, "hours": float("nan")}, "above 0"),
    ],
)
def test_a_mistake_during_a_test_is_explained(kind, target, keys, said):
    with pytest.raises(ModelError, match=said):
        Bench().act("start_test", "a").act(kind, target, **keys)
