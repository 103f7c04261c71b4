"""A machine's present, which only goes forward: how much time each window adds, or that it is late.

A live stream is the present, whatever the clock says. A recording that starts before the last one
is late, unless the last one's date proves to be wrong.
"""

from dataclasses import dataclass, replace

from rigwatch.models.machine.duty import LONGEST_GAP_H
from rigwatch.models.measure.cadence import LEAST_SILENCE_S, MISSED
from rigwatch.models.measure.window import Window

# A leap is believed after this many recordings. Ten times as many late ones outweigh any number.
_BELIEVED_RECORDINGS = 10


@dataclass(frozen=True, slots=True)
class Leap:
    """A step forward that may be a wrong date. The first window's is from no time at all.

    `recordings` have come since, less those that were dated inside it.
    """

    from_s: float | None
    to_s: float
    recordings: int = 1
    believed: bool = False


@dataclass(frozen=True, slots=True)
class Timeline:
    """The span and the file of the last window. No time before `counted_s` is counted again.

    With `late_trouble`, a late window has come since that did not look well. The last recording
    arrived `lag_s` after its end. It was `paced` if the one before it was about as late.
    """

    start_s: float
    end_s: float
    counted_s: float
    file: str | None = None
    usual_gap_s: float | None = None
    leap: Leap | None = None
    late_trouble: bool = False
    lag_s: float | None = None
    paced: bool = False


@dataclass(frozen=True, slots=True)
class Elapsed:
    """`gap_s` passed before this window, and `unseen_s` of it is new. It adds `seen_s` itself.

    The gap is an `interruption` if it is far longer than usual. While a leap is `in_doubt`, its
    time must not be counted yet. Once it is `withdrawn`, it never is.
    """

    gap_s: float = 0.0
    unseen_s: float = 0.0
    seen_s: float = 0.0
    interruption: bool = False
    in_doubt: bool = False
    withdrawn: bool = False
    # Where sensors report at different times: the running since these same ones last did.
    own_s: float = 0.0


def place(timeline: Timeline | None, window: Window) -> tuple[Timeline, Elapsed | None]:
    """A late window has nothing elapsed."""
    timeline = timeline and _on_its_clock(timeline, window)
    placed, elapsed = _place(timeline, window)
    if elapsed is None or window.received_s is None or window.file is None:
        return placed, elapsed
    if timeline and window.file == timeline.file:
        return replace(placed, lag_s=timeline.lag_s, paced=timeline.paced), elapsed
    lag_s = round(_lag_s(window, window.received_s), 1)
    before_s = timeline.lag_s if timeline else None
    paced = before_s is not None and abs(lag_s - before_s) < elapsed.gap_s / 2
    return replace(placed, lag_s=lag_s, paced=paced), elapsed


def _lag_s(window: Window, received_s: float) -> float:
    return received_s - window.start_s - window.duration_s


def _on_its_clock(timeline: Timeline, window: Window) -> Timeline:
    """Moved by any step of the recorder's clock, so that the step adds no time and loses none.

    Recordings that came as they were made cannot suddenly come far sooner after their dates. They
    can come later, so only a step back to the computer's own time is believed.
    """
    if not timeline.paced or timeline.lag_s is None or window.received_s is None:
        return timeline
    step_s = timeline.lag_s - _lag_s(window, window.received_s)
    least_s = max(MISSED * (timeline.usual_gap_s or 0), LEAST_SILENCE_S)
    earlier = step_s < -least_s and window.start_s < timeline.start_s
    put_right = earlier and _is_punctual(window, least_s)
    if not (step_s > least_s or put_right):
        return timeline
    return replace(
        timeline,
        start_s=timeline.start_s + step_s,
        end_s=timeline.end_s + step_s,
        counted_s=timeline.counted_s + step_s,
        # The new date may still be a wrong one.
        leap=None if put_right else Leap(timeline.end_s, window.start_s),
        lag_s=timeline.lag_s - step_s,
    )


def _place(timeline: Timeline | None, window: Window) -> tuple[Timeline, Elapsed | None]:
    if timeline is None:
        leap = None if _is_punctual(window, LEAST_SILENCE_S) else Leap(None, window.start_s)
        return replace(_begun_at(window), leap=leap), Elapsed(seen_s=window.duration_s)
    if window.start_s >= timeline.start_s:
        return _forward(timeline, window)
    if window.follows is not None or _shows_a_wrong_date(timeline, window):
        return _back(timeline, window), Elapsed(seen_s=window.duration_s, withdrawn=True)
    if timeline.leap and _is_inside(timeline.leap, window):
        leap = replace(timeline.leap, recordings=timeline.leap.recordings - 1)
        return replace(timeline, leap=leap), None
    return timeline, None


def _forward(timeline: Timeline, window: Window) -> tuple[Timeline, Elapsed]:
    start_s, end_s = window.start_s, window.start_s + window.duration_s
    if window.follows:
        gap_s, unseen_s, seen_s = 0.0, 0.0, window.duration_s
    else:
        gap_s, unseen_s = max(start_s - timeline.end_s, 0), max(start_s - timeline.counted_s, 0)
        seen_s = min(max(end_s - timeline.end_s, 0), window.duration_s)

    leap, usual_gap_s, unusual = timeline.leap, timeline.usual_gap_s, False
    if window.file is None or window.file != timeline.file:
        leap, usual_gap_s = _after_recording(leap, usual_gap_s, start_s)
        unusual = usual_gap_s is not None and gap_s > MISSED * usual_gap_s
        if (
            unusual
            and gap_s > LEAST_SILENCE_S
            and not (_is_punctual(window, gap_s / 2) or in_doubt(leap))
        ):
            leap = Leap(min(timeline.counted_s, start_s), start_s)
        else:
            usual_gap_s = round(max(gap_s, 0.9 * (usual_gap_s or 0)), 1)
    if window.follows is not None and not unusual:
        # A live stream's usual gaps are true ones, also on a clock that has been set back.
        unseen_s = gap_s
    counted_s = max(timeline.counted_s + unseen_s + seen_s, end_s)
    return (
        Timeline(start_s, end_s, counted_s, window.file, usual_gap_s, leap),
        Elapsed(gap_s, unseen_s, seen_s, unusual, in_doubt(leap)),
    )


def _after_recording(
    leap: Leap | None, usual_gap_s: float | None, now_s: float
) -> tuple[Leap | None, float | None]:
    """A leap is also believed once the time since is like its own length, as in a sparse series."""
    if leap is None:
        return None, usual_gap_s
    leap = replace(leap, recordings=min(leap.recordings + 1, _BELIEVED_RECORDINGS**2))
    enough = leap.recordings >= _BELIEVED_RECORDINGS
    if leap.from_s is None:
        return None if enough else leap, usual_gap_s
    length_s = leap.to_s - leap.from_s
    if not leap.believed and MISSED * (now_s - leap.to_s) >= length_s:
        return replace(leap, believed=True), length_s
    return replace(leap, believed=leap.believed or enough), usual_gap_s


def _back(timeline: Timeline, window: Window) -> Timeline:
    """Time that was counted stays so, or a clock that is set back and forth would add it twice."""
    begun, leap = _begun_at(window), timeline.leap
    uncounted = in_doubt(leap) or timeline.counted_s - window.start_s > 3600 * LONGEST_GAP_H
    counted_s = begun.end_s if uncounted else timeline.counted_s + window.duration_s
    if leap and leap.from_s and uncounted:
        counted_s = max(counted_s, leap.from_s)
    return replace(begun, counted_s=counted_s, usual_gap_s=timeline.usual_gap_s)


def _shows_a_wrong_date(timeline: Timeline, window: Window) -> bool:
    """Whether this earlier window is the true present."""
    now_s, leap = window.received_s, timeline.leap
    if now_s is not None and abs(window.start_s - now_s) < timeline.start_s - now_s:
        return True
    if leap is None or not _is_inside(leap, window):
        return False
    carries_on = leap.from_s and window.start_s - leap.from_s < leap.to_s - window.start_s
    return bool(carries_on and not leap.believed) or leap.recordings <= 0


def _begun_at(window: Window) -> Timeline:
    end_s = window.start_s + window.duration_s
    return Timeline(window.start_s, end_s, end_s, window.file)


def _is_inside(leap: Leap, window: Window) -> bool:
    after = leap.from_s is None or window.start_s + window.duration_s > leap.from_s
    return after and window.start_s < leap.to_s


def _is_punctual(window: Window, within_s: float) -> bool:
    """Whether the computer's own clock bears its date out."""
    return window.received_s is not None and abs(window.received_s - window.start_s) < within_s


def in_doubt(leap: Leap | None) -> bool:
    return leap is not None and leap.from_s is not None and not leap.believed
