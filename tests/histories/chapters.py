"""What may happen to a pump. Each chapter makes sense after any other, so a story can be cut.

A new feature adds a chapter here, and draws it in `draw.py`.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import cycle, islice

import numpy as np

from rigwatch.models.alarms.kinds import of_machine
from tests.histories.bench import DAY_S, TRIP_MM_S
from tests.support import START_S

SPEEDS, LOADS = (0.5, 1.1), (0.25, 1.0)


@dataclass(frozen=True)
class Steady:
    windows: int

    def play(self, bench):
        bench.run(self.windows)


@dataclass(frozen=True)
class Move:
    """To another speed and load, creeping through the first `over` of the windows."""

    windows: int
    speed: float
    load: float
    over: int = 1

    def play(self, bench):
        bench.move(self.over, speed=self.speed, load=self.load).run(self.windows - self.over)


@dataclass(frozen=True)
class Wander:
    """By random steps of about these shares of the full speed and load."""

    windows: int
    speed: float
    load: float
    seed: int = 0

    def play(self, bench):
        for speed, load in np.random.default_rng(self.seed).normal(size=(self.windows, 2)):
            bench.set(
                speed=float(np.clip(bench.now.speed + self.speed * speed, *SPEEDS)),
                load=float(np.clip(bench.now.load + self.load * load, *LOADS)),
            ).run()


@dataclass(frozen=True)
class Stop:
    """So many `times`, each with a short run after it. `unseen_s` of it gives no window."""

    windows: int
    times: int = 1
    unseen_s: float = 0.0

    def play(self, bench):
        speed = bench.now.speed
        for _ in range(self.times):
            bench.set(speed=0).run(self.windows)
            if self.unseen_s:
                bench.wait(self.unseen_s)
            bench.set(speed=speed).run(2)


@dataclass(frozen=True)
class Damage:
    """It steps in, or grows through the first `over` of the windows while speed and load creep."""

    windows: int
    rise_db: float
    speed: float | None = None
    load: float | None = None
    over: int = 1

    def play(self, bench):
        speed, load = self.speed or bench.now.speed, self.load or bench.now.load
        rise_db = max(self.rise_db, bench.now.damage_db)
        bench.move(self.over, damage_db=rise_db, speed=speed, load=load)
        bench.run(self.windows - self.over)


@dataclass(frozen=True)
class Wear:
    """Damage that grows to 12 dB while the pump wanders, and then stays."""

    wander: Wander

    def play(self, bench):
        for number in range(self.wander.windows):
            rise_db = 12 * (number + 1) / self.wander.windows
            bench.set(damage_db=max(rise_db, bench.now.damage_db))
            replace(self.wander, windows=1, seed=100 * self.wander.seed + number).play(bench)
        bench.run(12)


@dataclass(frozen=True)
class Misalignment:
    windows: int
    mm_s: float

    def play(self, bench):
        bench.set(second_mm_s=self.mm_s).run(self.windows)


@dataclass(frozen=True)
class Unbalance:
    windows: int
    mm_s: float

    def play(self, bench):
        bench.set(unbalance_mm_s=self.mm_s).run(self.windows)


@dataclass(frozen=True)
class Shaking:
    """At twice the trip level where the `pattern` has a 1. The speed may be said to be 0."""

    windows: int
    pattern: str = "1"
    says_stopped: bool = False

    def play(self, bench):
        before_mm_s = bench.now.unbalance_mm_s
        for mark in islice(cycle(self.pattern), self.windows):
            loud = mark == "1"
            bench.set(unbalance_mm_s=2 * TRIP_MM_S if loud else before_mm_s)
            bench.run(says_rpm=0.0 if loud and self.says_stopped else None)
        bench.set(unbalance_mm_s=before_mm_s)


@dataclass(frozen=True)
class Repair:
    """It is `recorded` as "repaired", as a "new bearing" at once or "later", or not at all."""

    windows: int
    recorded: str | None = None
    works: bool = True

    def play(self, bench):
        speed = bench.now.speed
        bench.set(speed=0).run().set(speed=speed)
        if self.works:
            bench.set(damage_db=0.0, unbalance_mm_s=0.0, second_mm_s=0.0)
        if self.recorded == "repaired":
            _close(bench, "repaired")
        elif self.recorded == "later":
            start_s = bench.time_s
            hours = (bench.run(6).time_s - start_s) / 3600
            at = datetime.fromtimestamp(start_s, UTC)
            bench.act("change_bearing", "de", failed=True, at=at, hours=hours)
        elif self.recorded:
            bench.act("change_bearing", "de", failed=True, request_id=str(len(bench.moments)))
        bench.run(self.windows)


@dataclass(frozen=True)
class Answer:
    """Someone answers the first alarm: "acknowledge", "shelve", "false_alarm" or "normal"."""

    how: str

    def play(self, bench):
        if self.how in ("false_alarm", "normal"):
            _close(bench, self.how)
        elif bench.report and bench.report.alarms:
            bench.act(self.how, bench.report.alarms[0].id, hours=1.0)


@dataclass(frozen=True)
class BadSensor:
    windows: int
    pattern: tuple[str | None, ...]

    def play(self, bench):
        for problem in islice(cycle(self.pattern), self.windows):
            bench.run(sensor=problem)


@dataclass(frozen=True)
class Glitch:
    """A `knock`, a load that reads an error `code`, or a load that is `missing` for a while."""

    what: str

    def play(self, bench):
        if self.what == "missing":
            bench.run(8, load_missing=True)
        else:
            bench.run(knock=self.what == "knock", says_load={"code": 32767.0}.get(self.what))
        bench.run(3)


@dataclass(frozen=True)
class OldFiles:
    """From so many `days` before the first window."""

    files: int
    days: float

    def play(self, bench):
        if bench.report:
            bench.late(self.files, bench.time_s - START_S + self.days * DAY_S)


@dataclass(frozen=True)
class WrongClock:
    windows: int
    days: float

    def play(self, bench):
        bench.run(self.windows, misdated_s=self.days * DAY_S).run(2)


@dataclass(frozen=True)
class Restart:
    down_s: float = 0.0

    def play(self, bench):
        bench.restart().wait(self.down_s)


@dataclass(frozen=True)
class Reload:
    """With windows of another length, or with the sensors renamed."""

    window_s: float | None = None

    def play(self, bench):
        if self.window_s:
            bench.reload(window_s=self.window_s)
        else:
            bench.reload(sensor_name=f"{bench.plant.sensor_name}x")


def _close(bench, verdict):
    """The worst case of the machine itself that may be closed so."""
    for case in bench.report.cases if bench.report else ():
        if case.stands and of_machine(case.kind) and verdict in case.verdicts:
            bench.act("close", case.id, verdict=verdict)
            return
