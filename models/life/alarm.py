"""The life alarm."""

from rigwatch.models.alarms.deadline import WHEN, urgency_of
from rigwatch.models.alarms.kinds import LIFE_KIND
from rigwatch.models.alarms.tracks import Condition
from rigwatch.models.life.degradation import FailureLevel
from rigwatch.models.life.wear import RAISED, Wear
from rigwatch.models.report.alarms import Level, rank
from rigwatch.models.report.life import Life
from rigwatch.models.report.life_words import life_words

# An estimate from a trend moves about, so its alarm stands until P10 is this many lead times.
_HOLD_FACTOR = 2.0


def life_condition(
    bearing: str, life: Life, wear: Wear | None, failure: FailureLevel, lead_time_h: float | None
) -> Condition | None:
    """A prior alone never does more than warn, and only against the user's own lead time."""
    level: Level | None = None
    if wear and (not wear.named or (lead_time_h is None and wear.peak > RAISED)):
        # A failure level that is in doubt is taken on the early side.
        halfway = (failure.level - failure.log_sd / 2) / 2
        level = "alarm" if lead_time_h is None and wear.peak > halfway else "warning"
    holds = level
    if lead_time_h is not None:
        due: Level = "alarm" if wear else "warning"
        if life.p10_h < lead_time_h:
            level = due
        if life.p10_h < _HOLD_FACTOR * lead_time_h:
            holds = max(holds, due, key=rank)
    if holds is None:
        return None

    urgency, meanwhile = urgency_of(life), "until then, check its lubrication."
    if wear:
        message = f"{bearing} is wearing: {life_words(life)}."
        advice = f"{WHEN[urgency or 1]}; {meanwhile}"
    else:
        message = f"{bearing} shows no wear, but by its {life.basis} has {life_words(life)}."
        advice = "Have a spare ready, and consider changing it before that time runs out."
    # An onset has had to last already, and a sudden failure leaves no time to confirm it twice.
    immediate = wear is not None and lead_time_h is None
    return Condition(
        LIFE_KIND,
        bearing,
        level,
        holds,
        message,
        advice,
        immediate=immediate,
        strength=1 / life.p50_h if life.p50_h else None,
        severity="moderate" if wear else "slight",
        urgency=urgency,
        task=f"Change the bearing; {meanwhile}" if urgency else "",
    )
