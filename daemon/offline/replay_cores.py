"""A replay on several cores. Each window needs its machine's last state, so little can overlap."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path

from rigwatch.daemon.offline.analysis import Progress, Witness
from rigwatch.daemon.offline.cores import ahead, cores_for
from rigwatch.daemon.offline.replay import Entry, Player, read, windows
from rigwatch.daemon.offline.worker import Relay, workers
from rigwatch.drivers.errors import InputError
from rigwatch.models.monitor.state import Outcome

# Is called on each entry in turn.
Play = Callable[[Entry], Iterable[Outcome]]

# Even text is read faster than it is diagnosed, so more would only wait.
_MOST_READERS = 2


@contextmanager
def playing(
    entries: Sequence[Entry], passed_over: list[Path], see: Witness | None, progress: Progress
) -> Iterator[Play]:
    """As `replay`. Machines go side by side, and a lone machine's files are read ahead."""
    files = [entry.slot.path for entry in entries]
    machines = list(dict.fromkeys(feed.machine.name for each in entries for feed in each.feeds))
    cores = cores_for(files)
    if (count := min(cores, len(machines))) > 1:
        # Neighbours stay together, since a source is read by each worker that has a machine on it.
        owners = {name: place * count // len(machines) for place, name in enumerate(machines)}
        with _side_by_side(entries, owners, passed_over, see, progress) as play:
            yield play
        return
    player = Player(see)
    with ahead(read, entries, files, min(cores - 1, _MOST_READERS), Relay()) as pieces:
        yield lambda entry: player.play(entry, pieces(entry), passed_over.append, progress)


@contextmanager
def _side_by_side(
    entries: Sequence[Entry],
    owners: Mapping[str, int],
    passed_over: list[Path],
    see: Witness | None,
    progress: Progress,
) -> Iterator[Play]:
    """Each worker cuts all of a file's windows, and gives None for those of another's machine.

    So their results interleave as in one process. The first worker alone tells of the reading.
    """
    relay = Relay()
    player, pass_over, moved = (
        Player(see and relay(see)),
        relay(passed_over.append),
        relay(progress),
    )

    def readers(entry: Entry) -> list[int]:
        return sorted({owners[feed.machine.name] for feed in entry.feeds})

    def job(entry: Entry, number: int) -> Iterator[Outcome | None]:
        first = number == readers(entry)[0]
        logging.disable(logging.NOTSET if first else logging.CRITICAL)
        for cut in windows(entry, read(entry), *((pass_over, moved) if first else (None, None))):
            yield player.step(cut) if owners[cut.machine.name] == number else None

    def share(number: int) -> Iterator[Iterator[Outcome | None]]:
        return (job(entry, number) for entry in entries if number in readers(entry))

    with workers([share(number) for number in sorted(set(owners.values()))], relay) as started:

        def merged(entry: Entry) -> Iterator[Outcome]:
            file = entry.slot.path
            for offers in zip_longest(
                *(started[n].next_job(file) for n in readers(entry)), fillvalue=False
            ):
                outcomes = [offer for offer in offers if isinstance(offer, Outcome)]
                if len(outcomes) != 1 or False in offers:
                    raise InputError(f"{file}: it changed while it was played. Replay it again")
                yield outcomes[0]

        def alone(entry: Entry) -> Iterator[Outcome]:
            return player.play(entry, read(entry), pass_over, moved)

        yield merged if started else alone
