"""From a message to a snapshot."""

import base64
import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub
from pydantic import ValidationError

from rigwatch.drivers.devices.mqtt.snapshot import read_snapshot
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.drivers.errors import InputError

# 2023-11-14 22:13:20 UTC.
THEN_S, NOW_S = 1_700_000_000, 1_700_000_500
X, Y = [1, 2, 3, 4], [5, 6, 7, 8]
PLACES = {"samples": "s", "rate": "r", "time": "t"}


def read(document, topic="a", **keys):
    source = MqttSource.model_validate({"kind": "mqtt", "topic": "#"} | keys)
    payload = document if isinstance(document, bytes) else json.dumps(document).encode()
    return read_snapshot(source, topic, payload, NOW_S)


@pytest.mark.parametrize(
    ("samples", "place", "names"),
    [
        ({"x": X, "y": Y}, ["s.x", "s.y"], ["x", "y"]),
        ({"x": X, "y": Y, "temperature": 20}, "s", ["x", "y"]),
        ([X, Y], "s", ["ch1", "ch2"]),
        ([list(pair) for pair in zip(X, Y, strict=True)], "s", ["ch1", "ch2"]),
    ],
)
def test_each_layout_gives_the_same_samples(samples, place, names):
    [block] = read({"s": samples}, samples=place, rate_hz=100, scale=0.5, unit="g").blocks
    assert block.samples.tolist() == [[0.5, 1, 1.5, 2], [2.5, 3, 3.5, 4]]
    assert [(c.name, c.unit) for c in block.channels] == [(name, "g") for name in names]


def test_base64_counts_are_little_endian_and_signed():
    text = base64.b64encode(b"\x01\x00\xfe\xff").decode()
    [block] = read({"s": text}, samples="s", rate_hz=100, sample_type="int16").blocks
    assert block.samples.tolist() == [[1, -2]]


@pytest.mark.parametrize(
    "time",
    [
        THEN_S,
        1000 * THEN_S,
        str(THEN_S),
        "2023-11-14T22:13:20Z",
        "2023-11-15T00:13:20+02:00",
        "2023-11-14 23:13:20",
    ],
)
@pytest.mark.parametrize("rate", [25_600, "25600", "25.6 kHz"])
def test_times_and_rates_are_read_as_people_write_them(time, rate):
    [block] = read({"s": X, "r": rate, "t": time}, **PLACES, timezone="Europe/Berlin").blocks
    assert (block.start_s, block.rate_hz) == (THEN_S, 25_600)


@pytest.mark.parametrize("time", [0, 86_400, "1970-01-01T00:00:10Z", NOW_S + 30 * 86_400])
def test_a_snapshot_from_a_wrong_clock_ends_as_it_arrives(time):
    found = read({"s": X * 25, "r": 100, "t": time}, **PLACES)
    assert (found.blocks[0].start_s, found.dated) == (NOW_S - 1, False)
    assert "clock is wrong" in found.notes[0]


def test_a_repeat_is_known_by_its_time_and_samples():
    first = {"s": X, "r": 100, "t": THEN_S, "number": 1}
    keys = [
        read(first | more, **PLACES).key for more in ({}, {"number": 2}, {"t": NOW_S}, {"s": Y})
    ]
    assert keys[0] == keys[1]
    assert len(set(keys)) == 3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"s": [1, "2"]}, 'holds "2", which is not a number'),
        ({"s": [1, True]}, "holds true"),
        ({"s": [10**400]}, "too large"),
        ({"s": [X, [1]]}, "differ in length"),
        ({"s": {"x": X, "y": [1]}}, "from 1 to 4 samples"),
        ({"s": {}}, "0 lists"),
        ({"r": 0}, "no sample rate"),
        ({"r": 25.6}, "no sample rate"),
        ({"t": "12:00:01"}, "neither Unix time nor a date"),
        ({"t": None}, "neither Unix time nor a date"),
    ],
)
def test_a_malformed_message_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        read({"s": X, "r": 100, "t": THEN_S} | change, **PLACES)


LEAVES = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8)
JSON = st.recursive(LEAVES, lambda x: st.lists(x) | st.dictionaries(st.sampled_from("xy"), x))


@given(st.dictionaries(st.sampled_from("srt"), JSON, max_size=2))
def test_any_json_gives_a_snapshot_of_the_past_or_a_refusal(change):
    try:
        [block] = read({"s": X, "r": 100, "t": THEN_S} | change, **PLACES).blocks
    except InputError:
        return
    assert 6e8 < block.start_s < NOW_S + 3 * 86_400


def test_a_file_brings_its_own_rate_unit_and_time():
    rows = (f"{THEN_S + n / 1000:.3f},{np.sin(n):.3f}" for n in range(500))
    text = "\n".join(["time [s],x [m/s2]", *rows]).encode()
    for payload in (text, gzip.compress(text)):
        [block] = read(payload).blocks
        assert (block.start_s, block.rate_hz) == pytest.approx((THEN_S, 1000), abs=0.5)
        assert (block.channels[0].unit, block.file) == ("m/s2", "a")


def test_the_sender_is_a_field_or_else_what_the_wildcards_stand_for():
    document, keys = {"s": X, "mac": "00:13"}, {"samples": "s", "rate_hz": 100}
    assert read(document, sender="mac", **keys).sender == "00:13"
    source = MqttSource(kind="mqtt", topic="plant/+/wave/#")
    assert source.wildcards_in("plant/pump/wave/de/z") == "pump/de/z"


@given(
    *[st.lists(st.sampled_from(levels), min_size=1, max_size=3) for levels in ("ab+", "ab")],
    st.booleans(),
)
def test_topics_match_as_paho_has_it(wanted, levels, rest):
    source = MqttSource(kind="mqtt", topic="/".join(wanted + ["#"] * rest))
    topic = "/".join(levels)
    assert (source.wildcards_in(topic) is not None) == topic_matches_sub(source.topic, topic)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"topic": "a/#/b"}, "one whole level"),
        ({"topic": "a+"}, "one whole level"),
        ({"samples": "s"}, "give `rate`"),
        ({"samples": "s", "rate": 25_600}, "`rate_hz`"),
        ({"time": "t"}, "needs `samples`"),
    ],
)
def test_a_wrong_table_is_explained(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        MqttSource.model_validate({"kind": "mqtt", "topic": "a"} | keys)
