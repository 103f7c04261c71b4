"""What has been heard of one value from outside its machine's channels, and what held when."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, field

from rigwatch.daemon.channels.payload import NoFieldError, number_in
from rigwatch.daemon.config.value import ValueTable
from rigwatch.drivers.errors import InputError
from rigwatch.models.measure.cadence import Cadence, allowed_silence_s, usual_pace

# Beyond its own length, no live window is cut later than this.
_LATEST_S = 30.0
# An hour of one a second. A faster controller is remembered for less long, but for any window.
_MOST_CHANGES, _ALWAYS_KEPT_S = 3600, 630.0


@dataclass(frozen=True, slots=True)
class Missing:
    """Why there is no value. A `cause` stays the same while the `reason`'s figures change."""

    cause: str
    reason: str


@dataclass(frozen=True, slots=True)
class Heard:
    """Scaled. One that is known only as `retained` is older than `heard_s` by an unknown time."""

    number: float
    heard_s: float
    retained: bool = False
    unix_s: float = field(default_factory=time.time)


SILENT = Missing("silent", "no message has come. Is it published, and does the ACL allow it?")


class TopicHistory:
    """Times are monotonic. One thread writes it, and others may read. It reaches back `kept_s`.

    `failure` says why its device has given nothing since the `last` reading. If it `learns_age`,
    its `cadence` says how long a reading is believed.
    """

    def __init__(self, table: ValueTable, kept_s: float, *, learns_age: bool = False) -> None:
        self.table, self.kept_s, self.learns_age = table, kept_s, learns_age
        self.cadence: Cadence | None = None
        self.last: Heard | None = None
        self.failure: str | None = None
        self._changes: deque[tuple[float, Heard | Missing]] = deque([(-math.inf, SILENT)])
        self._lock = threading.Lock()

    @property
    def latest(self) -> Heard | Missing:
        return self._changes[-1][1]

    @property
    def max_age_s(self) -> float:
        return allowed_silence_s(self.cadence) if self.learns_age else self.table.max_age_s

    def hear(self, payload: bytes, now_s: float, *, retained: bool) -> None:
        holding = isinstance(self.latest, Heard)
        if retained and holding:
            return
        try:
            raw = number_in(payload, self.table.field, self.table.base)
        except InputError as error:
            if not (holding and isinstance(error, NoFieldError)):
                self.note(Missing("unreadable", str(error)), now_s)
            return
        self.take(raw, now_s, retained=retained)

    def take(self, raw: float, now_s: float, *, retained: bool = False) -> None:
        """A number as its sender gave it."""
        self.failure = None
        number = raw * self.table.scale + self.table.offset
        if not math.isfinite(number):
            self.note(Missing("unreadable", f"{raw:g} is no reading"), now_s)
        elif refusal := self.table.refusal(number):
            self.note(Missing("invalid", refusal), now_s)
        elif retained and self.last and self.last.number == number:
            # It has not changed while the broker was away, and it is no younger for that.
            self.note(self.last, now_s)
        elif retained and not self.table.trust_retained:
            reason = f"only a retained {number:g} has come, of unknown age (`trust_retained`)"
            self.note(Missing("retained", reason), now_s)
        else:
            self.last = Heard(number, now_s, retained)
            self.note(self.last, now_s)

    def note(self, state: Heard | Missing, now_s: float) -> None:
        with self._lock:
            self._changes.append((now_s, state))
            while (age_s := now_s - self._changes[1][0]) > self.kept_s + _LATEST_S or (
                len(self._changes) > _MOST_CHANGES and age_s > _ALWAYS_KEPT_S
            ):
                self._changes.popleft()

    def at(self, time_s: float) -> Heard | Missing:
        """What held just before that time."""
        held = self.during(time_s, time_s)
        return held if isinstance(held, Missing) else held[0][0]

    def during(self, start_s: float, end_s: float) -> list[tuple[Heard, float]] | Missing:
        """Each value and how long it held, latest first, unless at some moment there was none."""
        held: list[tuple[Heard, float]] = []
        with self._lock:
            for since_s, state in reversed(self._changes):
                if since_s >= end_s:
                    continue
                if isinstance(state, Missing):
                    return state
                if end_s - state.heard_s > (most_s := self.max_age_s):
                    old = f"no value has come within {most_s:g} s (`max_age_s`)"
                    if self.learns_age and (pace := usual_pace(self.cadence)):
                        old = f"it has gone silent, and {pace}"
                    return Missing("stale", self.failure or old)
                held.append((state, end_s - max(since_s, start_s)))
                if since_s <= start_s:
                    return held
                end_s = since_s
        return Missing("late", "the samples came too late to be matched with a value")
