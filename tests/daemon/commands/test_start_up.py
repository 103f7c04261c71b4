import os
import re

from tests.support import rigwatch, velocity_tone_g, write_wav


def test_one_recording_loads_no_device_server_page_worker_or_scipy(tmp_path):
    path = write_wav(tmp_path / "a.wav", velocity_tone_g(40, 1))
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    said = rigwatch("analyze", path, "--rpm", 2400, "--bearing", 6205, env=env).stderr
    loaded = set(re.findall(r"\| +(\S+)$", said, re.MULTILINE))
    assert "rigwatch.models.monitor.step" in loaded
    ours = ("drivers.registry", "daemon.config.root", "daemon.records.codec", "daemon.web")
    assert not loaded & {f"rigwatch.{name}" for name in ours}
    assert not loaded & {"asyncio", "multiprocessing", "rich.progress", "scipy"}
