"""Endurance tests: real specimens through one daemon, how soon a stop is told, and a long report.

python -m benchmarks.specimens [femto] [latency] [report]
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import soundfile
from pymodbus.client import ModbusTcpClient

from benchmarks.faults.bench import SIX_CHANNELS, SMALL_SOURCE, Daemon, sink_tables
from benchmarks.table import print_table
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.offline.replay import playlist, replay
from rigwatch.daemon.store.history import reports_between
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.specimens import stored_tests
from rigwatch.drivers.simulator.rig import CHANNELS, Rig, RigState
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from rigwatch.models.report.values import Value
from tests.fake_board import frame, socket_board
from tests.servers import Mosquitto, eventually, free_port
from tests.support import RIGWATCH, ROOT, START_S, noise, rigwatch, tone

DATA = Path(os.environ.get("RIGWATCH_DATA", ROOT.parent / "shared" / "data"))
FEMTO = {"1_4": (1800, 4000), "1_5": (1800, 4000), "2_4": (1650, 4200)}
FEMTO_CONFIG = """
[source.daq]
kind = "folder"
path = "in"
pattern = "*/*.npz"
settle_s = 0.1
[machine.rig]
rpm = {rpm}
bearing.test.orders = {{ bpfo = 5.611, bpfi = 7.389, bsf = 3.589, ftf = 0.432 }}
sensor.horizontal.bearing = "test"
sensor.vertical.bearing = "test"
value.temperature.unit = "°C"
stop.hot = {{ of = "temperature", above = 150 }}
"""


def femto(folder):
    """The three runs have the same dates, and come as their own subfolders."""
    (folder / "in").mkdir()
    truths = {}
    with Daemon(folder, FEMTO_CONFIG.format(rpm=1800)) as daemon:
        for name, (rpm, load_n) in FEMTO.items():
            times_s, degrees = truths[name] = _with_temperature(name, folder / name)
            daemon.reload(FEMTO_CONFIG.format(rpm=rpm))
            conditions = ("--set", f"rpm={rpm}", "--set", f"load_n={load_n}")
            rigwatch("test", "start", daemon.config, name, *conditions)
            windows = daemon.windows + len(times_s)
            (folder / name).rename(folder / "in" / name)
            daemon.until(lambda windows=windows: daemon.windows >= windows, 900)
            rigwatch("test", "end", daemon.config, "--failed")
    stored = [each.report for each in reports_between(daemon.state_dir, "rig")]
    for test in stored_tests(daemon.state_dir):
        times_s, degrees = truths[test.name]
        true_h = (times_s[-1] - times_s[0] + 0.1) / 3600
        yield f"{test.name}: hours", f"{true_h:.4f}, within 1 %", f"{test.life_h:.4f}"
        hot_h = [(t - times_s[0]) / 3600 for t, c in zip(times_s, degrees, strict=True) if c > 150]
        asked = f"{test.stop_h:.4f} h. {test.stop.message}" if test.stop else "none"
        yield f"{test.name}: stop", f"{hot_h[0]:.4f} h" if hot_h else "none", asked
        own = [report for report in stored if report.test == test.name and report.channels]
        pairs = zip(own, _alone(folder, test.name), strict=True)
        unlike = sum(_conclusions(ours) != _conclusions(fresh) for ours, fresh in pairs)
        yield f"{test.name}: reports unlike those of a fresh daemon", 0, f"{unlike} of {len(own)}"


def _alone(folder, name):
    """Its reports, had it been the rig's first specimen."""
    text = FEMTO_CONFIG.format(rpm=FEMTO[name][0]).replace("*/*.npz", f"{name}/*.npz")
    (path := folder / "alone.toml").write_text(text)
    return [outcome.report for outcome in replay(playlist(load_config(path)), [])]


def _conclusions(report):
    alarms = {(alarm.id, alarm.level) for alarm in report.alarms}
    hours = {name: usage.operating_h for name, usage in report.usage.items()}
    lives = {name: life.p50_h for name, life in report.life.items()}
    return report.state, alarms, report.findings, report.changes, report.stop, hours, lives


def _with_temperature(name, folder):
    """Writes each snapshot with the temperature of its time as a third channel."""
    source = DATA / "run-to-failure" / "more" / f"femto-{name}"
    with source.with_name(f"{source.name}-temperature.csv").open(encoding="utf-8") as stream:
        log = [(datetime.fromisoformat(t).timestamp(), c) for t, c in list(csv.reader(stream))[1:]]
    paths = sorted(source.iterdir())
    times_s = [datetime.fromisoformat(path.stem).timestamp() for path in paths]
    degrees = np.interp(times_s, *np.array(log, float).T)
    folder.mkdir()
    for path, degree in zip(paths, degrees, strict=True):
        samples, rate_hz = soundfile.read(path, dtype="float32")
        np.savez(
            folder / f"{path.stem}.npz",
            samples=np.vstack([50 * samples.T, np.full(len(samples), degree, np.float32)]),
            rate_hz=rate_hz,
            names=["horizontal", "vertical", "temperature"],
            units=["g", "g", "°C"],
        )
    return times_s, degrees


def latency(folder, trials=20):
    """From a board's sending of the last sample of the window that meets the criterion."""
    rate_hz, chunks, port, ended_s, loud = 25_600, 50, free_port(), {}, False

    def chunk(index):
        """A burst in the last chunk of a window."""
        nonlocal loud
        samples = tone(50, 0.1, rate_hz, 1 / chunks) + noise(0.02, rate_hz // chunks, index)
        if loud and index % chunks == chunks - 1:
            samples[-10], loud, ended_s["burst"] = 9.0, False, time.monotonic()
        return frame(index, samples[:, None], "<f4")

    with Mosquitto(folder / "mqtt") as broker, socket_board(chunk) as board:
        config = f"""
            [source.board]
            kind = "serial"
            port = "{board}"
            format = "binary"
            rate_hz = {rate_hz}
            unit = "g"
            [machine.rig]
            rpm = 3000
            stop.burst = {{ of = "peak_g", above = 5 }}
            [modbus]
            listen = "127.0.0.1:{port}"
            {sink_tables(broker)}"""
        with (
            Daemon(folder, config) as daemon,
            broker.listen() as messages,
            ModbusTcpClient("127.0.0.1", port=port) as plc,
        ):
            outputs = {
                "topic": lambda: dict(messages).get("rigwatch/machine/rig/stop") == "1",
                "register": lambda: plc.read_holding_registers(1).registers == [1],
            }
            delays_s = {name: [] for name in outputs}
            daemon.goes_on(3)
            for trial in range(trials):
                loud, deadline_s = True, time.monotonic() + 30
                while waiting := [name for name in outputs if len(delays_s[name]) == trial]:
                    assert time.monotonic() < deadline_s, f"no stop came by {waiting}"
                    for name in (name for name in waiting if outputs[name]()):
                        delays_s[name].append(time.monotonic() - ended_s["burst"])
                    time.sleep(0.005)
                rigwatch("reset", daemon.config)
                eventually(lambda: not any(stands() for stands in outputs.values()))
    for name, each_s in delays_s.items():
        said = f"median {np.median(each_s):.3f} s, longest {max(each_s):.3f} s"
        yield f"From the window's last sample to the {name}, {trials} times", "Under 1 s", said


def report(folder, tests=10, hours=1000):
    """Six sensors, two bearings and four values. The store is given a window every ten minutes,
    and then each second of the last hour, which leaves as many points as all of them would.
    """
    (config := folder / "rig.toml").write_text(SMALL_SOURCE + SIX_CHANNELS)
    machine, state = load_config(config).machine["rig"].machine("rig"), MachineState()
    sensors = tuple(Sensor(channel.name, channel.name[:-2]) for channel in CHANNELS)
    window = Window(START_S, 25_600, sensors, Rig(25_600, 0).samples_g(RigState(), 25_600))
    seconds = [*range(600, 3600 * (hours - 1), 600), *range(3600 * (hours - 1), 3600 * hours + 1)]
    random, now = np.random.default_rng(0), datetime.fromtimestamp(START_S, UTC)
    (folder / "state").mkdir()
    with closing(Store(folder / "state", durable=False)) as store:
        for number in range(tests):
            start = Action("start_test", "rig", now, f"run-{number}", conditions={"lot": "a"})
            store.commit(started := after_action(machine, state, None, start))
            first = step(machine, replace(started.state, time_s=None, timeline=None), window)
            for second in seconds:
                store.commit(
                    outcome := _aged(first, now + timedelta(seconds=second), second, random)
                )
            now, end = outcome.report.time, Action("end_test", "rig", now, failed=True)
            store.commit(ended := after_action(machine, outcome.state, outcome.report, end))
            state = ended.state
            while store.thin(1_000_000):
                pass
    began_s = time.monotonic()
    process = subprocess.Popen([RIGWATCH, "test", "report", config], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    took = f"{time.monotonic() - began_s:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU)"
    check = f"The report of {tests} tests of {hours:,} hours"
    yield check, "Under 10 s and 500 MB", f"{took}, {usage.ru_maxrss / 1000:.0f} MB"
    for what, name in (("Its file", "tests.html"), ("Their store", "state/rigwatch.sqlite")):
        yield what, "", f"{(folder / name).stat().st_size / 1e6:.1f} MB"


def _aged(outcome, time, second, random):
    hours, (gain, *values) = second / 3600, random.lognormal(0, 0.05, 5).tolist()
    report = replace(
        outcome.report,
        time=time,
        test_h=hours,
        channels=tuple(replace(c, rms_g=gain * c.rms_g) for c in outcome.report.channels),
        values={f"value_{n}": Value(60 * value, "°C") for n, value in enumerate(values)},
    )
    test = replace(outcome.state.test, operating_h=hours, last_data=time)
    return replace(outcome, report=report, state=replace(outcome.state, test=test))


def _rows_of(measure):
    with tempfile.TemporaryDirectory() as folder:
        yield from measure(Path(folder))


if __name__ == "__main__":
    measures = {each.__name__: each for each in (femto, latency, report)}
    print_table(*(_rows_of(measures[name]) for name in sys.argv[1:] or measures))
