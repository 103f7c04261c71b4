"""Whether a repair has worked. It has only if the machine is then well."""

from collections.abc import Mapping
from dataclasses import replace

from rigwatch.models.alarms.casebook import CaseFile
from rigwatch.models.alarms.events import Stamp
from rigwatch.models.alarms.filing import is_vibration_case, of_vibration, precedence
from rigwatch.models.alarms.kinds import CHANGE_KIND, REPAIR_KIND, heading
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.alarms.verdicts import SoundLevels
from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.baseline.duties import LOAD_REACH, Place
from rigwatch.models.measure.point import SPEED_REACH
from rigwatch.models.report.alarms import Change, Event, RepairResult
from rigwatch.models.report.records import Report
from rigwatch.models.report.sentences import Sentence

_UNPROVEN = ": it has not come back, but the repair is not proven."
_CHANGES: dict[RepairResult, Change] = {
    "worked": "repair_worked",
    "failed": "repair_failed",
    "unproven": "repair_unproven",
}


def check_repair(
    file: CaseFile,
    tracks: dict[str, Track],
    risen: bool,
    report: Report,
    load: float | None,
    stamp: Stamp,
) -> tuple[CaseFile, dict[str, Track], list[Event]]:
    """Gives the result as an event, once there is one. With `risen`, an alarm of the case has."""
    checked = [track for track in file.tracks(tracks) if track.repair]
    if not checked or not (found := _result(file, tracks, risen, report, load)):
        return file, tracks, []
    (result, words), lead = found, checked[0]
    what = heading(lead.kind, lead.component, stamp.machine)
    event = stamp.record(_CHANGES[result], REPAIR_KIND, lead.component, (what, *words), lead.id)
    after = tracks | {track.id: replace(track, repair=None) for track in checked}
    case = replace(file.case, repair=result, verdict=None if result == "failed" else "repaired")
    return replace(file, case=case), {k: t for k, t in after.items() if not t.idle}, [event]


def _result(
    file: CaseFile, tracks: Mapping[str, Track], risen: bool, report: Report, load: float | None
) -> tuple[RepairResult, Sentence] | None:
    own = file.tracks(tracks)
    checks = [track.repair for track in own if track.repair]
    due = all(check.due for check in checks)
    remaining = [track.alarm for track in sorted(file.standing(tracks), key=precedence)]
    # Fresh grease is loud for a while, so a new bearing's mere change is judged at the end.
    runs_in = checks[0].sound_g and all(each and each.kind == CHANGE_KIND for each in remaining)
    if remaining and (alarm := remaining[0]) and (due or (risen and not runs_in)):
        return "failed", (": the repair did not work. ", *(alarm.sentence or [alarm.message]))
    watched = [t for t in tracks.values() if of_vibration(t)] if is_vibration_case(file) else own
    stopped = is_vibration_case(file) and report.state == "stopped"
    if not due or stopped:
        return None
    if rising := next((track for track in (*own, *watched) if _rising(track)), None):
        what = heading(rising.kind, rising.component, report.machine)
        overdue = checks[0].windows >= 2 * checks[0].needed_windows
        return ("unproven", (f'{_UNPROVEN} "{what}" comes and goes.',)) if overdue else None
    if other := min((track for track in watched if track.standing), key=precedence, default=None):
        what = heading(other.kind, other.component, report.machine)
        return "unproven", (f"{_UNPROVEN} Another alarm stands: {what}.",)
    if (rough := roughness(checks[0].sound_g, report, load)) and rough[0] > CLEARLY_STRONGER:
        # It may be a knock.
        lasts = checks[0].windows >= checks[0].needed_windows + own[0].confirm_windows
        return ("unproven", (f"{_UNPROVEN} {rough[1]}. Inspect the work.",)) if lasts else None
    if checks[0].places and checks[0].blind:
        why = f"{checks[0].band} is still high, at a speed or load that has no baseline."
        return "unproven", (f"{_UNPROVEN} {why} Run the machine as it ran when the alarm came.",)
    words = f": the repair worked. It has not come back in {checks[0].windows} windows."
    if checks[0].places:
        words += " It has not yet run at the speed and load at which the change showed."
    if any(check.relearned for check in checks):
        words += " Only fixed limits could judge, as the baseline is new."
    return "worked", (words,)


def roughness(sound_g: SoundLevels, report: Report, load: float | None) -> tuple[float, str] | None:
    """The highest ratio of a sensor's RMS to its sound one at this speed, and that in words.

    A new baseline learns a new bearing's own damage as normal. The old one did not have it.
    A level from a lighter load says nothing.
    """
    rpm = report.speed_rpm
    alike = [
        levels
        for then_rpm, then_load, levels in sound_g
        for speed, heavier in [Place(rpm, load).offsets(Place(then_rpm, then_load), 0)]
        if abs(speed or 0) <= SPEED_REACH and (heavier or 0) <= LOAD_REACH
    ]
    ratios = [
        (channel.rms_g / level_g, channel.name)
        for channel in report.channels
        if channel.rms_g
        and (level_g := max((levels.get(channel.name, 0.0) for levels in alike), default=0.0))
    ]
    if not ratios:
        return None
    ratio, name = max(ratios)
    return ratio, f"{name} reads {ratio:.1f} times what it did when the machine was sound"


def _rising(track: Track) -> bool:
    return not track.standing and track.unconfirmed >= (
        1 if track.sightings.latest else track.confirm_windows
    )
