import numpy as np
import pytest

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_file
from rigwatch.daemon.offline.export import WRITERS
from rigwatch.drivers.files.load import FileOptions
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from tests.support import START_S, noise, rows


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("calibrated", [True, False])
def test_an_odd_rate_and_an_unknown_unit_survive_an_export(tmp_path, suffix, calibrated):
    sensor = Sensor("=time, 泵\n-1", calibrated=calibrated)
    window, path, read = (
        Window(START_S, 1652.9, (sensor,), rows(noise(9))),
        tmp_path / f"a.{suffix}",
        [],
    )
    path.write_bytes(WRITERS[suffix](window))
    list(
        analyze_file(path, FileOptions(), [Feed("m", MachineTable())], lambda *a: read.append(a[1]))
    )
    assert read[0].rate_hz == pytest.approx(1652.9, 1e-5)
    assert read[0].sensors[0].calibrated == calibrated
    assert np.array_equal(read[0].samples_g, window.samples_g)
