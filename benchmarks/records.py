"""The public recordings, through the same step that runs beside a rig."""

import csv
import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from rigwatch.daemon.config.loader import load_config
from rigwatch.drivers.files.name_time import time_in_name
from rigwatch.models.machine.description import Bearing, Machine, Sensor
from rigwatch.models.machine.kinematics import DefectOrders
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step

DATA = Path(os.environ.get("RIGWATCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
RACES = {"bearing_outer_race", "bearing_inner_race"}
PARTS = RACES | {"bearing_rolling_element", "bearing_cage"}

IMS = Machine(
    "ims",
    2000,
    bearings=tuple(Bearing(name, DefectOrders(7.092, 8.908, 4.197, 0.443)) for name in "1234"),
)
# Bearing 1's outer race first shows in this snapshot.
IMS_ONSET = "2004.02.16.03.12.39"


@dataclass(frozen=True, eq=False)
class Record:
    """`rig` is its folder and `index` the list that names it. `label` is its maker's."""

    path: Path
    index: str
    label: str
    machine: Machine
    sensors: tuple[Sensor, ...]
    scale: float
    grade: str = ""

    @property
    def rig(self):
        return self.path.parent.name

    @property
    def name(self):
        return self.path.stem

    @property
    def sound_bearings(self):
        return "bearing" not in self.label

    def window(self):
        return read(self.path, self.scale, self.sensors)

    def report(self, speed_factor=1.0):
        machine = replace(self.machine, rpm=speed_factor and self.machine.rpm * speed_factor)
        return step(machine, MachineState(), self.window(), alone=True).report


def read(path, scale, sensors):
    samples, rate_hz = soundfile.read(path, dtype="float32", always_2d=True)
    samples_g = np.ascontiguousarray(samples.T[: len(sensors)]) * np.float32(scale)
    return Window(time_in_name(path.name) or 0.0, rate_hz, sensors, samples_g, path.name)


def _rows(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


@cache
def bearing_records(index="index"):
    """Those of `index.csv`, or of `more.csv`."""
    records = []
    for row in _rows(DATA / "bearings" / f"{index}.csv"):
        bearing = Bearing("b", DefectOrders(*map(float, row["orders"].split(","))))
        machine = Machine("m", float(row["rpm"]), bearings=(bearing,))
        path, scale = DATA / "bearings" / row["file"], float(row["scale"])
        records.append(
            Record(path, index, row["label"], machine, (Sensor("s"),), scale, row["grade"])
        )
    return records


@cache
def machine_records(rig, parent="machines"):
    folder = DATA / parent / rig
    config = load_config(folder / "rig.toml")
    [(name, table)], [source] = config.machine.items(), config.source.values()
    sensors = tuple(Sensor(key, s.bearing, s.direction) for key, s in table.sensor.items())
    return [
        Record(
            folder / row["file"],
            rig,
            row["label"],
            replace(table.machine(name), rpm=float(row["rpm"])),
            sensors or tuple(map(Sensor, "xyz")),
            source.scale,
        )
        for row in _rows(folder / "index.csv")
    ]


@cache
def pump_records():
    """Its makers name no part. The damaged bearing's lines are the inner race's."""
    return [
        replace(record, label="bearing_inner_race") if record.label == "bearing" else record
        for record in machine_records("water-pump", "machines-more")
    ]


def all_records():
    rigs = sorted(folder.name for folder in (DATA / "machines").iterdir())
    machines = [record for rig in rigs for record in machine_records(rig)]
    return [*bearing_records(), *bearing_records("more"), *machines]


@cache
def ims_records():
    """Its label is of bearing 1."""
    sensors = tuple(Sensor(f"sensor_{name}", name) for name in "1234")
    return [
        Record(path, "ims", "bearing_outer_race" if worn else "healthy", IMS, sensors, 5)
        for path in sorted((DATA / "run-to-failure" / "ims-2").iterdir())
        for worn in [path.name >= IMS_ONSET]
    ]


def monitor(machine, windows, state=None):
    state = state or MachineState()
    for window in windows:
        outcome = step(machine, state, window)
        state = outcome.state
        yield outcome


def ims_run():
    return list(monitor(IMS, (record.window() for record in ims_records())))
