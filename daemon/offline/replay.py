"""Folders of recordings at full speed, on fresh state."""

import asyncio
import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from rigwatch.daemon.channels.feed import Feed, feeds_by_source
from rigwatch.daemon.channels.late_log import LateLog
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.offline.analysis import Progress, Witness, with_columns
from rigwatch.daemon.sinks.follower import Follower
from rigwatch.daemon.sinks.registry import configured_sinks
from rigwatch.daemon.sinks.sink import SinkError
from rigwatch.daemon.store.outbox import Store
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.folder import FolderSource
from rigwatch.drivers.files.load import load_pieces, warn
from rigwatch.drivers.files.order import Sequencer, Slot
from rigwatch.drivers.files.pieces import Piece
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.step import step
from rigwatch.models.report.columns import ColumnUse

log = logging.getLogger(__name__)

# Is told of a file that could not be read to its end.
PassOver = Callable[[Path], None]


@dataclass(frozen=True, slots=True)
class Entry:
    slot: Slot
    source: FolderSource
    feeds: list[Feed]
    sequencer: Sequencer


def playlist(config: Config) -> list[Entry]:
    """Every folder source's files, in time order."""
    entries = []
    for name, feeds in feeds_by_source(config).items():
        if isinstance(source := config.source[name], FolderSource):
            sequencer = Sequencer()
            entries += [Entry(slot, source, feeds, sequencer) for slot in source.files()]
    return sorted(entries, key=lambda entry: entry.slot.time_s)


@dataclass(frozen=True, slots=True)
class Cut:
    """A window, with its machine and what its file's columns were taken for."""

    machine: Machine
    window: Window
    columns: tuple[ColumnUse, ...]


class Player:
    """Keeps each machine's state from window to window."""

    def __init__(self, see: Witness | None) -> None:
        self._see, self._late_log = see, LateLog()
        self._states: dict[str, MachineState] = {}

    def play(
        self, entry: Entry, pieces: Iterable[Piece], pass_over: PassOver, progress: Progress | None
    ) -> Iterator[Outcome]:
        return map(self.step, windows(entry, pieces, pass_over, progress))

    def step(self, cut: Cut) -> Outcome:
        name = cut.machine.name
        outcome = step(cut.machine, self._states.get(name, MachineState()), cut.window)
        self._states[name] = outcome.state
        self._late_log.see(outcome)
        outcome = with_columns(outcome, cut.columns)
        if self._see and not outcome.report.late:
            self._see(cut.machine, cut.window, outcome)
        return outcome


def replay(
    entries: Iterable[Entry],
    passed_over: list[Path],
    see: Witness | None = None,
    progress: Progress | None = None,
) -> Iterator[Outcome]:
    """A file that cannot be read is logged and added to `passed_over`."""
    player = Player(see)
    for entry in entries:
        yield from player.play(entry, read(entry), passed_over.append, progress)


def read(entry: Entry) -> Iterator[Piece]:
    return load_pieces(entry.slot.path, entry.source)


def windows(
    entry: Entry, pieces: Iterable[Piece], pass_over: PassOver | None, progress: Progress | None
) -> Iterator[Cut]:
    order, slot, played = entry.sequencer, entry.slot, False
    try:
        for piece in pieces:
            warn(piece)
            blocks = order.later_blocks(piece) if played else order.blocks(piece, slot)
            work = [
                (f, f.file_windows(b, seamless=True), f.columns(b))
                for b in blocks
                for f in entry.feeds
            ]
            played = True
            for feed, found, columns in work:
                yield from (Cut(feed.machine, window, columns) for window in found)
            if progress:
                progress(piece.done)
    except InputError as error:
        log.error("%s; %spassed over", error, "the rest is " * played)
        if pass_over:
            pass_over(slot.path)


async def publish(config: Config, outcomes: Iterator[Outcome]) -> None:
    """Through a scratch store, so that the daemon's own is never touched."""
    sinks = list(configured_sinks(config, as_node=False))
    failure: Exception | None = None
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Store(Path(folder), durable=False)) as store,
    ):
        followers = [Follower(sink, store) for sink in sinks]

        def commit_next() -> bool:
            if outcome := next(outcomes, None):
                store.commit(outcome)
            return outcome is not None

        try:
            async with asyncio.TaskGroup() as tasks:
                for follower in followers:
                    tasks.create_task(follower.run())
                while await asyncio.to_thread(commit_next):
                    for follower in followers:
                        follower.notify()
                for follower in followers:
                    follower.finish()
        except* (InputError, OSError) as group:
            failure = group.exceptions[0]
    # Outside the group, the command can put it in words.
    if failure:
        raise failure
    if failed := [
        f"{f.sink.name} at {f.sink.address}: {f.problem}" for f in followers if f.problem
    ]:
        raise SinkError("not everything was published. " + "; ".join(failed))
