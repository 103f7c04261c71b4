from contextlib import closing
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.offline.analysis import analyze_window
from rigwatch.drivers.devices.serial.frames import FrameDecoder
from rigwatch.drivers.devices.serial.lines import LineDecoder
from rigwatch.drivers.devices.serial.rate import RateMeter
from rigwatch.drivers.devices.serial.source import SerialSource
from rigwatch.drivers.errors import DeviceError
from rigwatch.drivers.source import Acquisition
from tests.fake_board import CODES, frame, pty_board, socket_board, tone_frames, tone_lines

VALUES = np.random.default_rng(0).integers(-999, 999, (300, 2))
CUTS = st.lists(st.floats(0, 1), max_size=40)
BANNER = b"5,6\r\n\xff\xfeets Jun  8 2016\r\nADXL345 v1.2 ready\r\nRate: 800\r\nx,y\r\n"


def stretches(decoder, data, cuts=()):
    """The unbroken stretches, each with a row per instant."""
    edges, found = [0, *sorted(round(cut * len(data)) for cut in cuts), len(data)], []
    for start, stop in pairwise(edges):
        for run in decoder.feed(data[start:stop]):
            if not run.follows:
                found.append([])
            found[-1] += run.samples.T.tolist()
    return found


def text(form, first=0, stop=300):
    lines = (form.format(*VALUES[i], us=1250 * i, ms=i // 3, s=i / 800) for i in range(first, stop))
    return "".join(lines).encode()


def stream(port, **keys):
    keys = {"rate_hz": 1000, "unit": "g"} | keys
    return closing(SerialSource(kind="serial", port=port, **keys).blocks(Acquisition()))


@pytest.mark.parametrize(
    "form",
    [
        "{},{}\r\n",
        "{:.2f}\t{:.2e}\n",
        " {}; {};\r",
        "({}, {})\n",
        "{us},{},{}\n",
        "{ms} {} {}\n",
        "{s:.3f},{},{}\n# still here\n",
        "x:{},y:{}\n",
        "t={us} s={} g={}\n",
        "Accel X: {:.2f} \tY: {:.2f}  m/s^2 \r\n\r\n",
    ],
)
@given(cuts=CUTS)
def test_lines_read_the_same_however_they_are_printed_and_split(form, cuts):
    assert stretches(LineDecoder(), BANNER + text(form), cuts) == [VALUES.tolist()]


@given(
    st.sampled_from([b"12,", b"1,2,3", b"nan,1", b"1e99,1", b"ovf,2", b"\0\xff", b"7" * 9000]), CUTS
)
def test_a_garbled_line_is_a_gap(garbage, cuts):
    data = b"\n" + text("{},{}\n", 0, 250) + garbage + b"\n" + text("{},{}\n", 250)
    assert stretches(LineDecoder(), data, cuts) == [VALUES[:250].tolist(), VALUES[250:].tolist()]


@pytest.mark.parametrize("resumed", [260, 0])
def test_a_time_column_that_jumps_or_restarts_is_a_gap(resumed):
    data = b"\n" + text("{us},{},{}\n", 0, 250) + text("{us},{},{}\n", resumed)
    assert [len(found) for found in stretches(LineDecoder(), data)] == [250, 300 - resumed]


def test_columns_keep_their_numbers_and_the_time_column_can_be_denied():
    data = b"\n" + text("{us},{},{}\n")
    for time_column, numbers in ((None, [2, 3]), (False, [1, 2, 3])):
        assert [c.number for c in LineDecoder(time_column).feed(data)[0].channels] == numbers


def test_the_documented_frame_is_read():
    data = bytes.fromhex("a55a 01 02 0200 0700 0100 feff 0300 fcff 9c19ea69")
    assert stretches(FrameDecoder(), data) == [[[1, -2], [3, -4]]]


@given(st.sampled_from(list(CODES)), st.binary(max_size=30), st.integers(0, 10**6), CUTS)
def test_frames_are_found_again_after_garbage_and_a_flipped_bit(kind, garbage, bit, cuts):
    frames = [bytearray(frame(65_530 + i, VALUES[:100], kind)) for i in range(24)]
    frames[10][bit // 8 % len(frames[10])] ^= 1 << bit % 8
    data = b"\xa5\x5a\x01\x02\xff\x03" + garbage + b"".join(frames)
    whole = VALUES[:100].tolist()
    assert stretches(FrameDecoder(), data, cuts) == [whole * 10, whole * 13]


@given(st.lists(st.binary(max_size=20) | st.sampled_from([b"\xa5\x5a\x03\x01", b"\n", b"x:"])))
def test_noise_gives_no_samples(pieces):
    assert not stretches(FrameDecoder(), b"".join(pieces))
    assert not stretches(LineDecoder(), b"".join(pieces))


@pytest.mark.parametrize(("true_hz", "within"), [(1000, 0), (1001, 1e-3), (985, 1e-3), (480, 1e-3)])
def test_the_rate_is_measured_through_jitter_and_stalls(true_hz, within):
    meter, random, now_s, sent = RateMeter(1000), np.random.default_rng(0), 0, 0
    for _ in range(3000):
        now_s += 0.05 + (random.random() < 0.005)
        arrived = int((now_s - random.exponential(0.005)) * true_hz)
        meter.add(now_s, arrived - sent, unbroken=True)
        sent = arrived
    assert meter.rate_hz == pytest.approx(true_hz, rel=within)


def test_an_unplugged_board_is_a_device_error_and_a_second_reader_is_refused(tmp_path):
    with stream(str(tmp_path / "tty"), scale=2) as blocks:
        with pty_board(tmp_path / "tty", tone_lines(1000)) as port:
            assert next(blocks).samples.max(axis=1) == pytest.approx([2, 4])
            with stream(port) as second, pytest.raises(DeviceError, match="lock"):
                next(second)
        with pytest.raises(DeviceError, match="tty"):
            list(blocks)


def test_frames_over_a_socket_mark_a_lost_one():
    tone = tone_frames(1000)
    with (
        socket_board(lambda index: b"" if index == 40 else tone(index)) as port,
        stream(port, format="binary", scale=0.001) as blocks,
    ):
        found = list(islice(blocks, 30))
    assert sum(not block.follows for block in found) == 2
    assert found[0].channels[2].full_scale == pytest.approx(32.767)


@pytest.mark.parametrize(("sent", "message"), [(b"", "nothing"), (b"\xf8\x80", "Check `baud`")])
def test_silence_and_a_wrong_baud_rate_are_told_apart(tmp_path, sent, message):
    with (
        pty_board(tmp_path / "tty", lambda index: sent) as port,
        stream(port, timeout_s=0.5) as blocks,
        pytest.raises(DeviceError, match=message),
    ):
        next(blocks)


def test_a_board_that_prints_unsigned_counts_has_a_wrapped_sensor():
    def chunk(index):
        counts = np.rint(300 * np.sin(2 * np.pi * 29 * (20 * index + np.arange(20)) / 1000))
        return "".join(f"{count % 65536:.0f},{count:.0f}\n" for count in counts).encode()

    feed = Feed("m", MachineTable(window_s=0.5))
    with socket_board(chunk) as port, stream(port, scale=1 / 256) as blocks:
        window = next(window for block in blocks for window in feed.stream_windows(block))
    report = analyze_window(feed.machine, window).report
    assert [channel.sensor for channel in report.channels] == ["wrapped", "ok"]
