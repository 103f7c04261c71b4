"""The public runs to failure, each through `models.monitor.step` from a config."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rigwatch.daemon.config.loader import from_flags
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.config.toml_file import read_toml
from rigwatch.daemon.offline.replay import playlist, replay
from rigwatch.models.life.estimate import assess
from rigwatch.models.life.experience import PUBLIC_RUNS
from rigwatch.models.report.life import QUANTILES, Life

IMS_CONFIG = Path(__file__).parents[1] / "deploy" / "examples" / "ims-2.toml"
# By the first digit of a run's name.
FEMTO_RPM = {"1": 1800, "2": 1650, "3": 1500}
FEMTO_ORDERS = {"bpfo": 5.611, "bpfi": 7.389, "bsf": 3.589, "ftf": 0.432}


class Run:
    """One bearing's reports and states while it ran. It failed at the last."""

    def __init__(self, name, bearing, outcomes):
        self.name, self.bearing = name, bearing
        running = [
            (outcome.report, outcome.state.life.bearings[bearing.name])
            for outcome in outcomes
            if outcome.report.state == "running"
        ]
        self.reports, self.states = zip(*running, strict=True)
        start = self.reports[0].time
        self.age_h = np.array([(r.time - start).total_seconds() / 3600 for r in self.reports])
        self.true_h = self.age_h[-1] - self.age_h
        self.worn = np.array([bool(s.wear and s.wear.confirmed) for s in self.states])

    def forecast(self, experience=PUBLIC_RUNS, past_lives_h=(), windows=slice(None, -1)):
        """What those windows would have said. An estimate feeds nothing back into the state."""
        duty = replace(self.bearing.duty, past_lives_h=past_lives_h)
        bearing, rows = replace(self.bearing, duty=duty), np.arange(self.age_h.size)[windows]
        lives = [assess(bearing, self.states[row], experience)[1] for row in rows]
        lives = [life if isinstance(life, Life) else None for life in lives]
        left_h = np.array([(x.p10_h, x.p50_h, x.p90_h) if x else [np.nan] * 3 for x in lives])
        trend = np.array([bool(life and life.basis == "trend") for life in lives], bool)
        return Forecast(self.age_h[rows], self.true_h[rows], left_h.reshape(-1, 3), trend)

    def leads_h(self):
        """By kind, how long before the end each alarm that stood until then was raised."""
        ours = (self.bearing.name, self.reports[0].machine)
        standing = [{a.kind for a in r.alarms if a.component in ours} for r in self.reports]
        leads_h = {}
        for kind in standing[-1]:
            without = [row for row, kinds in enumerate(standing) if kind not in kinds]
            leads_h[kind] = self.true_h[max(without, default=-1) + 1]
        return leads_h


@dataclass
class Forecast:
    """A row for each window. `left_h` has P10, P50 and P90."""

    age_h: np.ndarray
    true_h: np.ndarray
    left_h: np.ndarray
    trend: np.ndarray

    def __getitem__(self, rows):
        return Forecast(self.age_h[rows], self.true_h[rows], self.left_h[rows], self.trend[rows])

    @property
    def worn(self):
        return self[self.trend]

    @property
    def too_long(self):
        """It failed before P10."""
        return self.true_h < self.left_h[:, 0]

    @property
    def held(self):
        return (self.left_h[:, 0] <= self.true_h) & (self.true_h <= self.left_h[:, 2])

    @property
    def width(self):
        return self.left_h[:, 2] / self.left_h[:, 0]

    @property
    def loss(self):
        return pinball(self.left_h, self.true_h)


def pinball(left_h, true_h):
    error = np.log(true_h)[:, None] - np.log(np.maximum(left_h, 1e-6))
    return np.maximum(np.array(QUANTILES) * error, (np.array(QUANTILES) - 1) * error).mean(axis=1)


def config_of(tables):
    return from_flags(Config, tables, {})


def femto_runs(data, pick=list):
    """`pick` may leave out some of a run's snapshots."""
    folders = sorted((data / "run-to-failure").rglob("femto-?_?"), key=lambda path: path.name)
    return [_femto_run(folder, pick) for folder in folders]


def _femto_run(folder, pick):
    name = folder.name.removeprefix("femto-")
    machine = {
        "rpm": FEMTO_RPM[name[0]],
        "bearing": {"test": {"orders": FEMTO_ORDERS}},
        "sensor": {f"s{n}": {"channel": n, "bearing": "test"} for n in (1, 2)},
    }
    source = {"kind": "folder", "path": folder, "unit": "g", "scale": 50.0}
    return _replayed(
        f"FEMTO {name}", {"source": {"daq": source}, "machine": {"rig": machine}}, pick
    )


def ims_run(data):
    tables = read_toml(IMS_CONFIG)
    tables["source"]["recordings"]["path"] = data / "run-to-failure" / "ims-2"
    return _replayed("IMS 2", tables, list)


def _replayed(name, tables, pick):
    config = config_of(tables)
    [(key, table)] = config.machine.items()
    return Run(name, table.machine(key).bearings[0], replay(pick(playlist(config)), []))
