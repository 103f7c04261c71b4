"""A running daemon, read by Debian's mbpoll."""

import math
import re
import socket
import subprocess

import numpy as np
import pytest

from benchmarks.faults.bench import Daemon
from tests.fake_board import frame, socket_board
from tests.servers import free_port, program
from tests.support import noise, rigwatch, velocity_tone_g

RATE_HZ = 4000
HEARTBEAT, STOP, LEVEL, STATE = range(4)
RUNNING, NO_DATA = 1, 4


def mbpoll(port, *words, unit=1, written=()):
    command = [program("mbpoll", "mbpoll"), "-1", "-0", "-o", 10, "-p", port, "-a", unit, *words]
    command += ["127.0.0.1", *written]
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    return result.stdout + result.stderr


def read(port, address, count, *words, unit=1):
    text = mbpoll(port, "-r", address, "-c", count, *words, unit=unit)
    numbers = [float(each) for each in re.findall(r"^\[\d+\]:\s+(\S+)", text, re.M)]
    assert len(numbers) == count, text
    return numbers


def floats(port, address, count=1, unit=1):
    return read(port, address, count, "-t", "4:float", "-B", unit=unit)


def chunk(index):
    """Velocities of 2 and 5 mm/s at 50 Hz, a dead channel, and a temperature."""
    rows = [
        velocity_tone_g(50, rms_mm_s, rate_hz=RATE_HZ, duration_s=0.02) + noise(0.002, 80, index)
        for rms_mm_s in (2, 5)
    ]
    return frame(index, np.column_stack([*rows, np.zeros(80), np.full(80, 65.5)]), "<f4")


def config(board, port, sensors):
    return f"""
        [source.board]
        kind = "serial"
        port = "{board}"
        format = "binary"
        rate_hz = {RATE_HZ}
        unit = "g"
        [modbus]
        listen = "127.0.0.1:{port}"
        [machine.pump]
        rpm = 3000
        window_s = 0.5
        {sensors}
        bearing.front = {{ designation = "6205", c_n = 10000, load_n = 1000 }}
        [machine.fan]
        modbus_unit = 7
        rpm = 3000
        window_s = 0.5
        limits.rms_g.trip = 0.1
        sensor.loud.channel = 2
        sensor.dead.channel = 3
        value.oil = {{ channel = 4, unit = "°C" }}
        stop.hot = {{ of = "oil", above = 60 }}
        """


def test_a_plc_reads_the_machines_and_can_change_nothing(tmp_path):
    port = free_port()
    with socket_board(chunk) as board:
        daemon = Daemon(tmp_path, config(board, port, "sensor.quiet.channel = 1"))
        with daemon:
            daemon.until(lambda: read(port, LEVEL, 1, unit=7) == [3])
            daemon.until(lambda: read(port, STATE, 1) == [RUNNING])
            beat, stop, level, _ = read(port, 0, 4)
            assert (stop, level) == (0, 0)
            daemon.until(lambda: read(port, HEARTBEAT, 1)[0] > beat)
            assert floats(port, 6) == pytest.approx([3000], rel=0.01)
            rms_g = 2e-3 * 2 * math.pi * 50 / 9.80665
            assert floats(port, 100, 2) == pytest.approx([2, rms_g], rel=0.03)
            assert read(port, 100, 1, "-t", "3:float", "-B") == pytest.approx([2], rel=0.03)
            assert floats(port, 100, unit=7) == pytest.approx([5], rel=0.03)
            assert floats(port, 2000, unit=7) == [65.5]
            daemon.until(lambda: read(port, STOP, 1, unit=7) == [1])
            # ISO 281: (C/P)³ is 1000 million turns.
            assert floats(port, 8) == pytest.approx([1e9 / 3000 / 60], rel=0.02)

            # A dead sensor, a machine with no bearing and an empty slot, in either word order.
            for address in (110, 8, 120):
                assert math.isnan(floats(port, address, unit=7)[0])
                assert math.isnan(read(port, address, 1, "-t", "4:float", unit=7)[0])

            for kind, written in (("4", [1]), ("4", [1, 1]), ("0", [1])):
                assert "Illegal function" in mbpoll(port, "-r", STOP, "-t", kind, written=written)
            assert read(port, STOP, 1) == [0]
            assert "Illegal data address" in mbpoll(port, "-r", 4000)
            assert "Target device failed to respond" in mbpoll(port, unit=2)

            both = "sensor.added.channel = 2\nsensor.quiet.channel = 1"
            with socket.create_connection(("127.0.0.1", port)) as plc:
                daemon.reload(config(board, port, both))
                plc.sendall(bytes.fromhex("0001 0000 0006 01 03 0001 0001"))
                assert plc.recv(99) == bytes.fromhex("0001 0000 0005 01 03 02 0000")
            daemon.until(lambda: floats(port, 110) == pytest.approx([5], rel=0.03))
            assert floats(port, 100) == pytest.approx([2], rel=0.03)

            with socket.create_server(("127.0.0.1", 0)) as taken:
                daemon.reload(config(board, taken.getsockname()[1], both))
            assert "Address already in use" in daemon.status
            assert read(port, STATE, 1) == [RUNNING]
            daemon.write(config(board, port, both))
            daemon.goes_on(2)

        printed = rigwatch("check", daemon.config).stdout
        assert re.search(r"^100 +float32 +sensor quiet: velocity", printed, re.M)
        assert re.search(r"^110 +float32 +sensor added: velocity", printed, re.M)
        assert re.search(r"^2000 +float32 +value oil", printed.partition("Unit 7: fan")[2], re.M)

    # The board is gone, so the stored readings are not the present. The stop still stands.
    with daemon:
        assert read(port, STOP, 3, unit=7) == [1, 3, NO_DATA]
        assert math.isnan(floats(port, 2000, unit=7)[0])
        assert math.isnan(floats(port, 100)[0])
