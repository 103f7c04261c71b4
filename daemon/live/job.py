"""A window on its way through a lane, and what it leaves in the machine's state."""

import threading
import time
from dataclasses import dataclass, field, replace

from rigwatch.daemon.channels.setup import Setup
from rigwatch.daemon.live.growth import Progress
from rigwatch.daemon.store.rows import Bookmark
from rigwatch.drivers.files.folder import FUTURE_S
from rigwatch.models.measure.cadence import Cadence
from rigwatch.models.measure.window import Window
from rigwatch.models.monitor.state import MachineState


class Done(threading.Event):
    """Set once the lane has dealt with a window. `failure` says why it was not analysed."""

    failure: str | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """A window, with the setup that it was cut under: a reload may come while it waits.

    One that is `retried` has failed in an earlier run, so it is no sign of life from its source.
    """

    window: Window
    setup: Setup
    bookmark: Bookmark | None = None
    progress: Progress | None = None
    dated: bool = True
    input_name: str = ""
    done: Done | None = None
    retried: bool = False
    offered_at_s: float = field(default_factory=time.monotonic)

    def fail(self, why: str) -> None:
        if self.done:
            self.done.failure = why

    def following(self, state: MachineState) -> "Job":
        """One whose time is a guess starts no sooner than the last such window ended.

        After a restart, a folder knows nothing of the files that have been rewritten or removed.
        """
        window, until_s = self.window, state.undated_until_s
        if self.dated or until_s is None or until_s > time.time() + FUTURE_S:
            return self
        overlaps = until_s - window.start_s > 0.5 / window.rate_hz
        return replace(self, window=replace(window, start_s=until_s)) if overlaps else self

    def received(self) -> "Job":
        """The clock can bear out a date, or show it to be wrong. It says nothing of a guess."""
        return (
            replace(self, window=replace(self.window, received_s=time.time()))
            if self.dated
            else self
        )

    def noted_in(self, state: MachineState) -> MachineState:
        state = self.setup.noted_in(state)
        if self.progress:
            state = self.progress.noted_in(state)
        if self.bookmark and self.bookmark.finished and not self.retried:
            state = replace(state, cadences=self._cadences(state))
        if self.dated:
            return state
        return replace(state, undated_until_s=self.window.start_s + self.window.duration_s)

    def _cadences(self, state: MachineState) -> dict[str, Cadence]:
        names, times_s = (
            {each.name for each in self.setup.inputs},
            (time.time(), self.window.start_s),
        )
        kept = {name: each for name, each in state.cadences.items() if name in names}
        before = kept.get(self.input_name)
        return kept | {self.input_name: before.after(*times_s) if before else Cadence(*times_s)}
