from dataclasses import replace

from rigwatch.daemon.live.duty_cache import DutyCache
from rigwatch.models.baseline.duties import Duty

DUTIES = [Duty(600.0), Duty(1200.0)]


def test_only_a_duty_that_has_changed_is_encoded_again():
    encoded = []
    cache = DutyCache(lambda duty: encoded.append(duty) or duty.speed_rpm)
    changed = replace(DUTIES[1], speed_rpm=1.0)
    assert cache.encoded("rig", DUTIES) == [600, 1200]
    assert cache.encoded("other", []) == []
    assert cache.encoded("rig", [changed, DUTIES[0]]) == [1, 600]
    assert encoded == [*DUTIES, changed]
