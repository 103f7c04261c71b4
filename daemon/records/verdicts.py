"""Verdicts and what has come of them, in the same words wherever they are shown."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

from rigwatch.models.alarms.kinds import heading, of_machine
from rigwatch.models.monitor.state import MachineState
from rigwatch.models.report.alarms import VERDICTS, Case, Event, Verdict
from rigwatch.models.report.records import Report

# Long enough for every shift to see it, over a weekend too.
_RESULT_SHOWN = timedelta(days=3)


def verdict_words(counts: Mapping[Verdict, int]) -> str:
    """Such as "3 repaired, 1 false alarm, 0 normal", or nothing if there are none."""
    repaired, false, normal = (counts.get(verdict, 0) for verdict in VERDICTS)
    words = f"{repaired} repaired, {false} false alarm{'s' * (false != 1)}, {normal} normal"
    return words if repaired or false or normal else ""


def follow_ups(machine: str, state: MachineState, cases: Sequence[Case]) -> list[str]:
    """What verdicts have left behind: repairs being checked or failed, and evidence passed over."""
    notes = [
        f"{case.title}: checking the repair, {done[0]} of {done[1]} running windows so far."
        for case in cases
        if (done := case.checked_windows)
    ]
    notes += [
        f"{case.title}: the repair did not work."
        for case in cases
        if case.stands and case.repair == "failed"
    ]
    if state.casebook.predated:
        notes.append(
            "The latest files are dated before the repair, so they raise no alarm and do not "
            "judge it. If they were recorded after it, the recorder's clock is slow: set it."
        )
    for track in state.alarms.values():
        if track.dismissal and not track.dismissal.follows:
            what = heading(track.kind, track.component, machine)
            verdict = "normal" if track.dismissal.verdict == "normal" else "a false alarm"
            notes.append(f"{what}: closed as {verdict}. It returns if it grows clearly stronger.")
    return notes


def repair_results(
    latest: Iterable[Event], cases: Sequence[Case], report: Report | None
) -> list[Event]:
    """Of a machine's `latest` events, the results of repairs that are recent and still true.

    A repair that has failed is told by its case, for as long as that stands.
    """

    def holds(event: Event) -> bool:
        since = (case for case in cases if case.since > event.time or case.state == "checking")
        return not any(of_machine(case.kind) or case.component == event.component for case in since)

    results = [e for e in latest if e.change in ("repair_worked", "repair_unproven")]
    # A repair is said to have worked only if the whole machine is well.
    well = [
        e.time
        for e in results
        if e.change == "repair_worked" and e.case and of_machine(e.case.kind)
    ]
    results = [e for e in results if e.change == "repair_worked" or all(e.time >= t for t in well)]
    return [e for e in results if report and e.time > report.time - _RESULT_SHOWN and holds(e)]
