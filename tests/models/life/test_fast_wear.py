"""A simulated bearing that wears out in a minute or two, and one that only seems to."""

import numpy as np
import pytest

from benchmarks.records import monitor
from benchmarks.simulated import MACHINE, SENSORS
from rigwatch.drivers.simulator.rig import Rig
from rigwatch.drivers.simulator.scenarios import SCENARIOS
from rigwatch.models.machine.catalog import find_bearing
from rigwatch.models.machine.description import Bearing, Machine, Sensor
from rigwatch.models.measure.window import Window
from tests.support import RATE_HZ, noise, tone, watch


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


def test_a_neighbours_tone_is_no_growth_of_a_slight_and_steady_fault():
    orders = find_bearing("6205").orders
    machine = Machine("m", 1500, bearings=(Bearing("b", orders),), baseline_windows=12)
    strikes = np.zeros(RATE_HZ)
    strikes[np.arange(0, RATE_HZ, RATE_HZ / (25 * orders.bpfo)).astype(int)] = 0.22
    ringing = tone(2900, 1, phase=0)[:300] * np.exp(-700 * np.arange(300) / RATE_HZ)
    hum, outer = tone(313, 0.3), np.convolve(strikes, ringing)[:RATE_HZ]
    signals = [
        tone(25, 0.02) + noise(0.04, seed=n) + hum * (n >= 16) + outer * (n >= 24)
        for n in range(60)
    ]
    report = watch(machine, signals, (Sensor("s", "b"),), every_s=600)[-1].report
    assert {alarm.kind for alarm in report.alarms} == {"vibration_change", "bearing_outer_race"}
    assert not report.life
