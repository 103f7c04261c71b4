"""Any history again, with an oil temperature that does what it likes meanwhile."""

import random
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from rigwatch.models.machine.description import ValueSpec
from rigwatch.models.measure.values import SlowValue
from rigwatch.models.monitor.values import after_values
from tests.histories.bench import Bench, Plant
from tests.histories.draw import draw

# Of the seeds. Each costs two histories.
SHARE = 0.1
TRIP_C = 150
VALUE_KINDS = ("value_high", "value_low", "value_stale")
OIL = ValueSpec("oil", "°C", {"warning": 90, "trip": TRIP_C}, {"alarm": 0})
# None is a sensor that has gone silent.
_MOODS_C = (60, 60, 60, 100, 160, -10, None)


@dataclass(frozen=True)
class OiledPlant(Plant):
    def setup(self):
        setup = super().setup()
        return replace(setup, machine=replace(setup.machine, values=(OIL,)))


class OiledBench(Bench):
    """The oil comes with a window, or after it. People answer only the vibration's alarms."""

    def __init__(self, plant, seed):
        super().__init__(OiledPlant(**vars(plant)), seed)
        self.broken, self._readings = [], [60]
        self._chance = random.Random(f"oil {seed}")

    def _step(self, window):
        changes = self._chance.random() < 0.15
        number = self._chance.choice(_MOODS_C) if changes else self._readings[-1]
        oil = SlowValue(number, "°C", reason="silent")
        if self._chance.random() < 0.5:
            outcome = super()._step(replace(window, values=window.values | {"oil": oil}))
        elif not (outcome := super()._step(window)).report.late:
            values = {"oil": replace(oil, time_s=window.start_s)}
            now = datetime.fromtimestamp(window.start_s, UTC)
            after = after_values(self._setup.machine, outcome.state, outcome.report, now, values)
            outcome = replace(after, events=outcome.events + after.events)
        self._readings += [] if outcome.report.late else [number]
        return outcome

    def _keep(self, what, outcome, mishap=None):
        super()._keep(what, outcome, mishap)
        self.broken += [f"moment {len(self.moments) - 1}: {why}" for why in self._lapses()]
        self.report = self.report and replace(
            self.report,
            alarms=tuple(a for a in self.report.alarms if a.kind not in VALUE_KINDS),
            cases=tuple(c for c in self.report.cases if c.kind not in VALUE_KINDS),
        )

    def _lapses(self):
        own = {t.kind: t.standing for t in self.state.alarms.values() if t.kind in VALUE_KINDS}
        hot = own.get("value_high")
        passed = [(x or 0) > TRIP_C for x in self._readings[-3:]] == [True] * 3
        if passed and not (hot and hot.level == "trip"):
            yield "three readings over the trip level, and no trip"
        if set(self._readings) == {60} and any(own.values()):
            yield "an alarm of oil that was always sound"
        silent = self._readings[-1] is None and self.moments[-1].what == "window"
        if silent and self.moments[-1].standing == "good":
            yield "good, with a limit that could not be checked"


def broken_with_values(seed, share=SHARE):
    """None, or what the oil breaks: a promise of its own, or the story of the vibration."""
    if random.Random(f"values {seed}").random() >= share:
        return None
    history = draw(seed)
    bench = OiledBench(history.plant, seed)
    for chapter in (history.first, *history.chapters):
        chapter.play(bench)
    for at, (plain, oiled) in enumerate(zip(history.play(), bench.moments, strict=False)):
        tripped = any(
            a.level == "trip" for a in oiled.outcome.report.alarms if a.kind in VALUE_KINDS
        )
        if tripped and any(event.verdict == "normal" for event in plain.outcome.events):
            # No case may be closed as normal while any trip stands, so the two stories part here.
            break
        if _of_vibration(plain) != _of_vibration(oiled):
            bench.broken.append(f"moment {at}: the oil has changed what is said of the vibration")
    return f"seed {seed} with values, {bench.broken[0]}\n  {history}" if bench.broken else None


def _of_vibration(moment):
    state, events = moment.outcome.state, moment.outcome.events
    told = [(e.id, e.change, e.level) for e in events if e.kind not in VALUE_KINDS]
    return moment.what, told, state.baselines, state.life
