"""The real daemon at 51.2 kHz, with a real Mosquitto and InfluxDB on the same cores.

Each rig's samples come from this process, as binary frames over a socket of its own, so that what
is measured includes a driver and no simulation. All rigs' windows end together, which is the worst
case for the delay. CPU and memory are those of all the daemon's processes.

    python -m benchmarks.live [ROW ...] [--seconds N]
"""

import argparse
import json
import socket
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.table import print_table
from rigwatch.drivers.simulator.rig import CHANNELS, FULL_SCALE_G, Rig, RigState
from tests.fake_board import frame
from tests.processes import children, cpu_s, memory_mb
from tests.servers import Influx, Mosquitto, eventually
from tests.support import daemon

RATE_HZ = 51_200
# 256 samples of eight channels fill a frame.
FRAME_SAMPLES, FRAMES_AT_ONCE, LOOP_S = 256, 5, 10
SCALE_G = FULL_SCALE_G / 32767
HALL_RIGS, STEP_RIGS = 40, 4


def recording(channels):
    """A sound rig, as the counts of each frame."""
    rows = np.vstack(
        [Rig(RATE_HZ, seed).samples_g(RigState(2400), LOOP_S * RATE_HZ) for seed in (0, 1)]
    )
    counts = np.rint(rows[:channels] / SCALE_G).astype("<i2").T
    return np.ascontiguousarray(counts).reshape(-1, FRAME_SAMPLES, channels)


def stream(listeners, pieces, stop):
    """One thread makes each frame once and sends it to every rig, on the sample clock."""
    links = [listener.accept()[0] for listener in listeners]
    for link in links:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    began_s, sent = time.monotonic(), 0
    with suppress(OSError):
        while not stop.wait(
            began_s + (sent + FRAMES_AT_ONCE) * FRAME_SAMPLES / RATE_HZ - time.monotonic()
        ):
            data = b"".join(
                frame(n % 65536, pieces[n % len(pieces)])
                for n in range(sent, sent + FRAMES_AT_ONCE)
            )
            for link in links:
                link.sendall(data)
            sent += FRAMES_AT_ONCE


def config_text(ports, channels, broker, influx):
    text = f'node = "hall"\n[mqtt]\nurl = "{broker.url}"\n[influxdb]\nurl = "{influx.url}"\n'
    for rig, port in enumerate(ports):
        text += (
            f'[source.s{rig}]\nkind = "serial"\nport = "socket://127.0.0.1:{port}"\n'
            f'format = "binary"\nrate_hz = {RATE_HZ}\nunit = "g"\nscale = {SCALE_G}\n'
            f'[machine.m{rig}]\nsource = "s{rig}"\nrpm = 2400\niso = "class-1"\n'
            'bearing.front = { designation = "1207", past_lives_h = [900, 2000] }\n'
            'bearing.rear = { designation = "2207", past_lives_h = [900, 2000] }\n'
        )
        for number in range(1, channels + 1):
            end = CHANNELS[(number - 1) % len(CHANNELS)].name[:-2]
            text += f'sensor.s{number} = {{ channel = {number}, bearing = "{end}" }}\n'
    return text


class Figures(NamedTuple):
    """`cores` is CPU time over the time that passed. `late_ms` is the 99th percentile."""

    missed: int
    cores: float
    peak_mb: float
    late_ms: float
    processes: int


def run(rigs, channels, duration_s):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder / "mosquitto"))
        influx = stack.enter_context(Influx(folder / "influxdb"))
        listeners = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(rigs)
        ]
        config, stop = folder / "hall.toml", threading.Event()
        config.write_text(
            config_text([s.getsockname()[1] for s in listeners], channels, broker, influx)
        )
        threading.Thread(
            target=stream, args=(listeners, recording(channels), stop), daemon=True
        ).start()
        messages = stack.enter_context(broker.listen())
        stack.callback(stop.set)
        process = stack.enter_context(daemon(config))

        eventually(lambda: any(topic.endswith("/report") for topic, _ in messages))
        began_s, began_cpu_s, seen, arrivals = time.time(), cpu_s(process.pid), len(messages), []
        while (now_s := time.time()) < began_s + duration_s:
            new = messages[seen:]
            seen += len(new)
            arrivals += [(now_s, text) for topic, text in new if topic.endswith("/report")]
            time.sleep(0.002 * rigs)
        cores = (cpu_s(process.pid) - began_cpu_s) / duration_s
        peak_mb, processes = memory_mb(process.pid, "VmHWM"), 1 + len(children(process.pid))
        health = json.loads([text for topic, text in messages if topic.endswith("/health")][-1])

    reports = [(at_s, json.loads(text)) for at_s, text in arrivals]
    assert not any(report["findings"] for _, report in reports)
    late_s = [
        at_s - datetime.fromisoformat(r["time"]).timestamp() - r["duration_s"]
        for at_s, r in reports
    ]
    dropped = sum(machine["dropped_windows"] for machine in health["machines"].values())
    # A daemon that reads too slowly drops nothing, but falls behind. A queue's worth is allowed.
    behind = max(rigs * (int(duration_s) - 10) - len(reports), 0)
    return Figures(max(dropped, behind), cores, peak_mb, 1e3 * np.percentile(late_s, 99), processes)


def six_channels(duration_s=300):
    _, cores, peak_mb, late_ms, _ = run(1, 6, duration_s)
    yield (
        f"The six-channel rig, live for {duration_s} s",
        "3 % of a core, under 200 MB",
        f"{cores:.1%}, {peak_mb:.0f} MB",
    )
    yield "From its window's end to MQTT, 99th percentile", "100 ms", f"{late_ms:.0f} ms"


def hall(duration_s=600):
    missed, cores, peak_mb, late_ms, processes = run(HALL_RIGS, 8, duration_s)
    yield (
        f"{8 * HALL_RIGS} channels on {HALL_RIGS} machines, live for {duration_s} s",
        "no window dropped, under 1.5 GB",
        f"{missed} dropped, {peak_mb:.0f} MB in {processes} processes, {cores:.0%} of a core, "
        f"{late_ms:.0f} ms to MQTT at the 99th percentile",
    )


def most_channels(duration_s=90):
    rigs = HALL_RIGS
    while rigs and run(rigs, 8, duration_s).missed:
        rigs -= STEP_RIGS
    while rigs >= HALL_RIGS and not run(rigs + STEP_RIGS, 8, duration_s).missed:
        rigs += STEP_RIGS
    check = f"The most that it holds for {duration_s} s, in steps of {8 * STEP_RIGS} channels"
    yield check, "", f"{8 * rigs} channels"


ROWS = {"six": six_channels, "hall": hall, "most": most_channels}


def rows(names=ROWS, duration_s=None):
    for name in names:
        yield from ROWS[name](duration_s) if duration_s else ROWS[name]()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live")
    parser.add_argument("names", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; or all")
    parser.add_argument("--seconds", type=int, help="for each run, in place of the row's own")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(ROWS):
        parser.error(f"no row {', '.join(unknown)}. Choose from: {', '.join(ROWS)}")
    print_table(rows(arguments.names or ROWS, arguments.seconds))
