"""An endurance test of one specimen. As in the Report, fields may only be added, with a default."""

from dataclasses import dataclass, field
from datetime import datetime

from rigwatch.models.report.stop import StopRequest


@dataclass(frozen=True, slots=True)
class SpecimenTest:
    """`started` and `ended` are by the clock. `first_data` and `last_data` are the data's times.

    `assumed_h` is the part of `operating_h` that no window covered. `failed` is None while the
    test runs, and False if it was suspended. `stated_life_h` is a life that the user gave at the
    end. `stop` is the test's last stop request, which came after `stop_h` of running.
    """

    id: str
    name: str
    machine: str
    started: datetime
    conditions: dict[str, str] = field(default_factory=dict)
    bearings: tuple[str, ...] = ()
    note: str = ""
    by: str = ""
    operating_h: float = 0.0
    assumed_h: float = 0.0
    revolutions: float = 0.0
    first_data: datetime | None = None
    last_data: datetime | None = None
    stop: StopRequest | None = None
    stop_h: float | None = None
    ended: datetime | None = None
    failed: bool | None = None
    reason: str = ""
    stated_life_h: float | None = None

    @property
    def life_h(self) -> float:
        return self.operating_h if self.stated_life_h is None else self.stated_life_h

    @property
    def result(self) -> str:
        return {None: "running", True: "failed", False: "suspended"}[self.failed]
