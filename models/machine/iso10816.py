"""Vibration severity by ISO 10816-1, 10816-3 and 10816-7."""

from bisect import bisect_left
from dataclasses import dataclass
from types import MappingProxyType

BAND_TOP_HZ = 1000.0


def band_bottom_hz(speed_rpm: float | None) -> float:
    return 2.0 if speed_rpm is not None and speed_rpm < 600 else 10.0


@dataclass(frozen=True, slots=True)
class Severity:
    """Upper bounds of zones A, B and C, as RMS."""

    velocity_mm_s: tuple[float, float, float]
    displacement_um: tuple[float, float, float] | None = None

    def zone(self, velocity_mm_s: float, displacement_um: float) -> str:
        """A value on a bound is in the lower zone. The worse zone counts (part 3, 5.2.3)."""
        by_displacement = bisect_left(self.displacement_um or (), displacement_um)
        return "ABCD"[max(bisect_left(self.velocity_mm_s, velocity_mm_s), by_displacement)]

    @property
    def significant_change_mm_s(self) -> float:
        """Up or down, in any zone (5.3)."""
        return self.velocity_mm_s[1] / 4

    def alarm_mm_s(self, baseline_mm_s: float | None) -> float:
        """The ALARM level (5.4.1). Until a baseline is known, the most that it may be."""
        most_mm_s = 1.25 * self.velocity_mm_s[1]
        if baseline_mm_s is None:
            return most_mm_s
        return min(baseline_mm_s + self.significant_change_mm_s, most_mm_s)

    @property
    def trip_mm_s(self) -> float:
        """The TRIP level (5.4.2)."""
        return 1.25 * self.velocity_mm_s[2]


SEVERITIES = MappingProxyType(
    {
        "class-1": Severity((0.71, 1.8, 4.5)),
        "class-2": Severity((1.12, 2.8, 7.1)),
        "class-3": Severity((1.8, 4.5, 11.2)),
        "class-4": Severity((2.8, 7.1, 18.0)),
        "group-1-rigid": Severity((2.3, 4.5, 7.1), (29, 57, 90)),
        "group-1-flexible": Severity((3.5, 7.1, 11.0), (45, 90, 140)),
        "group-2-rigid": Severity((1.4, 2.8, 4.5), (22, 45, 71)),
        "group-2-flexible": Severity((2.3, 4.5, 7.1), (37, 71, 113)),
        # Part 7, for rotodynamic pumps over 1 kW. Category 1 is critical, and large is over 200 kW.
        "pump-1-small": Severity((2.5, 4.0, 6.6)),
        "pump-1-large": Severity((3.5, 5.0, 7.6)),
        "pump-2-small": Severity((3.2, 5.1, 8.5)),
        "pump-2-large": Severity((4.2, 6.1, 9.5)),
    }
)
# With no class given: medium machines, whose zones lie between those of small and of large ones.
DEFAULT_SEVERITY = SEVERITIES["class-2"]
