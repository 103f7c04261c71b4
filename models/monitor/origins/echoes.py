"""Neighbours hear a bearing's defect too. It belongs where it has lately been loudest."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from rigwatch.models.alarms.kinds import is_damage, kind_of
from rigwatch.models.baseline.bands import CLEARLY_STRONGER
from rigwatch.models.diagnosis.bearings.blame import SAME_DEFECT
from rigwatch.models.diagnosis.bearings.families import CAGE
from rigwatch.models.diagnosis.scene import Verdict
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.measurement import Measurement
from rigwatch.models.measure.origin import Origin
from rigwatch.models.monitor.origins.memory import Memory
from rigwatch.models.report.records import Finding


def without_echoes(
    machine: Machine,
    verdict: Verdict,
    measurement: Measurement,
    origin: Origin,
    others: Sequence[Memory],
    damaged: Collection[str],
) -> Verdict:
    """`others` have reported lately. `damaged` bearings have a fault alarm."""
    theirs = [
        finding
        for memory in others
        if memory.latest
        for finding in memory.latest.findings
        if is_damage(finding.fault) and finding.component in origin.bearings_elsewhere
    ]
    own_g = max((reading.statistics.rms for reading in measurement.readings), default=0)
    quieter = {
        origin.bearings.get(channel.name)
        for memory in others
        for channel in memory.channels
        if channel.rms_g is not None and channel.rms_g <= own_g
    }
    ailing = origin.bearings_elsewhere.intersection(damaged)
    located = bool(ailing) or not all(map(_is_vague, theirs))

    def loudness(finding: Finding) -> float:
        lines_g = (line.amplitude_g or 0 for line in finding.evidence)
        return max(lines_g, default=0) * (CLEARLY_STRONGER if finding.component in damaged else 1)

    def is_echo(finding: Finding) -> bool:
        if _is_vague(finding) and located:
            return True
        if not is_damage(finding.fault) or finding.component in origin.bearings_elsewhere:
            return False
        if any(_same_defect(x, finding) and loudness(x) > loudness(finding) for x in theirs):
            return True
        # Advanced damage can drown its own lines, or end its sensor, while a neighbour hears it.
        return finding.component not in damaged and any(
            _alike(machine, name, finding.component) for name in ailing - quieter
        )

    return replace(
        verdict,
        findings=tuple(each for each in verdict.findings if not is_echo(each)),
        suspected=tuple(each for each in verdict.suspected if not is_echo(each)),
        unexplained=None if located else verdict.unexplained,
    )


def _is_vague(finding: Finding) -> bool:
    """These come with any other damage."""
    return kind_of(finding.fault).unlocated or finding.fault in (CAGE, "contamination")


def _same_defect(one: Finding, other: Finding) -> bool:
    """By their orders, since the speed may have changed. Either may be a harmonic."""
    orders = [next((e.order for e in each.evidence if e.order), None) for each in (one, other)]
    if orders[0] is None or orders[1] is None:
        return one.fault == other.fault
    ratio = max(orders[0] / orders[1], orders[1] / orders[0])
    return abs(ratio / round(ratio) - 1) <= SAME_DEFECT


def _alike(machine: Machine, one: str, other: str) -> bool:
    """Whether their defects would have the same frequencies."""
    pair = [(b.orders, b.shaft) for b in machine.bearings if b.name in (one, other)]
    return len(pair) == 2 and pair[0] == pair[1]
