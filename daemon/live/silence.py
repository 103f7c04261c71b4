"""When each of a machine's inputs was last heard, and how long it may be silent."""

import time
from collections.abc import Mapping
from datetime import datetime

from rigwatch.daemon.config.inputs import Input
from rigwatch.drivers.devices.mqtt.source import MqttSource
from rigwatch.models.measure.cadence import LEAST_SILENCE_S, MISSED, Cadence, allowed_silence_s

Cadences = Mapping[str, Cadence]

# Long enough for a device to restart, and for a USB port to come back.
_LIVE_SILENCE_S = 10.0
# An IEPE input's offset may take this long to settle before its first block.
_SETTLING_S = 30.0
# Recorders save at their own pace, so a folder is given an hour at least.
_FOLDER_SILENCE_S = 3600.0
# An input's data is old after this many of its usual waits.
_OVERDUE = 2
# The page calls a device's data old after this long.
_LIVE_STALE_S = 5.0
# A source that fails is tried every few seconds, so one that has not failed for this long is back.
_RECOVERED_S = 10.0


class Hearing:
    """One input's. Times are monotonic, so that a step of the system clock raises nothing."""

    def __init__(self) -> None:
        self.problem: str | None = None
        self.has_heard = self.late = False
        self._began_s = self.heard_at_s = self._present_at_s = time.monotonic()
        self._failing_since_s = self._failed_at_s = 0.0
        self._failing = False
        self._silent_before_s: float | None = None

    def heard(self) -> None:
        self.heard_at_s, self.has_heard = time.monotonic(), True
        self.problem, self._failing = None, False

    def placed(self, *, late: bool) -> None:
        """Late data says nothing of the present, so a machine that gets no other is not watched."""
        self.late = late
        if not late:
            self._present_at_s = time.monotonic()

    def failed(self, problem: str) -> None:
        """The source cannot be had."""
        self._failed_at_s = time.monotonic()
        if not self._failing:
            self._failing_since_s = self._failed_at_s
        self.problem, self._failing = problem, True

    def recovered(self) -> None:
        if self._failing:
            self.problem, self._failing = None, False

    def refused(self, problem: str) -> None:
        """Something came, but was of no use. The next may be."""
        self.problem, self._failing = problem, False

    def begin_again(self) -> None:
        """After an outage of all inputs, each gets the time to report once."""
        self._began_s = time.monotonic()

    def is_awaited(self, of: Input, cadence: Cadence | None) -> bool:
        """Whether it is too soon after a start to miss it."""
        usual_s = cadence.usual_s if cadence and not of.source.live else None
        allowed_s = min(self.patience_s(of, cadence), _OVERDUE * (usual_s or float("inf")))
        return time.monotonic() - self._began_s <= max(allowed_s, self._least_s(of))

    def is_lost(self, of: Input, cadence: Cadence | None) -> bool:
        now_s = time.monotonic()
        if not of.source.live and now_s - self._failed_at_s > _RECOVERED_S:
            self.recovered()
        if self._silent_before_s is None:
            self._silent_before_s = max(time.time() - cadence.heard_s, 0) if cadence else 0.0
        silent_s = now_s - (self._present_at_s if self.late else self.heard_at_s)
        silent_s += 0 if self.has_heard else self._silent_before_s
        return silent_s > self.patience_s(of, cadence) and not self.is_awaited(of, cadence)

    def is_stale(self, of: Input, cadence: Cadence | None, last: datetime) -> bool:
        """A snapshot goes by its own time, `last`. A device goes by when it was last heard."""
        if of.source.live:
            patience_s = max(_LIVE_STALE_S, MISSED * of.table.window_length_s())
            return not self.has_heard or time.monotonic() - self.heard_at_s > patience_s
        usual_s = cadence.usual_s if cadence else None
        least_s = self._least_s(of) if cadence and cadence.known else _FOLDER_SILENCE_S
        patience_s = of.source.silent_after_s or max(least_s, _OVERDUE * (usual_s or 0))
        return time.time() - last.timestamp() > patience_s

    def patience_s(self, of: Input, cadence: Cadence | None) -> float:
        """How long it may be silent."""
        if of.source.silent_after_s:
            return of.source.silent_after_s
        if self._is_down:
            return self._least_s(of)
        if of.source.live:
            settling_s = 0.0 if self.has_heard else _SETTLING_S
            return settling_s + max(_LIVE_SILENCE_S, MISSED * of.table.window_length_s())
        usual_s = cadence.usual_s if cadence else None
        if isinstance(of.source, MqttSource) and (usual_s is not None or self.problem is None):
            return allowed_silence_s(cadence)
        return max(_FOLDER_SILENCE_S, MISSED * (usual_s or 0))

    def _least_s(self, of: Input) -> float:
        if of.source.silent_after_s or of.source.live:
            return of.source.silent_after_s or _LIVE_SILENCE_S
        if isinstance(of.source, MqttSource):
            return LEAST_SILENCE_S
        return _LIVE_SILENCE_S if self._is_down else _FOLDER_SILENCE_S

    @property
    def _is_down(self) -> bool:
        return self._failing and self._failed_at_s - self._failing_since_s > _LIVE_SILENCE_S
