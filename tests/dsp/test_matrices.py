import os
import subprocess
import sys

import numpy as np
import pytest

from rigwatch.dsp.matrices import product
from tests.servers import require
from tests.support import ROOT

# Prints how often BLAS's threads have run: in the analyses, and then in one large product.
COUNT_WAKES = """
import os
from pathlib import Path
import numpy as np
from benchmarks.simulated import MACHINE, SENSORS
from rigwatch.daemon import api
from rigwatch.drivers.simulator.rig import Defect, Rig, RigState
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.servers import eventually

threads = [path for path in Path("/proc/self/task").iterdir() if path.name != str(os.getpid())]

def sleeps():
    eventually(lambda: all("(sleeping)" in (path / "status").read_text() for path in threads))
    lines = [line for path in threads for line in (path / "status").read_text().splitlines()]
    return sum(int(line.split()[1]) for line in lines if line.startswith("voluntary"))

samples_g = Rig(51_200, 0).samples_g(RigState(defects=(Defect("front", "outer", 2.0),)), 512_000)
state, before = MachineState(), sleeps()
for second, window_g in enumerate(np.split(samples_g, 10, axis=1)):
    state = step(MACHINE, state, Window(second, 51_200, SENSORS, window_g.copy())).state
assert api.analyze(samples_g[0], 51_200, unit="g", rpm=2400, bearing="1207").findings
after = sleeps()
np.ones((500, 500)) @ np.ones((500, 500))
print(after - before, sleeps() - after)
"""


@pytest.mark.parametrize(("rows", "columns"), [(1, 5), (40, 547), (40, 12_345), (30_000, 3)])
def test_a_product_in_pieces_is_the_whole_product(rows, columns):
    random = np.random.default_rng(0)
    left, right = random.random((rows, 12), "f4"), random.random((12, columns), "f4")
    np.testing.assert_allclose(product(left, right), left.astype(float) @ right, rtol=1e-5)


def test_an_analysis_wakes_no_blas_thread():
    """One that is woken goes on spinning, which doubles the CPU that a Python user pays."""
    require(len(os.sched_getaffinity(0)) > 1, "OpenBLAS starts no thread on one core")
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    said = subprocess.check_output([sys.executable, "-c", COUNT_WAKES], cwd=ROOT, env=env)
    in_analyses, in_large_product = map(int, said.split())
    assert in_analyses == 0, "a product is too large: see dsp/matrices.py"
    assert in_large_product > 0
