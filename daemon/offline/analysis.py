"""One recording by itself, with no history."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING

from rigwatch.daemon.channels.feed import Feed, feeds_by_source
from rigwatch.daemon.channels.speed_range import changing, speeds_rpm, widest
from rigwatch.daemon.offline.digest import Digest
from rigwatch.daemon.offline.export import stated_options
from rigwatch.drivers.block import Block
from rigwatch.drivers.errors import InputError
from rigwatch.drivers.files.formats import pieces
from rigwatch.drivers.files.load import (
    FileOptions,
    load_pieces,
    longest_with_warnings,
    records_of,
    warn,
)
from rigwatch.drivers.files.pieces import Piece
from rigwatch.models.machine.description import Machine
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState, Outcome
from rigwatch.models.monitor.step import step
from rigwatch.models.report.columns import ColumnUse

if TYPE_CHECKING:
    from rigwatch.daemon.config.root import Config

# A report repeats the readers' warnings, and so these too.
log = logging.getLogger("rigwatch.drivers.files")

# Of the window that the machine needs.
_SCRAP = 0.5

# Is shown each window, with what was made of it.
Witness = Callable[[Machine, Window, Outcome], None]
# Is shown every window, where of a long file a witness sees only the most telling one.
Glimpse = Callable[[Machine, Window], None]
# Is told the share of a long file that is done.
Progress = Callable[[float], None]
_Results = Iterator[tuple[Feed, Window, Outcome]]


def analyze_file(
    path: Path,
    options: FileOptions,
    feeds: Sequence[Feed],
    see: Witness | None = None,
    progress: Progress | None = None,
    glimpse: Glimpse | None = None,
) -> Iterator[Outcome]:
    """An outcome for each machine and record. A record of one piece is one window."""
    try:
        with closing(load_pieces(path, stated_options(path, options))) as found:
            for first in found:
                for block, results in _records(first, found, feeds, progress, glimpse):
                    for feed, window, outcome in results:
                        outcome = with_columns(outcome, feed.columns(block))
                        if see:
                            see(feed.machine, window, outcome)
                        yield outcome
    except MemoryError:
        raise InputError(f"{path}: memory is too short to analyse it") from None


def with_columns(outcome: Outcome, columns: tuple[ColumnUse, ...]) -> Outcome:
    return replace(outcome, report=replace(outcome.report, columns=columns))


def _records(
    first: Piece,
    later: Iterator[Piece],
    feeds: Sequence[Feed],
    progress: Progress | None,
    glimpse: Glimpse | None,
) -> Iterator[tuple[Block, _Results]]:
    """Those that begin in the `first` piece, each with a block that shows its columns."""
    if not first.closes:
        yield first.longest, _in_windows(_to_its_close(first, later), feeds, progress, glimpse)
        return
    for block in map(longest_with_warnings, records_of(first)):
        yield block, _whole(block, feeds, glimpse)


def _to_its_close(first: Piece, later: Iterator[Piece]) -> Iterator[Piece]:
    for piece in chain([first], later):
        yield piece
        if piece.closes:
            return


def _whole(block: Block, feeds: Sequence[Feed], glimpse: Glimpse | None) -> _Results:
    for feed in feeds:
        window = feed.whole(block)
        if glimpse:
            glimpse(feed.machine, window)
        yield feed, window, _with_range(analyze_window(feed.machine, window), speeds_rpm(window))


def _with_range(outcome: Outcome, range_rpm: tuple[float, float] | None) -> Outcome:
    if range_rpm is None or not changing(range_rpm):
        return outcome
    ends_rpm = float(round(range_rpm[0])), float(round(range_rpm[1]))
    return replace(outcome, report=replace(outcome.report, speed_range_rpm=ends_rpm))


def _in_windows(
    found: Iterable[Piece],
    feeds: Sequence[Feed],
    progress: Progress | None,
    glimpse: Glimpse | None,
) -> _Results:
    """Scraps between gaps would give the highest levels by chance, so they count only alone."""
    digests: dict[tuple[Feed, bool], Digest] = {}
    ranges_rpm: dict[Feed, tuple[float, float] | None] = dict.fromkeys(feeds)
    for piece in found:
        warn(piece)
        for block, feed in product(piece.blocks, feeds):
            # The last window takes the remainder, and so may be twice as long.
            for window in feed.long_windows(block, pieces.PIECE_VALUES // 2):
                key = feed, window.duration_s >= _SCRAP * feed.window_s
                outcome = analyze_window(feed.machine, window)
                ranges_rpm[feed] = widest(ranges_rpm[feed], speeds_rpm(window))
                if glimpse:
                    glimpse(feed.machine, window)
                if key in digests:
                    digests[key].add(window, outcome)
                else:
                    digests[key] = Digest(window, outcome)
        if progress:
            progress(piece.done)
    for feed in feeds:
        scraps = digests.get((feed, False))
        digest = digests.get((feed, True)) or digests[feed, False]
        file, count = digest.window.file, digest.count
        if scraps and scraps is not digest:
            log.warning("%s: left out %d stretches too short to analyse", file, scraps.count)
        log.info("%s: analysed in %d windows; the levels are each sensor's highest", file, count)
        yield feed, digest.window, _with_range(digest.outcome(), ranges_rpm[feed])


def analyze_window(machine: Machine, window: Window) -> Outcome:
    """No second window will come to confirm an alarm."""
    return step(replace(machine, confirm_windows=1), MachineState(), window, alone=True)


def configured(config: "Config", path: Path, flags: FileOptions) -> tuple[FileOptions, list[Feed]]:
    """The options and machines of the source whose folder holds the file, or else of the first."""
    if not (feeds := feeds_by_source(config)):
        raise InputError("no machine in this config has a waveform. Leave out --config")

    def holds(name: str) -> bool:
        from rigwatch.drivers.files.folder import FolderSource

        source = config.source[name]
        return isinstance(source, FolderSource) and source.holds(path)

    name = max(feeds, key=holds)
    source = config.source[name]
    options = source if isinstance(source, FileOptions) else FileOptions()
    overrides = {key: getattr(flags, key) for key in flags.model_fields_set}
    return options.model_copy(update=overrides), feeds[name]
