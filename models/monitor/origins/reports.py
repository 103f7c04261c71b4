"""A report of one origin's window speaks for the whole machine, with the others' latest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from rigwatch.models.measure.cadence import LEAST_SILENCE_S, MISSED
from rigwatch.models.measure.origin import Origin
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.origins.memory import Memory, Origins
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.report.records import (
    INDICATORS,
    NO_ALL_CLEAR,
    ChannelReport,
    Finding,
    Report,
    Survey,
)
from rigwatch.models.report.values import REASON_PREFIX

SILENT = "silent"


def with_the_others(outcome: Outcome, window: Window, origin: Origin) -> Outcome:
    origins, survey = outcome.state.origins, outcome.survey
    others = [origins.of(name) for name in origin.others]
    heeded = [each for each in others if not _is_silent(each, outcome.report.time)]
    report = _with_values(_with_readings(outcome.report, origin, origins), window, heeded)
    return replace(outcome, report=report, survey=survey and _with_surveys(survey, origin, heeded))


def own_survey(survey: Survey, origin: Origin) -> Survey:
    """Without the bearings that have sensors of their own elsewhere."""
    elsewhere = origin.bearings_elsewhere
    return replace(survey, defects=tuple(d for d in survey.defects if d.bearing not in elsewhere))


def _with_surveys(survey: Survey, origin: Origin, others: Sequence[Memory]) -> Survey:
    """So that any sample of the stored surveys shows every sensor, and each line at its loudest."""
    surveys = [*(each.survey for each in others if each.survey), own_survey(survey, origin)]
    levels = sorted((d for each in surveys for d in each.defects), key=lambda d: d.envelope_g)
    loudest = {(level.bearing, level.line): level for level in levels}
    return replace(
        survey,
        rms_g={sensor: bands for each in surveys for sensor, bands in each.rms_g.items()},
        defects=tuple(
            loudest[key] for d in survey.defects if (key := (d.bearing, d.line)) in loudest
        ),
    )


def _with_values(report: Report, window: Window, others: Sequence[Memory]) -> Report:
    """Those that are channels of another origin."""
    held = {name: value for each in others for name, value in each.values.items()}
    held = {name: value for name, value in held.items() if name not in window.values}
    known = {REASON_PREFIX + name for name in held}
    unknown = {key: why for key, why in report.unknown.items() if key not in known}
    return replace(report, values=report.values | held, unknown=unknown)


def _with_readings(report: Report, origin: Origin, origins: Origins) -> Report:
    others = [origins.of(name) for name in origin.others]
    held = (channel for each in others for channel in _held(each, report.time))
    by_name = {channel.name: channel for channel in held if channel.name in origin.origins}
    by_name |= {channel.name: channel for channel in report.channels}
    names = [name for name in origin.origins | by_name if name in by_name]
    report = replace(report, channels=tuple(by_name[name] for name in names))
    if report.state != "running":
        return report
    latest = [each.latest for each in others if each.latest]
    findings = _distinct([*report.findings, *(f for each in latest for f in each.findings)])
    suspected = _distinct([*findings, *report.suspected, *(f for x in latest for f in x.suspected)])
    waiting = [name for name, at in origin.origins.items() if not origins.of(at).latest]
    doubts = [
        *[f"{', '.join(waiting)} has not yet heard the machine run"] * bool(waiting),
        *(f"{c.name} has stopped reporting" for c in report.channels if c.sensor == SILENT),
        *(each.doubt for each in latest if each.doubt),
    ]
    return replace(
        report,
        findings=findings,
        suspected=suspected[len(findings) :],
        unknown=dict(zip([NO_ALL_CLEAR], doubts, strict=False)) | report.unknown,
    )


def _is_silent(memory: Memory, now: datetime) -> bool:
    """Whether it has missed several reports."""
    if memory.timeline is None or (usual_s := memory.timeline.usual_gap_s) is None:
        return False
    return now.timestamp() - memory.timeline.end_s > max(MISSED * usual_s, LEAST_SILENCE_S)


def _held(memory: Memory, now: datetime) -> Iterator[ChannelReport]:
    for channel in memory.channels:
        if _is_silent(memory, now):
            unknown = dict.fromkeys(INDICATORS, f"{channel.name} has stopped reporting")
            yield ChannelReport(
                channel.name, channel.rate_hz, SILENT, unknown=unknown, heard_at=channel.heard_at
            )
        else:
            yield channel


def _distinct(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The first of each fault at each part."""
    first: dict[tuple[str, str], Finding] = {}
    for finding in findings:
        first.setdefault((finding.fault, finding.component), finding)
    return tuple(first.values())
