"""An amplitude spectrum in acceleration, velocity or displacement."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rigwatch.daemon.api.recordings import AnyPath, Recording, as_recording, block_of, row_of
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.drivers.errors import InputError
from rigwatch.dsp.arrays import LOWEST_INTEGRATED_HZ, STANDARD_GRAVITY_M_S2, Float64
from rigwatch.dsp.transform import transform

# The unit, how often acceleration is integrated, and the factor from g then.
_QUANTITIES = {
    "acceleration": ("g", 0, 1.0),
    "velocity": ("mm/s", 1, 1e3 * STANDARD_GRAVITY_M_S2),
    "displacement": ("µm", 2, 1e6 * STANDARD_GRAVITY_M_S2),
}
# Integrating makes much of a sensor's drift within the taper's reach too.
_LOWEST_BINS = 3


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One channel's peak amplitudes, under a Hann taper. It unpacks into its two arrays."""

    frequency_hz: Float64
    amplitude: Float64
    unit: str | None
    name: str

    def __iter__(self) -> Iterator[Float64]:
        return iter((self.frequency_hz, self.amplitude))

    def __repr__(self) -> str:
        hz, top = self.frequency_hz, int(np.argmax(self.amplitude))
        highest = f"{self.amplitude[top]:.3g} {self.unit or '(no unit)'}"
        return (
            f"Spectrum of {self.name}: 0 to {hz[-1]:g} Hz in steps of {hz[1]:.3g} Hz. "
            f"Highest: {highest} peak at {hz[top]:.5g} Hz"
        )


def spectrum(
    samples: ArrayLike | Recording | AnyPath,
    rate_hz: float | None = None,
    *,
    quantity: str = "acceleration",
    unit: str | None = None,
    channel: int | str | None = None,
) -> Spectrum:
    """Of a `channel`, by its name or row, or else of the first that is vibration.

    `unit` is that of the samples. The result is in g, mm/s or µm, by the `quantity`.
    """
    if quantity not in _QUANTITIES:
        raise InputError('quantity: give "acceleration", "velocity" or "displacement"')
    recording = as_recording(samples, rate_hz, unit)
    block = block_of(recording)
    if channel is not None:
        row = row_of(recording, channel)
        only = (replace(block.channels[row], aside=None),)
        block = replace(block, channels=only, samples=block.samples[row : row + 1])
    window = Feed("machine", MachineTable()).whole(block)
    sensor, (shown, integrals, factor) = window.sensors[0], _QUANTITIES[quantity]
    if integrals and not sensor.calibrated:
        raise InputError(f'unit: {quantity} needs that of "{sensor.name}", such as unit="g"')
    if not np.isfinite(window.samples_g[0]).all():
        raise InputError(f'"{sensor.name}" has samples that are not numbers')
    found = transform(window.samples_g[:1], window.rate_hz)
    frequency_hz = np.arange(found.bins.shape[1], dtype=np.float64) * found.resolution_hz
    amplitude = found.amplitude()[0].astype(np.float64)
    if integrals:
        lowest_hz = max(LOWEST_INTEGRATED_HZ, _LOWEST_BINS * found.resolution_hz)
        amplitude *= factor / (2 * np.pi * np.maximum(frequency_hz, lowest_hz)) ** integrals
        amplitude[frequency_hz < lowest_hz] = 0
    return Spectrum(frequency_hz, amplitude, shown if sensor.calibrated else None, sensor.name)
