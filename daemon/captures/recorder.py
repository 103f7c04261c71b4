"""Takes every machine's windows, and writes captures from a thread of its own."""

import logging
import threading
import time
from collections.abc import Iterable
from pathlib import Path

from rigwatch.daemon.captures.clip import Clip
from rigwatch.daemon.captures.folder import save
from rigwatch.daemon.captures.trigger import Trigger
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.config.captures import CapturesTable
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import Outcome

log = logging.getLogger(__name__)

# For the samples of all machines' running clips, and as much again for those that await the disk.
# It is nine seconds of 128 channels at 51.2 kHz.
_MEMORY_BYTES = 256_000_000
# A clip is written once its next window is this overdue: a folder's may be hours away.
_OVERDUE_S = 3.0
# The daemon has promised to stop within 5 s.
_CLOSE_S = 2.0


class Recorder:
    """One for the daemon. `table` is replaced when the config is reloaded."""

    def __init__(self, state_dir: Path, table: CapturesTable) -> None:
        self.table = table
        self._state_dir = state_dir
        self._triggers: dict[str, Trigger] = {}
        self._due_s: dict[str, float] = {}
        self._waiting: list[Clip] = []
        self._changed = threading.Condition()
        self._closed = False
        self._problems: dict[str, str] = {}
        self._writer = threading.Thread(target=self._run, name="captures", daemon=True)
        self._writer.start()

    def see(self, setup: Setup, window: Window, outcome: Outcome) -> None:
        """Called from worker threads, with each machine's windows in order. Touches no disk."""
        name, table = setup.machine.name, self.table
        with self._changed:
            trigger = self._triggers.setdefault(name, Trigger())
            # Half the quota at most, so that one capture does not push out all the others.
            most_bytes = min(_MEMORY_BYTES / len(self._triggers), table.max_mb * 1e6 / 2)
            self._queue(trigger.add(setup, window, outcome, table, most_bytes))
            if trigger.clips:
                wait_s = _OVERDUE_S + 2 * window.duration_s * setup.source.live
                self._due_s[name] = time.monotonic() + wait_s
                self._changed.notify()

    def see_between(self, outcome: Outcome) -> None:
        """For what happens between windows. It may ask for a stop, whose waveform is kept too."""
        with self._changed:
            if trigger := self._triggers.get(outcome.report.machine):
                self._queue(trigger.last_seen(outcome))

    def close(self) -> None:
        """Writes what has been gathered so far."""
        with self._changed:
            for trigger in self._triggers.values():
                self._queue(trigger.cut())
            self._closed = True
            self._changed.notify()
        self._writer.join(_CLOSE_S)

    def _queue(self, clips: Iterable[Clip]) -> None:
        waiting = self._waiting
        for clip in clips:
            waiting.append(clip)
            waiting.sort(key=lambda clip: (clip.reason != "alarm", clip.reason != "baseline"))
            while len(waiting) > 1 and sum(clip.size_bytes for clip in waiting) > _MEMORY_BYTES:
                self._failed(waiting.pop(), "the disk cannot keep up")
            self._changed.notify()

    def _run(self) -> None:
        while clip := self._next():
            try:
                save(self._state_dir, clip, self.table.max_mb * 1e6)
                self._problems.pop(clip.setup.machine.name, None)
            except OSError as error:
                self._failed(clip, error.strerror or str(error))
            except Exception:
                log.exception("%s: a capture could not be written", clip.setup.machine.name)
            del clip

    def _next(self) -> Clip | None:
        with self._changed:
            while True:
                now_s = time.monotonic()
                for name in [name for name, due_s in self._due_s.items() if due_s <= now_s]:
                    del self._due_s[name]
                    self._queue(self._triggers[name].cut())
                if self._waiting or self._closed:
                    return self._waiting.pop(0) if self._waiting else None
                self._changed.wait(min(self._due_s.values()) - now_s if self._due_s else None)

    def _failed(self, clip: Clip, why: str) -> None:
        """A schedule that keeps failing is logged once."""
        name = clip.setup.machine.name
        if clip.reason == "alarm" or self._problems.get(name) != why:
            log.error("%s: a capture (%s) was not saved: %s", name, clip.reason, why)
        self._problems[name] = why
