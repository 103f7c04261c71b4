"""One Modbus source's thread: it reads every value's register in turn."""

import logging
import threading
import time
from collections.abc import Sequence

from rigwatch.daemon.channels.reported import Reported
from rigwatch.daemon.channels.topic_history import Heard, Missing, TopicHistory
from rigwatch.drivers.devices.modbus import Line, ModbusSource, Register
from rigwatch.drivers.errors import in_words

log = logging.getLogger(__name__)


class Poller:
    """`reported` may be replaced while it runs. It begins once those that it comes `after` end."""

    def __init__(
        self,
        name: str,
        source: ModbusSource,
        reported: Sequence[Reported],
        after: Sequence["Poller"] = (),
    ) -> None:
        self.source, self.reported = source, reported
        self._after: list[threading.Thread] = [each.thread for each in after]
        self._stop = threading.Event()
        self.thread: threading.Thread = threading.Thread(target=self._run, name=name, daemon=True)

    def stop(self) -> None:
        self._stop.set()

    def _run(self) -> None:
        for thread in self._after:
            # A serial port has one owner at a time.
            thread.join()
        line, problem = Line(self.source), None
        while not self._stop.is_set():
            began_s = time.monotonic()
            try:
                poll(line, self.reported, self._stop)
            except Exception as error:
                # Not even a bug here may stop the polling. Its values go stale meanwhile.
                if in_words(error) != problem:
                    log.exception("source %s: reading it failed", self.thread.name)
                problem = in_words(error)
                line.close()
            self._stop.wait(began_s + self.source.every_s - time.monotonic())
        line.close()


def poll(line: Line, reported: Sequence[Reported], stop: threading.Event | None = None) -> None:
    """Reads each register once, however many values share it."""
    histories: dict[Register, list[TopicHistory]] = {}
    for each in reported:
        histories.setdefault(each.table.register_of(), []).append(each.history)
    for register, found in line.read_all(histories):
        if stop and stop.is_set():
            return
        for history in histories[register]:
            if isinstance(found, str):
                _failed(history, found)
            else:
                history.take(found, time.monotonic())


def _failed(history: TopicHistory, why: str) -> None:
    """A lost frame is usual on a long line, so the last reading holds until it is too old."""
    now_s, latest, history.failure = time.monotonic(), history.latest, why
    if not (isinstance(latest, Heard) and now_s - latest.heard_s <= history.table.max_age_s):
        history.note(Missing("device", why), now_s)
