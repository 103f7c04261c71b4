"""What is remembered of a machine, and what each change to it adds to the store."""

from dataclasses import dataclass, field

from rigwatch.models.alarms.casebook import Casebook
from rigwatch.models.alarms.tracks import Track
from rigwatch.models.baseline.change import ChangeState, Episode
from rigwatch.models.baseline.duties import Duty
from rigwatch.models.baseline.healthy import HealthyLevels
from rigwatch.models.baseline.overall import OverallBaseline
from rigwatch.models.diagnosis.diagnose import DiagnosisState
from rigwatch.models.life.tracking import LifeState
from rigwatch.models.measure.cadence import Cadence
from rigwatch.models.measure.point import OperatingState
from rigwatch.models.measure.timeline import Timeline
from rigwatch.models.monitor.origins.memory import Origins
from rigwatch.models.report.alarms import Event, Verdict
from rigwatch.models.report.records import Report, Survey
from rigwatch.models.report.specimens import SpecimenTest
from rigwatch.models.report.stop import StopRequest


@dataclass(frozen=True, slots=True)
class Layout:
    """What the config last named: each sensor's channel, and the parts of the drive train."""

    channels: dict[str, str] = field(default_factory=dict)
    parts: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class StopState:
    """`recent` has a bit for each of a criterion's latest windows, set where it held."""

    request: StopRequest | None = None
    recent: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class MachineState:
    """It is stored, so new fields need defaults.

    `sensors` names each one's bearing. `setup` is a digest of how each part was configured.
    `taken` has the count and the checksum of the samples taken from each of the latest files.
    `undated_until_s` is the end of the last window of a file with no time of its own.
    A `retired` machine has left the config. With `learned_damage`, some baseline may be of a
    damaged machine. `former_levels` are an older store's healthy levels, until a window files them.
    `test` is the latest test, running or ended, and `test_names` are those of all its tests.
    """

    time_s: float | None = None
    sensors: dict[str, str | None] = field(default_factory=dict)
    setup: dict[str, str] = field(default_factory=dict)
    operation: OperatingState = field(default_factory=OperatingState)
    baselines: tuple[Duty, ...] = ()
    diagnosis: DiagnosisState = field(default_factory=DiagnosisState)
    alarms: dict[str, Track] = field(default_factory=dict)
    casebook: Casebook = field(default_factory=Casebook)
    life: LifeState = field(default_factory=LifeState)
    verdicts: dict[Verdict, int] = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)
    former_names: tuple[str, ...] = ()
    retired: bool = False
    taken: dict[str, tuple[int, int]] = field(default_factory=dict)
    change: ChangeState = field(default_factory=ChangeState)
    learned_damage: bool = False
    undated_until_s: float | None = None
    timeline: Timeline | None = None
    former_levels: dict[str, dict[str, HealthyLevels]] = field(default_factory=dict)
    cadences: dict[str, Cadence] = field(default_factory=dict)
    value_cadences: dict[str, Cadence] = field(default_factory=dict)
    overall: dict[str, OverallBaseline] = field(default_factory=dict)
    origins: Origins = field(default_factory=Origins)
    test: SpecimenTest | None = None
    test_names: tuple[str, ...] = ()
    stop: StopState = field(default_factory=StopState)

    @property
    def changes(self) -> list[ChangeState]:
        """Each origin's."""
        return [self.change, *(each.change for each in self.origins.memories.values())]

    @property
    def episode(self) -> Episode | None:
        """The change that is furthest over its limits, of those that any origin has seen."""
        episodes = (change.episode for change in self.changes if change.episode)
        return max(episodes, key=lambda episode: episode.excess_db, default=None)

    @property
    def running_test(self) -> SpecimenTest | None:
        return self.test if self.test and not self.test.ended else None


@dataclass(frozen=True, slots=True)
class Outcome:
    """All of it commits in one transaction. An `amended` report replaces the machine's last."""

    state: MachineState
    report: Report
    events: tuple[Event, ...]
    survey: Survey | None = None
    amended: bool = False
