"""Specimens, grouped by their conditions into batches, and each batch's result."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import geometric_mean

from rigwatch.drivers.errors import InputError, suggest
from rigwatch.models.life.weibull import AT_SCALE, Estimate, WeibullFit, fit_weibull
from rigwatch.models.report.records import rounded

# Ratings within this ratio of each other are of one duty, run at slightly different speeds.
_SAME_RATING = 1.1
_SHARES = {"scale": AT_SCALE, "l10": 0.1, "l50": 0.5}
ESTIMATES = ("slope", *_SHARES)


@dataclass(frozen=True, slots=True)
class Specimen:
    """`rating_life` is its L10 by ISO 281, in the unit of `life`, or the reason for having none."""

    name: str
    life: float
    failed: bool
    conditions: Mapping[str, str] = field(default_factory=dict)
    rating_life: float | str = "give it with --rating-life"


@dataclass(frozen=True, slots=True)
class Batch:
    """In place of a `fit` or a `rating_life` stands the reason why there is none."""

    group: dict[str, str]
    specimens: list[Specimen]
    fit: WeibullFit | str
    rating_life: float | str

    @property
    def title(self) -> str:
        parts = (f"{key} = {value or '(not given)'}" for key, value in self.group.items())
        return ", ".join(parts) or "All specimens"

    def estimates(self, confidence: float) -> dict[str, Estimate]:
        if isinstance(fit := self.fit, str):
            return {}
        lives = {name: fit.life(share, confidence) for name, share in _SHARES.items()}
        return {"slope": fit.slope_estimate(confidence), **lives}

    def record(self, confidence: float, unit: str | None) -> dict[str, object]:
        """As `--json` gives it."""
        failures = sum(specimen.failed for specimen in self.specimens)
        record: dict[str, object] = {
            "group": self.group,
            "failures": failures,
            "suspensions": len(self.specimens) - failures,
            "unit": unit,
            "confidence": rounded(100 * confidence),
        }
        estimates = self.estimates(confidence)
        for name in ESTIMATES:
            numbers = [rounded(number) for number in estimates.get(name, ())]
            record[name] = numbers[0] if numbers else None
            record[f"{name}_bounds"] = numbers[1:] or None
        unknown = dict.fromkeys(ESTIMATES, self.fit) if isinstance(self.fit, str) else {}
        if isinstance(self.rating_life, str):
            unknown["rating_life"] = self.rating_life
        rating_life = None if isinstance(self.rating_life, str) else rounded(self.rating_life)
        return record | {"rating_life": rating_life, "unknown": unknown}


def batches_of(specimens: Sequence[Specimen], by: Sequence[str]) -> list[Batch]:
    """In the order in which each is first met. Those that lack a condition form a batch too."""
    known = {_folded(key): key for specimen in specimens for key in specimen.conditions}
    for key in by:
        if _folded(key) not in known:
            raise InputError(f'--by: no condition "{key}". {suggest(key, known.values())}')
    groups: dict[tuple[str, ...], tuple[dict[str, str], list[Specimen]]] = {}
    for specimen in specimens:
        conditions = {_folded(key): value for key, value in specimen.conditions.items()}
        group = {key: conditions.get(_folded(key), "") for key in by}
        groups.setdefault(tuple(map(_folded, group.values())), (group, []))[1].append(specimen)
    return [
        Batch(group, members, fit_weibull(*lives_of(members)), _rating(members))
        for group, members in groups.values()
    ]


def lives_of(specimens: Sequence[Specimen]) -> tuple[list[float], list[float]]:
    """Of those that failed, and of those that were suspended."""
    failed = [specimen.life for specimen in specimens if specimen.failed]
    return failed, [specimen.life for specimen in specimens if not specimen.failed]


def _folded(text: str) -> str:
    """A capital letter makes no new condition."""
    return unicodedata.normalize("NFKC", text).casefold()


def _rating(specimens: Sequence[Specimen]) -> float | str:
    lives = []
    for specimen in specimens:
        if isinstance(specimen.rating_life, str):
            return specimen.rating_life
        lives.append(specimen.rating_life)
    if max(lives) > _SAME_RATING * min(lives):
        span = f"from {min(lives):.4g} to {max(lives):.4g}"
        return f"it differs among these specimens, {span}. Group them with --by"
    return geometric_mean(lives)
