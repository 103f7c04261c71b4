"""What a verdict leaves behind: evidence that is known to be harmless, or a repair to check."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.baseline.duties import Place
from rigwatch.models.report.alarms import Level, Verdict, rank

# Damage may show only in bursts. It is not over, nor repaired, until it has been gone this long.
FEWEST_QUIET_WINDOWS = 30
# A week covers a plant's round of shifts and products. A judgement.
_STALE_S = 7 * 86_400.0
# For each speed and load, each sensor's RMS.
SoundLevels = tuple[tuple[float | None, float | None, dict[str, float]], ...]


@dataclass(frozen=True, slots=True)
class Dismissal:
    """How strong an alarm's evidence was when it was closed as false, or as normal.

    A change was in these `bands`, and one in others is no part of it. It `follows` if its
    alarm did not name the case. Its evidence has been gone for `gone_s` of running, and was last
    seen to be so at `quiet_at_s`.
    """

    verdict: Verdict
    level: Level
    severity: int
    strength: float | None
    bands: tuple[str, ...] = ()
    follows: bool = False
    gone_s: float = 0.0
    quiet_at_s: float | None = None

    def after_quiet(self, now_s: float) -> "Dismissal | None":
        """What returns long after a false alarm is news. What is normal stays so."""
        gone_s = self.gone_s + max(now_s - (self.quiet_at_s or now_s), 0)
        if self.verdict == "false_alarm" and gone_s > _STALE_S:
            return None
        return replace(self, gone_s=gone_s, quiet_at_s=now_s)

    def covers(
        self, level: Level | None, severity: int, strength: float | None, bands: Collection[str]
    ) -> bool:
        """A trip is never dismissed, so it is always above `level`."""
        if self.bands and bands and next(iter(bands)) not in self.bands:
            return False
        stronger = self.strength and strength and strength > CLEARLY_STRONGER * self.strength
        return not (stronger or rank(level) > rank(self.level) or severity > self.severity)


@dataclass(frozen=True, slots=True)
class RepairCheck:
    """Counts the windows that could have shown an alarm again.

    Once the baseline is `relearned`, a fault that only a comparison would show goes unseen.
    `sound_g` then has the levels from before the damage.
    `since_s` is the time of the last window before the repair. The change had shown at these
    `places`, until one is met again, and most in that `band`. The check is `blind` once that band
    has been as high in a new duty, where nothing says whether it should be.
    """

    needed_windows: int
    windows: int = 0
    relearned: bool = False
    sound_g: SoundLevels = ()
    since_s: float | None = None
    places: tuple[Place, ...] = ()
    band: str = ""
    blind: bool = False

    @classmethod
    def begin(cls, confirm_windows: int, since_s: float | None) -> "RepairCheck":
        return cls(max(FEWEST_QUIET_WINDOWS, 3 * confirm_windows), since_s=since_s)

    @property
    def due(self) -> bool:
        return self.windows >= self.needed_windows

    def after_window(self) -> "RepairCheck":
        return replace(self, windows=self.windows + 1)
