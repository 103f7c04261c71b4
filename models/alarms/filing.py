"""Which case each alarm belongs to."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from rigwatch.models.alarms.casebook import CaseFile
from rigwatch.models.alarms.kinds import LIFE_KIND, is_fault, is_symptom, is_wear, kind_of
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.report.alarms import Case, Note, rank

# What returns this soon, with nobody having answered, is the same problem. A judgement.
_RETURNS_WITHIN = timedelta(days=1)


def file_alarms(
    files: Sequence[CaseFile], tracks: Mapping[str, Track], machine: str, time: datetime
) -> list[CaseFile]:
    """Gives every open alarm and every repair's check a case. Causes go before their symptoms."""
    filed = list(files)
    for track in sorted(tracks.values(), key=precedence):
        if not (track.open or track.repair):
            continue
        own = next((file for file in filed if track.id in file.alarm_ids), None)
        home = _home(track, own, filed, tracks)
        if home is None:
            filed.append(_opened(track, (track.id,), machine, time))
        elif home is not own:
            filed = [_moved(file, track.id, home, own) for file in filed]
    return [_anew_if_old(file, tracks, machine, time) for file in filed]


def precedence(track: Track) -> tuple[int, int, bool, float]:
    """The first of a case's alarms names it: a fault, then a short life, then the worst symptom."""
    kind, alarm = kind_of(track.kind), track.alarm
    sort = {"life": 1, "symptom": 2}.get(kind.sort, 0)
    since_s = alarm.since.timestamp() if alarm else 0.0
    return sort, -rank(alarm.level if alarm else None), kind.unlocated, since_s


def explains_vibration(track: Track) -> bool:
    """A bearing that is merely old explains none."""
    return is_fault(track.kind) or (track.kind == LIFE_KIND and track.urgency > 0)


def of_vibration(track: Track) -> bool:
    return is_symptom(track.kind) or explains_vibration(track)


def is_vibration_case(file: CaseFile) -> bool:
    return kind_of(file.case.kind).sort in ("fault", "life", "symptom")


def _home(
    track: Track, own: CaseFile | None, files: Sequence[CaseFile], tracks: Mapping[str, Track]
) -> CaseFile | None:
    """A symptom follows the worst fault. Any other alarm stays where it is."""
    if is_symptom(track.kind) and track.standing:
        explained = [file for file in files if _cause_rank(file, tracks)]
        if explained:
            return max(explained, key=lambda file: (_cause_rank(file, tracks), file is own))
    if own or not track.open:
        return own
    alike = [f for f in files if any(_same_problem(track, other) for other in f.tracks(tracks))]
    if not of_vibration(track):
        # A bearing's age says nothing of a repair.
        aged = track.kind == LIFE_KIND
        return next((f for f in alike if not (aged and f.case.state == "checking")), None)
    unexplained = [f for f in files if _only_symptoms(f, tracks)]
    checked = [f for f in files if f.case.repair == "checking" and is_vibration_case(f)]
    if is_symptom(track.kind):
        # A released store has alarms that are over, and have no case yet.
        past = [f for f in files if is_vibration_case(f) and not track.standing]
        return next(iter([*unexplained, *checked, *alike, *past]), None)
    standing = [f for f in alike if f.standing(tracks) or f in checked]
    # One bearing's damage is not the return of another's.
    checked = [f for f in checked if not (is_wear(track.kind) and is_wear(f.case.kind))]
    return next(iter([*standing, *unexplained, *checked, *alike]), None)


def _same_problem(one: Track, other: Track) -> bool:
    sort, same_place = kind_of(one.kind).sort, one.component == other.component
    if is_wear(one.kind) and is_wear(other.kind):
        return same_place
    if sort != kind_of(other.kind).sort:
        return False
    if sort == "sensor":
        return same_place or one.kind == other.kind
    return sort == "symptom" or (sort == "value" and same_place)


def _cause_rank(file: CaseFile, tracks: Mapping[str, Track]) -> int:
    causes = (track.standing for track in file.tracks(tracks) if explains_vibration(track))
    return max((rank(alarm.level) for alarm in causes if alarm), default=0)


def _only_symptoms(file: CaseFile, tracks: Mapping[str, Track]) -> bool:
    standing = file.standing(tracks)
    return bool(standing) and all(is_symptom(track.kind) for track in standing)


def _moved(file: CaseFile, alarm_id: str, home: CaseFile, own: CaseFile | None) -> CaseFile:
    """A case that gives up its last alarm hands its notes over too."""
    if file is not home:
        return replace(file, alarm_ids=tuple(key for key in file.alarm_ids if key != alarm_id))
    handed: tuple[Note, ...] = own.case.notes if own and own.alarm_ids == (alarm_id,) else ()
    notes = tuple(sorted({*file.case.notes, *handed}, key=lambda note: note.time))
    return replace(
        file, case=replace(file.case, notes=notes), alarm_ids=(*file.alarm_ids, alarm_id)
    )


def _anew_if_old(
    file: CaseFile, tracks: Mapping[str, Track], machine: str, time: datetime
) -> CaseFile:
    ended, standing = file.case.ended, file.standing(tracks)
    if standing and ended and file.case.state == "cleared" and time - ended > _RETURNS_WITHIN:
        return _opened(standing[0], file.alarm_ids, machine, time)
    return file


def _opened(track: Track, alarm_ids: tuple[str, ...], machine: str, time: datetime) -> CaseFile:
    """Its id comes from its first alarm, so that meeting it again gives no second id."""
    since = track.alarm.since if track.alarm else time
    digest = hashlib.sha256("\0".join((machine, track.id, str(since))).encode()).hexdigest()
    case = Case(
        f"{since:%Y%m%d}-{digest[:8]}",
        track.kind,
        track.component,
        track.alarm.level if track.alarm else "warning",
        "active",
        since,
        verdict="repaired" if track.repair else None,
        repair="checking" if track.repair else None,
    )
    return CaseFile(case, alarm_ids)
