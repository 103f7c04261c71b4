"""A Modbus transmitter made of modbus-tk, which shares no code with pymodbus."""

import os
import select
import threading
import tty
from contextlib import contextmanager

import serial
from modbus_tk import defines, modbus_rtu, modbus_tcp

from tests.servers import eventually, free_port


class Transmitter:
    """Unit 1 has holding registers 5200 to 5219, and input registers 0 to 9."""

    def __init__(self, server, keys):
        self.keys, self._server = keys, server
        self.mute(False)

    def mute(self, mute=True):
        if mute:
            self._server.remove_slave(1)
        else:
            self._unit = self._server.add_slave(1)
            self._unit.add_block("holding", defines.HOLDING_REGISTERS, 5200, 20)
            self._unit.add_block("input", defines.ANALOG_INPUTS, 0, 10)

    def put(self, address, *words, table="holding"):
        self._unit.set_values(table, address, words)


@contextmanager
def _serving(server, keys):
    server.start()
    try:
        yield Transmitter(server, keys)
    finally:
        server.stop()


@contextmanager
def over_tcp(port=None):
    port = port or free_port()
    server = modbus_tcp.TcpServer(port, "127.0.0.1", error_on_missing_slave=False)
    with _serving(server, {"host": "127.0.0.1", "port": port}) as transmitter:
        eventually(lambda: server._sockets)
        yield transmitter


@contextmanager
def over_rtu():
    """Two ptys, joined as by a null-modem cable."""
    (near, ours), (far, theirs), stop = os.openpty(), os.openpty(), threading.Event()
    for end in (ours, theirs):
        tty.setraw(end)

    def carry():
        while not stop.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                os.write(far if end == near else near, os.read(end, 256))

    cable = threading.Thread(target=carry, daemon=True)
    cable.start()
    port = serial.Serial(os.ttyname(theirs), 19_200)
    server = modbus_rtu.RtuServer(port, error_on_missing_slave=False)
    try:
        with _serving(server, {"port": os.ttyname(ours)}) as transmitter:
            yield transmitter
    finally:
        stop.set()
        cable.join()
        for end in (near, ours, far, theirs):
            os.close(end)
