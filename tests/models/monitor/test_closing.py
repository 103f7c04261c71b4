"""Verdicts, on a class I machine: zone C starts at 1.8 mm/s, D at 4.5 and the trip at 5.625."""

from datetime import UTC, datetime

import pytest

from rigwatch.daemon.records import codec
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.machine.iso10816 import SEVERITIES
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.actions import Action
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.monitor.step import step
from tests.support import RATE_HZ, START_S, noise, rows, velocity_tone_g

MACHINE = Machine("rig", 2400, SEVERITIES["class-1"], baseline_windows=5)


class Rotor:
    def __init__(self, machine=MACHINE):
        self.machine, self.state, self.report, self.now_s = machine, MachineState(), None, START_S

    def run(self, mm_s, windows):
        """The events of so many windows. At 0 mm/s the sensor is dead."""
        events = []
        for _ in range(windows):
            self.now_s += 1
            samples = velocity_tone_g(40, mm_s) + noise(0.002 * bool(mm_s), seed=int(self.now_s))
            window = Window(self.now_s, RATE_HZ, (Sensor("s"),), rows(samples))
            events += self._keep(step(self.machine, self.state, window))
        return events

    def close(self, kind, verdict):
        [target] = [key for key, track in self.state.alarms.items() if track.kind == kind]
        return self.act("close", target, verdict)

    def act(self, kind, target=None, verdict=None):
        time = datetime.fromtimestamp(self.now_s + 0.5, UTC)
        action = Action(kind, "rig", time, target, verdict=verdict)
        return self._keep(after_action(self.machine, self.state, self.report, action))

    @property
    def kinds(self):
        return {alarm.kind for alarm in self.report.alarms}

    def _keep(self, outcome):
        self.state = codec.STATE.validate_json(codec.STATE.dump_json(outcome.state))
        self.report = outcome.report
        return outcome.events


def unbalanced(mm_s=2.0, machine=MACHINE):
    rotor = Rotor(machine)
    rotor.run(0.5, 8)
    rotor.run(mm_s, 12)
    assert {"unbalance", "iso_change"} <= rotor.kinds
    return rotor


def changes(events):
    return [event.change for event in events]


def test_a_repair_ends_the_whole_cause_counts_once_and_is_confirmed():
    rotor = unbalanced()
    events = rotor.close("unbalance", "repaired")
    assert not rotor.kinds
    assert [event.verdict for event in events] == ["repaired"] + [None] * (len(events) - 1)
    assert not rotor.run(0.5, 29)
    assert changes(rotor.run(0.5, 1)) == ["repair_worked"]
    assert (rotor.state.alarms, rotor.state.verdicts) == ({}, {"repaired": 1})


def test_a_repair_that_did_not_work_says_so_and_the_alarm_returns():
    rotor = unbalanced()
    rotor.close("unbalance", "repaired")
    assert changes(rotor.run(2.0, 40)).count("repair_failed") == 1
    assert "unbalance" in rotor.kinds


def test_a_check_says_when_a_new_baseline_has_weakened_it():
    rotor = unbalanced()
    rotor.close("unbalance", "repaired")
    rotor.act("relearn")
    [result] = rotor.run(0.5, 30)
    assert "Only fixed limits" in result.message


def test_a_dead_sensor_confirms_no_repair():
    rotor = unbalanced()
    rotor.close("unbalance", "repaired")
    assert "repair_worked" not in changes(rotor.run(0, 40))
    assert "repair_worked" in changes(rotor.run(0.5, 30))


def test_a_false_alarm_returns_only_on_clearly_stronger_evidence():
    rotor = unbalanced()
    rotor.close("unbalance", "false_alarm")
    assert not rotor.kinds
    rotor.run(0.5, 35)
    rotor.run(2.2, 10)
    assert "unbalance" not in rotor.kinds
    rotor.run(3.3, 10)
    assert "unbalance" in rotor.kinds


def test_what_is_closed_as_normal_is_the_level_that_change_is_measured_from():
    rotor = unbalanced()
    rotor.close("unbalance", "normal")
    assert not rotor.run(2.0, 40)
    raised = {event.kind: event for event in rotor.run(3.3, 6)}
    assert "from 2 to 3.3" in raised["iso_change"].message
    assert raised["iso_zone"].level == "alarm"


@pytest.mark.parametrize("verdict", ["repaired", "false_alarm", "normal"])
def test_no_verdict_silences_a_trip(verdict):
    rotor = unbalanced(6)
    for kind in ("iso_zone", "unbalance"):
        with pytest.raises(ModelError, match="no verdict silences a trip"):
            rotor.close(kind, verdict)
    assert (rotor.report.alarms[0].level, rotor.report.alarms[0].state) == ("trip", "active")


def test_a_zone_that_was_closed_as_false_still_trips():
    rotor = unbalanced(5)
    rotor.close("iso_zone", "false_alarm")
    assert "iso_zone" not in {event.kind for event in rotor.run(5, 5)}
    assert ("iso_zone", "trip") in {(event.kind, event.level) for event in rotor.run(5.7, 3)}


def test_a_dead_sensor_cannot_be_dismissed():
    rotor = Rotor()
    rotor.run(0, 3)
    with pytest.raises(ModelError, match="unwatched"):
        rotor.close("sensor_flat", "false_alarm")
