"""From each window's conditions to alarms that neither chatter nor jump at a single knock.

The states are those of ISA-18.2. What people do to an alarm is in `actions`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from rigwatch.models.alarms.events import alarm_event, worded
from rigwatch.models.alarms.kinds import heading, is_fault, of_machine
from rigwatch.models.alarms.sightings import Sightings
from rigwatch.models.alarms.verdicts import FEWEST_QUIET_WINDOWS, Dismissal, RepairCheck
from rigwatch.models.report.alarms import Alarm, AlarmState, Change, Event, Level, rank
from rigwatch.models.report.records import SEVERITY_ORDER, Severity, rounded
from rigwatch.models.report.sentences import Sentence

# Damage does not heal, though its signs fade as a spall's edges wear round. Its alarm stands until
# they have been gone for as many windows as they were seen, up to this many.
_LASTING_MOST_WINDOWS = 86_400
# A severity or a deadline on a boundary must not ease and worsen by turns.
_MILDER_WINDOWS = 300
# The median of this many is an alarm's strength, whatever a few knocks do.
_STRENGTH_WINDOWS = 9


@dataclass(frozen=True, slots=True)
class Condition:
    """One window's word on one possible alarm.

    `level` is what the reading calls for. `holds` is the level that it is close enough to keep,
    which gives hysteresis. An `immediate` condition needs no confirmation. One with neither level
    only gives the present value, for an alarm that clears.

    `strength` is an amplitude in any fixed unit. `severity` and `urgency` grade it within a level.
    A change is in these `bands`, the worst first. Where the advice says when, `task` is the same
    advice without that, for a case that has its own deadline.
    """

    kind: str
    component: str
    level: Level | None
    holds: Level | None
    message: str | Sentence
    advice: str
    lasting: bool = False
    immediate: bool = False
    strength: float | None = None
    severity: Severity = "slight"
    urgency: int = 0
    bands: tuple[str, ...] = ()
    task: str = ""

    @property
    def grade(self) -> tuple[int, int]:
        return self.urgency, SEVERITY_ORDER.index(self.severity)

    @property
    def id(self) -> str:
        return f"{self.kind}-{self.component}"


@dataclass(frozen=True, slots=True)
class Shelf:
    """It outlasts the alarm's clearing, but not a rise above the level that was shelved."""

    until: datetime
    level: Level


@dataclass(frozen=True, slots=True)
class Drift:
    """A run of windows at an alarm's level, but of another grade than was last told."""

    worse: bool
    condition: Condition
    windows: int = 1


@dataclass(frozen=True, slots=True)
class Track:
    """An alarm, the makings of one, or what its closing left behind.

    `sightings` are its latest windows. `below_windows` is a run of them under the alarm's level,
    and `pending` is what the sightings above that level, or the run below it, would tell.
    After a repair has ended a trip, one steady window brings it back, for `probation_windows`.
    """

    kind: str
    component: str
    confirm_windows: int
    alarm: Alarm | None = None
    sightings: Sightings = field(default_factory=Sightings)
    below_windows: int = 0
    below_level: Level | None = None
    lasting_windows: int = 0
    shelf: Shelf | None = None
    pending: Condition | None = None
    grade: tuple[int, int] | None = None
    drift: Drift | None = None
    strengths: tuple[float, ...] = ()
    dismissal: Dismissal | None = None
    repair: RepairCheck | None = None
    task: str = ""
    probation_windows: int = 0

    @property
    def id(self) -> str:
        return f"{self.kind}-{self.component}"

    @property
    def urgency(self) -> int:
        return self.grade[0] if self.grade else 0

    @property
    def severity(self) -> int:
        return self.grade[1] if self.grade else 0

    @property
    def open(self) -> Alarm | None:
        """Its alarm, if that stands or waits to be acknowledged."""
        return self.alarm if self.alarm and self.alarm.state != "normal" else None

    @property
    def standing(self) -> Alarm | None:
        return self.alarm if self.alarm and self.alarm.state not in ("cleared", "normal") else None

    @property
    def idle(self) -> bool:
        """Whether there is nothing to remember."""
        left = self.sightings.ranks or self.shelf or self.dismissal or self.repair
        return not (self.open or left or self.probation_windows)

    @property
    def unconfirmed(self) -> int:
        """The windows of late that have called for a higher level than stands."""
        return self.sightings.count(rank(self.standing.level if self.standing else None) + 1)

    def dismisses(self, condition: Condition) -> bool:
        return self.dismissal is not None and self.dismissal.covers(
            condition.level, condition.grade[1], condition.strength, condition.bands
        )


def update_alarms(
    tracks: Mapping[str, Track],
    conditions: Iterable[Condition],
    *,
    judged: Callable[[Track], bool],
    machine: str,
    time: datetime,
    confirm_windows: int,
    repairs_wait: bool = False,
    steady: Callable[[], bool] = lambda: False,
) -> tuple[dict[str, Track], list[Event]]:
    """An alarm with no condition is quiet if it was `judged`; otherwise it stays as it is.

    In a window that is `steady`, with no knock, a trip or the return of what was repaired is
    confirmed however seldom it shows.
    """
    repaired_bands = {track.repair.band for track in tracks.values() if track.repair}
    present = {condition.id: condition for condition in conditions}
    updated, events = {}, []
    for alarm_id in sorted(
        {*tracks, *(key for key, each in present.items() if each.holds or each.level)}
    ):
        track, condition, change = tracks.get(alarm_id), present.get(alarm_id), None
        if track and track.dismissal:
            dismissed = condition is not None and track.dismisses(condition)
            track = _with_dismissal(track, condition, time, judged=judged(track))
            condition = None if dismissed else condition
        if condition and (condition.holds or condition.level):
            returns = track and track.probation_windows and condition.level == "trip" and steady()
            needed = 1 if condition.immediate or returns else confirm_windows
            track = track or Track(condition.kind, condition.component, needed)
            back = (
                not repaired_bands.isdisjoint(condition.bands) if condition.bands else track.repair
            )
            expected = bool(back or condition.level == "trip") and of_machine(condition.kind)
            if track.confirm_windows != needed:
                track = replace(track, confirm_windows=needed)
            # A trip may stand for hours, and only a rise needs the window to be looked at.
            rises = rank(condition.level) > rank(track.standing.level if track.standing else None)
            track, change = _advance(
                track, condition, machine, time, expected and rises and steady()
            )
        elif track and judged(track):
            track, change = _advance(track, condition, machine, time)
        if track and (track.repair or track.probation_windows) and judged(track):
            track = _checked(track, repairs_wait=repairs_wait)
        if track:
            updated[alarm_id] = track
            if track.alarm and change:
                events.append(alarm_event(track.alarm, machine, time, change))
    return {key: track for key, track in updated.items() if not track.idle}, events


def standing(tracks: Mapping[str, Track]) -> tuple[Alarm, ...]:
    """Most urgent first."""
    alarms = [alarm for track in tracks.values() if (alarm := track.standing)]
    return tuple(sorted(alarms, key=lambda alarm: (-rank(alarm.level), alarm.since)))


def _with_dismissal(
    track: Track, condition: Condition | None, time: datetime, *, judged: bool
) -> Track:
    assert track.dismissal
    if condition and (condition.holds or condition.level):
        return replace(track, dismissal=replace(track.dismissal, gone_s=0.0, quiet_at_s=None))
    if not judged:
        return replace(track, dismissal=replace(track.dismissal, quiet_at_s=None))
    return replace(track, dismissal=track.dismissal.after_quiet(time.timestamp()))


def _checked(track: Track, *, repairs_wait: bool) -> Track:
    repair = track.repair.after_window() if track.repair and not repairs_wait else track.repair
    return replace(track, repair=repair, probation_windows=max(track.probation_windows - 1, 0))


def _advance(
    track: Track, condition: Condition | None, machine: str, time: datetime, expected: bool = False
) -> tuple[Track, Change | None]:
    level, holds = (condition.level, condition.holds) if condition else (None, None)
    if condition and level:
        track = _noted(track, condition)
    alarm, earlier = track.standing, track.pending if track.unconfirmed else None
    # A reading that only holds an alarm's level is no pause in it.
    shown = max(level, min(holds, alarm.level if alarm else None, key=rank), key=rank)
    track = replace(track, sightings=track.sightings.after(shown, track.confirm_windows))
    if condition and rank(level) > rank(alarm.level if alarm else None):
        return _above(_calm(track, _milder(condition, earlier)), condition, time, expected)
    if alarm is None or rank(holds) >= rank(alarm.level):
        return _regrade(_calm(track, earlier), condition)
    return _below(track, alarm, condition, machine)


def _calm(track: Track, pending: Condition | None = None) -> Track:
    if not (track.below_windows or track.below_level) and track.pending is pending:
        return track
    return replace(track, below_windows=0, below_level=None, pending=pending)


def _above(
    track: Track, condition: Condition, time: datetime, expected: bool
) -> tuple[Track, Change | None]:
    alarm = track.standing
    level = track.sightings.confirmed(track.confirm_windows, expected=expected)
    if level is None or rank(level) <= rank(alarm.level if alarm else None):
        return _regrade(track, condition)
    told = (
        track.pending if track.pending and rank(track.pending.level) >= rank(level) else condition
    )
    return _raised(_calm(track), level, told, time), "escalated" if alarm else "raised"


def _below(
    track: Track, alarm: Alarm, condition: Condition | None, machine: str
) -> tuple[Track, Change | None]:
    holds = condition.holds if condition else None
    level = max(track.below_level, holds, key=rank)
    worst = condition if holds == level else track.pending
    needed = max(
        track.confirm_windows, track.lasting_windows, track.sightings.patience(alarm.level)
    )
    if track.below_windows + 1 < needed:
        windows = track.below_windows + 1
        return replace(track, below_windows=windows, below_level=level, pending=worst), None
    track = replace(_calm(track), sightings=track.sightings.spent())
    if level:
        eased = replace(track, alarm=replace(alarm, level=level))
        return _told(eased, worst) if worst else eased, "eased"
    return _cleared(track, alarm, condition, machine), "cleared"


def _noted(track: Track, condition: Condition) -> Track:
    if condition.strength is not None:
        strengths = (*track.strengths, rounded(condition.strength, 3))[-_STRENGTH_WINDOWS:]
        track = replace(track, strengths=strengths)
    if condition.lasting:
        seen = min(max(track.lasting_windows + 1, FEWEST_QUIET_WINDOWS), _LASTING_MOST_WINDOWS)
        track = replace(track, lasting_windows=seen)
    return track


def _milder(condition: Condition, other: Condition | None) -> Condition:
    """A run of windows confirms no more than its mildest one says."""
    return min(condition, other or condition, key=lambda each: (rank(each.level), each.grade))


def _regrade(track: Track, condition: Condition | None) -> tuple[Track, Change | None]:
    """Within a level, only an event changes an alarm's severity or advice."""
    alarm = track.standing
    if not alarm or not condition or rank(condition.level) < rank(alarm.level):
        return track, None
    if track.grade in (None, condition.grade):
        return _told(track, condition) if condition.level == alarm.level else track, None
    drift = track.drift
    worse = any(now > told for now, told in zip(condition.grade, track.grade or (), strict=True))
    if drift and drift.worse == worse:
        drift = Drift(
            worse, _milder(condition, drift.condition) if worse else condition, drift.windows + 1
        )
    else:
        drift = Drift(worse, condition)
    if drift.windows < (track.confirm_windows if worse else _MILDER_WINDOWS):
        return replace(track, drift=drift), None
    if not worse:
        return _told(track, drift.condition), "eased"
    anew = replace(alarm, state="active", note="", by="", shelved_until=None)
    return _told(replace(track, alarm=anew, shelf=None), drift.condition), "worsened"


def _told(track: Track, condition: Condition) -> Track:
    message, sentence = worded(condition.message)
    alarm = track.alarm and replace(
        track.alarm, message=message, sentence=sentence, advice=condition.advice
    )
    return replace(track, alarm=alarm, grade=condition.grade, task=condition.task, drift=None)


def _raised(track: Track, level: Level, condition: Condition, time: datetime) -> Track:
    shelf = track.shelf if track.shelf and rank(level) <= rank(track.shelf.level) else None
    alarm = Alarm(
        condition.id,
        condition.kind,
        condition.component,
        level,
        "shelved" if shelf else "active",
        track.standing.since if track.standing else time,
        message="",
        advice="",
        shelved_until=shelf.until if shelf else None,
    )
    return _told(replace(track, alarm=alarm, shelf=shelf, dismissal=None), condition)


def _cleared(track: Track, alarm: Alarm, condition: Condition | None, machine: str) -> Track:
    over = "no longer found" if is_fault(alarm.kind) else "over"
    what = heading(alarm.kind, alarm.component, machine)
    message, sentence = worded(condition.message if condition else f"{what}: {over}.")
    state: AlarmState = "cleared" if alarm.state == "active" else "normal"
    alarm = replace(alarm, state=state, message=message, sentence=sentence, advice="")
    return replace(track, alarm=alarm, lasting_windows=0, drift=None)
