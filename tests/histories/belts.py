"""Any history again, on a pump that also drives a fan by a belt. At the end the belt goes slack."""

import random
from dataclasses import dataclass, replace

import numpy as np

from tests.histories import chapters as c
from tests.histories.draw import draw
from tests.histories.promises import SOON
from tests.histories.pump import RATE_HZ, Pump
from tests.support import velocity_tone_g

# Of the seeds.
SHARE = 0.05
_DIAMETERS_MM = (100, 160)
_CLEAR_NOISE_G = 0.01


@dataclass(frozen=True)
class BeltedPump(Pump):
    """A sound belt slips by up to 2 %, with the load."""

    def parts(self):
        belt = {"driven": "fan", "diameters_mm": list(_DIAMETERS_MM), "length_mm": 1300}
        return {"belt": {"vee": belt}}

    def _lines_g(self, now, random, count):
        ratio = np.divide(*_DIAMETERS_MM) * (1 - (0.5 + 1.5 * now.load + now.slip_percent) / 100)
        fan_hz, mm_s = ratio * now.speed * self.rpm / 60, 0.6 * now.speed
        fan_g = velocity_tone_g(fan_hz, mm_s, duration_s=count / RATE_HZ, rate_hz=RATE_HZ)
        return super()._lines_g(now, random, count) + fan_g


@dataclass(frozen=True)
class Slack:
    """All else is mended, and full speed is learned first."""

    percent: float

    def play(self, bench):
        c.Repair(1).play(bench)
        bench.set(speed=1.0).run(3 * SOON + bench.plant.baseline_windows)
        bench.set(slip_percent=self.percent).run(SOON)


def draw_belted(seed, share=SHARE):
    """A list of one, or of none."""
    chance = random.Random(f"belted {seed}")
    if chance.random() >= share:
        return []
    history = draw(seed)
    pump = BeltedPump(**vars(history.plant.pump) | {"noise_g": _CLEAR_NOISE_G})
    chapters = (*history.chapters, Slack(chance.choice([4.0, 9.0])))
    return [replace(history, plant=replace(history.plant, pump=pump), chapters=chapters, twin=None)]


def a_slack_belt_raises_an_alarm(history, moments):
    last = moments[-1]
    kinds = {alarm.kind for alarm in last.outcome.report.alarms}
    if last.condition.slip_percent and "belt_slip" not in kinds:
        yield len(moments) - 1, f"{last.condition.slip_percent} % more slip reads {last.standing}"


PROMISES = (a_slack_belt_raises_an_alarm,)
