"""One Report for a recording that is too long to be one window."""

from collections import Counter
from dataclasses import replace

from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.alarms import Alarm, rank
from rigwatch.models.report.records import NO_ALL_CLEAR, ChannelReport, Finding, Report, rounded

# Among a hundred windows, one will show a fault by chance. A true one shows in the next too.
_IN_A_ROW = 2

_Key = tuple[str, str]


class Digest:
    """Each sensor's highest levels, and every alarm and finding. It holds on to one window."""

    def __init__(self, window: Window, outcome: Outcome) -> None:
        self.window, self._outcome = window, outcome
        self._first = outcome.report
        self.count, self._duration_s = 0, 0.0
        self._channels: dict[str, ChannelReport] = {}
        self._alarms: dict[_Key, Alarm] = {}
        self._findings: dict[_Key, Finding] = {}
        self._suspected: dict[_Key, Finding] = {}
        self._streaks: Counter[_Key] = Counter()
        self._doubts: dict[str, str] = {}
        self._confirmed: set[_Key] = set()
        self.add(window, outcome)

    def add(self, window: Window, outcome: Outcome) -> None:
        report = outcome.report
        self.count, self._duration_s = self.count + 1, self._duration_s + report.duration_s
        if window.doubt and not self._doubts:
            self._doubts = dict.fromkeys(("file", NO_ALL_CLEAR), window.doubt)
        for channel in report.channels:
            self._channels[channel.name] = _worse(
                self._channels.get(channel.name, channel), channel
            )
        for alarm in report.alarms:
            known = self._alarms.setdefault((alarm.kind, alarm.component), alarm)
            if rank(alarm.level) > rank(known.level):
                self._alarms[alarm.kind, alarm.component] = alarm
        _keep_surest(self._findings, report.findings)
        _keep_surest(self._suspected, report.suspected)
        self._streaks = Counter({_key(f): self._streaks[_key(f)] + 1 for f in report.findings})
        self._confirmed |= {key for key, streak in self._streaks.items() if streak >= _IN_A_ROW}
        if self._telling(report) > self._telling(self._outcome.report):
            self.window, self._outcome = window, outcome

    def outcome(self) -> Outcome:
        """A finding that never held from one window to the next is only suspected."""
        found = self._confirmed if self.count >= _IN_A_ROW else set(self._findings)
        doubted = {
            key: f for key, f in (self._suspected | self._findings).items() if key not in found
        }
        alarms = (a for key, a in self._alarms.items() if key in found or key not in self._findings)
        report = replace(
            self._outcome.report,
            time=self._first.time,
            unknown=self._outcome.report.unknown | self._doubts,
            duration_s=rounded(self._duration_s),
            channels=tuple(self._channels.values()),
            findings=_surest_first([self._findings[key] for key in found]),
            suspected=_surest_first(list(doubted.values())),
            alarms=tuple(sorted(alarms, key=lambda alarm: -rank(alarm.level))),
        )
        return replace(self._outcome, report=report)

    def _telling(self, report: Report) -> tuple[bool, int, int, bool]:
        """How well a window would show the whole, in its speed, its peaks and its plots."""
        shown = sum(_key(finding) in self._confirmed for finding in report.findings)
        urgency = max((rank(alarm.level) for alarm in report.alarms), default=0)
        return report.state == "running", shown, urgency, report.speed_from != "assumed"


def _key(finding: Finding) -> _Key:
    return finding.fault, finding.component


def _keep_surest(known: dict[_Key, Finding], findings: tuple[Finding, ...]) -> None:
    for finding in findings:
        if finding.confidence > known.setdefault(_key(finding), finding).confidence:
            known[_key(finding)] = finding


def _surest_first(findings: list[Finding]) -> tuple[Finding, ...]:
    return tuple(sorted(findings, key=lambda finding: (-finding.confidence, _key(finding))))


def _worse(one: ChannelReport, other: ChannelReport) -> ChannelReport:
    """The window with the higher velocity, with the higher RMS and peaks and any sensor problem."""
    both = one, other
    worse = max(both, key=lambda c: (c.velocity_rms_mm_s or 0, c.rms_g or 0, c.crest or 0))
    health = next((channel.sensor for channel in both if channel.sensor != "ok"), "ok")
    if not (one.rms_g and one.peak_g and other.rms_g and other.peak_g):
        return replace(worse, sensor=health)
    rms_g, peak_g = max(one.rms_g, other.rms_g), max(one.peak_g, other.peak_g)
    return replace(
        worse,
        sensor=health,
        rms_g=rms_g,
        peak_g=peak_g,
        peak_to_peak_g=max(channel.peak_to_peak_g or 0 for channel in both),
        crest=rounded(peak_g / rms_g),
        kurtosis=max((c.kurtosis for c in both if c.kurtosis is not None), default=None),
    )
