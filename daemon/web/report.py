"""One HTML file that holds the page's code, its plots' data and nothing from elsewhere."""

import base64
import html
import logging
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, TypeVar

from rigwatch.daemon.captures.references import References, duty_name
from rigwatch.daemon.records.units import USUAL, Units
from rigwatch.daemon.web.curves import CurveName, Curves
from rigwatch.daemon.web.document import html_document
from rigwatch.daemon.web.gathering import Gatherer
from rigwatch.daemon.web.limits import duty_of
from rigwatch.daemon.web.signals import Comparer, Sample, Signal, signal_of
from rigwatch.daemon.web.spectra import Trace
from rigwatch.daemon.web.summary import Summary, summarise
from rigwatch.daemon.web.trends import MOST_POINTS, Trends, trends_of
from rigwatch.drivers.errors import InputError
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.alarms import Event
from rigwatch.models.report.records import Report, Survey

Item = TypeVar("Item")

_MODULES = (
    *("dom.js", "units.js", "chart.js", "cards.js", "curves.js", "cursor.js", "spectrum.js"),
    *("grounds.js", "rotor.js", "evidence.js", "trends.js", "report.js"),
)
# Plots take up to 1 MB a sensor, and the file should still go by mail.
_MOST_PLOTTED, _MOST_SENSORS = 8, 12
# Room for curves in full: all of those of one sensor over 15 s at 25.6 kHz.
_MOST_CURVE_BYTES = 3_000_000
_MOST_EVENTS = 200
# More would push the findings off the first page.
_MOST_WARNINGS = 20


@dataclass(frozen=True, slots=True)
class Dossier:
    """All that a report says of one machine, or of one recording. Events are newest first."""

    summary: Summary
    sample: Sample | None
    trends: Trends | None = None
    events: Sequence[Event] = ()
    compare: Comparer | None = None


class Recordings(Gatherer):
    """Gathers a dossier for each recording. Only the most urgent keep their plots."""

    def __init__(self) -> None:
        super().__init__()
        self.dossiers: list[Dossier] = []

    def see(self, machine: Machine, window: Window, outcome: Outcome) -> None:
        sample = self._sample(machine, window, outcome)
        self.dossiers.append(Dossier(summarise(machine, outcome.report), sample))
        self.dossiers.sort(key=lambda dossier: dossier.summary.urgency)
        if len(self.dossiers) > _MOST_PLOTTED:
            self.dossiers[_MOST_PLOTTED] = replace(self.dossiers[_MOST_PLOTTED], sample=None)


class _EvenSample(Generic[Item]):
    """Of a series of any length, with its last item."""

    def __init__(self) -> None:
        self._kept: list[Item] = []
        self._last: list[Item] = []
        self._count, self._stride = 0, 1

    def add(self, item: Item) -> None:
        self._last = [item]
        if self._count % self._stride == 0:
            self._kept, self._last = [*self._kept, item], []
        self._count += 1
        if len(self._kept) > 2 * MOST_POINTS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def items(self) -> list[Item]:
        return self._kept + self._last


@dataclass
class _History:
    sample: Sample
    last: Report
    reports: _EvenSample[Report] = field(default_factory=_EvenSample)
    surveys: _EvenSample[tuple[Report, Survey]] = field(default_factory=_EvenSample)
    events: deque[Event] = field(default_factory=lambda: deque(maxlen=_MOST_EVENTS))
    references: References = field(default_factory=References)
    baselines: dict[str, Sample] = field(default_factory=dict)

    def baseline(self, trace: Trace) -> Trace | None:
        duty, name = duty_of(self.sample.duties, trace), trace.window.sensors[0].name
        kept = self.baselines.get(duty_name(duty)) if duty else None
        return kept.trace(name) if kept and name in (s.name for s in kept.window.sensors) else None


class Histories:
    """Gathers a dossier for each machine of a replay, in bounded memory."""

    def __init__(self) -> None:
        self._machines: dict[str, _History] = {}

    def see(self, machine: Machine, window: Window, outcome: Outcome) -> None:
        report = outcome.report
        sample = Sample(machine, window, report, duties=outcome.state.baselines)
        history = self._machines.setdefault(machine.name, _History(sample, report))
        # The plots are of the last window that shows the most of what still stands.
        standing = {(alarm.kind, alarm.component) for alarm in report.alarms}
        history.last = report
        history.sample = max(
            (sample, history.sample),
            key=lambda each: (
                len(standing & {(f.fault, f.component) for f in each.report.findings}),
                each.report.state == "running",
            ),
        )
        if history.references.due(machine, window, outcome) == "baseline":
            known = set(map(duty_name, sample.duties))
            history.baselines = {k: each for k, each in history.baselines.items() if k in known}
            history.baselines[duty_name(sample.duties[0])] = sample
        history.reports.add(report)
        if outcome.survey:
            history.surveys.add((report, outcome.survey))
        history.events.extendleft(outcome.events)

    def dossiers(self) -> list[Dossier]:
        dossiers = [
            Dossier(
                summarise(each.sample.machine, each.last),
                each.sample,
                trends_of(
                    each.sample.machine,
                    each.reports.items(),
                    each.surveys.items(),
                    each.sample.window.sensors,
                ),
                list(each.events),
                each.baseline,
            )
            for each in self._machines.values()
        ]
        return sorted(dossiers, key=lambda dossier: dossier.summary.urgency)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.texts) < _MOST_WARNINGS:
            self.texts.append(record.getMessage())
        else:
            self.texts[_MOST_WARNINGS:] = ["There were more warnings than these."]


@contextmanager
def reading_warnings() -> Iterator[list[str]]:
    """What the readers say meanwhile. Whoever gets the report does not see the terminal."""
    handler, log = _Warnings(), logging.getLogger("rigwatch.drivers")
    log.addHandler(handler)
    try:
        yield handler.texts
    finally:
        log.removeHandler(handler)


def check_target(path: Path) -> None:
    """Before the work. The suffix keeps a forgotten name from overwriting a recording."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: {path} must end in .html")
    if not path.parent.is_dir():
        raise InputError(f"--report: there is no folder {path.parent}")


def write(
    path: Path, dossiers: Sequence[Dossier], problems: Sequence[str], units: Units = USUAL
) -> None:
    try:
        path.write_text(render(dossiers, problems, units), "utf-8")
    except OSError as error:
        raise InputError(f"--report: {path}: {error.strerror}") from None
    print(f"The report is in {path}", file=sys.stderr)


def render(dossiers: Sequence[Dossier], problems: Sequence[str], units: Units) -> str:
    """`problems` tell of recordings that are missing from it, wholly or in part."""
    whole = _WholeCurves()
    data = {
        "problems": [text.encode(errors="backslashreplace").decode() for text in problems],
        "units": units,
        "dossiers": [_plain(dossier, whole) for dossier in dossiers],
    }
    names = ", ".join(dict.fromkeys(d.summary.machine for d in dossiers))
    preview = "".join(_text(dossier.summary) for dossier in dossiers)
    return html_document(f"Vibration report: {names}", _MODULES, data, preview)


class _WholeCurves:
    """The full values of thinned curves, for as long as the report has room."""

    def __init__(self) -> None:
        self._room_bytes = _MOST_CURVE_BYTES

    def take(self, signal: Signal, curves: Curves) -> dict[CurveName, str]:
        """In base64."""
        taken = {}
        for name, count in signal.thinned().items():
            if 4 * count <= self._room_bytes:
                self._room_bytes -= 4 * count
                taken[name] = base64.b64encode(curves.values(name)).decode()
        return taken


def _plain(dossier: Dossier, whole: _WholeCurves) -> dict[str, object]:
    """The first signal is that of the worst case."""
    signals, whole_curves = [], {}
    if sample := dossier.sample:
        cases = dossier.summary.cases
        component, compare = cases[0].component if cases else None, dossier.compare
        first, curves = signal_of(sample, component=component, compare=compare)
        others = [name for name in first.judged if name != first.sensor][: _MOST_SENSORS - 1]
        kept = [name for name in first.sensors if name in (first.sensor, *others)]
        plots = [(first, curves), *(signal_of(sample, name, compare=compare) for name in others)]
        signals = [replace(signal, sensors=kept) for signal, _ in plots]
        whole_curves = {signal.sensor: whole.take(signal, curves) for signal, curves in plots}
    return {
        "summary": dossier.summary,
        "signals": signals,
        "curves": whole_curves,
        "trends": dossier.trends,
        "events": dossier.events,
    }


def _text(summary: Summary) -> str:
    """For a preview that runs no scripts."""
    file = summary.report.file if summary.report else None
    title = html.escape(f"{summary.machine} ({file})" if file else summary.machine)
    lines = [f"{c.level.upper()}: {c.title}. {c.deadline}. {c.advice}" for c in summary.cases]
    paragraphs = (f"<p>{html.escape(line)}</p>" for line in lines or [summary.headline])
    return f"<h2>{title}</h2>{''.join(paragraphs)}"
