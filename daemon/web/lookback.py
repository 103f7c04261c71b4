"""A live machine's past, from the store and the captures. It runs off the event loop."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

from rigwatch.daemon.captures import Capture, capture_path, captured_machine, list_captures
from rigwatch.daemon.captures.excerpt import excerpt
from rigwatch.daemon.captures.references import duty_name
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.channels.speed_range import changing, speeds_rpm
from rigwatch.daemon.config.sensor import flatten_limits
from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.offline.analysis import analyze_window
from rigwatch.daemon.offline.run_up import Sweep
from rigwatch.daemon.store.history import reports_between, span_heard
from rigwatch.daemon.web.limits import duty_of
from rigwatch.daemon.web.origins import chosen_window, one_a_round
from rigwatch.daemon.web.signals import Sample
from rigwatch.daemon.web.spectra import Trace
from rigwatch.daemon.web.trends import MOST_POINTS, Trends, trends_of
from rigwatch.daemon.web.value_trends import readings_between_windows
from rigwatch.daemon.web.waterfall import evenly
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.load import FileOptions, load
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.machine.description import Machine, Sensor
from rigwatch.models.measure.window import Window
from rigwatch.models.report.records import Report
from rigwatch.models.report.specimens import SpecimenTest

# Asked for in place of a capture's name.
LATEST, NONE = "latest", "none"
GONE = "no such capture; it may have made room for newer ones"
# With no history to go by, each sensor is searched in full, which takes up to a tenth of a second.
_MOST_JUDGED = 12


@dataclass(frozen=True, slots=True)
class Now:
    """A lane at one moment, since the lane itself belongs to the event loop."""

    setup: Setup
    report: Report | None
    window: Window | None
    former_names: tuple[str, ...] = ()
    duties: tuple[Duty, ...] = ()
    test: SpecimenTest | None = None

    @classmethod
    def of(cls, lane: Lane, sensor: str | None = None, component: str | None = None) -> Self:
        state, (window, report) = lane.state, chosen_window(lane, sensor, component)
        # A new test has had no window yet.
        window = None if state.running_test and not state.running_test.last_data else window
        return cls(lane.setup, report, window, state.former_names, state.baselines, state.test)


def captures_of(folder: Path, now: Now) -> list[Capture]:
    """Newest first, with those from before a rename."""
    names = dict.fromkeys((now.setup.machine.name, *reversed(now.former_names)))
    return [capture for name in names for capture in list_captures(folder, name)]


def sample(
    folder: Path, now: Now, capture: str | None, component: str | None, sensor: str | None = None
) -> Sample | None:
    """The last window, unless there is none or only a capture shows the `component`'s fault."""

    def shows(found: Sample | None) -> bool:
        return found is not None and any(f.component == component for f in found.report.findings)

    def judged(capture: Capture) -> Sample:
        rows = _telling_rows(_opened(folder, capture)[1], sensor, component)
        return replace(_captured(folder, capture, rows), duties=now.duties)

    latest = _latest(now)
    if latest and (capture == LATEST or (not capture and (not component or shows(latest)))):
        return latest
    captures = captures_of(folder, now)
    if capture and capture != LATEST:
        if named := next((each for each in captures if each.name == capture), None):
            return judged(named)
        raise InputError(GONE)
    captures = _of_specimen(captures, now)
    captures.sort(key=lambda each: not (component and each.reason == "alarm"))
    saved = next(map(judged, _holding(folder, captures, now, sensor)), None)
    return saved if latest is None or shows(saved) else latest


def nearest(folder: Path, now: Now, time_s: float) -> str:
    """The name of the recording that is nearest in time."""
    own = _of_specimen(captures_of(folder, now), now)
    times_s = {capture.name: capture.time.timestamp() for capture in own}
    times_s |= {LATEST: now.window.start_s} if now.window else {}
    return min(times_s, key=lambda name: abs(times_s[name] - time_s), default=LATEST)


def reference(folder: Path, now: Now, name: str | None, trace: Trace) -> Trace | str | None:
    """The same sensor in the named capture, or by default in the baseline; or why there is none."""
    if name == NONE:
        return None
    captures = captures_of(folder, now)
    if name is None:
        baselines = [capture for capture in captures if capture.reason == "baseline"]
        baselines = list(_holding(folder, baselines, now, trace.window.sensors[0].name))
        if not (capture := _baseline(baselines, now, trace)):
            return "No recording of the baseline has been kept yet."
    elif not (capture := next((each for each in captures if each.name == name), None)):
        return "The recording to compare with has made room for newer ones."
    sensor = trace.window.sensors[0].name
    found = _trace(folder, capture, sensor, trace.window.duration_s)
    return found or f'The recording to compare with has no sensor "{sensor}".'


def traces(folder: Path, now: Now, sensor: str, span_s: float) -> Iterator[Trace]:
    """Oldest first: the kept recordings of that span, and the latest window."""
    # One window may have been kept twice, for an alarm and for its day.
    own = _of_specimen(captures_of(folder, now), now)
    by_time = {each.time: each for each in own if each.reason != "run_up"}
    captures = sorted(by_time.values(), key=lambda each: each.time)
    latest, length_s = _latest(now), now.setup.table.window_length_s()
    end_s = max((each.time.timestamp() for each in captures), default=0)
    if latest:
        end_s = latest.window.start_s
        captures = [each for each in captures if each.time != latest.report.time]
    for capture in evenly([c for c in captures if c.time.timestamp() >= end_s - span_s]):
        if found := _trace(folder, capture, sensor, length_s):
            yield found
    if latest:
        yield replace(latest.trace(sensor), name=LATEST)


def _holding(
    folder: Path, captures: list[Capture], now: Now, sensor: str | None
) -> Iterator[Capture]:
    """Where a machine's sensors report at different times, a capture holds only some of them."""
    for capture in captures:
        if sensor is None or len(now.setup.inputs) < 2 or _trace(folder, capture, sensor, 1.0):
            yield capture


def _of_specimen(captures: list[Capture], now: Now) -> list[Capture]:
    """Unless they are asked for by name, an earlier specimen's are not shown as the machine's."""
    return [capture for capture in captures if _is_of_specimen(capture, now.test)]


def _is_of_specimen(record: Capture | Report, test: SpecimenTest | None) -> bool:
    """The last test's specimen stays in the rig after its end, until the next test starts."""
    if test is None or record.test == test.name:
        return True
    return bool(test.ended and not record.test and record.time > (test.last_data or test.ended))


def _baseline(captures: list[Capture], now: Now, trace: Trace) -> Capture | None:
    """The newest of the trace's own duty, or else the one nearest in speed."""
    duty, baselines = duty_of(now.duties, trace), _of_specimen(captures, now)
    if own := [each for each in baselines if duty and each.duty == duty_name(duty)]:
        return own[0]
    speed_rpm = 60 * (trace.shaft_hz or 0)
    return min(baselines, key=lambda each: abs((each.speed_rpm or 0) - speed_rpm), default=None)


def _trace(folder: Path, capture: Capture, sensor: str, length_s: float) -> Trace | None:
    path = capture_path(folder, capture.name)
    window = excerpt(path, sensor, capture.time.timestamp(), length_s) if path else None
    return Trace.of(capture.name, window, 0, capture.speed_rpm) if window else None


def trends(folder: Path, now: Now, span_s: float) -> Trends:
    """On a machine that has had a test, they are those of the specimen that is in the rig."""
    machine, table, test = now.setup.machine, now.setup.table, now.test
    span = _span_of_specimen(folder, now, span_s)
    stored = reports_between(folder, machine.name, *span, MOST_POINTS)
    surveyed = reports_between(folder, machine.name, *span, MOST_POINTS // 2, surveyed=True)
    described = [
        Sensor(name, limits=flatten_limits(table.limits | sensor.limits))
        for name, sensor in table.sensor.items()
    ]
    stored, surveyed = (
        (each for each in series if _is_of_specimen(each.report, test))
        for series in (stored, surveyed)
    )
    since_s = test.started.timestamp() if test else -math.inf
    found = trends_of(
        machine,
        [each.report for each in one_a_round(stored)],
        [(each.report, each.survey) for each in one_a_round(surveyed) if each.survey],
        now.window.sensors if now.window and not now.window.origin else described,
        readings_between_windows(folder, machine.name, span_s, MOST_POINTS, since_s),
    )
    return replace(found, test=test.name if test else None)


def _span_of_specimen(folder: Path, now: Now, span_s: float) -> tuple[float, float]:
    """In an archive, an earlier specimen may have later dates."""
    start_s, stop_s = span_heard(folder, now.setup.machine.name, span_s)
    if (test := now.test) is None:
        return start_s, stop_s
    if test.last_data and not test.ended:
        stop_s = test.last_data.timestamp()
    return max(stop_s - span_s, (test.first_data or test.started).timestamp()), stop_s


def _latest(now: Now) -> Sample | None:
    machine, report, window = now.setup.machine, now.report, now.window
    if window is None:
        return None
    if report is None or not report.channels:
        # A report of "no data" has taken the place of the window's own.
        report = analyze_window(machine, window).report
    return Sample(machine, window, report, duties=now.duties)


def _telling_rows(window: Window, sensor: str | None, component: str | None) -> tuple[int, ...]:
    """All of them, or of too many, those at one bearing: the sensor's, or else the likeliest."""
    sensors = window.sensors
    if len(sensors) <= _MOST_JUDGED:
        return tuple(range(len(sensors)))
    named = [s for s in sensors if s.name == sensor]
    named += [s for s in sensors if component and component in (s.name, s.bearing)]
    lead = named[0] if named else sensors[int(window.samples_g.std(axis=1).argmax())]
    beside = [n for n, s in enumerate(sensors) if lead.bearing and s.bearing == lead.bearing]
    return tuple(sorted({sensors.index(lead), *beside[: _MOST_JUDGED - 1]}))


@lru_cache(maxsize=8)
def _captured(folder: Path, capture: Capture, rows: tuple[int, ...]) -> Sample:
    """Its report is of the sensors in those rows."""
    machine, window, sweep = _opened(folder, capture)
    sensors = tuple(window.sensors[row] for row in rows)
    part = replace(window, sensors=sensors, samples_g=window.samples_g[list(rows)])
    return Sample(machine, window, analyze_window(machine, part).report, capture.name, sweep=sweep)


@lru_cache(maxsize=4)
def _opened(folder: Path, capture: Capture) -> tuple[Machine, Window, Sweep]:
    """The window at the capture's own time: that of its alarm, or its first."""
    path = capture_path(folder, capture.name)
    if path is None or (described := captured_machine(path)) is None:
        raise InputError(GONE)
    feed, block = Feed(*described), load(path, FileOptions())
    length = round(feed.window_s * block.rate_hz)
    first = round((capture.time.timestamp() - block.start_s) * block.rate_hz)
    first = max(min(first, block.samples.shape[1] - length), 0)
    samples, start_s = block.samples[:, first : first + length], first / block.rate_hz
    window = feed.whole(replace(block, samples=samples, start_s=block.start_s + start_s))
    sweep = Sweep()
    if window.angle and changing(speeds_rpm(whole := feed.whole(block))):
        sweep.add(whole)
    return feed.machine, window, sweep
