"""Times for live samples: counted on the device's clock, and steered towards UTC."""

import logging
import math
import threading
import time
from collections.abc import Callable

from rigwatch.drivers.block import Block, Channel
from rigwatch.dsp.arrays import Float32

log = logging.getLogger(__name__)

# Long enough that some block in it arrives without delay, even on a busy computer.
_STEERING_S = 10.0
# Far more than any oscillator is out, and gentle enough to keep windows in order.
_MOST_STEERING = 0.05
# When no block in a steering period is more punctual than this, samples were lost unnoticed.
_LOST_S = 2.0
# After the system clock is set back, time runs slow by this share until they agree.
_SLOWING = 0.25
# That covers a wrong summer time. A clock that was further out is simply followed.
_LONGEST_SLOWED_S = 3700.0
# The two clocks cannot be compared more finely than this.
_LEAST_STEP_S = 0.001
# A smaller step is not worth a line in the log.
_NOTED_STEP_S = 1.0


class SteadyUtc:
    """The system clock, except that it slows down where that is set back.

    `steps` holds the monotonic time and the size of its latest steps.
    """

    def __init__(
        self,
        system_s: Callable[[], float] = time.time,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._system_s, self.monotonic_s = system_s, monotonic_s
        self._lock = threading.Lock()
        self.steps: tuple[tuple[float, float], ...] = ()
        self._offset_s = system_s() - monotonic_s()
        # When the clock was last set back, and the offset until then.
        self._set_back_s, self._old_offset_s = 0.0, -math.inf

    def unix_s(self, moment_s: float) -> float:
        """Of a recent moment on the monotonic clock."""
        with self._lock:
            before_s, system_s, now_s = self.monotonic_s(), self._system_s(), self.monotonic_s()
            step_s = system_s - now_s - self._offset_s
            # A reading that was interrupted would look like a step.
            if now_s - before_s < _LEAST_STEP_S < abs(step_s):
                if abs(step_s) > _NOTED_STEP_S:
                    log.warning("the system clock was stepped by %+.0f s", step_s)
                    self.steps = (*self.steps[-7:], (now_s, step_s))
                if step_s < -_LONGEST_SLOWED_S:
                    self._old_offset_s = -math.inf
                elif step_s < 0 and self._slowed_s(now_s) <= self._offset_s:
                    self._set_back_s, self._old_offset_s = now_s, self._offset_s
                self._offset_s += step_s
            return moment_s + max(self._offset_s, self._slowed_s(moment_s))

    def _slowed_s(self, moment_s: float) -> float:
        return self._old_offset_s - _SLOWING * max(moment_s - self._set_back_s, 0)


# Shared, so that all sources agree, and a source that reconnects carries on from where it was.
UTC_CLOCK = SteadyUtc()


class SampleClock:
    """Makes one stream's blocks. Call `block` as soon as the samples have arrived."""

    def __init__(self, utc: SteadyUtc = UTC_CLOCK) -> None:
        self._utc = utc
        self._next_s = -math.inf
        self.gap()

    def gap(self) -> None:
        """Samples were lost before the next block."""
        self._follows = False
        self._owed_s = self._watched_s = 0.0
        self._least_late_s = math.inf

    def block(
        self, rate_hz: float, channels: tuple[Channel, ...], samples: Float32, later_s: float = 0.0
    ) -> Block:
        """`later_s` is the length of the samples that arrived with these, and come after them."""
        now_s = self._utc.monotonic_s() - later_s
        duration_s = samples.shape[1] / rate_hz
        follows, self._follows = self._follows, True
        start_s = self._next_s if follows else max(self._next_s, now_s - duration_s)
        self._next_s = start_s + duration_s
        self._steer(now_s, duration_s)
        return Block(self._utc.unix_s(start_s), rate_hz, channels, samples, follows=follows)

    def _steer(self, now_s: float, duration_s: float) -> None:
        """Delay only ever makes a block late, so the least late one shows the clocks' offset."""
        self._least_late_s = min(self._least_late_s, now_s - self._next_s - self._owed_s)
        most_s = _MOST_STEERING * duration_s
        paid_s = min(max(self._owed_s, -most_s), most_s)
        self._next_s += paid_s
        self._owed_s -= paid_s
        self._watched_s += duration_s
        if self._watched_s >= _STEERING_S:
            self._owed_s += self._least_late_s
            self._watched_s, self._least_late_s = 0.0, math.inf
            if self._owed_s > _LOST_S:
                self.gap()
