"""The weekly summary: how each machine stands, and what happened to it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from rigwatch.daemon.records.status import Status
from rigwatch.daemon.records.units import Units
from rigwatch.daemon.records.verdicts import verdict_words
from rigwatch.daemon.records.wording import cannot_tell
from rigwatch.daemon.sinks.notices.messenger import Message
from rigwatch.daemon.sinks.notices.text import forecast, link, signature
from rigwatch.daemon.store.history import recent_events, reports_between, stored
from rigwatch.models.alarms.kinds import heading
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report
from rigwatch.models.report.sentences import measured

_WEEK = timedelta(days=7)
# One an hour is enough for the range of a week's levels.
_SAMPLED_REPORTS = 168
_STATES = {"running": "running", "stopped": "standing still", "unknown": "not to be judged"}


def weekly_summary(folder: Path, status: Status, page_url: str | None, units: Units) -> Message:
    """Reads the store, so it belongs off the event loop."""
    since_s, parts, needy, unwatched = (status.time - _WEEK).timestamp(), [], 0, 0
    for machine, health in status.machines.items():
        _, report = stored(folder, machine)
        sample = reports_between(folder, machine, since_s, most=_SAMPLED_REPORTS)
        week = [each.report for each in sample if each.report.channels]
        lines = [machine, _last_heard(report, status.time), *_levels(week, units)]
        lines += [f"Problem: {health.problem}"] * bool(health.problem)
        lines += _present(report, units) if report else ()
        lines += [_happened(recent_events(folder, machine, -1, since_s))]
        lines += [f"Page: {link(page_url, machine)}"] if page_url else ()
        parts.append("\n".join(lines))
        needy += bool(report and report.alarms)
        unwatched += not week
    count = len(status.machines)
    title = (
        f"Weekly summary, {status.node}: alarms on {needy} of {count} machine{'s' * (count > 1)}"
    )
    title += f", no data from {unwatched}" * bool(unwatched)
    ending = f"{signature(status.node)} If this stops coming, rigwatch has stopped."
    return Message(title, "\n\n".join([*parts, ending]))


def _last_heard(report: Report | None, now: datetime) -> str:
    if report is None or not report.channels:
        return "Not being watched: no data is coming."
    old = " That is over a week ago." * (now - report.time > _WEEK)
    return f"Last data: {report.time:%Y-%m-%d %H:%M} UTC, {_STATES[report.state]}.{old}"


def _levels(week: Sequence[Report], units: Units) -> Iterator[str]:
    highest = [
        max(values)
        for report in week
        if report.state == "running"
        and (values := [c.velocity_rms_mm_s for c in report.channels if c.velocity_rms_mm_s])
    ]
    if highest:
        span, top = measured("mm/s", highest[0], highest[-1]), measured("mm/s", max(highest))
        among = f" at the highest of {len(highest)} samples."
        yield units.said(("Vibration: from ", span, " over the week, and ", top, among))


def _present(report: Report, units: Units) -> Iterator[str]:
    for case in (each for each in report.cases if each.stands):
        words = " ".join([*map(units.message, case.alarms), f"{case.deadline}.", case.advice])
        yield f"{case.level.capitalize()} ({case.state}): {case.title}. {words}"
    if not report.alarms:
        yield "No alarm stands."
    for finding in report.suspected:
        yield f"Suspected: {heading(finding.fault, finding.component, report.machine)}."
    for bearing, life in report.life.items():
        yield f"Time left: {bearing} has {forecast(life)}."
    yield from (f"Cannot tell: {why}." for why in cannot_tell(report))


def _happened(events: Sequence[Event]) -> str:
    changes = Counter(event.change for event in events)
    verdicts = verdict_words(Counter(event.verdict for event in events if event.verdict))
    closed = f" Closed: {verdicts}." * bool(verdicts)
    failed = f" Repairs that did not work: {changes['repair_failed']}." * (
        "repair_failed" in changes
    )
    opened = sum(e.case_change == "opened" if e.case else e.change == "raised" for e in events)
    return f"Cases opened this week: {opened}.{closed}{failed}"
