"""A history from a seed: a pump, how it is watched, and what happens to it."""

import random
from dataclasses import dataclass, replace

from tests.histories import chapters as c
from tests.histories.bench import Bench, Plant
from tests.histories.pump import Pump

_CHAPTERS = 5
# A twin doubles the work.
_TWIN_SHARE = 0.2
# Under this noise the shaft's line always shows, so the vibration measures the speed.
_CLEAR_NOISE_G = 0.01


@dataclass(frozen=True)
class History:
    """It begins with a baseline's worth of windows, in the `first` chapter's condition.

    A `twin` has the same history, with its speed and load supplied in other ways.
    """

    seed: int
    plant: Plant
    first: object
    chapters: tuple[object, ...]
    twin: Plant | None

    @property
    def sparsest(self):
        """One in this many moments has a window from every sensor."""
        return 1

    def play(self, plant=None):
        bench = Bench(plant or self.plant, self.seed)
        for chapter in (self.first, *self.chapters):
            chapter.play(bench)
        return bench.moments

    def __str__(self):
        return "\n  ".join(map(str, (self.plant, self.first, *self.chapters)))


def draw(seed):
    chance = random.Random(seed)
    plant = _plant(chance)
    dice = _Dice(chance, plant)
    chapters = [chapter for _ in range(_CHAPTERS) for chapter in dice.chapters()]
    twin = _twin(plant) if chance.random() < _TWIN_SHARE else None
    return History(seed, plant, dice.first(), (*chapters, c.Steady(8)), twin)


def _twin(plant):
    shows = plant.pump.noise_g <= _CLEAR_NOISE_G
    speed_by = {"plc": "tachometer", "tachometer": "range" if shows else "plc"}
    load_by = {"machine": "bearing", "bearing": "machine"}.get(plant.load_by)
    return replace(plant, speed_by=speed_by.get(plant.speed_by, "plc"), load_by=load_by)


def _plant(chance):
    slow, speed_by = chance.random() < 0.1, chance.choice(["rpm", "range", "tachometer", "plc"])
    recorded = not slow and chance.random() < 0.2
    noises_g = [_CLEAR_NOISE_G, 0.03, *[0.1] * (not recorded)]
    pump = Pump(
        rpm=550.0 if slow else chance.choice([1480.0, 1770.0, 2950.0]),
        noise_g=_CLEAR_NOISE_G if slow or speed_by == "range" else chance.choice(noises_g),
        rest_g=chance.choice([0.0003, 0.001]),
        vane_g=0.01 if slow else 0.05,
        noise_by_speed=chance.choice([0, 1, 2]),
        noise_by_load=chance.choice([0, 0.5, 1]),
        vane_by_load=chance.choice([1, 2]),
        recorded=recorded,
    )
    return Plant(
        pump,
        speed_by,
        load_by=chance.choice([None, "machine", "machine", "bearing"]),
        sensors=chance.choice([1, 1, 2]),
        every_s=chance.choice([None, None, None, 600.0, 3600.0]),
        window_s=3.0 if slow else 1.0,
        arrivals=chance.random() < 0.5,
    )


class _Dice:
    """A speed or a load moves only where it is measured."""

    def __init__(self, chance, plant):
        self._chance, self._plant = chance, plant
        self._speed_moves, self._load_moves = plant.speed_by != "rpm", plant.load_by is not None

    def first(self):
        windows = self._plant.baseline_windows + 4
        return self._chance.choice(
            [
                *2 * [c.Steady(windows), c.Move(windows, *self._point())],
                self._wander(windows),
                c.Unbalance(windows, 6.0),
                c.Damage(windows, 20.0),
            ]
        )

    def chapters(self):
        ways = [self._duty] * 4 + [self._trouble] * 2 + [self._mishap] * 3
        return self._chance.choice(ways)()

    def _duty(self):
        pick = self._chance.choice
        return pick(
            [
                [c.Move(pick([4, 16]), *self._point())],
                [c.Move(30, *self._point(), over=28)],
                [self._wander(25)],
                [c.Stop(pick([2, 6]), pick([1, 1, 3]), pick([0.0, 7200.0]))],
            ]
        )

    def _trouble(self):
        pick = self._chance.choice
        onset = pick(
            [
                c.Damage(14, pick([12.0, 12.0, 25.0])),
                c.Damage(14, pick([12.0, 25.0]), *self._point()),
                c.Damage(40, 25.0, *self._point(), over=36),
                c.Wear(self._wander(28)),
                pick([c.Unbalance(10, 6.0), c.Unbalance(10, 6.0), c.Misalignment(10, 4.0)]),
                c.Shaking(32, pick(["1", "110", "100", "111000"]), pick([False, True])),
            ]
        )
        answer = c.Answer(pick(["acknowledge", "shelve", "false_alarm", "normal"]))
        repair = c.Repair(40, pick([None, "repaired", "repaired", "new bearing", "later"]))
        in_vain = c.Repair(40, pick(["repaired", "new bearing"]), False)
        meanwhile = pick([[], [answer], self._duty(), self._mishap()])
        return [
            onset,
            *meanwhile,
            *pick([[], [repair], [repair], [in_vain]]),
        ]

    def _mishap(self):
        pick = self._chance.choice
        patterns = [
            ("flat",),
            ("flat", "flat", None),
            ("flat", "settling", "wrapped"),
            ("invalid", None, "flat"),
        ]
        return [
            pick(
                [
                    c.BadSensor(24, pick(patterns)),
                    c.Glitch(pick(["knock", "code", "missing"])),
                    c.OldFiles(pick([1, 12]), pick([1.0, 30.0, 90.0])),
                    c.WrongClock(pick([1, 3]), pick([-30.0, 30.0, 365.0])),
                    c.Restart(pick([0.0, 60.0, 7200.0])),
                    c.Reload(pick([None, 3 * self._plant.window_s, self._plant.window_s])),
                ]
            )
        ]

    def _point(self):
        speed = round(self._chance.uniform(*c.SPEEDS), 2) if self._speed_moves else 1.0
        return speed, round(self._chance.uniform(*c.LOADS), 2) if self._load_moves else 0.5

    def _wander(self, windows):
        size = self._chance.choice([0.02, 0.2])
        shares = size * self._speed_moves, 2 * size * self._load_moves
        return c.Wander(windows, *shares, self._chance.randrange(100))
