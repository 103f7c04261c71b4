import numpy as np
import pytest

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.live.growth import Growth
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.formats import pieces
from rigwatch.drivers.source import Acquisition
from rigwatch.models.monitor.state import MachineState
from tests.support import RATE_HZ, noise, write_wav


def run_once(folder, state):
    """The state, and the samples that a daemon takes from its start to the file's end."""
    source = FolderSource(kind="folder", path=folder, unit="g", settle_s=0.01)
    growth, feed, taken = Growth(), Feed("m", MachineTable()), []
    for block in source.blocks(Acquisition()):
        if stretch := growth.place(block).untaken(state):
            windows = feed.file_windows(stretch.block)
            for window, progress in zip(windows, stretch.progress(windows), strict=False):
                state = progress.noted_in(state)
                taken.append(window.samples_g[0])
        if not block.continues:
            break
    return state, np.concatenate(taken)


@pytest.mark.parametrize("before_s", [1, 5.9, 6, 7])
def test_of_a_long_file_that_grew_across_a_restart_only_the_rest_is_taken(
    tmp_path, monkeypatch, before_s
):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 2 * RATE_HZ)
    samples, count = noise(0.1, 12 * RATE_HZ).astype(np.float32), round(before_s * RATE_HZ)
    path = write_wav(tmp_path / "20240101T000000Z.wav", samples[:count])
    state, _ = run_once(tmp_path, MachineState())
    write_wav(path, samples[: 10 * RATE_HZ])
    state, taken = run_once(tmp_path, state)
    assert np.array_equal(taken, samples[count : 10 * RATE_HZ])
    write_wav(path, samples)
    assert np.array_equal(run_once(tmp_path, state)[1], samples[10 * RATE_HZ :])
