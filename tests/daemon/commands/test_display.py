from contextlib import closing
from dataclasses import replace

from rigwatch.daemon.commands.display import console, report_view
from rigwatch.daemon.store.outbox import Store
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.life import Life
from tests.desk import Desk, sign
from tests.support import empty_store, folder_config, rigwatch


def test_the_life_row_gives_no_far_end_where_the_alarm_gives_none():
    report = replace(Desk().see().report, life={"front": Life(5, 72, 2400, "trend")})
    with console.capture() as shown:
        console.print(report_view(report))
    for text in (" ".join(shown.get().split()), repr(report)):
        assert "about 3 days" in text
        assert "(perhaps only 5 hours; the far end is unknown" in text


def test_an_answer_is_told_of_the_alarms_that_its_case_lists(tmp_path):
    """The vibration has fallen again, as after a restart, and the fault stands."""
    fault = sign(message="Unbalance at fan.")
    desk = (
        Desk().see(fault, sign("iso_zone", "rig"), sign("sensor_hum", "a")).see(fault, windows=20)
    )
    config = folder_config(tmp_path)
    empty_store(tmp_path)
    with closing(Store(tmp_path / "state")) as store:
        store.commit(Outcome(desk.state, desk.report, ()))
    [line] = rigwatch("acknowledge", config, fault.id).stdout.splitlines()
    assert line.endswith("warning acknowledged: Unbalance at fan.")
    assert "hum at a: over." in rigwatch("acknowledge", config, "sensor_hum-a").stdout
