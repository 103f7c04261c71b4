"""Files that grow. A folder source gives only what was added, but after a restart it gives all.

So each machine remembers how many samples it took from the latest files, and their checksum.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigwatch.drivers.files.folder import FileBlock
from rigwatch.dsp.arrays import Float32
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState

# A recorder has few files open at once, and the state is written with every window.
_REMEMBERED = 20
# Enough of a recording's start to tell it from the next one of that name.
_HEAD_SAMPLES = 64


@dataclass(frozen=True, slots=True)
class Progress:
    """So many `samples` into the unbroken recording that `key` names."""

    key: str
    samples: int = 0
    checksum: int = 0

    def after(self, samples: Float32) -> "Progress":
        """A sum, so that it comes out the same however the samples were cut up."""
        added = int(samples.astype(np.float32, copy=False).view(np.uint32).sum(dtype=np.uint64))
        return Progress(self.key, self.samples + samples.shape[1], (self.checksum + added) % 2**48)

    def noted_in(self, state: MachineState) -> MachineState:
        others = [(key, taken) for key, taken in state.taken.items() if key != self.key]
        latest = [*others, (self.key, (self.samples, self.checksum))][-_REMEMBERED:]
        return replace(state, taken=dict(latest))


@dataclass(frozen=True, slots=True)
class Stretch:
    """A block, and where it starts. The source knows nothing of the past of an `unfamiliar` one."""

    block: FileBlock
    start: Progress
    unfamiliar: bool = False

    def untaken(self, state: MachineState) -> "Stretch | None":
        """What this machine has not had yet."""
        if not self.unfamiliar or self.start.key not in state.taken:
            return self
        block, taken = self.block, Progress(self.start.key, *state.taken[self.start.key])
        count = taken.samples - self.start.samples
        if count > block.samples.shape[1] and block.continues:
            # A long file's checksum is known only some pieces on. Until then its head must do.
            return None
        if count <= 0 or self.start.after(block.samples[:, :count]) != taken:
            return self
        rest = block.samples[:, count:]
        start_s = block.start_s + count / block.rate_hz
        return Stretch(replace(block, start_s=start_s, samples=rest), taken) if rest.size else None

    def progress(self, windows: Sequence[Window]) -> Iterator[Progress]:
        """After each of the windows that it was cut into."""
        block, progress, done = self.block, self.start, 0
        starts = [round((window.start_s - block.start_s) * block.rate_hz) for window in windows]
        for end in (*starts[1:], block.samples.shape[1]):
            progress, done = progress.after(block.samples[:, done:end]), end
            yield progress


class Growth:
    """One run of a folder source."""

    def __init__(self) -> None:
        self._ends: dict[str | None, tuple[float, Progress, bool]] = {}

    def place(self, block: FileBlock) -> Stretch:
        end_s, before, unfamiliar = self._ends.pop(block.file, (0.0, None, False))
        if before and (block.follows or abs(block.start_s - end_s) < 0.5 / block.rate_hz):
            stretch = Stretch(block, before, unfamiliar)
        else:
            head = zlib.crc32(block.samples[:, :_HEAD_SAMPLES].tobytes())
            start = Progress(f"{block.file}:{head:08x}")
            stretch = Stretch(block, start, unfamiliar=before is None or before.key != start.key)
        end_s = block.start_s + block.samples.shape[1] / block.rate_hz
        self._ends[block.file] = (end_s, stretch.start.after(block.samples), stretch.unfamiliar)
        if len(self._ends) > _REMEMBERED:
            del self._ends[next(iter(self._ends))]
        return stretch
