"""`rigwatch run CONFIG`, with faults that are switched on by files in `faults/` beside the config.

`broken-MACHINE`, `slow-MACHINE` and `loud-MACHINE` act on its analysis, and `hang-MACHINE` on that
of its next window only. `clock` holds seconds to add to the system clock as sources see it. With
`--respawn`, a daemon is forked whenever the last one has ended, which spares it the imports.
"""

import os
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import ClassVar

from benchmarks.faults.faulty_step import faulty_step
from rigwatch.daemon import cli
from rigwatch.daemon.live import lane, lane_health
from rigwatch.drivers.block import Block
from rigwatch.drivers.devices import clock
from rigwatch.drivers.registry import SOURCES
from rigwatch.drivers.simulator.rig import CHANNELS, Rig, RigState
from rigwatch.drivers.simulator.source import SimulatorSource

CONFIG = Path(sys.argv[1])
FAULTS = CONFIG.with_name("faults")


class HurriedSource(SimulatorSource):
    """The past 30 days as evenly spaced seconds, as fast as they are taken."""

    live: ClassVar[bool] = False
    windows: int

    def blocks(self, acquisition):
        rig, now_s = Rig(self.rate_hz, self.seed), time.time()
        for left in range(self.windows, 0, -1):
            samples_g = rig.samples_g(RigState(), round(self.rate_hz))
            yield Block(now_s - 30 * 86400 * left / self.windows, self.rate_hz, CHANNELS, samples_g)
        acquisition.stop.wait()


def stepped_s():
    with suppress(FileNotFoundError):
        return time.time() + float((FAULTS / "clock").read_text())
    return time.time()


def respawn():
    import rigwatch.daemon.commands.run
    import rigwatch.daemon.service.process
    import rigwatch.daemon.sinks.influx
    import rigwatch.daemon.sinks.mqtt  # noqa: F401

    while (FAULTS / "respawn").exists():
        if not (child := os.fork()):
            cli.main()
        print(child, flush=True)
        os.waitpid(child, 0)


SOURCES["hurried"] = HurriedSource
lane.step = partial(faulty_step, FAULTS)
clock.UTC_CLOCK._system_s = stepped_s
lane_health._STUCK_S = float(os.environ.get("STUCK_S", lane_health._STUCK_S))
start = respawn if "--respawn" in sys.argv else cli.main
sys.argv[1:] = ["run", str(CONFIG)]
start()
