"""The product as a user gets it: built, installed outside the checkout, and run on real data."""

import json
import shutil
import site
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT, rigwatch


def run(*command, **keywords):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **keywords).stdout


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path):
    source, home = tmp_path / "source", tmp_path / "venv"
    junk = shutil.ignore_patterns(".*", "build", "node_modules", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, source, ignore=junk)
    if request.param == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, source)
        [target] = tmp_path.glob("*.whl")
        assert {
            name.split("/")[0].split("-")[0] for name in zipfile.ZipFile(target).namelist()
        } == {"rigwatch"}
    else:
        git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org")
        for arguments in (("init", "-q"), ("add", "."), ("commit", "-qm", "test")):
            run(*git, *arguments)
        target = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", home)
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        home / "bin/python",
        "install",
        "-q",
        "--no-deps",
        target,
    )
    # The dependencies are borrowed. The checkout is not: its hook is a .pth file, which is not run.
    [packages] = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    shutil.rmtree(source)
    return home / "bin/rigwatch"


def test_a_run_to_failure_reaches_influxdb_and_mosquitto(installed, tmp_path, data, broker, influx):
    config = tmp_path / "ims-2.toml"
    config.write_text(
        (ROOT / "deploy/examples/ims-2.toml")
        .read_text()
        .replace("../../../shared/data", str(data))
        .replace("mqtt://127.0.0.1:1883", broker.url)
        .replace("http://127.0.0.1:8086", influx.url)
    )
    rigwatch("replay", config, "--publish", command=installed, cwd=tmp_path)

    files = len(list((data / "run-to-failure/ims-2").iterdir()))
    counts = influx.query("SELECT count(rms_g) FROM vibration GROUP BY sensor")
    assert [row["count"] for row in counts] == [files] * 4
    retained = broker.retained()
    alarm = json.loads(retained["rigwatch/machine/ims/alarm/bearing_outer_race-bearing_1"])
    assert (alarm["state"], alarm["component"]) == ("active", "bearing_1")
    life = json.loads(retained["rigwatch/machine/ims/life/bearing_1"])
    assert 0 <= life["p10_h"] <= life["p50_h"] <= life["p90_h"]
    assert life["basis"] == "trend"
    assert json.loads(retained["rigwatch/machine/ims/report"])["state"] == "stopped"
    for measurement in ("fault", "life", "alarm", "spectrum", "daemon"):
        assert influx.query(f"SELECT * FROM {measurement} LIMIT 1")
    assert len(rigwatch("demo", "--duration", 3, "--json", command=installed).stdout) > 0
