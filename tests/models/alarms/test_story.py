"""An alarm says the same wherever it is read: whatever changes its words is an event."""

from datetime import UTC, datetime, timedelta

import pytest

from rigwatch.models.alarms.conditions import fault_conditions
from rigwatch.models.alarms.deadline import urgencies
from rigwatch.models.alarms.tracks import standing, update_alarms
from rigwatch.models.machine.description import Bearing, Limit, Machine, Sensor
from rigwatch.models.machine.iso10816 import SEVERITIES
from rigwatch.models.report.life import Life
from rigwatch.models.report.records import Finding
from tests.support import velocity_tone_g, watch

MACHINE = Machine("rig", 2400, SEVERITIES["class-1"], (Bearing("front", None),), 3)
NOON = datetime(2024, 1, 1, 12, tzinfo=UTC)


def told(*windows):
    """The events of these severities, each with the hours left or None."""
    tracks, events = {}, []
    for number, (severity, left_h) in enumerate(windows):
        advice = f"At the next planned stop, as it is {severity}; look for dirt."
        finding = Finding(
            "bearing_cage", "front", 0.9, severity, (), advice, None, "look for dirt."
        )
        life = {"front": Life(left_h, 2 * left_h, 4 * left_h, "trend")} if left_h else {}
        tracks, more = update_alarms(
            tracks,
            fault_conditions([finding], urgencies(MACHINE, life, standing(tracks))),
            judged=lambda _: True,
            machine="rig",
            time=NOON + timedelta(seconds=number),
            confirm_windows=3,
        )
        events += more
        for alarm in standing(tracks):
            assert (alarm.message, alarm.advice) == (events[-1].message, events[-1].advice)
    return events


SLIGHT, MODERATE, SEVERE = ([(name, None)] for name in ("slight", "moderate", "severe"))


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        (3 * SLIGHT + 3 * MODERATE, "raised:Slight worsened:Moderate"),
        (3 * SLIGHT + 9 * (2 * MODERATE + SLIGHT), "raised:Slight"),
        (3 * SLIGHT + 2 * (MODERATE + SEVERE), "raised:Slight worsened:Moderate"),
        (SLIGHT + 2 * SEVERE, "raised:Slight"),
        (3 * MODERATE + 299 * SLIGHT, "raised:Moderate"),
        (3 * MODERATE + 300 * SLIGHT, "raised:Moderate eased:Slight"),
    ],
)
def test_severity_changes_only_by_a_confirmed_event(windows, expected):
    assert [f"{e.change}:{e.message.split()[0]}" for e in told(*windows)] == expected.split()


def test_advice_follows_the_deadline():
    events = told(*(("moderate", hours) for hours in (None, 2000, 100, 1.55) for _ in range(3)))
    assert [event.change for event in events] == ["raised", *3 * ["worsened"]]
    assert "within days" in events[2].advice
    assert events[3].advice == (
        "Change the bearing as soon as the machine can be stopped; look for dirt."
    )


def test_a_clear_gives_the_present_value():
    sensor = Sensor("s", limits=(Limit("velocity_rms_mm_s", "warning", 2),))
    signals = [velocity_tone_g(40, mm_s) for mm_s in (0.5, 3, 0.6) for _ in range(4)]
    events = [event for each in watch(MACHINE, signals, (sensor,)) for event in each.events]
    cleared = {event.kind: event for event in events if event.change == "cleared"}
    for kind in ("iso_zone", "iso_change", "limit_velocity_rms_mm_s"):
        assert " 0.6" in cleared[kind].message
        assert not cleared[kind].advice
