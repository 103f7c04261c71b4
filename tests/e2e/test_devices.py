"""Each driver as a user meets it. The sound card is ALSA's file plug-in, behind real PortAudio."""

import ctypes.util
import json
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from rigwatch.daemon.channels.preflight import preflight
from rigwatch.daemon.config.loader import load_config
from tests.fake_board import pty_board, socket_board, tone_frames, tone_lines
from tests.fake_daq import FakeDaq
from tests.servers import eventually, free_port, require
from tests.support import ROOT, daemon, reports, rigwatch, tone

EXAMPLES = ROOT / "deploy" / "examples"


def example(folder, name, old, new):
    text = (EXAMPLES / f"{name}.toml").read_text()
    assert old in text
    (folder / "rig.toml").write_text(text.replace(old, new))
    return folder / "rig.toml"


def text_config(folder, port, rate_hz=1000):
    (folder / "rig.toml").write_text(
        f'[source.s]\nkind = "serial"\nport = "{port}"\nrate_hz = {rate_hz}\nunit = "m/s2"\n'
        "[machine.m]\n"
    )
    return folder / "rig.toml"


@contextmanager
def watching(config, broker):
    """Gives a function that waits for a new report, and returns each sensor's RMS."""
    config.write_text(config.read_text() + f'\n[mqtt]\nurl = "{broker.url}"\n')
    with broker.listen() as messages, daemon(config):

        def next_rms_g():
            messages.clear()
            texts = eventually(lambda: [text for topic, text in messages if "/report" in topic])
            return [channel["rms_g"] for channel in json.loads(texts[0])["channels"]]

        yield next_rms_g


def rms(*peaks):
    return pytest.approx(np.array(peaks) / np.sqrt(2), rel=1e-3)


@pytest.fixture
def daq():
    def volts(time_s):
        wave = np.sin(2 * np.pi * 100 * time_s)
        return [0.2 * wave, 0.102 * wave, 4.0 * (time_s * 25 % 1 < 0.2), 0.65 + 0 * wave]

    with FakeDaq(volts) as server:
        yield server


@pytest.fixture
def motor(tmp_path, daq):
    keys = f'settle_s = 0\nserver = "{daq.address}"'
    return example(tmp_path, "nidaq", '# server = "daq-pc:31763"', keys)


@pytest.fixture
def card(tmp_path, monkeypatch):
    require(ctypes.util.find_library("portaudio"), "on Debian: sudo apt-get install libportaudio2")
    wave = tone(100, 2**15, 48_000)
    second = np.rint(np.c_[0.02 * wave, 0.04 * wave]).astype("<i2")
    (tmp_path / "sound").write_bytes(second.tobytes() * 200)
    (tmp_path / ".asoundrc").write_text(f"""
        pcm.bench {{
            type plug
            slave {{
                pcm {{ type file; slave.pcm null; file "/dev/null"; infile "{tmp_path}/sound" }}
                format S16_LE; channels 2; rate 48000
            }}
        }}""")
    monkeypatch.setenv("HOME", str(tmp_path))
    return example(tmp_path, "audio", '"USB Audio"', '"bench"')


def test_nidaq_carries_a_tone_though_the_device_is_absent_at_first(daq, motor, broker):
    daq.plugged = False
    assert "FAILED: Device identifier is invalid" in rigwatch("check", motor, status=1).stdout
    with watching(motor, broker) as next_rms_g:
        eventually(lambda: "-200220" in motor.with_name("log").read_text())
        daq.plugged = True
        assert next_rms_g() == rms(2, 10 / 9.80665)


def test_check_shows_what_each_channel_reads(motor):
    output = rigwatch("check", motor).stdout
    for reading in ("drive_end: 1.41 g RMS", "tacho: 1500 rpm", "temperature, 65.0 °C"):
        assert reading in output


def test_wrong_settings_are_bad_input_except_to_a_replay(motor):
    motor.write_text(motor.read_text().replace("ai0:3", "ai1:4"))
    assert "source.daq: Physical channel" in rigwatch("check", motor, status=2).stderr
    with pytest.raises(ValueError, match="Physical channel"):
        preflight(motor, load_config(motor))
    preflight(motor, load_config(motor), live=False)


def test_text_on_a_pty_carries_a_tone_again_after_a_replug(tmp_path, broker):
    with watching(text_config(tmp_path, tmp_path / "tty"), broker) as next_rms_g:
        with pty_board(tmp_path / "tty", tone_lines(1000)):
            assert next_rms_g() == rms(1 / 9.80665, 2 / 9.80665)
        with pty_board(tmp_path / "tty", lambda i: tone_lines(1000)(i).replace(b"\r", b",0\r")):
            eventually(lambda: len(next_rms_g()) == 3)


def test_frames_on_a_socket_carry_a_tone(tmp_path, broker):
    with socket_board(tone_frames(6400)) as port:
        config = example(tmp_path, "serial", "/dev/ttyACM0", port)
        with watching(config, broker) as next_rms_g:
            assert next_rms_g() == rms(4.88, 4.88, 4.88)


def test_check_reports_a_rate_that_the_data_contradicts(tmp_path):
    with socket_board(tone_lines(500)) as port:
        output = rigwatch("check", text_config(tmp_path, port, 1000), status=1).stdout
    found_hz = output.partition("`rate_hz` is 1000, but the data comes at ")[2].split()[0]
    assert float(found_hz) == pytest.approx(500, rel=0.05)


def test_a_sound_card_carries_a_tone(card, broker):
    with watching(card, broker) as next_rms_g:
        assert next_rms_g() == rms(2, 4)


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [('"bench"', '"benhc"', 1, 'Did you mean "bench"?'), ("count = 2", "count = 200", 2, "only")],
)
def test_check_tells_an_absent_card_from_a_wrong_setting(card, old, new, status, message):
    card.write_text(card.read_text().replace(old, new))
    result = rigwatch("check", card, status=status)
    assert message in result.stdout + result.stderr


def test_a_digiducer_is_read_by_the_calibration_in_its_name(card):
    """The card's tones peak at 0.02 and 0.04 of full scale, which is 2²³ counts."""
    name, settings = "333D01_10000013600072000240115", card.with_name(".asoundrc")
    settings.write_text(settings.read_text().replace("bench", f'"{name}"'))
    # ALSA reads its settings once in a process.
    script = """
from itertools import islice
from numpy import hstack
from rigwatch.drivers.devices.audio import Acquisition, AudioSource
source = AudioSource(kind="audio", device="333D01", channel_count=2, rate_hz=48000, settle_s=0)
blocks = islice(source.blocks(Acquisition()), 20)
print(*hstack([block.samples for block in blocks]).std(axis=1))"""
    output = rigwatch("-c", script, command=sys.executable).stdout
    assert np.array(output.split(), float) == rms(*[0.02 * 2**23 / 36_000 / 9.80665] * 2)


def test_devices_lists_what_is_attached_as_lines_for_a_config(card, daq):
    assert {"device": "bench"} in [device["keys"] for device in reports("devices")]
    output = rigwatch("devices", "--server", daq.address).stdout
    assert "NI 9234" in output
    assert 'channels = ["cDAQ1Mod1/ai0:3"]' in output
    rigwatch("devices", "--server", f"127.0.0.1:{free_port()}", status=1)


@pytest.mark.parametrize("flags", [(), ("--source", "folder")])
def test_init_writes_a_config_that_passes_check_and_overwrites_nothing(tmp_path, flags):
    rigwatch("init", *flags, cwd=tmp_path)
    written = (tmp_path / "rigwatch.toml").read_text()
    assert "exists" in rigwatch("init", "--source", "folder", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "rigwatch.toml").read_text() == written
    rigwatch("check", "rigwatch.toml", cwd=tmp_path)


@pytest.mark.parametrize("kind", ["nidaq", "serial", "audio"])
def test_init_writes_a_valid_config_for_each_device(tmp_path, kind):
    rigwatch("init", tmp_path / "rig.toml", "--source", kind)
    assert load_config(tmp_path / "rig.toml").source["daq"].kind == kind


def test_there_is_a_valid_example_of_each_kind_of_source():
    configs = [load_config(path) for path in EXAMPLES.glob("*.toml")]
    kinds = {source.kind for config in configs for source in config.source.values()}
    assert kinds >= {"folder", "simulator", "nidaq", "opendaq", "serial", "audio"}
