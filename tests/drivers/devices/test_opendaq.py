"""Against openDAQ's own reference device, in this process. Nothing touches the network."""

import time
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


@pytest.mark.parametrize("unread_s", [0, 0.2])
def test_a_rate_that_is_changed_on_the_device_is_never_missed(devices, unread_s):
    with closing(source().blocks(Acquisition())) as stream:
        next(stream)
        # Samples at the old rate may still be waiting.
        time.sleep(unread_s)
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


class Amplifier:
    """Two of openDAQ's own signals, whose every sample is its own tick. Each wait sends a batch."""

    def __init__(self, batches):
        self._batches, context = iter(batches), opendaq.NullContext()
        clock, values = opendaq.DataDescriptorBuilder(), opendaq.DataDescriptorBuilder()
        clock.sample_type, clock.rule = opendaq.SampleType.Int64, opendaq.LinearDataRule(1, 0)
        clock.tick_resolution, clock.origin = opendaq.Ratio(1, 1000), "1970-01-01T00:00:00Z"
        clock.unit = opendaq.Unit(-1, "s", "second", "time")
        values.sample_type = opendaq.SampleType.Float64
        self.signals = []
        for name in "ab":
            signal = opendaq.SignalWithDescriptor(context, values.build(), None, name, None)
            signal.domain_signal = opendaq.SignalWithDescriptor(
                context, clock.build(), None, f"{name}_time", None
            )
            self.signals.append(opendaq.ISignal.cast_from(signal))

    def wait(self, _seconds):
        batch = next(self._batches, None)
        for signal, firsts in zip(self.signals, batch or (), strict=False):
            for first in firsts:
                times = opendaq.DataPacket(signal.domain_signal.descriptor, 100, first)
                packet = opendaq.DataPacketWithDomain(times, signal.descriptor, 100, 0)
                np.frombuffer(packet.raw_data, np.float64)[:] = np.arange(first, first + 100)
                opendaq.ISignalConfig.cast_from(signal).send_packet(packet)
        return batch is None


@pytest.mark.parametrize("lost_on", ["ab", "a", "b"])
def test_a_lost_packet_leaves_a_gap_and_the_channels_in_step(monkeypatch, lost_on):
    batches = [
        [
            [tick for tick in range(first, first + 300, 100) if tick != 700 or name not in lost_on]
            for name in "ab"
        ]
        for first in range(0, 2400, 300)
    ]
    amplifier = Amplifier([[[], []], *batches])
    monkeypatch.setattr(driver, "_sampled_signals", lambda *_: amplifier.signals)
    stretches = []
    for block in source().blocks(Acquisition(amplifier)):
        stretches += [[]] * (not block.follows)
        stretches[-1].append(block.samples)
    before, after = (np.hstack(parts) for parts in stretches)
    assert (before == np.arange(700)).all()
    assert (after == np.arange(after[0, 0], 2400)).all()
    assert after[0, 0] == 800 or lost_on != "ab"


@pytest.mark.parametrize(
    ("address", "kinds"),
    [("daq.nd://a", "device"), ("daq.ns://a", "device"), ("daq.ns://a", "streaming")],
)
def test_a_native_connection_is_view_only(address, kinds):
    _, module = driver._module(opendaq, "native_stream_cl")
    settings = driver.view_only(opendaq, getattr(module, f"available_{kinds}_types"), address)
    assert settings.get_property_selection_value("ClientType") == "View Only"
