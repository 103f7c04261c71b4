"""`rigwatch bearing`, as a function."""

import math
from dataclasses import dataclass

from rigwatch.daemon.config.catalog import lookup_bearing
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.errors import ModelError


@dataclass(frozen=True, slots=True)
class BearingFrequencies:
    """A bearing's defect frequencies. They are `estimated` if only its size is known."""

    name: str
    rpm: float
    bpfo_hz: float
    bpfi_hz: float
    bsf_hz: float
    ftf_hz: float
    estimated: bool

    def __repr__(self) -> str:
        return (
            f"{self.name} at {self.rpm:g} rpm{', estimated from its size' * self.estimated}\n"
            f"  BPFO {self.bpfo_hz:.2f} Hz (outer race)\n"
            f"  BPFI {self.bpfi_hz:.2f} Hz (inner race)\n"
            f"  BSF  {self.bsf_hz:.2f} Hz (element spin; a defect strikes at twice this)\n"
            f"  FTF  {self.ftf_hz:.2f} Hz (cage)"
        )


def bearing(name: str, rpm: float) -> BearingFrequencies:
    """Of a designation such as "SKF 6205-2RS", at the shaft's speed."""
    if not 0 < (rpm or 0) < math.inf:
        raise InputError("rpm: give the shaft's speed, greater than 0")
    try:
        found = lookup_bearing(str(name))
    except ModelError as error:
        raise InputError(str(error)) from None
    orders = found.orders
    lines_hz = (order * rpm / 60 for order in (orders.bpfo, orders.bpfi, orders.bsf, orders.ftf))
    bpfo_hz, bpfi_hz, bsf_hz, ftf_hz = map(float, lines_hz)
    estimated = found.estimate is not None
    return BearingFrequencies(found.title, float(rpm), bpfo_hz, bpfi_hz, bsf_hz, ftf_hz, estimated)
