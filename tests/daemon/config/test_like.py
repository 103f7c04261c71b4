"""A table that is `like` another equals the same table written out."""

import pytest

from rigwatch.daemon.config.loader import load_config
from rigwatch.drivers.errors import InputError

FIRST = """
[source.a]
kind = "folder"
path = "a"
unit = "g"
[source.b]
like = "a"
path = "b"

[machine.one]
source = "a"
renamed_from = "old"
rpm = 1480
iso = "class-2"
load_topic = { topic = "plc/{machine}", field = "amps" }
bearing.de.designation = "6205"
sensor.de = { channel = 1, bearing = "de" }
sensor.nde = { channel = 2 }
"""


def load(folder, text):
    (folder / "rig.toml").write_text(text)
    return load_config(folder / "rig.toml")


def test_a_copy_has_all_that_it_does_not_state_but_its_models_past(tmp_path):
    config = load(
        tmp_path,
        FIRST
        + """
        [machine.two]
        like = "three"
        rpm = 2950
        zones.velocity_mm_s = [1, 2, 4]
        bearing.de.orders = { bpfo = 3.5, bpfi = 5.5, bsf = 2.3, ftf = 0.39 }
        sensor.de.direction = "axial"
        sensor.nde = false

        [machine.three]
        like = "one"
        source = "b"

        [machine.written]
        source = "b"
        rpm = 2950
        zones.velocity_mm_s = [1, 2, 4]
        load_topic = { topic = "plc/two", field = "amps" }
        bearing.de.orders = { bpfo = 3.5, bpfi = 5.5, bsf = 2.3, ftf = 0.39 }
        sensor.de = { channel = 1, bearing = "de", direction = "axial" }
        """,
    )
    assert config.machine["two"] == config.machine["written"]
    assert config.machine["one"].load_topic.topic == "plc/one"
    assert (config.source["b"].path, config.source["b"].unit) == (tmp_path / "b", "g")


def test_a_topic_given_as_text_keeps_its_models_field(tmp_path):
    config = load(tmp_path, FIRST + '[machine.two]\nlike = "one"\nload_topic = "other"')
    topic = config.machine["two"].load_topic
    assert (topic.topic, topic.field) == ("other", "amps")


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ('two.like = "on"', 'machine.two.like: no machine "on". Did you mean "one"'),
        ("two.like = 1", "machine.two.like: must be the name of another machine"),
        ('two.like = "two"', "two is like two"),
        ('two.like = "three"\nthree.like = "two"', "two is like three is like two"),
    ],
)
def test_a_wrong_like_is_explained(tmp_path, tables, said):
    with pytest.raises(InputError, match=said):
        load(tmp_path, f"[machine]\n{tables}\n{FIRST}")


def test_a_mistake_is_told_once_however_many_copy_it(tmp_path):
    copies = "".join(f'[machine.m{n}]\nlike = "one"\n' for n in range(20))
    with pytest.raises(InputError) as refusal:
        load(tmp_path, FIRST.replace("1480", "-1") + copies + "window_s = 0")
    keys = [line.split(": ")[1] for line in str(refusal.value).splitlines()]
    assert keys == ["machine.one.rpm", "machine.m19.window_s"]


def test_a_copy_that_still_reads_its_models_sensors_is_warned_of(tmp_path, caplog):
    load(
        tmp_path, FIRST + '[machine.two]\nlike = "one"\n[machine.three]\nlike = "one"\nsource = "b"'
    )
    [warning] = caplog.messages
    assert "machine.two reads sensors of one, on the source a" in warning
