"""A case's one level, one deadline and one piece of advice, from its alarms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rigwatch.models.alarms.casebook import Grade
from rigwatch.models.alarms.deadline import MOST_URGENT, deadline
from rigwatch.models.alarms.filing import precedence
from rigwatch.models.alarms.kinds import (
    LIFE_KIND,
    STOP_KIND,
    heading,
    is_fault,
    is_symptom,
    is_wear,
    kind_of,
    of_sensor,
)
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.report.alarms import LEVELS, VERDICTS, Alarm, Case, Verdict, rank
from rigwatch.models.report.records import Report
from rigwatch.models.report.sentences import MOST_NAMED


def grade_of(standing: Sequence[Track]) -> Grade:
    """A bearing that cannot wait for a planned stop makes an alarm of a warning."""
    urgency = max(track.urgency for track in standing)
    level = max(rank(track.alarm.level) for track in standing if track.alarm)
    faults = [track for track in standing if is_fault(track.kind)]
    return Grade(
        max(level, rank("alarm")) if urgency == MOST_URGENT else level,
        urgency,
        max((1 + track.severity for track in faults), default=0),
        len({track.component for track in standing if of_sensor(track.kind)}),
    )


def described(
    case: Case, own: Sequence[Track], tracks: Mapping[str, Track], report: Report, *, at_rest: bool
) -> Case:
    """A case that is over keeps the name and the level that it last had."""
    shown = sorted((t for t in own if (t.standing if case.stands else t.open)), key=precedence)
    alarms = tuple(track.alarm for track in shown if track.alarm)
    checks = [track.repair for track in own if track.repair]
    done = [(min(each.windows, each.needed_windows), each.needed_windows) for each in checks]
    if case.stands:
        case = _with_deadline(case, shown, report)
    else:
        case = replace(case, deadline="", advice="", life=None)
    allowed = (v for v in VERDICTS if alarms and not refusal(alarms, v, tracks, at_rest=at_rest))
    return replace(
        case,
        title=title_of(case, alarms, report.machine),
        message=" ".join(alarm.message for alarm in alarms),
        alarms=alarms,
        verdicts=tuple(allowed),
        checked_windows=min(done, default=None),
    )


def title_of(case: Case, alarms: Sequence[Alarm], machine: str, joint: str = " at ") -> str:
    """A few sensors with the same problem are all named."""
    alike = [alarm.component for alarm in alarms if alarm.kind == case.kind] or [case.component]
    more = f" and {len(alike) - MOST_NAMED} more" if len(alike) > MOST_NAMED else ""
    return heading(case.kind, ", ".join(alike[:MOST_NAMED]) + more, machine, joint)


def refusal(
    alarms: Sequence[Alarm], verdict: Verdict, tracks: Mapping[str, Track], *, at_rest: bool
) -> str | None:
    """Why a case with these alarms may not be closed so. `tracks` are all of its machine's."""
    sorts = {kind_of(alarm.kind).sort for alarm in alarms}
    trips = [alarm for alarm in alarms if alarm.level == "trip"]
    if any(alarm.kind == STOP_KIND for alarm in alarms):
        return "no verdict ends a stop request. Find its cause, and then reset it"
    if "daemon" in sorts:
        return "it is about rigwatch itself, and ends with its cause. Acknowledge or shelve it"
    if any(alarm.state != "cleared" for alarm in trips):
        if "value" in sorts:
            return "no verdict silences a trip. It ends when the value is back within its limit"
        if not at_rest:
            return (
                "no verdict silences a trip on a running machine. Once the machine is seen to "
                "stand still, a repair or a new bearing ends it"
            )
    if trips and verdict != "repaired":
        return "no verdict silences a trip but a repair"
    if verdict == "normal" and any(
        t.standing and t.standing.level == "trip" for t in tracks.values()
    ):
        return "a trip stands, and a machine in that state is never normal"
    if "sensor" in sorts and verdict != "repaired":
        return "the machine would go unwatched in silence. Repair the sensor, or shelve the alarm"
    if sorts == {"life"} and verdict == "repaired":
        return "only a new bearing has more life left. Record the bearing change instead"
    return None


def _with_deadline(case: Case, standing: Sequence[Track], report: Report) -> Case:
    lead, grade = standing[0], grade_of(standing)
    level = LEVELS[grade.level - 1]
    life = report.life.get(lead.component) if is_wear(lead.kind) else None
    # Damage that no trend has followed yet makes a healthy bearing's forecast meaningless.
    if life and life.basis != "trend" and lead.kind != LIFE_KIND:
        life = None
    return replace(
        case,
        kind=lead.kind,
        component=lead.component,
        level=level,
        since=min(case.since, *(track.alarm.since for track in standing if track.alarm)),
        deadline=deadline(lead.kind, level, grade.urgency, life),
        advice=_advice(standing),
        life=life,
    )


def _advice(standing: Sequence[Track]) -> str:
    """What to do about its cause. The deadline alone says when, short of a trip."""
    lead = standing[0]
    trips = [t.alarm for t in standing[1:] if t.alarm and t.alarm.level == "trip"]
    own = lead.task or (lead.alarm.advice if lead.alarm else "")
    return f"{trips[0].advice} {own}" if trips and not is_symptom(lead.kind) else own
