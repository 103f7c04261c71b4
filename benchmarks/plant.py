"""Wireless sensors, through a real broker and the daemon.

python -m benchmarks.plant [messages] [imported] [load] [--minutes N]
"""

import argparse
import random
import shutil
import tempfile
import time
from pathlib import Path

from benchmarks.faults.bench import Daemon, sink_tables
from benchmarks.life_runs import IMS_CONFIG
from benchmarks.records import ims_records
from benchmarks.table import print_table
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.offline.replay import playlist, replay
from rigwatch.drivers.simulator.rig import Rig, RigState
from tests.servers import Mosquitto
from tests.support import rigwatch
from tests.wireless import SOURCE, gateway, listening, message

# Each sensor's clock, after the first one's. The files are 40 minutes apart, but for the last few.
STAGGER_S = (0, 410, 130, 270)
HEALTHY_FILES = 120
IMS = """
[machine.rig]
rpm = 2000
iso = "class-1"
""" + "".join(
    f"bearing.bearing_{n}.orders = {{ bpfo = 7.092, bpfi = 8.908, bsf = 4.197, ftf = 0.443 }}\n"
    f'sensor.sensor_{n}.bearing = "bearing_{n}"\n'
    for n in range(1, 5)
)
SENSORS, SENSORS_EACH, RATE_HZ = 200, 2, 25_600


def raised(events, times_s):
    """By alarm, the number of the file at which it was first raised."""
    return {
        event.id.replace("-ims", "-rig"): sum(s <= event.time.timestamp() + 1 for s in times_s)
        for event in reversed(events)
        if event.change == "raised"
    }


def ims(folder, imported):
    """A tenth of the messages come twice. The daemon is killed as the alarm is being confirmed."""
    records, chance = ims_records(), random.Random(0)
    windows = [record.window() for record in records]
    times_s = [window.start_s for window in windows]
    outcomes = replay(playlist(load_config(IMS_CONFIG, outputs=False)), [])
    wanted = raised([event for outcome in outcomes for event in outcome.events], times_s)

    with Mosquitto(folder / "broker") as broker, gateway(broker) as send:
        daemon = Daemon(folder, SOURCE + IMS + sink_tables(broker))
        if imported:
            (folder / "past").mkdir()
            for record in records[:imported]:
                shutil.copy(record.path, folder / "past")
            rigwatch("import", daemon.config, folder / "past", "--scale", 5)

        def publish(part):
            for window in part:
                for row in chance.sample(range(4), 4):
                    time_s = window.start_s + STAGGER_S[row]
                    payload = message(window.samples_g[row], window.rate_hz, time_s)
                    for _ in range(1 + (chance.random() < 0.1)):
                        send(f"plant/sensor_{row + 1}/wave", payload)

        def readings():
            return sum(len(report.own_channels) for report in daemon.reports())

        alarm_at = min(wanted.values())
        with daemon:
            listening(daemon)
            publish(windows[imported : alarm_at + 5])
            daemon.until(lambda: imported * 4 + daemon.windows >= 4 * (alarm_at - 2), 900)
            daemon.process.kill()
            daemon.process.wait()
        publish(windows[alarm_at + 5 :])
        with daemon:
            daemon.until(lambda: time.sleep(2) or readings() >= 4 * len(windows), 900)
    found = raised(daemon.events(), times_s)
    what = f"IMS 2, {imported} files imported" if imported else "IMS 2 as messages"
    for alarm in sorted(wanted.keys() | found.keys()):
        target = f"file {wanted[alarm]} ± 3" if alarm in wanted else "none"
        yield f"{what}: {alarm}", target, f"file {found[alarm]}" if alarm in found else "none"
    late = sum(report.late for report in daemon.reports())
    yield f"{what}: snapshots stored", 4 * len(windows), f"{readings()}, of which {late} late"


def load(folder, minutes):
    """The first minute is not counted in the CPU."""
    first = """
        [machine.m0]
        rpm = 2400
        iso = "class-1"
        bearing.front.designation = "1207 EKTN9"
        bearing.rear.designation = "2207 EKTN9"
        sensor.front = { sender = "{machine}-0", bearing = "front" }
        sensor.rear = { sender = "{machine}-1", bearing = "rear" }
    """
    machines = [f"m{n}" for n in range(SENSORS // SENSORS_EACH)]
    others = "".join(f'[machine.{name}]\nlike = "m0"\n' for name in machines[1:])
    rig = Rig(RATE_HZ, 0)
    dated = '"time": 0'
    payloads = [message(rig.samples_g(RigState(2398), RATE_HZ)[2], RATE_HZ, 0) for _ in range(41)]
    with (
        Mosquitto(folder / "broker") as broker,
        gateway(broker) as send,
        Daemon(folder, SOURCE + first + others + sink_tables(broker)) as daemon,
    ):
        listening(daemon)
        began_s, count = time.monotonic(), SENSORS * (minutes + 1)
        for number in range(count):
            time.sleep(max(began_s + 60 * number / SENSORS - time.monotonic(), 0))
            if number == SENSORS:
                from_s, cpu_s = time.monotonic(), daemon.cpu_s
            sender = f"{machines[number % len(machines)]}-{number // len(machines) % SENSORS_EACH}"
            payload = payloads[number % len(payloads)].replace(dated, f'"time": {time.time() - 1}')
            send(f"plant/{sender}/wave", payload)
        daemon.until(lambda: daemon.windows >= count)
        share = (daemon.cpu_s - cpu_s) / (time.monotonic() - from_s)
        memory_mb = daemon.memory_mb("VmHWM")
    stored = sum(len(daemon.reports(name)) for name in machines)
    what = f"{SENSORS} sensors, 1 s at 25.6 kHz a minute"
    yield f"{what}: snapshots stored", count, stored
    yield f"{what}: CPU", "under 0.25 of a core", f"{share:.3f}"
    yield f"{what}: peak memory", "under 400 MB", f"{memory_mb:.0f} MB"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.plant")
    parser.add_argument("rows", nargs="*", default=["messages", "imported", "load"])
    parser.add_argument("--minutes", type=int, default=4)
    arguments = parser.parse_args()
    rows = {
        "messages": lambda folder: ims(folder, 0),
        "imported": lambda folder: ims(folder, HEALTHY_FILES),
        "load": lambda folder: load(folder, arguments.minutes),
    }
    with tempfile.TemporaryDirectory() as top:
        print_table(*(rows[name](Path(tempfile.mkdtemp(dir=top))) for name in arguments.rows))


if __name__ == "__main__":
    main()
