"""The wait for a sensor's bias to die away in an AC coupling."""

import logging
from collections import deque
from collections.abc import Sequence

import numpy as np

from rigwatch.drivers.block import Channel
from rigwatch.dsp.arrays import Float64

log = logging.getLogger(__name__)

# The offset is a mean over a span, which keeps little of a shaft's line. Four are compared.
_SPAN_S, _SPANS = 0.5, 4
# An offset that moves by this share of the vibration adds under 1 % to its RMS.
_STILL = 0.25
# An input's own noise, for a machine that stands.
_STILL_V = 1e-4
# A 12 V bias falls to that in 19 s behind a 0.1 Hz coupling, the slowest that NI's modules have.
_LONGEST_S = 25.0


class Settling:
    """Is shown each read of `read_s`, with a row per channel, from the task's start."""

    def __init__(self, read_s: float, watched: Sequence[Channel], least_s: float) -> None:
        self._read_s, self._least_reads = read_s, round(least_s / read_s)
        self._unsettled = list(watched)
        self._reads = 0
        self._latest: deque[Float64] = deque(maxlen=_SPANS * round(_SPAN_S / read_s))

    def is_over(self, volts: Float64) -> bool:
        self._reads += 1
        if self._unsettled:
            self._latest.append(np.array([volts.mean(axis=1), volts.std(axis=1)]))
            if len(self._latest) == self._latest.maxlen:
                self._unsettled = [c for c in self._unsettled if not self._is_still(c)]
        if self._unsettled and self._reads * self._read_s > _LONGEST_S:
            names = ", ".join(channel.name for channel in self._unsettled)
            log.warning("%s: the offset has not settled in %g s", names, _LONGEST_S)
            self._unsettled = []
        return not self._unsettled and self._reads > self._least_reads

    def _is_still(self, channel: Channel) -> bool:
        means_v, swings_v = np.array(self._latest)[:, :, channel.number - 1].T
        offsets_v = means_v.reshape(_SPANS, -1).mean(axis=1)
        # At first the input rests on its rail, where nothing moves.
        on_rail = np.abs(offsets_v).max() > (channel.full_scale or np.inf) / 2
        return not on_rail and np.ptp(offsets_v) <= max(_STILL * np.median(swings_v), _STILL_V)
