"""Any history again, with what is around a real pump: a twin, hum, springs, bumps, bad cables."""

import random
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.models.measure.window import ShaftAngle
from tests.histories import chapters as c
from tests.histories.bench import Bench
from tests.histories.draw import History, draw
from tests.histories.pump import RATE_HZ, Condition
from tests.support import velocity_tone_g

# Of the seeds.
SHARE = 0.15


@dataclass(frozen=True)
class Surroundings:
    """At a standstill it hears the share `twin` of a pump like itself, and `hum_mm_s` at 50 Hz.

    The machine's load is a `current`, which is 0 at rest, or else a force that stays on.
    """

    twin: float = 0.0
    hum_mm_s: float = 0.0
    current: bool = True


class SurroundedBench(Bench):
    """While they are set, a mount rings with `ringing_mm_s`, and a cable gives `spikes_g`."""

    def __init__(self, plant=None, seed=0, around=None):
        super().__init__(plant, seed)
        self.around, self.ringing_mm_s, self.spikes_g = around or Surroundings(), 0.0, 0.0

    def _window(self, now, start_s, mishap, number):
        window = super()._window(now, start_s, mishap, number)
        plant, samples_g = self.plant, window.samples_g
        chance, count = np.random.default_rng([self._seed, number, 1]), samples_g.shape[1]

        def tone_g(hz, mm_s):
            return velocity_tone_g(hz, mm_s, duration_s=plant.window_s, rate_hz=RATE_HZ)

        if mishap.sensor == "off":
            samples_g[0] = chance.normal(0, plant.pump.rest_g, count)
        if not now.speed:
            twin_g = plant.pump.samples_g(Condition(1.003), chance, plant.sensors, plant.window_s)
            hum_mm_s = self.around.hum_mm_s
            samples_g += (
                self.around.twin * twin_g + tone_g(50, hum_mm_s) + tone_g(150, hum_mm_s / 9)
            )
        swell = np.exp(-(np.linspace(-1.5, 1.5, count) ** 2))
        samples_g += swell * tone_g(now.speed * plant.pump.rpm / 60, self.ringing_mm_s)
        places = chance.integers(count, size=round(8 * plant.window_s))
        samples_g[0, places] += self.spikes_g * chance.choice([-1, 1], places.size)
        return window

    def _speed(self, now, mishap):
        if not (self.ringing_mm_s and self.plant.speed_by == "tachometer"):
            return super()._speed(now, mishap)
        time_s = np.linspace(0, self.plant.window_s, 9)
        ramp = 0.9 + 0.1 * time_s / self.plant.window_s
        return {"angle": ShaftAngle(time_s, ramp * time_s * now.speed * self.plant.pump.rpm / 60)}

    def _load(self, now, mishap):
        off = self.around.current and not now.speed
        return super()._load(replace(now, load=0.0) if off else now, mishap)


@dataclass(frozen=True)
class FirstAtRest:
    """The watch begins at a standstill, which is long enough to have been learned."""

    windows: int

    def play(self, bench):
        bench.set(speed=0).run(self.windows)
        bench.set(speed=1.0).run(bench.plant.baseline_windows + 4)


@dataclass(frozen=True)
class Starts:
    """Each stop and start passes the mounts' resonance, at two fifths of the full speed."""

    times: int
    mm_s: float

    def play(self, bench):
        speed = bench.now.speed
        for _ in range(self.times):
            self._pass(bench).set(speed=0).run(2)
            self._pass(bench).set(speed=speed).run(3)

    def _pass(self, bench):
        bench.ringing_mm_s = self.mm_s
        bench.set(speed=0.4).run().ringing_mm_s = 0.0
        # So far below its speeds, it may be called running or stopped.
        bench.moments[-1] = replace(bench.moments[-1], what="passing")
        return bench


@dataclass(frozen=True)
class Bumps:
    times: int

    def play(self, bench):
        for _ in range(self.times):
            bench.run(7).run(bump=True)
        bench.run(2)


@dataclass(frozen=True)
class Spikes:
    windows: int
    peak_g: float

    def play(self, bench):
        bench.spikes_g = self.peak_g
        bench.run(self.windows).spikes_g = 0.0


@dataclass(frozen=True)
class FallsOff:
    """After a stop has shown that the load goes with it. Its windows are ten minutes apart."""

    windows: int

    def play(self, bench):
        c.Stop(2).play(bench)
        for _ in range(self.windows):
            bench.run(sensor="off").wait(0 if bench.plant.every_s else 600)
        bench.run(4)


@dataclass(frozen=True)
class SurroundedHistory(History):
    around: Surroundings = Surroundings()

    def play(self, plant=None):
        bench = SurroundedBench(plant or self.plant, self.seed, self.around)
        for chapter in (self.first, *self.chapters):
            chapter.play(bench)
        return bench.moments

    def __str__(self):
        return f"{self.around}\n  {super().__str__()}"


def draw_surroundings(seed, share=SHARE):
    """A list of one, or of none."""
    chance = random.Random(f"surroundings {seed}")
    if chance.random() >= share:
        return []
    history, pick = draw(seed), chance.choice
    plant = replace(history.plant, iso=pick(["class-2", "class-2", None]))
    plant = replace(plant, bearings=plant.sensors)
    # A twin that is as loud as the pump at its slowest takes a speed signal to tell.
    twin = 0.05 if plant.speed_by == "range" else pick([0.1, 0.15])
    heard = pick([{}, {"twin": twin}, {"hum_mm_s": pick([0.3, 1.5])}])
    # Beside a twin, a load that stays on would be just that of a machine which idles.
    around = Surroundings(**heard, current=chance.random() < 0.7 or "twin" in heard)
    # With no speed signal, a twin that is heard first cannot be told from a quiet pump.
    told = "hum_mm_s" in heard or plant.speed_by in ("tachometer", "plc")
    first = FirstAtRest(16) if chance.random() < 0.5 and told else history.first
    # With no class there is no trip level.
    chapters = [each for each in history.chapters if plant.iso or not isinstance(each, c.Shaking)]
    extras = [Starts(pick([1, 4]), 7.0), Spikes(14, pick([1.5, 5.0])), c.Stop(8)]
    # Three bumps soon after a spell of shaking count as its return.
    if not any(isinstance(each, c.Shaking) for each in chapters):
        extras.append(Bumps(3))
    if around.current and plant.load_by == "machine":
        extras.append(FallsOff(18))
    for extra in chance.sample(extras, 2):
        chapters.insert(chance.randrange(len(chapters)), extra)
    return [SurroundedHistory(seed, plant, first, tuple(chapters), None, around)]
