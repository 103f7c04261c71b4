"""Against openDAQ's own reference device, in this process. Nothing touches the network."""

from contextlib import closing, contextmanager
from itertools import islice

import numpy as np
import opendaq
import pytest
from pydantic import ValidationError

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.loader import load_config
from rigwatch.drivers.devices import opendaq as driver
from rigwatch.drivers.errors import DeviceError, InputError
from rigwatch.drivers.source import Acquisition
from tests.support import ROOT


@pytest.fixture
def devices(monkeypatch):
    """Each device that the driver connects to, set to a tone of 2 V at 100 Hz and 5 kHz."""
    found, connected = [], driver.connected

    @contextmanager
    def set_up(*arguments):
        with connected(*arguments) as (module, device):
            device.set_property_value("GlobalSampleRate", 5000.0)
            for channel in device.channels_recursive:
                channel.set_property_value("Frequency", 100.0)
                channel.set_property_value("Amplitude", 2.0)
            found.append(device)
            yield module, device

    monkeypatch.setattr(driver, "connected", set_up)
    return found


def source(**keys):
    return driver.OpendaqSource(kind="opendaq", **{"address": "daqref://device0"} | keys)


def test_a_tone_comes_at_the_devices_own_rate_and_in_its_unit(devices):
    with closing(source(channels=["AI1"]).blocks(Acquisition())) as stream:
        blocks = list(islice(stream, 6))
    samples = np.hstack([block.samples for block in blocks])[0, :2000]
    assert [block.follows for block in blocks] == [False] + [True] * 5
    assert (blocks[0].rate_hz, [(c.name, c.unit) for c in blocks[0].channels]) == (
        5000,
        [("AI1", "V")],
    )
    assert samples.std() == pytest.approx(2 / np.sqrt(2), rel=0.01)
    assert np.abs(np.fft.rfft(samples)).argmax() * 5000 / 2000 == 100


def test_a_lost_device_is_a_device_error_and_is_found_again(devices):
    with closing(source().blocks(Acquisition())) as stream:
        next(stream)
        opendaq.IRemovable.cast_from(devices[0]).remove()
        with pytest.raises(DeviceError, match="is lost"):
            list(stream)
    assert len(source().probe().channels) == 2


def test_a_rate_that_is_changed_on_the_device_is_never_missed(devices):
    with closing(source().blocks(Acquisition())) as stream:
        next(stream)
        devices[0].set_property_value("GlobalSampleRate", 2000.0)
        with pytest.raises(DeviceError, match="changed"):
            list(islice(stream, 10))


def test_wrong_settings_are_told_from_an_absent_device():
    with pytest.raises(InputError, match='Did you mean "AI'):
        source(channels=["AI7"]).probe()
    with pytest.raises(DeviceError, match="not found"):
        source(address="daqref://device9").probe()
    with pytest.raises(ValidationError, match="must start with"):
        source(address="daq://HBK_1234")


def test_the_example_turns_the_reference_devices_volts_into_g(devices):
    """The example's sensors give 100 mV/g."""
    feed = Feed("fan", load_config(ROOT / "deploy/examples/opendaq.toml").machine["fan"])
    with closing(source().blocks(Acquisition())) as stream:
        window = next(window for block in stream for window in feed.stream_windows(block))
    assert window.samples_g.std(axis=1) == pytest.approx([20 / np.sqrt(2)] * 2, rel=0.01)
