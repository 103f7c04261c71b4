"""What the page plots, where a machine's sensors report at different times."""

from collections.abc import Iterable, Iterator

from rigwatch.daemon.live.lane import Lane
from rigwatch.daemon.store.rows import StoredReport
from rigwatch.models.measure.window import Window
from rigwatch.models.report.records import Report


def chosen_window(
    lane: Lane, sensor: str | None, component: str | None
) -> tuple[Window | None, Report | None]:
    """The sensor's latest, or else that which shows a fault best, or else the first sensor's.

    So the plots do not change their sensor with each snapshot.
    """
    if lane.window is None or (origin := lane.window.origin) is None:
        return lane.window, lane.report
    placed = [name for name, at in origin.bearings.items() if component in (name, at or name)]
    names = [*_showing(lane.report, component), *placed, *origin.origins]
    if sensor is not None and sensor in origin.origins:
        names = [sensor]
    found = (lane.latest.get(origin.origins.get(name, "")) for name in names)
    window, report = next(filter(None, found), (None, None))
    # People's acts amend only the machine's latest report.
    return window, lane.report if window is None or window is lane.window else report


def one_a_round(rows: Iterable[StoredReport]) -> Iterator[StoredReport]:
    """The last before a sensor reports again. It holds the readings of those before it.

    Else the pause between rounds would be drawn as a gap in the data.
    """
    heard: set[str] = set()
    last = None
    for row in rows:
        own = {channel.name for channel in row.report.own_channels}
        if last and not (own and heard and heard.isdisjoint(own)):
            yield last
            heard = set()
        heard, last = heard | own, row
    if last:
        yield last


def _showing(report: Report | None, component: str | None) -> list[str]:
    findings = (*report.findings, *report.suspected) if report else ()
    return [e.sensor for f in findings if component in (None, f.component) for e in f.evidence]
