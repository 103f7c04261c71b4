"""A real daemon, and all the ways of watching it from outside."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import uuid
from contextlib import contextmanager
from pathlib import Path

from rigwatch.daemon.store.database import visit
from rigwatch.daemon.store.history import recent_events, reports_between
from rigwatch.daemon.store.states import read_state
from tests import processes
from tests.servers import Influx, Mosquitto, eventually
from tests.support import ROOT

SMALL_SOURCE = '[source.sim]\nkind = "simulator"\nrate_hz = 5120\n'
SIX_CHANNELS = """
[machine.rig]
rpm = 2400
iso = "class-1"
bearing.front.designation = "1207 EKTN9"
bearing.rear.designation = "2207 EKTN9"
""" + "".join(
    f'sensor.{place}_{axis} = {{ bearing = "{place}", direction = "{direction}" }}\n'
    for place in ("front", "rear")
    for axis, direction in zip("xyz", ("axial", "horizontal", "vertical"), strict=True)
)


def small_machine(name="rig", source="sim", channel='"front_z"', limit_g=0.5, window_s=0.25):
    """One sensor, whose limit is passed while the machine is `loud`."""
    return f"""
[machine.{name}]
source = "{source}"
rpm = 2400
window_s = {window_s}
baseline_windows = 3
limits.rms_g.warning = {limit_g}
bearing.front.designation = "1207 EKTN9"
sensor.z = {{ channel = {channel}, bearing = "front" }}
"""


def sink_tables(broker=None, influx=None):
    tables = {"mqtt": broker, "influxdb": influx}
    return "".join(f'[{name}]\nurl = "{s.url}"\n' for name, s in tables.items() if s)


@contextmanager
def servers(folder, secure=False):
    with Mosquitto(folder / "mqtt", secure) as broker, Influx(folder / "influx", secure) as influx:
        yield broker, influx


def event_ids(messages):
    return {json.loads(text)["event_id"] for name, text in messages if name.endswith("/event")}


def points(influx, machine="rig"):
    rows = influx.query(f"SELECT count(sensor_health) FROM vibration WHERE machine = '{machine}'")
    return rows[0]["count"] if rows else 0


class Daemon:
    """Entering starts it; leaving wants a clean exit. `told` is all that it has sent to systemd."""

    def __init__(self, folder, config, *, before=(), after=(), **environment):
        self.folder, self.config = folder, folder / "rig.toml"
        self.state_dir, self.told = folder / "state", []
        self._before, self._after, self._environment = before, after, environment
        (folder / "faults").mkdir(exist_ok=True)
        self.write(config)

    def write(self, config):
        self.config.write_text(f'node = "bench"\n{config}')

    def start(self):
        name, self.told = f"rigwatch-test-{uuid.uuid4()}", []
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(f"\0{name}")
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        command = [sys.executable, "-m", "benchmarks.faults.injected", self.config]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [*self._before, *command, *self._after],
                cwd=ROOT,
                env=os.environ | self._environment | {"NOTIFY_SOCKET": f"@{name}"},
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
            )

    def kill(self):
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()
        self._socket.sendto(b"", self._socket.getsockname())
        self._listener.join()
        self._socket.close()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def __enter__(self):
        self.start()
        try:
            self.until(lambda: any("READY" in fields for fields in self.told))
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, failure, *_):
        try:
            if not failure and self.process.returncode is None:
                self.stop()
        finally:
            self.kill()

    def _listen(self):
        while text := self._socket.recv(65536).decode():
            self.told.append(dict(line.split("=", 1) for line in text.splitlines()))

    def until(self, condition, timeout_s=90):
        def while_alive():
            assert self.process.poll() is None, "the daemon has ended"
            return condition()

        try:
            return eventually(while_alive, timeout_s)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.status}\n{self.log[-3000:]}") from None

    def reload(self, config=None):
        if config:
            self.write(config)
        seen = len(self.told)
        self.process.send_signal(signal.SIGHUP)
        self.until(lambda: any("READY" in fields for fields in self.told[seen:]))

    def switch(self, fault, on=True, text=""):
        path = self.folder / "faults" / fault
        if on:
            path.with_suffix(".new").write_text(text)
            path.with_suffix(".new").replace(path)
        else:
            path.unlink(missing_ok=True)

    def goes_on(self, windows=4, machine=None):
        def count():
            return len(self.reports(machine)) if machine else self.windows

        enough = count() + windows
        self.until(lambda: count() >= enough, 90 + 2 * windows)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def status(self):
        return next((fields["STATUS"] for fields in self.told[::-1] if "STATUS" in fields), "")

    @property
    def windows(self):
        return int(self.status.partition(" ")[0] or 0)

    def reports(self, machine="rig"):
        """Those of windows."""
        rows = reports_between(self.state_dir, machine)
        return [row.report for row in rows if row.report.channels]

    def events(self, machine=None):
        return recent_events(self.state_dir, machine, -1)[::-1]

    def changes(self, kind, machine="rig"):
        return [event.change for event in self.events(machine) if event.kind == kind]

    def state(self, machine="rig"):
        with visit(self.state_dir) as db:
            return read_state(db, machine)

    def memory_mb(self, key="VmRSS"):
        return processes.memory_mb(self.process.pid, key)

    @property
    def open_files(self):
        return len(list(Path(f"/proc/{self.process.pid}/fd").iterdir()))

    @property
    def cpu_s(self):
        return processes.cpu_s(self.process.pid)

    @property
    def workers(self):
        return processes.children(self.process.pid)

    @property
    def hanging(self):
        """The processes in which an analysis has hung."""
        return {int(path.name.split("-")[1]) for path in self.folder.glob("faults/hanging-*")}
