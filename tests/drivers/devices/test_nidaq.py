from contextlib import closing
from itertools import islice
from threading import Thread

import numpy as np
import pytest
from nidaqmx.constants import AcquisitionType, CJCSource, Coupling, ThermocoupleType
from pydantic import ValidationError

from rigwatch.drivers.devices import nidaq
from rigwatch.drivers.errors import DeviceError, InputError
from rigwatch.drivers.source import Acquisition
from tests.fake_daq import INPUTS, FakeDaq
from tests.servers import eventually


@pytest.fixture
def daq():
    """Each input reads the time in seconds, plus its own number."""
    with FakeDaq(lambda time_s: time_s + np.arange(4)[:, None]) as server:
        yield server


def source(daq, **keys):
    usual = {"channels": ["cDAQ1Mod1/ai0:1"], "iepe": True, "rate_hz": 5000, "settle_s": 0}
    return nidaq.NidaqSource(kind="nidaq", server=daq.address, **usual | keys)


def stream(daq, **keys):
    return closing(source(daq, **keys).blocks(Acquisition()))


def test_iepe_and_voltage_channels_come_in_volts_at_the_rate_the_device_took(daq):
    with stream(daq, channels=["cDAQ1Mod1/ai3", "cDAQ1Mod1/ai0:1"], iepe=[1, 2]) as blocks:
        first, second = islice(blocks, 2)
        (task,) = daq.tasks.values()
    assert (first.rate_hz, first.follows, second.follows) == (5120, False, True)
    assert second.start_s - first.start_s == pytest.approx(0.1, abs=1e-3)
    assert second.samples[:, 0] == pytest.approx([3.1, 0.1, 1.1])
    assert {(channel.unit, channel.full_scale) for channel in first.channels} == {("V", 5)}
    currents = [getattr(channel, "current_excit_val", 0) for channel in task.channels.values()]
    assert currents == [0.002, 0.002, 0]
    assert task.coupling == dict.fromkeys([INPUTS[3], INPUTS[0]], Coupling.AC.value)
    assert task.timing.sample_mode_raw == AcquisitionType.CONTINUOUS.value
    assert not daq.tasks


def test_thermocouples_and_rtds_follow_the_iepe_channels_and_an_open_one_gives_no_number(daq):
    daq.celsius = {"cDAQ1Mod2/ai0": 65.5, "cDAQ1Mod2/ai1": 2293.0, "cDAQ1Mod3/ai2": -12.0}
    probes = {"cDAQ1Mod2/ai0:1": "K", "cDAQ1Mod3/ai2": "pt1000"}
    with stream(daq, temperatures=probes, rtd_wires=3) as blocks:
        block = next(blocks)
        (task,) = daq.tasks.values()
    assert [(c.number, c.unit) for c in block.channels][1:3] == [(2, "V"), (3, "°C")]
    assert block.samples[:, 0] == pytest.approx([0, 1, 65.5, np.nan, -12], nan_ok=True)
    *_, couple, rtd = task.channels.values()
    assert couple.thermocouple_type_raw == ThermocoupleType.K.value
    assert couple.cjc_source_raw == CJCSource.BUILT_IN.value
    assert (rtd.r0, rtd.resistance_config_raw, rtd.current_excit_val) == (1000, 3, 0.0001)


@pytest.mark.parametrize(
    ("probes", "said"),
    [
        ({"cDAQ1Mod3/ai0": "pt100"}, "give `rtd_wires`"),
        ({"cDAQ1Mod1/ai0": "K"}, "in `channels` and in `temperatures`"),
        ({"cDAQ1Mod2/ai0:1": "K", "cDAQ1Mod2/ai1": "J"}, "listed twice"),
        ({"cDAQ1Mod3/ai0": "K"}, "does not support"),
    ],
)
def test_a_probe_that_cannot_work_is_a_wrong_setting(daq, probes, said):
    with pytest.raises((ValidationError, InputError), match=said):
        source(daq, temperatures=probes).probe()


def test_samples_are_dropped_while_the_sensor_settles(daq):
    with stream(daq, settle_s=0.3) as blocks:
        assert next(blocks).samples[0, 0] == pytest.approx(0.3)


def test_without_a_time_the_first_block_waits_for_the_offset_to_fall():
    def volts(time_s):
        return [0.01 * np.sin(2 * np.pi * 100 * time_s) + 2 * np.exp(-10 * time_s)] * 4

    with FakeDaq(volts) as daq, stream(daq, settle_s=None) as blocks:
        assert abs(next(blocks).samples.mean()) < 1e-4


@pytest.mark.parametrize("code", [-200279, -200361, -200010])
def test_an_overrun_restarts_the_task_and_marks_a_gap(daq, code):
    with stream(daq) as blocks:
        next(blocks)
        daq.failures.append(code)
        after = list(islice(blocks, 2))
    assert [block.follows for block in after] == [False, True]
    assert after[0].samples[0, 0] == 0


def test_a_vanished_device_is_named_released_and_found_again(daq):
    with stream(daq) as blocks:
        next(blocks)
        daq.plugged = False
        with pytest.raises(DeviceError, match="was removed"):
            next(blocks)
    with pytest.raises(DeviceError, match="-200220"):
        source(daq).probe()
    assert not daq.tasks
    daq.plugged = True
    assert source(daq).probe().rate_hz == 5120


def test_a_server_that_hangs_is_given_up(daq, monkeypatch):
    monkeypatch.setattr(nidaq, "_CALL_TIMEOUT_S", 1.0)
    daq.stall_s = 2
    with stream(daq) as blocks, pytest.raises(DeviceError, match="Deadline"):
        next(blocks)


def test_a_task_left_on_the_server_by_a_lost_connection_is_cleared(daq):
    with stream(daq) as blocks:
        next(blocks)
        daq.server.stop(0).wait()
        with pytest.raises(DeviceError, match=daq.address):
            next(blocks)
    assert daq.tasks
    with daq, stream(daq) as blocks:
        assert next(blocks).samples[0, 0] == 0


def test_a_task_that_is_being_read_is_left_alone(daq):
    acquisition, seen = Acquisition(), []
    reader = Thread(target=lambda: seen.extend(source(daq).blocks(acquisition)))
    reader.start()
    try:
        eventually(lambda: seen)
        with pytest.raises(DeviceError, match="another rigwatch"):
            source(daq).probe()
        count = len(seen)
        eventually(lambda: len(seen) > count + 1)
    finally:
        acquisition.stop.set()
        reader.join()
    assert all(block.follows for block in seen[1:])
    assert not daq.tasks


@pytest.mark.parametrize("keys", [{"channels": ["cDAQ1Mod1/ai7"]}, {"range_v": 10}])
def test_settings_that_the_device_refuses_are_bad_input(daq, keys):
    with pytest.raises(InputError, match="Status Code"):
        source(daq, **keys).probe()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channels": ["ai0"]}, "not an input"),
        ({"channels": ["D/ai0:2", "D/ai1"]}, "twice"),
        ({"iepe": [3]}, "channel 3 of 2"),
        ({"iepe": "yes"}, "true, false"),
    ],
)
def test_settings_that_cannot_be_right_need_no_device(daq, keys, message):
    with pytest.raises(ValidationError, match=message):
        source(daq, **keys)


@pytest.mark.parametrize("code", [-200431, -200332, -200106])
def test_a_setting_that_is_refused_only_at_the_first_read_is_bad_input_too(daq, code):
    daq.failures.append(code)
    with stream(daq) as blocks, pytest.raises(InputError, match=str(code)):
        next(blocks)
