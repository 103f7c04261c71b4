"""What a board prints reads the same from a serial port and from a file."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rigwatch.drivers.devices.serial.frames import FrameDecoder
from rigwatch.drivers.devices.serial.lines import LineDecoder
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load_all
from tests.support import noise

VALUES = np.array([noise(1, 300, seed).round(3) for seed in (1, 2)])
FORMS = [
    "{x},{y}\n",
    "({x}, {y})\n",
    "x:{x},y:{y}\n",
    "X {x} Y {y}\n",
    "{x}g {y}g\n",
    "ax[g]={x} ay[g]={y} temp=24.5\n",
    "Accel: {x}, {y} m/s^2\n",
    "10:15:07.{ms:03} -> {x},{y}\n",
    "[2024-03-15 10:15:07.{ms:03}] x={x} y={y}\n",
    "Accel X: {x} Y: {y} g  Gyro X: {y} Y: {x} rad/s  Temp: 24.6 °C\n",
    "Acceleration X: {x}, Y: {y} m/s^2\nRotation X: {y}, Y: {x} rad/s\nTemperature: 25 degC\n\n",
    ">x:{x}\n>y:{y}\n",
    '{{"x":{x},"y":{y},"ms":{ms}}}\n',
    '{{"id":"a7","accel":{{"x":{x},"y":{y}}},"unit":"g","ok":true}}\n',
    '{{"acc":[{x},{y}]}}\n',
    '{{"sensor":"front","value":{x}}}\n{{"sensor":"rear","value":{y}}}\n',
]


def printed(form):
    return "Booting v1.2\nready\n" + "".join(
        form.format(x=f"{x:.3f}", y=f"{y:.3f}", ms=2 * n) for n, (x, y) in enumerate(VALUES.T)
    )


def vibration(channels, samples):
    rows = [n for n, c in enumerate(channels) if c.unit in (None, "g", "m/s2") and not c.aside]
    return samples[rows]


@pytest.mark.parametrize("form", FORMS)
def test_a_file_of_a_printout_gives_its_vibration(tmp_path, form):
    (tmp_path / "log.txt").write_text(printed(form))
    loaded = load_all(tmp_path / "log.txt", FileOptions(rate_hz=500))
    [block] = loaded.blocks
    assert np.allclose(vibration(block.channels, block.samples), VALUES)
    assert not loaded.notes


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=4)
@given(size=st.integers(50, 3000))
def test_a_stream_of_a_printout_gives_its_vibration(form, size):
    data, decoder = printed(form).encode(), LineDecoder()
    runs = [run for at in range(0, len(data), size) for run in decoder.feed(data[at : at + size])]
    assert [run.follows for run in runs] == [False] + [True] * (len(runs) - 1)
    assert np.allclose(vibration(runs[0].channels, np.hstack([r.samples for r in runs])), VALUES)


def test_decimal_commas_on_a_port_are_not_twice_the_channels():
    [run] = LineDecoder().feed(printed("{x};{y}\n").replace(".", ",").encode())
    assert np.allclose(run.samples, VALUES)


def test_axes_keep_their_order_wherever_the_port_was_opened():
    lines = printed(">x:{x}\n>y:{y}\n").split("\n")
    [run] = LineDecoder().feed("\n".join(lines[2:]).encode())
    assert np.allclose(run.samples, VALUES[:, 1:])


def test_a_lost_axis_is_a_gap_and_a_slower_reading_is_none(tmp_path):
    lines = printed(">x:{x}\n>y:{y}\n").split("\n")
    del lines[2 + 2 * 230]
    for at in (400, 300, 200, 100):
        lines.insert(at, ">battery:3.7")
    (tmp_path / "log.txt").write_text(text := "\n".join(lines))
    loaded = load_all(tmp_path / "log.txt", FileOptions(rate_hz=500))
    for found in (loaded.blocks, LineDecoder().feed(text.encode())):
        assert [each.samples.shape for each in found] == [(2, 230), (2, 69)]


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("x=0x1F y={y}\n", '"0x1F" is no number'),
        ("x:{x} @ y:{y}\n", '"@" is no number'),
        ('{{"x":[{x},1,2,3,4,5]}}\n', "a line per sample"),
    ],
)
def test_a_refusal_names_what_cannot_be_read(tmp_path, form, said):
    decoder = LineDecoder()
    assert not decoder.feed(printed(form).encode())
    assert said in decoder.complaint
    (tmp_path / "log.txt").write_text(printed(form))
    with pytest.raises(InputError, match=said):
        load_all(tmp_path / "log.txt", FileOptions(rate_hz=500))


def test_text_where_frames_were_expected_is_named():
    decoder = FrameDecoder()
    assert not decoder.feed(printed(FORMS[0]).encode())
    assert 'format = "text"' in decoder.complaint
