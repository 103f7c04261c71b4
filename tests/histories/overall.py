"""Any history again, with a sensor beside the waveform that gives only its overall velocity."""

import random
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from rigwatch.models.machine.description import ValueSpec
from rigwatch.models.measure.values import Role, SlowValue
from rigwatch.models.monitor.values import after_values
from tests.histories.bench import TRIP_MM_S, Bench, Plant
from tests.histories.draw import draw

# Of the seeds. Each costs two histories.
SHARE = 0.05
CASE = ValueSpec("case", "mm/s", is_velocity=True)


@dataclass(frozen=True)
class OverallPlant(Plant):
    def setup(self):
        setup = super().setup()
        return replace(setup, machine=replace(setup.machine, values=(CASE,)))


class OverallBench(Bench):
    """It reports after some windows. Its part of the machine is sound."""

    def __init__(self, plant, seed):
        super().__init__(OverallPlant(**vars(plant)), seed)
        self._chance = random.Random(f"overall {seed}")

    def _step(self, window):
        outcome = super()._step(window)
        if outcome.report.late or self._chance.random() < 0.5:
            return outcome
        level_mm_s = self._chance.uniform(1.3, 1.6) if self.now.speed else 0.1
        return self._read(outcome, level_mm_s, window.start_s)

    def _read(self, outcome, level_mm_s, time_s):
        role, now = Role("velocity", level_mm_s), datetime.fromtimestamp(time_s, UTC)
        values = {"case": SlowValue(level_mm_s, "mm/s", role, time_s=time_s, heard_s=time_s)}
        after = after_values(self._setup.machine, outcome.state, outcome.report, now, values)
        return replace(after, events=outcome.events + after.events)

    def shake(self):
        """Three readings over the trip level, with a restart among them."""
        for _ in range(3):
            self.restart().wait(600)
            loud = self._read(self.moments[-1].outcome, 1.1 * TRIP_MM_S, self.time_s)
            self._keep("level", loud)


def broken_with_overall(seed, share=SHARE):
    """None, or the promise that is broken."""
    if random.Random(f"overall share {seed}").random() >= share:
        return None
    history = draw(seed)
    bench = OverallBench(history.plant, seed)
    for chapter in (history.first, *history.chapters):
        chapter.play(bench)
    broken = next(_lapses(history, bench), None)
    return broken and f"seed {seed} with an overall sensor: {broken}\n  {history}"


def _lapses(history, bench):
    for at, (plain, beside) in enumerate(zip(history.play(), bench.moments, strict=False)):
        if _said(plain) != _said(beside):
            yield f"moment {at}: a sound level has changed what is said"
    bench.shake()
    if ("case", "trip") not in {(each.component, each.level) for each in bench.report.alarms}:
        yield "three readings over the trip level, and no trip"
    if bench.standing != "trip":
        yield f"the page shows a trip as {bench.standing}"


def _said(moment):
    state, told = moment.outcome.state, [(e.id, e.change, e.level) for e in moment.outcome.events]
    return moment.what, moment.standing, told, state.baselines, state.life
