"""python -m tests.golden.write COMMIT

Runs that commit's own daemon until a bearing is in alarm and InfluxDB is behind, kills it, and
packs what it left, with what its users saw on the page and the broker, as release-COMMIT.tar.xz.
Do it once for each release.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from urllib.request import urlopen

from benchmarks.faults.bench import points, servers, sink_tables
from rigwatch.drivers.simulator.rig import FULL_SCALE_G, Defect, Rig, RigState
from tests.inboxes import webhook
from tests.servers import eventually, free_port
from tests.support import ROOT, START_S, rigwatch, write_wav

RATE_HZ = 12_800
# Recordings, one an hour: those that InfluxDB took, those that it did not, and those yet to come.
SENT, UNSENT, NEXT = 24, 20, 6
ALARM, NOTE = "bearing_outer_race-front", "Zoë has ordered one"
CONFIG = f"""
[source.daq]
kind = "folder"
path = "in"
unit = "g"
scale = {FULL_SCALE_G}
settle_s = 0.1

[machine.rig]
rpm = 2398.2
iso = "class-1"
baseline_windows = 10
bearing.front = {{ designation = "1207 EKTN9", already_run_h = 1000 }}
bearing.rear = {{ designation = "2207 EKTN9" }}
sensor.front_x = {{ channel = 1, bearing = "front", direction = "axial" }}
sensor.rear_x = {{ channel = 2, bearing = "rear", direction = "axial" }}
"""


def outputs(influx, hook, port):
    notice = f'[notice.chat]\nurl = "{hook.url}"\ngather_s = 0\nmin_interval_s = 0\n'
    return f'{sink_tables(None, influx)}{notice}[web]\nlisten = "127.0.0.1:{port}"\n'


def mqtt_table(broker):
    return f"{sink_tables(broker)}home_assistant = true\n"


def api(port, route):
    with urlopen(f"http://127.0.0.1:{port}/api/{route}", timeout=30) as response:
        return json.load(response)


def export(commit, folder):
    """The commit's files, as in a clone."""
    folder.mkdir()
    archive = subprocess.check_output(
        ["git", "-c", f"safe.directory={ROOT}", "archive", commit], cwd=ROOT
    )
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def _installed(commit, folder):
    """Its command, and an environment in which that borrows only the dependencies from here."""
    source, target = export(commit, folder / "source"), folder / "installed"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", target]
    subprocess.run([*pip, source], check=True)
    env = os.environ | {"PYTHONPATH": str(target)}
    where = [sys.executable, "-c", "import rigwatch.models as m; print(m.__file__)"]
    assert subprocess.check_output(where, env=env, text=True).startswith(str(target))
    return {"command": target / "bin/rigwatch", "env": env}


def _record(folder):
    rig = Rig(RATE_HZ, seed=1)
    for hour in range(SENT + UNSENT + NEXT):
        defects = (Defect("front", "outer", 0.5 * 1.06 ** (hour - SENT)),) * (hour >= SENT)
        samples = rig.samples_g(RigState(defects=defects), RATE_HZ)[[0, 3]] / FULL_SCALE_G
        name = f"{datetime.fromtimestamp(START_S + 3600 * hour, UTC):%Y%m%dT%H%M%SZ}.wav"
        yield write_wav(folder / "next" / name, *samples, rate_hz=RATE_HZ, subtype="PCM_16")


def _run(folder, release, broker, influx, hook):
    """Returns what its users saw."""
    recordings, config, port = list(_record(folder)), folder / "run.toml", free_port()
    # The node is named as the tests' Daemon names it.
    config.write_text(f'node = "bench"{CONFIG}{outputs(influx, hook, port)}{mqtt_table(broker)}')
    (folder / "in").mkdir()

    def take(paths):
        for path in paths:
            path.rename(folder / "in" / path.name)

    take(recordings[:SENT])
    with subprocess.Popen([release["command"], "run", config], env=release["env"]) as process:
        try:
            eventually(lambda: points(influx) == 2 * SENT)
            eventually(lambda: not api(port, "status")["sinks"]["influxdb"]["backlog"])
            influx.stop()
            take(recordings[SENT:-NEXT])
            eventually(lambda: api(port, "status")["machines"]["rig"]["windows"] == SENT + UNSENT)
            rigwatch("acknowledge", config, ALARM, "--note", NOTE, "--by", "Zoë", **release)
            eventually(lambda: hook.messages and api(port, "captures"))
            # Until the last notice and capture are saved.
            eventually(lambda: api(port, "status")["machines"]["rig"]["silent_s"] > 12)
            routes = ("machines/rig", "events", "captures")
            return {route: api(port, route) for route in routes} | {"retained": broker.retained()}
        finally:
            process.kill()


def write(commit, archive):
    with tempfile.TemporaryDirectory() as name, webhook() as hook:
        folder = Path(name)
        with servers(folder) as (broker, influx):
            seen = _run(folder, _installed(commit, folder), broker, influx, hook)
        (folder / "seen.json").write_text(json.dumps(seen, indent=1))
        (folder / "released.toml").write_text(CONFIG)
        for taken in sorted((folder / "in").iterdir())[:-1]:
            taken.unlink()
        with tarfile.open(archive, "w:xz") as tar:
            for part in ("released.toml", "seen.json", "state", "in", "next"):
                tar.add(folder / part, part)


if __name__ == "__main__":
    [_, wanted] = sys.argv
    path = Path(__file__).with_name(f"release-{wanted}.tar.xz")
    write(wanted, path)
    print(f"{path}: {path.stat().st_size / 1e3:.0f} kB")
