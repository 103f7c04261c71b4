"""A pump under watch: its config, its clock, and what was said of each window and each act."""

import tempfile
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.life_runs import config_of
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.live.adoption import adopt
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.web.summary import summarise
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import ShaftAngle, Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.step import step
from tests.histories.pump import RATE_HZ, Condition, Pump
from tests.slow_values import slow_values
from tests.support import START_S

DAY_S = 86_400.0
# ISO 10816 class II, whose trip level is a quarter above its zone D.
TRIP_MM_S = 1.25 * 7.1


@dataclass(frozen=True)
class Plant:
    """How the pump is watched.

    The speed is by "rpm", "range", "tachometer" or "plc". The load is by "machine", "bearing" or
    None. With `every_s` there are snapshot files, and else a stream. The `arrivals` of files are
    known to a daemon, and not in a replay. A `ranged` one has an `rpm_range` too.
    """

    pump: Pump = field(default_factory=Pump)
    speed_by: str = "rpm"
    load_by: str | None = None
    sensors: int = 1
    every_s: float | None = None
    window_s: float = 1.0
    baseline_windows: int = 12
    warm_up_s: float = 5.0
    sensor_name: str = "s"
    arrivals: bool = False
    iso: str | None = "class-2"
    ranged: bool = False
    bearings: int = 1

    def setup(self):
        names = [f"{self.sensor_name}{n}" for n in range(self.sensors)]
        ends = ["de", "nde"][: self.bearings]
        machine = {
            "rpm": self.pump.rpm,
            "iso": self.iso,
            "window_s": self.window_s,
            "baseline_windows": self.baseline_windows,
            "warm_up_s": self.warm_up_s,
            "bearing": {end: {"designation": "6205"} for end in ends},
            "sensor": {
                name: {"channel": n + 1, "bearing": ends[n % len(ends)]}
                for n, name in enumerate(names)
            },
        }
        if self.speed_by == "range" or self.ranged:
            machine["rpm_range"] = [0.45 * self.pump.rpm, 1.15 * self.pump.rpm]
        tables = {
            "source": {"daq": {"kind": "simulator"}},
            "machine": {"pump": machine | self.pump.parts()},
        }
        return setup_of(config_of(tables), "pump")


@dataclass(frozen=True)
class Mishap:
    """What goes wrong with one window on its way. `sensor` is the first sensor's problem."""

    sensor: str | None = None
    says_rpm: float | None = None
    says_load: float | None = None
    load_missing: bool = False
    knock: bool = False
    bump: bool = False
    misdated_s: float = 0.0


@dataclass(frozen=True)
class Moment:
    """The truth beside what was said. After an act, `condition` is that of the window before.

    `run_s` is the time so far in which the machine was not known to stand still. It was `fitted_s`
    when the present bearing went in.
    """

    what: str
    condition: Condition
    mishap: Mishap
    run_s: float
    outcome: Outcome
    standing: str
    fitted_s: float


class Bench:
    def __init__(self, plant=None, seed=0):
        self.plant = plant or Plant()
        self.now, self.moments = Condition(), []
        self.state, self.report = MachineState(), None
        self.time_s, self._run_s, self._follows = START_S, 0.0, False
        self._seed, self._count, self._fitted_s = seed, 0, 0.0
        self._setup = self.plant.setup()

    def set(self, **condition):
        self.now = replace(self.now, **condition)
        return self

    def run(self, count=1, **mishap):
        for _ in range(count):
            trouble, took_s = Mishap(**mishap), self.plant.every_s or self.plant.window_s
            self._count += 1
            window = self._window(self.now, self.time_s + trouble.misdated_s, trouble, self._count)
            self._run_s += self.plant.window_s * bool(self.now.speed)
            late = self.plant.every_s and trouble.misdated_s < 0
            self._keep("late" if late else "window", self._step(window), trouble)
            self._run_s += (took_s - self.plant.window_s) * bool(self.now.speed)
            self.time_s, self._follows = self.time_s + took_s, True
        return self

    def move(self, count, **ends):
        """Evenly, from the present condition."""
        starts = {name: getattr(self.now, name) for name in ends}
        for share in np.linspace(0, 1, count + 1)[1:].tolist():
            self.set(**{name: at + share * (ends[name] - at) for name, at in starts.items()}).run()
        return self

    def wait(self, seconds):
        """No window comes meanwhile."""
        self.time_s, self._follows = self.time_s + seconds, False
        self._run_s += seconds * bool(self.now.speed)
        return self

    def late(self, count, age_s, condition=None):
        """Files of that age arrive, which are of a sound machine unless a `condition` is given."""
        for number in range(count):
            start_s = self.time_s - age_s + number * self.plant.window_s
            window = self._window(condition or Condition(), start_s, Mishap(), 10**6 + number)
            self._keep("late", self._step(replace(window, file=f"old-{number}", follows=None)))
        return self

    def act(self, kind, target=None, again=False, **keys):
        action = Action(kind, "pump", datetime.fromtimestamp(self.time_s, UTC), target, **keys)
        outcome = after_action(self._setup.machine, self.state, self.report, action)
        if kind == "change_bearing" and not again:
            self._fitted_s = self._run_s - 3600 * ((action.at and action.hours) or 0)
        self._keep("again" if again else kind, outcome)
        return self

    def restart(self):
        """Through a real store."""
        if self.report:
            with tempfile.TemporaryDirectory() as folder:
                with closing(Store(Path(folder), durable=False)) as store:
                    store.commit(Outcome(self.state, self.report, ()))
                with closing(Store(Path(folder), durable=False)) as store:
                    self._keep(
                        "restart", Outcome(store.state("pump"), store.latest_report("pump"), ())
                    )
        return self

    def reload(self, **plant):
        self.plant = replace(self.plant, **plant)
        self._setup, now = self.plant.setup(), datetime.fromtimestamp(self.time_s, UTC)
        if outcome := adopt(self._setup, self.state, self.report, now):
            self._keep("reload", outcome)
        return self

    @property
    def kinds(self):
        """Of the alarms that stand."""
        return {alarm.kind for alarm in self.report.alarms}

    @property
    def events(self):
        return [event for moment in self.moments for event in moment.outcome.events]

    @property
    def raised(self):
        return [event.kind for event in self.events if event.change == "raised"]

    @property
    def standing(self):
        """As the page shows it."""
        return summarise(self._setup.machine, self.report, state=self.state).standing

    @property
    def hours(self):
        return self.report.usage["de"].operating_h

    def _step(self, window):
        return step(self._setup.machine, self._setup.noted_in(self.state), window)

    def _keep(self, what, outcome, mishap=None):
        self.state = outcome.state
        self.report = self.report if what == "late" else outcome.report
        truth = what, self.now, mishap or Mishap(), self._run_s
        self.moments.append(Moment(*truth, outcome, self.standing, self._fitted_s))

    def _window(self, now, start_s, mishap, number):
        plant, random = self.plant, np.random.default_rng([self._seed, number])
        samples_g = plant.pump.samples_g(now, random, plant.sensors, plant.window_s)
        _disturb(samples_g, mishap)
        sensors = tuple(
            Sensor(name, each.bearing) for name, each in self._setup.table.sensor.items()
        )
        window = Window(start_s, RATE_HZ, sensors, samples_g)
        if plant.every_s:
            received_s = self.time_s + plant.window_s if plant.arrivals else None
            window = replace(window, file=f"{number}.wav", received_s=received_s)
        else:
            window = replace(window, follows=self._follows)
        window = replace(window, **self._speed(now, mishap))
        return replace(window, values=window.values | slow_values(**self._load(now, mishap)))

    def _speed(self, now, mishap):
        rpm = now.speed * self.plant.pump.rpm if mishap.says_rpm is None else mishap.says_rpm
        time_s = np.array([0.0, self.plant.window_s])
        return {
            "tachometer": {"angle": ShaftAngle(time_s, time_s * rpm / 60)},
            "plc": {"values": slow_values(rpm=rpm)},
        }.get(self.plant.speed_by, {})

    def _load(self, now, mishap):
        load = 100 * now.load if mishap.says_load is None else mishap.says_load
        ways = {"machine": {"load": load}, "bearing": {"load_n": {"de": 10 * load}}}
        return {} if mishap.load_missing else ways.get(self.plant.load_by, {})


def _disturb(samples_g, mishap):
    time_s = np.arange(samples_g.shape[1]) / RATE_HZ
    if mishap.knock:
        since_s = np.maximum(time_s - 0.4, 0)
        samples_g += 5 * np.exp(-since_s / 0.01) * np.sin(2 * np.pi * 400 * since_s)
    if mishap.bump:
        since_s = np.maximum(time_s - 0.3, 0)
        samples_g += 0.5 * np.exp(-since_s / 0.25) * np.sin(2 * np.pi * 14 * since_s)
    if mishap.sensor == "flat":
        samples_g[0] = 0
    elif mishap.sensor == "off":
        samples_g[0] *= 0.02
    elif mishap.sensor == "invalid":
        samples_g[0, 5] = np.nan
    elif mishap.sensor == "settling":
        samples_g[0] += 20 * np.exp(-time_s / 0.5)
    elif mishap.sensor == "wrapped":
        # Signed counts of a 16 g sensor, read as unsigned.
        samples_g[0] %= 32
