"""The alarm for a step of the system clock. Every machine carries it."""

import time

from rigwatch.daemon.live.lane_health import daemon_condition
from rigwatch.drivers.devices.clock import UTC_CLOCK
from rigwatch.models.alarms.tracks import Condition

# NTP often steps a clock by some seconds after a boot. That is only logged.
_LEAST_STEP_S = 60.0
_STANDS_S = 600.0


def clock_conditions() -> list[Condition]:
    now_s = time.monotonic()
    UTC_CLOCK.unix_s(now_s)  # notices a step, even where no live source is reading the clock
    return [
        daemon_condition(
            "clock_stepped",
            "clock",
            f"The computer's clock jumped by {step_s:+.0f} s, so times near this may be wrong.",
            "Keep the clock on NTP, and do not let the computer sleep.",
        )
        for at_s, step_s in UTC_CLOCK.steps
        if abs(step_s) >= _LEAST_STEP_S and now_s - at_s < _STANDS_S
    ][-1:]
