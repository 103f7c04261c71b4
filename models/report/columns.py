"""What each column of a recording was taken for."""

from dataclasses import dataclass
from typing import Literal

Use = Literal["vibration", "time", "index", "speed", "load", "temperature", "value", "left_out"]


@dataclass(frozen=True, slots=True)
class ColumnUse:
    """`number` counts from 1 over the file's columns. `reason` says why one is `left_out`."""

    number: int
    name: str
    use: Use
    unit: str | None = None
    reason: str | None = None
