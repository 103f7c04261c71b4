import math
import random
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.daemon.store import database
from rigwatch.daemon.store.history import reports_between, stored
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.states import read_state, write_state
from rigwatch.models.baseline.duties import Baseline, Duty
from rigwatch.models.measure.cadence import Cadence
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.life import Usage
from rigwatch.models.report.records import Report

DUTIES = [
    Duty(600.0 * n, {'a "b" é': Baseline({"rms_g": 0.1 * n + more})}, windows=windows)
    for n in range(1, 5)
    for more, windows in ((0, 1), (0, 2), (1, 2))
]


def empty_db():
    db = sqlite3.connect(":memory:")
    db.executescript(";".join(database.MIGRATIONS))
    return closing(db)


def outcome(second, **report):
    time = datetime.fromtimestamp(second, UTC)
    return Outcome(
        MachineState(second), Report(time, "rig", None, "running", 1.0, 1.0, (), **report), ()
    )


@settings(max_examples=50, derandomize=True)
@given(st.lists(st.lists(st.sampled_from(DUTIES), unique_by=lambda duty: duty.key), max_size=6))
def test_any_run_of_states_reads_back_and_leaves_no_row_behind(history):
    before = None
    with empty_db() as db:
        for duties in history:
            state = MachineState(1.0, baselines=tuple(duties))
            write_state(db, "rig", state, 1, before)
            before = state
            assert read_state(db, "rig") == state
            assert db.execute("SELECT count(*) FROM duties").fetchone() == (2 * len(duties),)


def test_a_window_that_teaches_no_baseline_writes_only_two_small_rows():
    before = MachineState(1.0, baselines=tuple(DUTIES[::3]))
    met = replace(before.baselines[2], windows=9)
    after = MachineState(2.0, baselines=(met, *before.baselines[:2], before.baselines[3]))
    with empty_db() as db:
        write_state(db, "rig", before, 1, None)
        changes = db.total_changes
        write_state(db, "rig", after, 2, before)
        assert (db.total_changes - changes, read_state(db, "rig")) == (2, after)


def test_a_state_with_an_infinity_reads_back():
    state = MachineState(1.0, cadences={"daq": Cadence(-math.inf, 1.0)})
    with empty_db() as db:
        write_state(db, "rig", state, 1, None)
        assert read_state(db, "rig") == state


def test_a_baseline_that_changes_a_little_keeps_the_size_of_its_row():
    def size_bytes(seed):
        normal = {f"line {n}": random.Random(f"{seed} {n}").random() for n in range(300)}
        state = MachineState(1.0, baselines=(Duty(600.0, {"a": Baseline(normal)}),))
        write_state(db, "rig", state, 1, None)
        assert read_state(db, "rig") == state
        return db.execute("SELECT max(length(content)) FROM duties").fetchone()

    with empty_db() as db:
        assert len(set(map(size_bytes, range(20)))) <= 2


def test_reports_with_no_news_are_written_in_eights_and_a_history_gets_only_those(tmp_path):
    with closing(Store(tmp_path)) as store:
        for second in range(1, 13):
            store.commit(outcome(second))
        assert stored(tmp_path, "rig")[0].time_s == 9
        assert [len(store.reports_after(0, 99, written=each)) for each in (True, False)] == [9, 12]
    assert stored(tmp_path, "rig")[0].time_s == 12


def test_a_late_report_takes_its_place_in_the_history_and_is_never_the_latest(tmp_path):
    present = outcome(5000)
    with closing(Store(tmp_path)) as store:
        store.commit(present)
        store.commit(replace(outcome(100, late=True, usage={"b": Usage(9.0)}), state=present.state))
        assert store.latest_report("rig") == present.report
    assert stored(tmp_path, "rig") == (present.state, present.report)
    assert [(row.report.late, row.report.usage) for row in reports_between(tmp_path, "rig")] == [
        (True, {}),
        (False, {}),
    ]
