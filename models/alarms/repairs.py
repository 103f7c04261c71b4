"""Whether a repair has worked. It has only if the machine is then well."""

from collections.abc import Mapping
from dataclasses import replace

from rigwatch.models.alarms.casebook import CaseFile
from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.filing import is_vibration_case, of_vibration, precedence
from rigwatch.models.alarms.kinds import REPAIR_KIND, heading
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.report.alarms import Change, Event, RepairResult
from rigwatch.models.report.records import Report
from rigwatch.models.report.sentences import Sentence

_CHANGES: dict[RepairResult, Change] = {
    "worked": "repair_worked",
    "failed": "repair_failed",
    "unproven": "repair_unproven",
}


def check_repair(
    file: CaseFile, tracks: dict[str, Track], risen: bool, report: Report, stamp: Stamp
) -> tuple[CaseFile, dict[str, Track], list[Event]]:
    """Gives the result as an event, once there is one. With `risen`, an alarm of the case has."""
    checked = [track for track in file.tracks(tracks) if track.repair]
    if not checked or not (found := _result(file, tracks, risen, report)):
        return file, tracks, []
    (result, words), lead = found, checked[0]
    what = heading(lead.kind, lead.component, stamp.machine)
    event = stamp.record(_CHANGES[result], REPAIR_KIND, lead.component, (what, *words), lead.id)
    after = tracks | {track.id: replace(track, repair=None) for track in checked}
    case = replace(file.case, repair=result, verdict=None if result == "failed" else "repaired")
    return replace(file, case=case), {k: t for k, t in after.items() if not t.idle}, [event]


def _result(
    file: CaseFile, tracks: Mapping[str, Track], risen: bool, report: Report
) -> tuple[RepairResult, Sentence] | None:
    own = file.tracks(tracks)
    checks = [track.repair for track in own if track.repair]
    due = all(check.due for check in checks)
    remaining = [track.alarm for track in sorted(file.standing(tracks), key=precedence)]
    if remaining and (alarm := remaining[0]) and (due or risen):
        return "failed", (": the repair did not work. ", *(alarm.sentence or [alarm.message]))
    watched = [t for t in tracks.values() if of_vibration(t)] if is_vibration_case(file) else own
    if not due or any(_rising(track) for track in (*own, *watched)):
        return None
    if doubt := _doubt(file, watched, report):
        return "unproven", (f": it has not come back, but the repair is not proven. {doubt}",)
    words = f": the repair worked. It has not come back in {checks[0].windows} windows."
    if any(check.relearned for check in checks):
        words += " Only fixed limits could judge, as the baseline is new."
    return "worked", (words,)


def _rising(track: Track) -> bool:
    return not track.standing and track.unconfirmed >= (
        1 if track.sightings.latest else track.confirm_windows
    )


def _doubt(file: CaseFile, watched: list[Track], report: Report) -> str | None:
    """Why the machine is not known to be well."""
    for track in sorted((track for track in watched if track.standing), key=precedence):
        return f"Another alarm stands: {heading(track.kind, track.component, report.machine)}."
    for each in report.suspected:
        if (each.fault, each.component) == (file.case.kind, file.case.component):
            return "The fault is still suspected."
    return None
