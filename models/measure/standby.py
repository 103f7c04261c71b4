"""The first start of a machine that was first seen at rest, and was taken to be running.

A twin on the same base, or mains hum, has a line at the machine's own speed. Only the start shows
that the line was not the shaft's.
"""

from dataclasses import dataclass, field, replace

from rigwatch.models.machine.description import Machine
from rigwatch.models.machine.iso10816 import DEFAULT_SEVERITY, band_bottom_hz
from rigwatch.models.measure.levels import FALLEN_SHARE, share_of
from rigwatch.models.measure.running import is_calm, is_through_the_floor, levels_g
from rigwatch.models.measure.screening import Screened
from rigwatch.models.measure.speed import PROVEN_WINDOWS


@dataclass(frozen=True, slots=True)
class Standby:
    """The last running window that a neighbour could explain, and how many have come since."""

    rms_g: dict[str, float] = field(default_factory=dict)
    velocity_mm_s: dict[str, float] = field(default_factory=dict)
    line_rpm: float | None = None
    louder_windows: int = 0

    @property
    def ruled_out(self) -> bool:
        """Whether the machine has been heard to run."""
        return self.louder_windows >= PROVEN_WINDOWS


HEARD_TO_RUN = Standby(louder_windows=PROVEN_WINDOWS)


def after_window(standby: Standby, heard: Screened, line_rpm: float | None) -> Standby:
    """`heard` is a steady window that was taken for running, without any hum."""
    low_hz = band_bottom_hz(None)
    if not is_through_the_floor(heard, low_hz):
        return replace(standby, louder_windows=standby.louder_windows + 1)
    return Standby(
        standby.rms_g | levels_g(heard),
        standby.velocity_mm_s | heard.velocities_mm_s(low_hz),
        line_rpm,
    )


def is_start(machine: Machine, standby: Standby, heard: Screened, line_rpm: float) -> bool:
    """Whether acceleration and velocity have both doubled at once, beyond what speed explains.

    Unbalance lifts only the velocity, and a bearing's damage only the acceleration. Wear takes
    time. Impacts, or a level that ISO 10816 calls unfit, are never excused as a start.
    """
    faster = max(line_rpm / (standby.line_rpm or line_rpm), 1)
    now_mm_s = heard.velocities_mm_s(band_bottom_hz(None))
    shares = (
        (share_of(levels_g(heard), standby.rms_g) or 0) / faster**2,
        (share_of(now_mm_s, standby.velocity_mm_s) or 0) / faster,
    )
    fit = (machine.iso or DEFAULT_SEVERITY).zone(max(now_mm_s.values(), default=0), 0) < "C"
    return min(shares) > 1 / FALLEN_SHARE and fit and is_calm(heard)
