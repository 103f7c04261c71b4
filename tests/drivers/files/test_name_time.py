from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from rigwatch.drivers.files.name_time import time_in_name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("2004.02.16.03.12.39.flac", "2004-02-16T03:12:39Z"),
        ("20110101T000020Z.flac", "2011-01-01T00:00:20Z"),
        ("rig7_2022_04_12_13_32_10.wav", "2022-04-12T13:32:10Z"),
        ("2024-05-06 07-08-09.250.wav", "2024-05-06T07:08:09.250Z"),
        ("2024-05-06T07:08:09+02:00.wav", "2024-05-06T05:08:09Z"),
        ("run-20240506-0708.wav", "2024-05-06T07:08:00Z"),
    ],
)
def test_stamps_are_read_as_people_write_them(name, expected):
    assert time_in_name(name) == datetime.fromisoformat(expected).timestamp()


@pytest.mark.parametrize("name", ["105.wav", "run (2).wav", "2024-13-45 00-00-00.wav"])
def test_other_numbers_are_no_time(name):
    assert time_in_name(name) is None


def test_a_stamp_without_a_zone_is_in_the_given_one():
    in_athens_s = time_in_name("2024-07-01_12-00-00.wav", ZoneInfo("Europe/Athens"))
    assert in_athens_s == time_in_name("2024-07-01_09-00-00.wav")
