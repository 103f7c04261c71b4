"""The user's reasons to ask for a stop."""

from dataclasses import dataclass
from typing import Literal

from rigwatch.models.report.records import Severity

Subject = Literal["value", "indicator", "speed", "usage", "fault", "no_data"]
USAGES = ("operating_h", "revolutions")
ANY_FAULT = "fault"


@dataclass(frozen=True, slots=True)
class StopCriterion:
    """It is met when it holds in `needed_windows` of the last `latest_windows`.

    `of` names the value, indicator, usage or fault. A silence is counted in windows of `window_s`.
    """

    name: str
    subject: Subject
    of: str
    above: float | None = None
    below: float | None = None
    needed_windows: int = 1
    latest_windows: int = 1
    sensor: str | None = None
    bearing: str | None = None
    severity: Severity = "slight"
    window_s: float = 1.0
