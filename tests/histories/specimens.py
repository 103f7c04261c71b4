"""Any history again, as endurance tests: a specimen is changed, and a stop may be asked for."""

import random
from dataclasses import dataclass, replace
from itertools import pairwise

from rigwatch.models.machine.stop import StopCriterion
from tests.histories.bench import TRIP_MM_S, Bench
from tests.histories.chapters import Shaking
from tests.histories.draw import History, draw
from tests.histories.staggered import Rota, StaggeredBench

SHARE = 0.08
# Two of the last five windows. Only `Shaking` passes it, at twice the trip level.
ROUGH = StopCriterion("rough", "indicator", "velocity_rms_mm_s", 1.5 * TRIP_MM_S, None, 2, 5)


@dataclass(frozen=True)
class NextSpecimen:
    """The rig stops for the change, and then runs for as long as a baseline takes."""

    failed: bool = True
    down_s: float = 0.0

    def play(self, bench):
        speed = bench.now.speed
        bench.set(speed=0).run().act("end_test", failed=self.failed).wait(self.down_s)
        bench.set(damage_db=0.0, unbalance_mm_s=0.0)
        bench.act("start_test", f"specimen-{len(bench.moments)}").run()
        bench.set(speed=speed).run(bench.plant.baseline_windows + 4)


@dataclass(frozen=True)
class Reset:
    def play(self, bench):
        if bench.report and bench.report.stop:
            bench.act("reset_stop")


@dataclass(frozen=True)
class Note:
    def play(self, bench):
        bench.act("note", note="Regreased")


class _Stopping:
    def _step(self, window):
        self._setup = replace(self._setup, machine=replace(self._setup.machine, stops=(ROUGH,)))
        return super()._step(window)


class _Rig(_Stopping, Bench):
    pass


class _StaggeredRig(_Stopping, StaggeredBench):
    pass


@dataclass(frozen=True)
class SpecimenHistory(History):
    staggered: bool = False

    def play(self, plant=None):
        plant = plant or self.plant
        bench = (
            _StaggeredRig(plant, self.seed, Rota()) if self.staggered else _Rig(plant, self.seed)
        )
        bench.act("start_test", "first")
        for chapter in (self.first, *self.chapters):
            chapter.play(bench)
        return bench.moments

    def __str__(self):
        return f"As tests{', staggered' * self.staggered}\n  {super().__str__()}"


def draw_specimens(seed, share=SHARE):
    """A list of one, or of none."""
    chance = random.Random(f"specimens {seed}")
    if chance.random() >= share:
        return []
    history, staggered = draw(seed), chance.random() < 0.2
    plant, chapters = history.plant, list(history.chapters)
    if staggered:
        plant = replace(plant, sensors=2, every_s=plant.every_s or 600.0)
    change = NextSpecimen(chance.random() < 0.5, chance.choice([0.0, 7200.0]))
    shaking = Shaking(8, chance.choice(["1", "100", "10000"]))
    for chapter in (change, shaking, Reset(), Reset(), Note()):
        chapters.insert(chance.randint(1, len(chapters)), chapter)
    return [SpecimenHistory(seed, plant, history.first, tuple(chapters), None, staggered)]


def a_stop_comes_when_it_is_due_and_holds_until_a_person_ends_it(history, moments):
    loud, stop = [], None
    for at, moment in enumerate(moments if isinstance(history, SpecimenHistory) else ()):
        report, ended = moment.outcome.report, moment.what in ("reset_stop", "start_test")
        if ended:
            loud, stop = [], None
        elif moment.what == "window":
            loud.append(moment.condition.unbalance_mm_s > ROUGH.above)
        due = moment.what == "window" and loud[-1] and sum(loud[-5:]) >= 2
        if report.stop != stop and (stop or not due):
            yield at, f"the stop request goes from {stop} to {report.stop}"
        if due and not report.stop:
            yield at, "no stop is requested"
        if bool(report.stop) != any(alarm.kind == "stop_request" for alarm in report.alarms):
            yield at, "the stop request and its alarm disagree"
        stop = report.stop


def a_test_has_its_own_hours_and_nothing_of_the_last(history, moments):
    fitted_s, changed = 0.0, False
    for at, (before, moment) in enumerate(pairwise(moments), 1):
        report, test = moment.outcome.report, moment.outcome.state.running_test
        changed = changed or moment.what == "change_bearing"
        if moment.what == "start_test":
            fitted_s, changed = moment.run_s, False
            if report.alarms or report.cases or report.findings or report.channels or report.life:
                yield at, f"a new specimen begins with {report}"
            if moment.outcome.state.verdicts != before.outcome.state.verdicts:
                yield at, "a change of specimen counts as a verdict"
        if not test or moment.what != "window":
            continue
        if {report.test, *(event.test for event in moment.outcome.events)} != {test.name}:
            yield at, f"a window of {test.name} lacks its name"
        if 3600 * report.test_h > moment.run_s - fitted_s + 0.01:
            yield at, f"{report.test_h} h, of {(moment.run_s - fitted_s) / 3600:g} run"
        if not changed and abs(report.test_h - report.usage["de"].operating_h) > 1e-6:
            yield at, "the test's hours are not its bearing's"


PROMISES = (
    a_stop_comes_when_it_is_due_and_holds_until_a_person_ends_it,
    a_test_has_its_own_hours_and_nothing_of_the_last,
)
