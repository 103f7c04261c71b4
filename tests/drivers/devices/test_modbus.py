from contextlib import closing

import pytest
from pydantic import ValidationError

from rigwatch.drivers.devices.modbus import Line, ModbusSource, Register
from tests.modbus_peer import over_rtu, over_tcp
from tests.servers import free_port


@pytest.fixture(params=[over_tcp, over_rtu], ids=["tcp", "rtu"])
def transmitter(request):
    with request.param() as peer:
        yield peer


def line_to(keys):
    return closing(Line(ModbusSource(kind="modbus", **keys)))


def at(address, number_type="uint16", order="high_first", table="holding", unit=1):
    return Register(unit, table, address, number_type, order)


def read(line, *registers):
    return [found for _, found in line.read_all(registers)]


def test_each_type_and_order_of_words(transmitter):
    """123.456 is 0x42F6E979 as a float32, and 1.5 is 0x3FF8000000000000 as a float64."""
    transmitter.put(5200, 0xFF38, 0x42F6, 0xE979, 0x42F6, 0x0001, 0x0002, 0xFFFF, 0xFFFE)
    transmitter.put(3, 0x3FF8, 0, 0, 0, table="input")
    expected = {
        at(5200): 65_336,
        at(5200, "int16"): -200,
        at(5201, "float32"): 123.456,
        at(5202, "float32", "low_first"): 123.456,
        at(5204, "uint32"): 65_538,
        at(5204, "uint32", "low_first"): 131_073,
        at(5206, "int32"): -2,
        at(3, "float64", table="input"): 1.5,
    }
    with line_to(transmitter.keys) as line:
        assert dict(line.read_all(expected)) == expected


def test_what_fails_gives_its_cause_and_no_zero_and_spoils_no_other(transmitter):
    transmitter.put(5200, 7, 0x7FC0, 0)
    with line_to(transmitter.keys) as line:
        wrong = at(45_201), at(5201, "float32"), at(5200, unit=9), at(5201, unit=9)
        absent, nan, mute, mute_too, good = read(line, *wrong, at(5200))
    assert "refuses address 45201: it has no such register" in absent
    assert "gives nan" in nan
    assert mute == mute_too
    assert mute.startswith("unit 9 at")
    assert good == 7


def test_a_device_that_goes_and_returns_is_read_again():
    port = free_port()
    with line_to({"host": "127.0.0.1", "port": port}) as line:
        for number in (1, 2):
            assert all(isinstance(found, str) for found in read(line, at(5200)))
            assert "refused" in read(line, at(5200))[0]
            with over_tcp(port) as transmitter:
                transmitter.put(5200, number)
                assert read(line, at(5200)) == [number]


def test_a_serial_port_that_is_not_there_is_named(tmp_path):
    with line_to({"port": str(tmp_path / "ttyUSB0")}) as line:
        assert "No such file" in read(line, at(0))[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "give a `host`"),
        ({"port": 502}, "give a `host`"),
        ({"host": "plc:502"}, "port = 502"),
        ({"host": "plc", "baud": 9600}, "for a serial port"),
    ],
)
def test_a_source_that_names_no_line_is_refused(keys, said):
    with pytest.raises(ValidationError, match=said):
        ModbusSource(kind="modbus", **keys)
