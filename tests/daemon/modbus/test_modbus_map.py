import random
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.modbus.registers import Moment, read_words, register_map, without_room
from rigwatch.daemon.modbus.slots import FILE_NAME, assign_slots, load_slots, save_slots
from rigwatch.drivers.errors import InputError
from rigwatch.models.report.alarms import Alarm, Case
from rigwatch.models.report.records import Report
from rigwatch.models.report.stop import StopRequest
from rigwatch.models.report.values import Value
from tests.support import folder_config, rigwatch

NOW = datetime(2024, 1, 1, tzinfo=UTC)
RUNNING = Report(NOW, "rig", None, "running", 1500.0, 1.0, ())


def words(report, start, count, **slots):
    return read_words(slots, Moment(1, report, 0.0), range(start, start + count))


def test_values_are_ieee_floats_with_the_high_word_first():
    values = {"oil": Value(-2.5, "°C"), "stale": Value(None, "A"), "zero": Value(0.0, "A")}
    report = replace(RUNNING, values=values | {"huge": Value(1e300, "")})
    names = list(report.values)
    assert words(report, 2000, 7, value=names) == [0xC020, 0, 0xFFFF, 0xFFFF, 0, 0, 0x7F7F]
    assert words(report, 2001, 1, value=names) == [0]


def test_the_stop_request_and_the_level():
    trip = Alarm("a", "iso_zone", "rig", "trip", "shelved", NOW, "", "")
    warning = replace(trip, level="warning", state="acknowledged")
    stopping = replace(RUNNING, stop=StopRequest("hot", NOW, ""), alarms=(trip, warning))
    assert words(RUNNING, 1, 3) == [0, 0, 1]
    assert words(stopping, 1, 3) == [1, 1, 1]
    urgent = Case("c", "remaining_life", "front", "alarm", "active", NOW)
    assert words(replace(stopping, cases=(urgent,)), 2, 1) == [2]
    assert words(replace(RUNNING, state="no_data"), 1, 3) == [0, 0xFFFF, 4]


def test_no_edit_of_the_config_moves_a_register(tmp_path):
    draw, addresses = random.Random(0), {}
    for _ in range(30):
        sensors, values, bearings = (draw.sample("abcdefghij", draw.randint(0, 4)) for _ in "svb")
        table = MachineTable(bearing={name: {"designation": "6205"} for name in bearings})
        slots = assign_slots(load_slots(tmp_path), "rig", table, sensors, values)
        save_slots(tmp_path, {"rig": slots})
        now = {register.meaning: register.address for register in register_map(slots)}
        assert now.items() >= addresses.items()
        assert len(set(now.values())) == len(now)
        assert all(f"sensor {name}: RMS, g" in now for name in sensors)
        addresses = now


def test_slots_follow_the_config_whichever_sensor_reports_first():
    sensors = {"a": {}, "tacho": {"pulses_per_turn": 1}, "b": {}}
    table = MachineTable(sensor=sensors, value={"oil": {"unit": "°C"}})
    slots = assign_slots({}, "rig", table, ["b"], ())
    assert (slots["sensor"], slots["value"]) == (["a", "b"], ["oil"])


def test_a_renamed_machine_and_sensor_keep_their_slots():
    table = MachineTable(renamed_from="old", sensor={"b": {}, "new": {"renamed_from": "a"}})
    for reported in (["b", "new"], ["a", "b"]):
        slots = assign_slots({"old": {"sensor": ["a", "b"]}}, "rig", table, reported, ())
        assert slots["sensor"] == ["new", "b"]


def test_a_sensor_with_no_room_is_named_and_takes_no_values_address():
    slots = {"sensor": [f"s{n}" for n in range(191)]}
    assert list(without_room(slots)) == ["sensor s190"]
    assert max(register.address for register in register_map(slots)) < 2000


@pytest.mark.parametrize(
    ("text", "said"), [("", "damaged"), ("[]", "damaged"), ('{"format": 99}', "newer")]
)
def test_an_unreadable_map_is_not_taken_for_an_empty_one(tmp_path, text, said):
    (tmp_path / FILE_NAME).write_text(text)
    with pytest.raises(InputError, match=said):
        load_slots(tmp_path)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('listen = "5020"\n[machine.a]', 'HOST:PORT, such as "127.0.0.1:5020"'),
        ('listen = "127.0.0.1:0"\n[machine.a]', "port 0"),
        ("[machine.a]\nmodbus_unit = 0", "machine.a.modbus_unit: a unit is from 1 to 247"),
        ("[machine.a]\n[machine.b]\nmodbus_unit = 1", '"a" is unit 1 too'),
    ],
)
def test_a_wrong_address_or_unit_is_explained(tmp_path, text, said):
    path = tmp_path / "rig.toml"
    path.write_text(f'[source.daq]\nkind = "simulator"\n[modbus]\n{text}')
    with pytest.raises(InputError, match=said):
        load_config(path)


def test_a_backup_takes_the_map_along(tmp_path):
    config = folder_config(tmp_path)
    rigwatch("note", config, "so that there is a store")
    save_slots(tmp_path / "state", {"rig": {"sensor": ["b", "a"]}})
    rigwatch("backup", config, tmp_path / "copy")
    (tmp_path / "new").mkdir()
    (tmp_path / "copy.modbus-map.json").rename(tmp_path / "new" / "modbus-map.json")
    assert list(load_slots(tmp_path / "new")["rig"]["sensor"]) == ["b", "a"]
