"""Endurance tests in the store: each one's summary, trend and log, none of which is ever thinned.

The readers work from any process, whether or not the daemon runs.
"""

import sqlite3
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from pydantic import TypeAdapter

from rigwatch.daemon.records import codec
from rigwatch.daemon.store.database import DamageError, visit
from rigwatch.daemon.store.rows import UNREADABLE, pack
from rigwatch.daemon.store.states import latest_test
from rigwatch.daemon.store.trend_points import TrendPoint, crowded, merged
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.models.alarms.kinds import STOP_KIND
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.specimens import SpecimenTest

TEST, POINT = TypeAdapter(SpecimenTest), TypeAdapter(TrendPoint)
# A test's points are looked over once in this much running time.
_MERGE_EVERY_S = 128
# A live source's points are written together, at most this far apart, which spares the disk.
_GATHERED_S = 32
# A judgement of how long a recorder may take to hand a window over.
_LONGEST_DELAY = timedelta(minutes=10)
# For a row's key, and the part of its page that stays empty.
_ROW_BYTES, _PAGE_SLACK = 100, 2


@dataclass(slots=True)
class SpecimenTail:
    """What has not reached the disk yet, by the test's id.

    It has `grown` if it has had a new point since the last write.
    """

    tests: dict[str, SpecimenTest] = field(default_factory=dict)
    points: dict[str, dict[int, TrendPoint]] = field(default_factory=dict)
    log: list[tuple[str, str, float, bytes]] = field(default_factory=list)
    grown: bool = False

    def stage(self, outcome: Outcome) -> None:
        test, report = outcome.state.test, outcome.report
        events = [event for event in outcome.events if test and event.test == test.name]
        if test is None or (test.ended and not events):
            return
        self.tests[test.id] = replace(test, machine=report.machine)
        self.log += [
            (test.id, key, test.operating_h, codec.EVENT.dump_json(event))
            for event in events
            if (key := _log_key(event))
        ]
        if point := _point_of(outcome, test):
            held, self.grown = self.points.setdefault(test.id, {}), True
            earlier = held.get(point.second)
            held[point.second] = merged([earlier, point]) if earlier else point
            # While the disk is failing, they must not fill the memory.
            if len(held) % _MERGE_EVERY_S == 0:
                for run in crowded(list(held)):
                    held[run[-1]] = merged([held.pop(second) for second in run])
                self.points[test.id] = dict(sorted(held.items()))

    def split(self) -> tuple["SpecimenTail", "SpecimenTail"]:
        """What is to be written now, and what can wait: a few points, while more keep coming.

        Their test's summary waits with them, since the machine's state has it too.
        """
        later = {
            test_id: held
            for test_id, held in self.points.items()
            if self.grown and max(held) - min(held) < min(_GATHERED_S, max(held) // _GATHERED_S)
        }
        now = {test_id: held for test_id, held in self.points.items() if test_id not in later}
        due = {test_id: test for test_id, test in self.tests.items() if test_id not in later}
        waiting = {test_id: test for test_id, test in self.tests.items() if test_id in later}
        return replace(self, tests=due, points=now), SpecimenTail(waiting, later)

    def write(self, db: sqlite3.Connection) -> None:
        """Within the caller's transaction."""
        for test in self.tests.values():
            db.execute(
                "INSERT INTO tests VALUES (?, ?, ?, 0) ON CONFLICT (id) "
                "DO UPDATE SET machine = excluded.machine, summary = excluded.summary",
                (test.id, test.machine, TEST.dump_json(test)),
            )
        db.executemany("INSERT OR IGNORE INTO test_log VALUES (?, ?, ?, ?)", self.log)
        for test_id, points in self.points.items():
            _add_points(db, test_id, list(points.values()))


def kept_bytes(db: sqlite3.Connection) -> int:
    """About what the tests take. It does not count towards the store's cap."""
    return int(_PAGE_SLACK * db.execute("SELECT total(size_bytes) FROM tests").fetchone()[0])


def stored_tests(folder: Path, machine: str | None = None) -> list[SpecimenTest]:
    """Oldest first. An ended test has `failed`, `life_h` and its `conditions`."""
    with visit(folder) as db:
        # A store of an earlier format has had no tests.
        if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'tests'").fetchall():
            return []
        rows = db.execute("SELECT machine, summary FROM tests").fetchall()
        tests = [
            replace(_up_to_date(db, name, TEST.validate_json(summary)), machine=name)
            for name, summary in rows
        ]
    return sorted((t for t in tests if machine in (None, t.machine)), key=lambda t: t.started)


def named_tests(folder: Path, names: Sequence[str], machine: str | None) -> list[SpecimenTest]:
    """In the order of the names, or all with none. Two machines may each have a test of a name."""
    tests = stored_tests(folder, machine)
    known = list(dict.fromkeys(test.name for test in tests))
    if not tests:
        raise InputError("there has been no test yet. Begin one with `rigwatch test start`")
    for name in (name for name in names if name not in known):
        raise InputError(f'no test "{name}". {suggest(name, known)}')
    return [test for name in dict.fromkeys(names or known) for test in tests if test.name == name]


def summary_of(test: SpecimenTest) -> dict[str, object]:
    """As the command line and the API give it."""
    return {**TEST.dump_python(test), "result": test.result, "life_h": test.life_h}


def amend(folder: Path, test: SpecimenTest, record: Event) -> None:
    """Replaces an ended test's summary, which the daemon no longer writes, and logs the record."""
    entry = (test.id, record.event_id, test.operating_h, codec.EVENT.dump_json(record))
    with visit(folder) as db, db:
        db.execute("UPDATE tests SET summary = ? WHERE id = ?", (TEST.dump_json(test), test.id))
        db.execute("INSERT INTO test_log VALUES (?, ?, ?, ?)", entry)


def trend_of(folder: Path, test: SpecimenTest) -> list[TrendPoint]:
    with visit(folder) as db:
        query = "SELECT point FROM test_points WHERE test = ? ORDER BY second"
        rows = db.execute(query, (test.id,)).fetchall()
    return [unpacked_point(blob) for (blob,) in rows]


def log_of(folder: Path, test: SpecimenTest) -> list[tuple[float, Event]]:
    """Each with the test's hours: what people did, and each alarm's first rise to each level."""
    with visit(folder) as db:
        query = "SELECT test_h, event FROM test_log WHERE test = ? ORDER BY rowid"
        rows = db.execute(query, (test.id,)).fetchall()
    return [(test_h, codec.EVENT.validate_json(text)) for test_h, text in rows]


def _up_to_date(db: sqlite3.Connection, machine: str, test: SpecimenTest) -> SpecimenTest:
    """The summary of a running test is written less often than its machine's state."""
    latest = None if test.ended else latest_test(db, machine)
    return latest if latest and latest.id == test.id else test


def _point_of(outcome: Outcome, test: SpecimenTest) -> TrendPoint | None:
    """A standstill adds nothing to the trend, which goes by the running hours."""
    report = outcome.report
    if report.state != "running" or report.test_h is None:
        return None
    if not outcome.amended:
        # A file that has waited comes with the readings of now, which are not those of its hour.
        if report.time >= test.started:
            latest = report.time + _LONGEST_DELAY
            own = {k: v for k, v in report.values.items() if not v.time or v.time <= latest}
            report = replace(report, values=own)
        return TrendPoint.of(report, outcome.survey)
    point = TrendPoint.between_windows(report)
    return point if point.ranges else None


def _log_key(event: Event) -> str | None:
    """Only the first event with a key is kept, so an alarm that chatters takes no more room."""
    if event.level is None or (event.kind == STOP_KIND and event.change == "raised"):
        return event.event_id
    return f"{event.id} {event.level}" if event.change in ("raised", "escalated") else None


def _add_points(db: sqlite3.Connection, test_id: str, points: list[TrendPoint]) -> None:
    query = "SELECT max(second) FROM test_points WHERE test = ?"
    [last] = db.execute(query, (test_id,)).fetchone()
    grown_bytes = sum(_put(db, test_id, point.second, point.second, [point]) for point in points)
    if (last or 0) // _MERGE_EVERY_S != points[-1].second // _MERGE_EVERY_S:
        query = "SELECT second FROM test_points WHERE test = ? ORDER BY second"
        for run in crowded([second for (second,) in db.execute(query, (test_id,))]):
            grown_bytes += _put(db, test_id, run[0], run[-1], [])
    db.execute("UPDATE tests SET size_bytes = size_bytes + ? WHERE id = ?", (grown_bytes, test_id))


def _put(db: sqlite3.Connection, test_id: str, first: int, last: int, new: list[TrendPoint]) -> int:
    """Makes one point of the stored ones in a span and the `new`. Returns the bytes gained."""
    span, where = (test_id, first, last), "WHERE test = ? AND second BETWEEN ? AND ?"
    query = f"SELECT point FROM test_points {where} ORDER BY second"
    old = [blob for (blob,) in db.execute(query, span)]
    try:
        points = [*map(unpacked_point, old), *new]
    except UNREADABLE as error:
        raise DamageError(f"a test's trend cannot be read: {error}") from None
    blob = pack(
        POINT.dump_json(merged(points) if old else points[0], exclude_defaults=True), tight=True
    )
    db.execute(f"DELETE FROM test_points {where}", span)
    db.execute("INSERT INTO test_points VALUES (?, ?, ?)", (test_id, last, blob))
    return len(blob) + _ROW_BYTES - sum(len(each) + _ROW_BYTES for each in old)


def unpacked_point(blob: bytes) -> TrendPoint:
    return POINT.validate_json(zlib.decompress(blob))
