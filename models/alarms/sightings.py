"""The levels that an alarm's latest windows have called for, and what they confirm."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

from rigwatch.models.report.alarms import LEVELS, Level, rank

# In multiples of `confirm_windows`: what shows in the first of these many, out of the second, comes
# and goes. That is a fifth of the windows, which knocks that fall at random hardly ever reach.
_OFTEN, _SPAN = 2, 10


@dataclass(frozen=True, slots=True)
class Sightings:
    """`ranks` are oldest first, with 0 for a quiet window. Only the last `fresh` of them can raise
    an alarm by themselves: the others have had theirs.
    """

    ranks: tuple[int, ...] = ()
    fresh: int = 0

    @property
    def latest(self) -> int:
        return self.ranks[-1] if self.ranks else 0

    def after(self, level: Level | None, confirm_windows: int) -> "Sightings":
        """An alarm that one window confirms has no use for more."""
        span = _SPAN * confirm_windows if confirm_windows > 1 else 1
        ranks = (*self.ranks, rank(level))[-span:]
        first = next((at for at, each in enumerate(ranks) if each), len(ranks))
        return Sightings(ranks[first:], min(self.fresh + 1, len(ranks) - first))

    def spent(self) -> "Sightings":
        return Sightings(self.ranks)

    def count(self, least_rank: int) -> int:
        return sum(each >= least_rank for each in self._fresh_ranks)

    def confirmed(self, confirm_windows: int, *, expected: bool = False) -> Level | None:
        """The highest level that has shown often, or lately in that many more windows than not.

        Once it has that many fresh sightings, those from before its alarm ended count too.
        What is `expected` needs only that many, however far apart.
        """
        for level in reversed(LEVELS[: self.latest]):
            votes = [1 if each >= rank(level) else -1 for each in reversed(self._fresh_ranks)]
            often = sum(each >= rank(level) for each in self.ranks) >= _OFTEN * confirm_windows
            if max(accumulate(votes)) >= confirm_windows or (
                (often or expected) and votes.count(1) >= confirm_windows
            ):
                return level
        return None

    def patience(self, level: Level) -> int:
        """The quiet windows that end an alarm: more than twice its longest pause so far."""
        seen = [at for at, each in enumerate(self.ranks) if each >= rank(level)]
        return 1 + 2 * max((later - at - 1 for at, later in pairwise(seen)), default=0)

    @property
    def _fresh_ranks(self) -> tuple[int, ...]:
        return self.ranks[len(self.ranks) - self.fresh :]
