import select
import socket
import threading
from contextlib import closing

import pytest

from rigwatch.drivers.devices.serial import socket_reader
from rigwatch.drivers.devices.serial.socket_reader import SocketReader


@pytest.fixture
def link():
    """A reader that has learned that 1000 bytes are an hour's samples, and the board's socket."""
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()) as near,
        server.accept()[0] as board,
        closing(SocketReader(near.fileno(), slack_s=0.01)) as reader,
    ):
        board.sendall(bytes(1000))
        select.select([near], [], [])
        assert len(reader.read(None)) == 1000
        reader.decoded(3600)
        yield reader, board


def test_a_read_ends_when_the_samples_that_are_due_have_come(link, monkeypatch):
    reader, board = link
    monkeypatch.setattr(socket_reader, "_LONGEST_WAIT_S", 3600)
    board.sendall(b"a" * 300)
    rest = threading.Timer(0.1, board.sendall, [b"b" * 200])
    rest.start()
    assert reader.read(due_s=1800) == b"a" * 300 + b"b" * 200
    rest.join()


def test_a_board_that_falls_silent_holds_nothing_back(link):
    reader, board = link
    board.sendall(b"last")
    assert reader.read(due_s=3600) == b"last"
    assert reader.read(due_s=3600) == b""


def test_a_board_that_hangs_up_gives_its_last_bytes_and_then_an_error(link):
    reader, board = link
    board.sendall(b"last")
    board.close()
    assert reader.read(due_s=3600) == b"last"
    with pytest.raises(ConnectionError, match="disconnected"):
        reader.read(due_s=3600)
