"""The simulated rig as a live source."""

import itertools
import time
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field, StrictBool, field_validator

from rigwatch.drivers.block import Block
from rigwatch.drivers.devices.clock import SampleClock
from rigwatch.drivers.errors import suggest
from rigwatch.drivers.settings import Positive
from rigwatch.drivers.simulator.rig import CHANNELS, THERMOCOUPLE, Rig
from rigwatch.drivers.simulator.scenarios import SCENARIOS
from rigwatch.drivers.source import Acquisition, Source

# As often as a DAQ is read.
_BLOCK_S = 0.1


class SimulatorSource(Source):
    scenario: str = "healthy"
    seed: Annotated[int, Field(ge=0)] = 0
    rate_hz: Annotated[float, Field(ge=1000, le=204_800)] = 25_600
    life_h: Positive | None = None
    temperature: StrictBool = False

    @field_validator("scenario")
    @classmethod
    def _known(cls, scenario: str) -> str:
        if scenario not in SCENARIOS:
            raise ValueError(f'no scenario "{scenario}". {suggest(scenario, SCENARIOS)}')
        return scenario

    def probe(self) -> Block:
        return next(self.stream(time.time()))

    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        clock, started_s = SampleClock(), time.monotonic()
        for block in self.stream(0.0):
            due_s = block.start_s + block.samples.shape[1] / self.rate_hz
            if acquisition.stop.wait(due_s - (time.monotonic() - started_s)):
                return
            yield clock.block(block.rate_hz, block.channels, block.samples)

    def stream(self, start_s: float) -> Iterator[Block]:
        """Unpaced and endless. Past the end of its life the bearing gets no worse."""
        rig, count = Rig(self.rate_hz, self.seed), round(_BLOCK_S * self.rate_hz)
        scenario = SCENARIOS[self.scenario]
        for first in itertools.count(0, count):
            elapsed_s = first / self.rate_hz
            state = scenario.state(min(elapsed_s / 3600 / (self.life_h or scenario.life_h), 1))
            channels, samples = CHANNELS, rig.samples_g(state, count)
            if self.temperature:
                degrees = np.full(count, state.front_temperature_c, np.float32)
                channels, samples = (*channels, THERMOCOUPLE), np.vstack([samples, degrees])
            yield Block(start_s + elapsed_s, self.rate_hz, channels, samples, follows=first > 0)
