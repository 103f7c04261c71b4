"""Any history again, on a pump whose lines outweigh its noise, and follow the speed in other ways.

At the end one of the lines grows, while the speed creeps down.
"""

import random
from dataclasses import dataclass, replace

from rigwatch.models.alarms.kinds import of_machine
from tests.histories import chapters as c
from tests.histories.draw import draw
from tests.histories.promises import SOON

# Of the seeds.
SHARE = 0.1


@dataclass(frozen=True)
class LineGrows:
    """The pump is mended and learned anew. Then its velocity grows to so many `times` what it was.

    The `line` is a field of its condition.
    """

    line: str
    times: float
    speed: float
    windows: int

    def play(self, bench):
        c.Repair(1).play(bench)
        bench.act("relearn").set(speed=1.0).run(SOON + bench.plant.baseline_windows)
        mm_s = self.times * max(each.velocity_rms_mm_s for each in bench.report.channels)
        bench.move(self.windows, speed=self.speed, **{self.line: mm_s}).run(SOON)


def draw_lines(seed, share=SHARE):
    """A list of one, or of none. The machine has no ISO class, whose limits would give it away."""
    chance = random.Random(f"lines {seed}")
    if chance.random() >= share:
        return []
    history = draw(seed)
    plant = history.plant
    # On soft mounts the shaft's velocity goes with the speed, and on stiff ones with its cube.
    laws = {"shaft_by_speed": chance.choice([0, 1, 3]), "vane_g": chance.choice([0.01, 0.05, 0.15])}
    # Its mesh stays under 1 kHz, since a strong line hides the noise in the bands beside it.
    laws["teeth"] = chance.choice([0, 9 if plant.pump.rpm > 2000 else 15])
    speed = 1.0 if plant.speed_by == "rpm" else round(chance.uniform(0.6, 1), 2)
    line = chance.choice(["unbalance_mm_s", "second_mm_s"])
    growth = LineGrows(line, 4.0, speed, chance.choice([1, 30]))
    plant = replace(plant, pump=replace(plant.pump, **laws), iso=None)
    kept = (each for each in history.chapters if not isinstance(each, c.Shaking))
    return [replace(history, plant=plant, chapters=(*kept, growth), twin=None)]


def a_line_that_outgrows_the_machine_raises_an_alarm(history, moments):
    last = moments[-1]
    alarmed = any(of_machine(alarm.kind) for alarm in last.outcome.report.alarms)
    if history.chapters and isinstance(history.chapters[-1], LineGrows) and not alarmed:
        yield len(moments) - 1, f"four times the velocity reads {last.standing}"


PROMISES = (a_line_that_outgrows_the_machine_raises_an_alarm,)
