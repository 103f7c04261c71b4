"""What a controller has published on one topic, and which of it held when."""

import math
import threading
from collections import deque
from dataclasses import dataclass

from rigwatch.daemon.channels.payload import NoFieldError, number_in
from rigwatch.daemon.config.topic import TopicTable
from rigwatch.drivers.errors import InputError

# Beyond its own length, no live window is cut later than this.
_LATEST_S = 30.0


@dataclass(frozen=True, slots=True)
class Missing:
    """Why there is no value. A `cause` stays the same while the `reason`'s figures change."""

    cause: str
    reason: str


@dataclass(frozen=True, slots=True)
class Value:
    """Scaled. One that is known only as `retained` is older than `heard_s` by an unknown time."""

    number: float
    heard_s: float
    retained: bool = False


SILENT = Missing("silent", "no message has come. Is it published, and does the ACL allow it?")


class TopicHistory:
    """Times are monotonic. The event loop writes it, and a source's thread calls `during`."""

    def __init__(self, table: TopicTable, window_s: float) -> None:
        self.table, self.window_s = table, window_s
        self._changes: deque[tuple[float, Value | Missing]] = deque([(-math.inf, SILENT)])
        self._last: Value | None = None
        self._lock = threading.Lock()

    @property
    def latest(self) -> Value | Missing:
        return self._changes[-1][1]

    def hear(self, payload: bytes, now_s: float, *, retained: bool) -> None:
        holding = isinstance(self.latest, Value)
        if retained and holding:
            return
        try:
            number = number_in(payload, self.table.field, self.table.base) * self.table.scale
        except InputError as error:
            if not (holding and isinstance(error, NoFieldError)):
                self.note(Missing("unreadable", str(error)), now_s)
            return
        if retained and self._last and self._last.number == number:
            # It has not changed while the broker was away, and it is no younger for that.
            self.note(self._last, now_s)
        elif retained and not self.table.trust_retained:
            reason = f"only a retained {number:g} has come, of unknown age (`trust_retained`)"
            self.note(Missing("retained", reason), now_s)
        else:
            self._last = Value(number, now_s, retained)
            self.note(self._last, now_s)

    def note(self, state: Value | Missing, now_s: float) -> None:
        with self._lock:
            self._changes.append((now_s, state))
            while self._changes[1][0] < now_s - self.window_s - _LATEST_S:
                self._changes.popleft()

    def during(self, start_s: float, end_s: float) -> list[tuple[Value, float]] | Missing:
        """Each value and how long it held, latest first, unless at some moment there was none."""
        held: list[tuple[Value, float]] = []
        with self._lock:
            for since_s, state in reversed(self._changes):
                if since_s >= end_s:
                    continue
                if isinstance(state, Missing):
                    return state
                if end_s - state.heard_s > (most_s := self.table.max_age_s):
                    return Missing("stale", f"no value has come within {most_s:g} s (`max_age_s`)")
                held.append((state, end_s - max(since_s, start_s)))
                if since_s <= start_s:
                    return held
                end_s = since_s
        return Missing("late", "the samples came too late to be matched with a value")
