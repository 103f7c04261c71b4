"""A simulated bearing that wears out in a minute or two."""

import pytest

from benchmarks.records import monitor
from benchmarks.simulated import MACHINE, SENSORS
from rigwatch.drivers.simulator.rig import Rig
from rigwatch.drivers.simulator.scenarios import SCENARIOS
from rigwatch.models.measure.window import Window


@pytest.mark.parametrize(
    ("name", "life_s", "rate_hz"), [("inner-race", 70, 12_800), ("run-5", 120, 2400)]
)
def test_the_life_alarm_never_clears_while_the_damage_grows(name, life_s, rate_hz):
    state_at, rig = SCENARIOS[name].state, Rig(rate_hz, 0)
    windows = (
        Window(second, rate_hz, SENSORS, rig.samples_g(state_at(second / life_s), rate_hz))
        for second in range(35)
    )
    events = [event for outcome in monitor(MACHINE, windows) for event in outcome.events]
    changes = [event.change for event in events if event.kind == "remaining_life"]
    assert (changes.count("raised"), changes.count("cleared")) == (1, 0)
