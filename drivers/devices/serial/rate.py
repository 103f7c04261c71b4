"""The rate at which samples really arrive."""

import numpy as np

# A quick look catches a wrong setting; the longer ones after it catch a cheap oscillator.
# Each is a span in seconds, and the error that it can be sure of.
_FIRST_LOOK = (2.0, 0.05)
_LATER_LOOKS = (30.0, 0.005)
_FEWEST_READS = 8


class RateMeter:
    """`rate_hz` is the stated rate until the data contradicts it."""

    def __init__(self, stated_hz: float) -> None:
        self.rate_hz = stated_hz
        self._look = _FIRST_LOOK
        self._last_s: float | None = None
        self._totals = [(0.0, 0)]

    @property
    def checked(self) -> bool:
        """Whether the quick look is over."""
        return self._look != _FIRST_LOOK

    def add(self, now_s: float, count: int, unbroken: bool) -> None:
        """The time over a gap is left out, since its samples were not counted."""
        last_s, self._last_s = self._last_s, now_s
        if last_s is None or not unbroken:
            return
        span_s, total = self._totals[-1]
        self._totals.append((span_s + now_s - last_s, total + count))
        if self._totals[-1][0] >= self._look[0] and len(self._totals) > _FEWEST_READS:
            self._judge(self._look[1])
            self._look, self._totals = _LATER_LOOKS, [(0.0, 0)]

    def _judge(self, tolerance: float) -> None:
        """By the median of many long slopes, which a stall or a backlog does not move."""
        totals = np.array(self._totals)
        apart = len(totals) // 2
        spans_s, counts = (totals[apart:] - totals[:-apart]).T
        low_hz, middle_hz, high_hz = np.quantile(counts / spans_s, [0.1, 0.5, 0.9])
        if not low_hz * (1 - tolerance) <= self.rate_hz <= high_hz * (1 + tolerance):
            self.rate_hz = float(f"{middle_hz:.5g}")
