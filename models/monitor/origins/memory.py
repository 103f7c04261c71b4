"""What is remembered of each origin."""

from dataclasses import dataclass, field, replace

from rigwatch.models.baseline.change import ChangeState
from rigwatch.models.diagnosis.diagnose import DiagnosisState
from rigwatch.models.measure.timeline import Timeline
from rigwatch.models.report.records import ChannelReport, Finding, Survey
from rigwatch.models.report.values import Value


@dataclass(frozen=True, slots=True)
class Latest:
    """Of an origin's latest running window. `doubt` is why it gave no all-clear."""

    findings: tuple[Finding, ...] = ()
    suspected: tuple[Finding, ...] = ()
    doubt: str | None = None


@dataclass(frozen=True, slots=True)
class Memory:
    """One origin's. `turn` numbers its latest window among the machine's.

    `levels` are by alarm: the ranks that it last called for, and that it held. It has seen a
    standstill `lone_stops` times in a row while all the others saw the machine run.
    """

    timeline: Timeline | None = None
    turn: int = 0
    running: bool = False
    lone_stops: int = 0
    channels: tuple[ChannelReport, ...] = ()
    values: dict[str, Value] = field(default_factory=dict)
    survey: Survey | None = None
    change: ChangeState = field(default_factory=ChangeState)
    diagnosis: DiagnosisState = field(default_factory=DiagnosisState)
    latest: Latest | None = None
    levels: dict[str, tuple[int, int]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Origins:
    """`voters` names, for each alarm, the origin whose windows confirm and clear it.

    `before` is the machine's timeline from when its sensors were last heard together.
    """

    memories: dict[str, Memory] = field(default_factory=dict)
    voters: dict[str, str] = field(default_factory=dict)
    before: Timeline | None = None

    def of(self, name: str) -> Memory:
        return self.memories.get(name) or Memory(self.before)

    def with_memory(self, name: str, memory: Memory) -> "Origins":
        return replace(self, memories=self.memories | {name: memory})

    def without_evidence(self) -> "Origins":
        """After a repair or a new baseline."""
        memories = {
            name: Memory(each.timeline, each.turn, each.running, channels=each.channels)
            for name, each in self.memories.items()
        }
        return replace(self, memories=memories)
