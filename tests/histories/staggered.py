"""Any history again, heard by sensors that each send their snapshots at times of their own."""

import random
from dataclasses import dataclass, replace

from rigwatch.models.measure.origin import Origin
from tests.histories.bench import Bench
from tests.histories.draw import History, draw

# Of the seeds. Each costs two histories.
SHARE = 0.07


@dataclass(frozen=True)
class Rota:
    """The second sensor's snapshot is `after_s` later, and comes only in every `one_in` rounds.

    With `overtakes`, it arrives before the first sensor's.
    """

    after_s: float = 200.0
    one_in: int = 1
    overtakes: bool = False


class StaggeredBench(Bench):
    """A moment is a round of snapshots. `outcomes` has each of them."""

    def __init__(self, plant, seed=0, rota=None):
        super().__init__(plant, seed)
        self.rota, self.outcomes = rota or Rota(), []

    def _step(self, window):
        rows = [0, 1] if self._count % self.rota.one_in == 0 else [0]
        events, before = [], self.state
        for row in reversed(rows) if self.rota.overtakes else rows:
            outcome = super()._step(snapshot(window, row, row * self.rota.after_s))
            self.state = outcome.state
            self.outcomes.append(outcome)
            events += outcome.events
        self.state = before
        return replace(outcome, events=tuple(events))

    def _keep(self, what, outcome, mishap=None):
        super()._keep(what, outcome, mishap)
        moment, origins = self.moments[-1], outcome.state.origins
        # As with the machine's timeline, a late window may cast doubt on an origin's.
        memories = {name: replace(each, timeline=None) for name, each in origins.memories.items()}
        state = replace(outcome.state, origins=replace(origins, memories=memories))
        more_s = self.rota.after_s * (what == "window" and self.now.speed > 0)
        self.moments[-1] = replace(
            moment, outcome=replace(outcome, state=state), run_s=moment.run_s + more_s
        )


def snapshot(window, row, after_s=0.0):
    """One sensor of a window, as a device of its own would have sent it."""
    sensor, sensors = window.sensors[row], window.sensors
    origins, bearings = {s.name: s.name for s in sensors}, {s.name: s.bearing for s in sensors}
    return replace(
        window,
        start_s=window.start_s + after_s,
        sensors=(sensor,),
        samples_g=window.samples_g[row : row + 1],
        origin=Origin(f"{row}", {name: f"{n}" for n, name in enumerate(origins)}, bearings),
    )


@dataclass(frozen=True)
class StaggeredHistory(History):
    rota: Rota = Rota()

    @property
    def sparsest(self):
        return self.rota.one_in

    def play(self, plant=None):
        bench = StaggeredBench(plant or self.plant, self.seed, self.rota)
        # The sparse sensor has its baseline too, before anything happens.
        for chapter in (*[self.first] * self.rota.one_in, *self.chapters):
            chapter.play(bench)
        return bench.moments

    def __str__(self):
        return f"{self.rota}\n  {super().__str__()}"


def draw_staggered(seed, share=SHARE):
    """A list of one, or of none."""
    chance = random.Random(f"staggered {seed}")
    if chance.random() >= share:
        return []
    history = draw(seed)
    plant = replace(history.plant, sensors=2, every_s=history.plant.every_s or 600.0)
    rota = Rota(chance.choice([0.0, 5.0, 200.0]), chance.choice([1, 1, 3]), chance.random() < 0.3)
    return [StaggeredHistory(seed, plant, history.first, history.chapters, None, rota)]
