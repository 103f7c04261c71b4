"""Rotor, gearboxes and more bearings, against their makers' labels."""

from dataclasses import replace

import pytest

from benchmarks import machines
from benchmarks.beyond import of_bearings
from benchmarks.records import bearing_records, machine_records, monitor
from rigwatch.models.alarms.kinds import is_fault


def test_single_recordings_get_their_labels(data):
    records = [*bearing_records("more"), *machine_records("rotor")]
    records += [r for rig in machines.GEARBOXES for r in machine_records(rig) if r.sound_bearings]
    names = machines.tally({record: record.report() for record in records})
    for key, most in {
        "sound, found": 4,
        "sound, suspected": 23,
        "gears": 2,
        "balls called sound": 0,
    }.items():
        assert len(names[key]) <= most, (key, names[key])
    for key, fewest in {
        "more, found": 15,
        "more, either": 16,
        "rotor, found": 21,
        "unbalance": 20,
    }.items():
        assert len(names[key]) >= fewest, (key, names[key])


@pytest.mark.parametrize(("rig", "load"), [("gearbox-spur", "Low"), ("gearbox-helical", "High")])
def test_a_gearbox_is_like_itself_until_a_fault_is_fitted(data, rig, load):
    for what, record, events in machines.gearbox_trials(rig, (40,), (load,)):
        kinds = {event.kind for event in events}
        assert ("vibration_change" in kinds) == (what != "run 2"), record.name
        assert what == "a fault" or not any(map(is_fault, kinds)), record.name


@pytest.mark.parametrize("name", ["two steps of load", "a neighbour at 2.03×"])
def test_what_disturbs_a_healthy_rig_names_no_fault_and_cuts_no_life(data, name):
    kinds = {e.kind for e in machines.raised(machines.disturbed_ims(machines.DISTURBANCES[name]))}
    assert {"vibration_change"} <= kinds <= {"vibration_change", "iso_change", "iso_zone"}


@pytest.mark.parametrize("rig", machines.GEARBOXES)
def test_the_speed_follows_a_step_within_its_range(data, rig):
    records = [r for r in machine_records(rig) if r.label == "healthy" and "High_1" in r.name]
    records += records[::-2]
    machine = replace(records[0].machine, rpm_range=(1700, 3100))
    windows = [machines.looped(record, 2 * n, 1)[0] for n, record in enumerate(records)]
    speeds_rpm = [outcome.report.speed_rpm for outcome in monitor(machine, windows)]
    assert speeds_rpm == pytest.approx([record.machine.rpm for record in records], rel=0.02)


@pytest.mark.parametrize("name", ["spur1_40hz_High_2", "spur1_50hz_High_1", "helical1_40hz_High_1"])
def test_a_sound_gearboxs_own_impacts_are_no_bearing_fault_in_a_short_window(data, name):
    [record] = [r for rig in machines.GEARBOXES for r in machine_records(rig) if r.name == name]
    outcomes = monitor(record.machine, machines.looped(record, 0, 3, 1))
    assert not of_bearings(finding for each in outcomes for finding in each.report.findings)
