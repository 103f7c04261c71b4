import logging
import math
import random
import resource
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from rigwatch.daemon.live.store_health import StoreHealth
from rigwatch.daemon.store import database
from rigwatch.daemon.store.outbox import DAMAGED, DROPPED, Store
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.drivers.errors import InputError
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report
from tests.desk import Desk, sign
from tests.servers import eventually

CAP_BYTES = 1_000_000


def outcome(second, event=False):
    """About 600 bytes once it is packed."""
    time, filler = datetime.fromtimestamp(second, UTC), random.Random(second).randbytes(450).hex()
    report = Report(time, "rig", filler, "running", 2400.0, 1.0, ())
    raised = Event(
        f"{second}", time, "rig", "raised", "a", "k", "c", "alarm", "active", time, "", ""
    )
    return Outcome(MachineState(time_s=second), report, (raised,) * event)


def filled(folder, count, *, sent=False, files=False):
    store = Store(folder, durable=False)
    store.serve(["rig"], {"reports": ["influxdb"], "events": ["influxdb"]})
    for second in range(count):
        bookmark = Bookmark(f"{second:040}", 1, True) if files else None
        store.commit(outcome(second, event=second % 100 == 0), bookmark)
    store.flush()
    if sent:
        store.advance("influxdb", "reports")
    return store


def thin(store):
    while store.thin(CAP_BYTES):
        pass


def seconds(store):
    return [int(row.report.time.timestamp()) for row in store.reports_after(0, 100_000)]


def alarms(store, stands=False):
    return [condition.kind for condition in StoreHealth(store).conditions(lambda kind: stands)]


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    logging.disable()
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        logging.disable(logging.NOTSET)


def spoil_a_page(folder):
    """One in the middle of the reports."""
    path = folder / database.FILE_NAME
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        [blob] = db.execute("SELECT report FROM reports WHERE id = 500").fetchone()
    with path.open("r+b") as file:
        file.seek(file.read().index(blob) // 4096 * 4096)
        file.write(bytes(4096))


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    filled(tmp_path, 1).close()
    with closing(sqlite3.connect(tmp_path / database.FILE_NAME)) as db:
        db.execute("PRAGMA user_version = 999")
    before = (tmp_path / database.FILE_NAME).read_bytes()
    with pytest.raises(InputError, match=r"format 999.*Upgrade"):
        Store(tmp_path)
    assert (tmp_path / database.FILE_NAME).read_bytes() == before


def test_a_migration_is_all_or_nothing_and_keeps_a_copy(tmp_path, monkeypatch):
    filled(tmp_path, 3).close()
    released, new = database.MIGRATIONS, "CREATE TABLE more (x)"
    monkeypatch.setattr(database, "MIGRATIONS", (*released, f"{new}; SELECT nonsense"))
    with pytest.raises(InputError, match="nonsense"):
        Store(tmp_path)
    monkeypatch.setattr(database, "MIGRATIONS", (*released, new))
    with closing(Store(tmp_path)) as store:
        assert seconds(store) == [0, 1, 2]
    with closing(sqlite3.connect(tmp_path / f"rigwatch.sqlite.format-{len(released)}")) as copy:
        assert copy.execute("PRAGMA user_version").fetchone() == (len(released),)
        assert copy.execute("SELECT count(*) FROM reports").fetchone() == (3,)


@pytest.mark.parametrize("running", [False, True])
def test_a_bad_page_costs_only_its_own_rows_and_those_are_counted(tmp_path, running):
    filled(tmp_path, 1000).close()
    if running:
        store = filled(tmp_path, 0)
    spoil_a_page(tmp_path)
    if not running:
        store = filled(tmp_path, 0)
    kept = seconds(store)
    store.commit(outcome(1000))
    store.thin(10 * CAP_BYTES)
    assert 950 < len(kept) == 1000 - store.count(DROPPED) < 1000
    assert len(store.events_after(0, 100)) == 10
    store.close()
    with closing(Store(tmp_path)) as store:
        assert (store.state("rig").time_s, store.count(DAMAGED)) == (1000, 1)
        assert alarms(store) == ["store_damaged", "data_dropped"]
    assert len(list(tmp_path.glob("damaged-*.sqlite"))) == 1


def test_a_store_that_was_cut_short_keeps_its_state_and_early_history(tmp_path):
    filled(tmp_path, 1000).close()
    path = tmp_path / database.FILE_NAME
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 8192 * 4096])
    with closing(Store(tmp_path)) as store:
        assert store.state("rig").time_s == 999
        assert len(seconds(store)) > 400
        store.commit(outcome(1000))
        assert seconds(store)[-1] == 1000
        assert "store_damaged" in alarms(store)


@pytest.mark.parametrize(
    "spoiling",
    [
        "PRAGMA user_version = 0",
        "ALTER TABLE files RENAME finished TO fXnished",
        "DROP TABLE inbox",
        "UPDATE reports SET machine = CAST(x'f26967' AS TEXT) WHERE id = 2",
        "UPDATE events SET subject = CAST(x'f2' AS TEXT)",
        "PRAGMA writable_schema = ON; "
        "UPDATE sqlite_master SET sql = 'CREATE ' || x'f2' WHERE name = 'reports_by_grade'",
    ],
)
def test_damage_that_sqlite_does_not_call_corruption_is_mended_too(tmp_path, spoiling):
    filled(tmp_path, 3).close()
    with closing(sqlite3.connect(tmp_path / database.FILE_NAME)) as db:
        db.executescript(spoiling)
    with closing(Store(tmp_path)) as store:
        assert seconds(store) == [0, 1, 2]
        assert (store.state("rig").time_s, alarms(store)) == (2, ["store_damaged"])


def test_an_emptied_store_is_not_taken_for_a_new_one_and_its_journal_is_kept(tmp_path):
    (tmp_path / database.FILE_NAME).touch()
    (tmp_path / f"{database.FILE_NAME}-wal").write_text("journal")
    with closing(Store(tmp_path)) as store:
        assert alarms(store) == ["store_damaged"]
    assert [path.read_text() for path in tmp_path.glob("damaged-*-wal")] == ["journal"]


def test_a_store_that_is_deleted_while_in_use_is_made_again_with_its_state(tmp_path):
    with closing(filled(tmp_path, 10)) as store:
        for path in tmp_path.iterdir():
            path.unlink()
        thin(store)
        store.commit(outcome(10))
    with closing(Store(tmp_path)) as store:
        assert (store.state("rig").time_s, seconds(store)) == (10, [9, 10])
        assert (alarms(store), store.dropped_unsent) == (["store_damaged", "data_dropped"], 9)


def test_a_store_that_could_not_be_made_is_not_called_damaged_later(tmp_path):
    with full_disk(), pytest.raises(InputError):
        Store(tmp_path)
    with closing(Store(tmp_path)) as store:
        assert alarms(store) == []


@pytest.mark.parametrize("running", [False, True])
def test_damage_found_on_a_full_disk_is_mended_once_there_is_room(tmp_path, running):
    filled(tmp_path, 1000).close()
    if running:
        store = filled(tmp_path, 0)
    spoil_a_page(tmp_path)
    with full_disk():
        with pytest.raises((InputError, sqlite3.Error)):
            seconds(store) if running else Store(tmp_path)
        if running:
            store.commit(outcome(1000, event=True))
            assert len(store.events_after(10, 100)) == 1
    with closing(store if running else Store(tmp_path)) as store:
        assert len(seconds(store)) > 950
        assert "store_damaged" in alarms(store)
        assert store.state("rig").time_s == 999 + running


def test_a_report_that_cannot_be_read_back_blocks_nothing(tmp_path):
    odd = outcome(1)
    with closing(filled(tmp_path, 1)) as store:
        store.commit(replace(odd, report=replace(odd.report, duration_s=math.nan)))
        assert store.latest_reports() == []
        store.commit(outcome(2))
        assert store.reports_after(1, 1)[0].report == outcome(2).report
        assert (store.count(DROPPED), store.count(DAMAGED)) == (1, 0)


def test_a_late_report_is_stored_with_neither_the_alarms_nor_the_cases_of_today(tmp_path):
    desk = Desk().see(sign())
    late = replace(desk.report, time=datetime(2020, 1, 1, tzinfo=UTC), late=True)
    with closing(Store(tmp_path)) as store:
        for report in (desk.report, late):
            store.commit(Outcome(desk.state, report, ()))
        found = [(len(r.report.alarms), len(r.report.cases)) for r in store.reports_after(0, 9)]
    assert found == [(1, 1), (0, 0)]


def test_old_history_grows_coarser_under_the_cap_and_events_stay(tmp_path):
    with closing(filled(tmp_path, 5000, sent=True)) as store:
        assert (tmp_path / "rigwatch.sqlite-wal").stat().st_size < 8.4e6
        thin(store)
        kept = seconds(store)
        assert set(kept) >= {*range(0, 5000, 600), *range(4000, 5000, 10), *range(4800, 5000)}
        assert len(store.events_after(0, 100)) == 50
        assert alarms(store) == []
    assert 0.7 < (tmp_path / database.FILE_NAME).stat().st_size / CAP_BYTES < 1.02


def test_what_is_dropped_unsent_is_counted_and_told_once_even_after_a_crash(tmp_path):
    with closing(filled(tmp_path, 3000)) as store:
        thin(store)
        with closing(Store(tmp_path)) as after_crash:
            assert after_crash.dropped_unsent == 3000 - len(seconds(store)) > 0
            assert alarms(after_crash, stands=True) == ["data_dropped"]
            assert alarms(after_crash) == []


def test_the_list_of_files_is_bounded_and_a_forgotten_file_is_not_taken_again(tmp_path):
    with closing(filled(tmp_path, 3000, sent=True, files=True)) as store:
        thin(store)
    with closing(Store(tmp_path)) as store:
        listed = [store.bookmark("rig", f"{second:040}").finished for second in range(3000)]
        assert 100 < sum(listed) <= 500
        assert listed == [not store.forgets("rig", second) for second in range(3000)]
        assert not store.forgets("pump", 0)


def test_the_journal_shrinks_again_after_a_long_reader(tmp_path):
    with closing(filled(tmp_path, 1)) as store:
        with database.visit(tmp_path) as db:
            db.executescript("BEGIN; SELECT * FROM reports")
            for second in range(1000):
                store.commit(outcome(second, event=True))
        journal = tmp_path / "rigwatch.sqlite-wal"
        assert journal.stat().st_size > 10e6
        for second in range(3):
            store.commit(outcome(second, event=True))
        assert journal.stat().st_size < 8.4e6


def test_a_store_opens_on_a_full_disk_and_catches_up_once_there_is_room(tmp_path):
    filled(tmp_path, 2).close()
    with full_disk():
        store = Store(tmp_path)
        store.commit(outcome(2, event=True))
        seen = seconds(store), alarms(store)
    assert seen == ([0, 1, 2], ["store_failing"])
    store.flush()
    with closing(store), database.visit(tmp_path) as db:
        assert db.execute("SELECT count(*) FROM reports").fetchone() == (3,)


def test_an_action_that_makes_no_sense_is_discarded(tmp_path, caplog):
    with closing(Store(tmp_path)) as store, database.visit(tmp_path) as db:
        with db:
            db.execute("""INSERT INTO inbox VALUES (NULL, '{"kind": "from the future"}')""")
        assert store.inbox() == store.inbox() == []
    assert [record.levelno for record in caplog.records] == [logging.WARNING]


def test_commits_that_wait_together_share_a_transaction_and_return_once_it_is_written(tmp_path):
    def commit(second):
        store.commit(outcome(second, event=True))
        with database.visit(tmp_path) as db:
            return db.execute("SELECT 1 FROM reports WHERE time_s = ?", (second,)).fetchall()

    statements = []
    with closing(Store(tmp_path)) as store, ThreadPoolExecutor(5) as threads:
        store._file.db.set_trace_callback(statements.append)
        with store._lock:
            found = threads.map(commit, range(5))
            eventually(lambda: len(store._arrivals) == 5)
        assert list(found) == [[(1,)]] * 5
    assert statements.count("COMMIT") == 1
