"""Reading a TCP socket in few wake-ups, which cost more than the samples do."""

import os
import select
import socket

# A stop waits for the read in hand.
_LONGEST_WAIT_S = 0.5
_MOST_AWAITED_BYTES = 2**19
# More than that, so that a read leaves nothing waiting.
_READ_BYTES = 2**20
# Samples differ in length. Awaiting too little costs a wake-up, but too much delays a report.
_AWAITED_SHARE = 0.98


class SocketReader:
    """The kernel gathers what arrives, and wakes the reader before the sender would have to wait.

    No read ends more than `slack_s` after the samples that it awaits were due.
    """

    def __init__(self, descriptor: int, slack_s: float) -> None:
        self._link = socket.socket(fileno=os.dup(descriptor))
        self._link.setblocking(False)
        self._poll = select.poll()
        self._poll.register(self._link, select.POLLIN)
        self._slack_s = slack_s
        self._read_bytes, self._decoded_s = 0, 0.0

    def read(self, due_s: float | None) -> bytes:
        """Returns as soon as that many seconds of samples have come. With None, after `slack_s`."""
        awaited_bytes, wait_s = _MOST_AWAITED_BYTES, self._slack_s
        if due_s is not None and self._decoded_s:
            due_bytes = _AWAITED_SHARE * due_s * self._read_bytes / self._decoded_s
            awaited_bytes = min(max(int(due_bytes), 1), awaited_bytes)
            wait_s = min(wait_s + due_s, _LONGEST_WAIT_S)
        self._link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, awaited_bytes)
        self._poll.poll(1e3 * wait_s)
        try:
            data = self._link.recv(_READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise ConnectionError("socket disconnected")
        self._read_bytes += len(data)
        return data

    def decoded(self, duration_s: float) -> None:
        """What was read has given that many more seconds of samples."""
        self._decoded_s += duration_s

    def close(self) -> None:
        self._link.close()
