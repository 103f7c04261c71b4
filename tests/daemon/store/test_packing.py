import json
import zlib
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from rigwatch.daemon.records import codec
from rigwatch.daemon.store.duty_cache import DutyCache
from rigwatch.daemon.store.packing import StatePacker
from rigwatch.models.baseline.duties import Baseline, Duty
from rigwatch.models.monitor.state import MachineState

DUTIES = [Duty(600.0 * n, {'a "b" é': Baseline({"rms_g": 0.1 * n})}) for n in range(1, 6)]


@given(st.lists(st.lists(st.sampled_from(DUTIES), max_size=6), max_size=6))
def test_a_state_packed_in_pieces_is_plain_zlib_of_its_json(history):
    packer = StatePacker()
    for time_s, duties in enumerate(history):
        state = MachineState(float(time_s), {"baselines": None}, baselines=tuple(duties))
        text = zlib.decompress(packer.pack("rig", state))
        assert json.loads(text) == json.loads(codec.STATE.dump_json(state))


def test_only_a_duty_that_has_changed_is_encoded_again():
    encoded = []
    cache = DutyCache(lambda duty: encoded.append(duty) or duty.speed_rpm)
    changed = replace(DUTIES[1], speed_rpm=1.0)
    assert cache.encoded("rig", DUTIES[:2]) == [600, 1200]
    assert cache.encoded("other", []) == []
    assert cache.encoded("rig", [changed, DUTIES[0]]) == [1, 600]
    assert encoded == [*DUTIES[:2], changed]
