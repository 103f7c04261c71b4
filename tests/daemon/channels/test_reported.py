"""Which of a controller's values a window gets. Each window here is the second from `start_s`."""

import pytest

from rigwatch.daemon.channels.payload import number_in
from rigwatch.daemon.channels.reported import reported_of
from rigwatch.daemon.channels.topic_history import Missing
from rigwatch.daemon.config.loader import load_config
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.description import Sensor
from rigwatch.models.measure.window import Window
from tests.support import RATE_HZ, folder_config, noise, rows

WINDOW = Window(0, RATE_HZ, (Sensor("x"),), rows(noise(1)))
LOST = Missing("broker", "no connection")


def topic(key, *messages, **keys):
    """A message is (time, payload), and retained if its payload starts with R."""
    [reported] = reported_of("m", MachineTable(rpm=1500, **{key: {"topic": "t", **keys}}))
    for time_s, text in messages:
        if text is LOST:
            reported.history.note(LOST, time_s)
        else:
            reported.history.hear(text.lstrip("R").encode(), time_s, retained=text[0] == "R")
    return reported


@pytest.mark.parametrize(
    ("payload", "field", "expected"),
    [
        (b" +1480.5\r\n\0\0", None, 1480.5),
        (b'\xef\xbb\xbf"12"', None, 12),
        (b'{"drive": {"rpm": "-3e2"}}', "drive.rpm", -300),
        (b'{"DB1": 0, "DB1.speed": 7}', "DB1.speed", 7),
        (b'{"values": [{"v": 1}, {"v": 2}]}', "values.1.v", 2),
    ],
)
def test_a_number_is_read_bare_or_from_json(payload, field, expected):
    assert number_in(payload, field) == expected


@pytest.mark.parametrize(
    ("payload", "field", "said"),
    [
        (b"", None, "empty"),
        (b"1,480", None, "not a number"),
        (b"NaN", None, "not a number"),
        (b"9" * 400, None, "not a number"),
        (b"false", None, "not a number"),
        (b"\x00\x05\xc8", None, "not a number"),
        (b"[" * 5000, "a", "no JSON object"),
        (b'{"rpm": 5}', None, "Give the `field`"),
        (b'{"rpm": null}', "rpm", "null is not a number"),
        (b'{"rpm": 5}', "RPM", 'no field "RPM" in {"rpm": 5}'),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_no_number_is_named(payload, field, said):
    with pytest.raises(InputError, match=said):
        number_in(payload, field)


@pytest.mark.parametrize(
    ("messages", "keys", "start_s", "expected"),
    [
        ([(0, "50"), (10.75, "54"), (11.1, "90")], {"scale": 2}, 10, 102),
        ([(0, "50"), (10.5, "90")], {}, 10, "moved between 50 and 90"),
        ([(10.5, "50")], {}, 10, "no message has come"),
        ([(0, "50")], {}, 59.5, "max_age_s"),
        ([(0, "50")], {"max_age_s": 86_400}, 80_000, 50),
        ([(0, "50"), (5, "bad")], {}, 10, '"bad" is not a number'),
        ([(0, '{"a": 50}'), (5, '{"b": 1}')], {"field": "a"}, 10, 50),
        ([(0, "R50")], {}, 10, "unknown age"),
        ([(0, "R50")], {"trust_retained": True}, 10, 50),
        ([(0, "50"), (5, "R20")], {"trust_retained": True}, 10, 50),
        ([(0, "50"), (5, LOST)], {}, 10, "no connection"),
        ([(0, "50"), (5, LOST), (6, "R50")], {}, 10, 50),
        ([(0, "R50"), (50, LOST), (55, "R50")], {"trust_retained": True}, 70, "max_age_s"),
    ],
)
def test_a_window_gets_the_load_that_held_or_the_reason(messages, keys, start_s, expected):
    reported = topic("load_topic", *messages, **keys)
    load = reported.added_to(WINDOW, start_s).duty_load
    if isinstance(expected, str):
        assert load is None
        assert expected in reported.problem
    else:
        assert (load, reported.problem) == (pytest.approx(expected), None)


@pytest.mark.parametrize(
    ("payload", "start_s", "expected"),
    [
        ("-1480", 1000, 1480),
        ("0", 10, 0),
        ("0", 61, None),
        ("R0", 10, None),
        ("24.7", 10, None),
        ("0.98", 10, None),
        ("65535", 10, None),
    ],
)
def test_only_a_fresh_zero_stops_a_machine(payload, start_s, expected):
    reported = topic("speed_topic", (0, payload), max_age_s=3600, trust_retained=True)
    assert reported.added_to(WINDOW, start_s).controller_rpm == expected
    assert bool(reported.problem) == (expected is None)


def test_a_value_that_stays_away_is_logged_once(caplog):
    reported = topic("load_topic", (0, "50"))
    for start_s in range(1, 500):
        reported.added_to(WINDOW, start_s)
    assert [record.levelname for record in caplog.records] == ["WARNING"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('speed_topic = "plc/#"', "speed_topic.topic: give one topic"),
        ('load_topic = { topic = "t", feld = "a" }', 'Did you mean "field"'),
        ('load_topic = "t"\nsensor.amps.load = true', "load_topic: a machine takes one load"),
    ],
)
def test_a_topic_that_cannot_work_is_refused(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        load_config(folder_config(tmp_path, keys))


@pytest.mark.parametrize(
    ("payload", "field", "base", "expected"),
    [
        (b'{"data": "03E8"}', "data", 16, 1000),
        (b'{"data": "0384"}', "data", 16, 900),
        (b'{"data": 384}', "data", 16, 384),
        (b"1E10", None, 16, 0x1E10),
        (b"1388", None, 16, 5000),
        (b"0x03e8", None, None, 1000),
        (b'{"data": "0384"}', "data", 10, 384),
        (b'{"data": "0000"}', "data", None, 0),
        (b"0384", None, None, 384),
        (b"1e3", None, None, 1000),
    ],
)
def test_text_is_read_in_its_base(payload, field, base, expected):
    assert number_in(payload, field, base) == expected


@pytest.mark.parametrize("payload", [b"03E8", b'"03E8"', b'"0384"', b'"05DC"', b"1E10"])
def test_what_may_be_hexadecimal_is_never_read_as_decimal(payload):
    with pytest.raises(InputError, match="`base = 16`"):
        number_in(payload, None)
