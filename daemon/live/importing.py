"""Past recordings, into the daemon's own store. They take the path that live files take."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from rigwatch.daemon.captures import Recorder
from rigwatch.daemon.channels.feed import Feed
from rigwatch.daemon.channels.setup import setup_of
from rigwatch.daemon.config.loader import from_flags
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.live.adoption import adopt
from rigwatch.daemon.live.succession import succeed
from rigwatch.daemon.offline.analysis import Progress
from rigwatch.daemon.offline.attribution import Attribution, Owner
from rigwatch.daemon.store.database import StoreBusyError, exclusive
from rigwatch.daemon.store.outbox import Store
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.drivers.block import Block
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.folder import FUTURE_S, FolderSource
from rigwatch.drivers.files.load import FileOptions, file_key, load_pieces, warn
from rigwatch.drivers.files.order import Sequencer, Slot
from rigwatch.models.machine.errors import ModelError
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.between_windows import after_action
from rigwatch.models.monitor.state import Outcome
from rigwatch.models.monitor.step import step
from rigwatch.models.report.alarms import Event

log = logging.getLogger(__name__)

_FLAGS = {"unit": "--unit", "scale": "--scale", "rate_hz": "--rate", "timezone": "--timezone"}
_MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class Recording:
    """`source` says how the file is read."""

    slot: Slot
    source: FolderSource
    owners: Sequence[Owner]


@dataclass(slots=True)
class Tally:
    """Of one machine's files. `columns` names the file's channel that each sensor was read from."""

    taken: int = 0
    known: int = 0
    late: int = 0
    undated: int = 0
    span: tuple[datetime, datetime] | None = None
    columns: dict[str, str] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)


class PassedOver:
    """How many files were not taken, by cause. Only the first few of each are named."""

    def __init__(self) -> None:
        self.causes: Counter[str] = Counter()

    def add(self, path: Path, error: Exception) -> None:
        cause = str(error).removeprefix(f"{path}: ").rstrip(".")
        self.causes[cause] += 1
        if self.causes[cause] <= _MOST_NAMED:
            log.error("%s: %s; passed over", path, cause)

    def unnamed(self) -> Iterator[str]:
        for cause, count in self.causes.items():
            if count > _MOST_NAMED:
                yield f"{count - _MOST_NAMED} more files were passed over: {cause}."


def find_recordings(
    config: Config,
    folder: Path,
    attribution: Attribution,
    flags: Mapping[str, object],
    passed_over: PassedOver,
) -> list[Recording]:
    """In time order. `flags` overrule the sources' keys."""
    listed = _reader(folder, None, flags)
    recordings = []
    slots: dict[FolderSource, dict[Path, Slot]] = {}
    for slot in listed.files():
        try:
            owners = attribution.owners(Path(folder.resolve().name, slot.path.relative_to(folder)))
        except InputError as error:
            passed_over.add(slot.path, error)
            continue
        own = owners[0].input or config.inputs_of(owners[0].machine)[0]
        source = _reader(folder, own.source, flags)
        if source not in slots:
            # A time zone changes the order.
            slots[source] = {each.path: each for each in source.files()}
        recordings.append(Recording(slots[source].get(slot.path, slot), source, owners))
    return sorted(recordings, key=lambda each: each.slot.time_s)


def _reader(folder: Path, source: object, flags: Mapping[str, object]) -> FolderSource:
    """A unit that is given has no use for the scale of the source's own."""
    keys = {}
    if isinstance(source, FileOptions):
        keys = source.model_dump(include=set(FileOptions.model_fields), exclude_unset=True)
    if "unit" in flags:
        keys.pop("scale", None)
    read = from_flags(FolderSource, keys | {"kind": "folder", "path": folder, **flags}, _FLAGS)
    return read.model_copy(update={"path": folder})


def _key(recording: Recording) -> str:
    """As a folder source has it, so that it will not take the file again."""
    key, own = file_key(recording.slot.path), recording.owners[0].input
    # Two senders' files may be alike in every way but for their folders.
    return f"{own.name}:{key}" if own and own.origin and own.sender else key


@contextmanager
def importing(
    config: Config, attribution: Attribution, passed_over: PassedOver
) -> Iterator["Importer"]:
    try:
        with (
            exclusive(config.state_dir),
            closing(Store(config.state_dir)) as store,
            closing(Recorder(config.state_dir, config.captures)) as recorder,
        ):
            yield Importer(config, attribution, passed_over, store, recorder)
    except StoreBusyError as error:
        raise InputError(f"{error}. Stop it for the import, and start it again after") from None


class Importer:
    def __init__(
        self,
        config: Config,
        attribution: Attribution,
        passed_over: PassedOver,
        store: Store,
        recorder: Recorder,
    ) -> None:
        self.store, self._attribution, self._recorder = store, attribution, recorder
        self._passed_over = passed_over
        self.tallies: dict[str, Tally] = {}
        self._setups = {name: setup_of(config, name) for name in config.machine}
        self._sequencers: dict[object, Sequencer] = {}
        dated = ((action.at, number, action) for number, action in store.inbox() if action.at)
        self._repairs = sorted(dated, key=lambda each: each[:2])
        # What a changed config does to the store must come first, as at a daemon's start.
        succeed(store, self._setups, ())
        for name, setup in self._setups.items():
            now, last = datetime.now(UTC), store.latest_report(name)
            if outcome := adopt(setup, store.state(name), last, now):
                store.commit(outcome)

    def take(self, recording: Recording, progress: Progress) -> None:
        """One that cannot be read to its end is passed over. Raises OSError if the store fails."""
        path = recording.slot.path
        try:
            self._take(recording, _key(recording), progress)
        except (InputError, OSError) as error:
            self._passed_over.add(path, error)
        finally:
            if self.store.problem:
                raise OSError(f"cannot write the store: {self.store.problem}")

    def waiting_repairs(self, name: str) -> list[datetime]:
        """Those after the last file. Another import may yet bring files from before them."""
        return [at for at, _, action in self._repairs if action.machine == name]

    def _take(self, recording: Recording, key: str, progress: Progress) -> None:
        done = {o.machine: self.store.bookmark(o.machine, key) for o in recording.owners}
        for name, mark in done.items():
            self.tallies.setdefault(name, Tally()).known += mark.finished
        if not (owners := [each for each in recording.owners if not done[each.machine].finished]):
            return
        # Each window waits for the next, since the last one's commit also finishes the file.
        waiting: dict[str, tuple[Window, int]] = {}
        for name, window, dated in self._windows(recording, owners, progress):
            before, samples = waiting.get(name, (None, 0))
            if before and samples > done[name].samples:
                self._step(name, before, Bookmark(key, samples, False), dated=dated)
            waiting[name] = window, samples + window.samples_g.shape[1]
        for name, (window, samples) in waiting.items():
            late = self._step(name, window, Bookmark(key, samples, True), dated=dated)
            tally = self.tallies[name]
            tally.taken, tally.late = tally.taken + 1, tally.late + late
            tally.undated += not dated

    def _windows(
        self, recording: Recording, owners: Sequence[Owner], progress: Progress
    ) -> Iterator[tuple[str, Window, bool]]:
        """Each with its machine, and whether the file has a time of its own."""
        whose = tuple((each.machine, each.input and each.input.name) for each in recording.owners)
        order = self._sequencers.setdefault(whose, Sequencer())
        with closing(load_pieces(recording.slot.path, recording.source)) as pieces:
            first = next(pieces)
            if first.blocks[0].start_s > time.time() + FUTURE_S:
                raise InputError("its time is in the future")
            feeds = [self._feed(owner, first.blocks[0]) for owner in owners]
            for piece in chain([first], pieces):
                warn(piece)
                opens = piece is first
                blocks = order.blocks(piece, recording.slot) if opens else order.later_blocks(piece)
                for feed, block in ((feed, block) for block in blocks for feed in feeds):
                    for window in feed.file_windows(
                        feed.with_lone_channel_named(block), seamless=True
                    ):
                        yield feed.machine.name, window, first.dated
                progress(piece.done)

    def _feed(self, owner: Owner, block: Block) -> Feed:
        """A baseline in no known unit would make the first live reading a change."""
        feed = self._attribution.feed(owner, block.channels)
        channels = feed.with_lone_channel_named(block).channels
        try:
            wiring = feed.wire(channels)
        except InputError as error:
            sensors = self._attribution.table_of(owner).sensor
            if len(sensors) != sum(not each.aside for each in channels):
                raise
            fix = f"If that is their order in the files, give --sensors {','.join(sensors)}"
            raise InputError(f"{str(error).rstrip('.')}. {fix}") from None
        for sensor, wire in zip(wiring.sensors, wiring.wires, strict=False):
            if not (wire.table.unit or channels[wire.row].unit):
                raise InputError("its unit is not known. Give --unit, and --scale if it needs one")
            self.tallies[owner.machine].columns[sensor.name] = channels[wire.row].name
        return feed

    def _step(self, name: str, window: Window, mark: Bookmark, *, dated: bool) -> bool:
        """Whether it was late."""
        if self.store.forgets(name, window.start_s):
            raise InputError("it is older than the list of files taken, so it may be in the store")
        self._repair(name, window.start_s)
        setup, window = (
            self._setups[name],
            replace(window, received_s=time.time() if dated else None),
        )
        # What happened long ago must not stop the machine today.
        machine = replace(setup.machine, stops=())
        outcome = step(machine, setup.noted_in(self.store.state(name)), window)
        self._commit(outcome, mark)
        times = [outcome.report.time, *(self.tallies[name].span or ())]
        self.tallies[name].span = min(times), max(times)
        if not outcome.report.late:
            self._recorder.see(setup, window, outcome)
        return outcome.report.late

    def _repair(self, name: str, until_s: float) -> None:
        """Makes the dated bearing changes that were left for the import, as their time comes."""
        for entry in [
            x for x in self._repairs if x[2].machine == name and x[0].timestamp() <= until_s
        ]:
            self._repairs.remove(entry)
            at, number, action = entry
            before = self.store.state(name), self.store.latest_report(name)
            try:
                outcome = after_action(
                    self._setups[name].machine, *before, replace(action, time=at)
                )
            except ModelError as error:
                log.warning("%s was refused: %s", action.kind, error)
                self.store.discard(number)
            else:
                self._commit(outcome, inbox_id=number)

    def _commit(
        self, outcome: Outcome, mark: Bookmark | None = None, inbox_id: int | None = None
    ) -> None:
        events = tuple(replace(event, imported=True) for event in outcome.events)
        self.store.commit(replace(outcome, events=events), mark, inbox_id)
        self.tallies[outcome.report.machine].events += events
