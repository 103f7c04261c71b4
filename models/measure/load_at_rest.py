"""Whether a machine's load tells that it runs, as a current does and a static force does not."""

from dataclasses import dataclass, replace

from rigwatch.models.measure.levels import STOPPED_SHARE, RunningLevel
from rigwatch.models.measure.values import of_whole_machine
from rigwatch.models.measure.window import Window


@dataclass(frozen=True, slots=True)
class LoadAtRest:
    """`share` of the usual load was on in the last window at rest.

    The load is `static` once it has stayed on until a standstill ended.
    """

    share: float | None = None
    static: bool = False

    def says_running(self, share: float | None) -> bool:
        """Whether a load that goes with every stop is on."""
        if self.static or self.share is None or share is None:
            return False
        return self.share < STOPPED_SHARE / 2 and share > STOPPED_SHARE

    def drives(self, window: Window, running: RunningLevel | None) -> bool:
        """Whether there is more load than at rest, as far as that is known."""
        share = load_share(window, running)
        return not self.static and (
            bool(window.duty_load) if share is None else share > STOPPED_SHARE / 2
        )

    def after_rest(self, share: float | None) -> "LoadAtRest":
        return self if share is None else replace(self, share=round(share, 2))

    def after_running(self) -> "LoadAtRest":
        return LoadAtRest(static=True) if (self.share or 0) > STOPPED_SHARE else self


def load_share(window: Window, running: RunningLevel | None) -> float | None:
    """Of the usual load. A bearing's load is a force, so only the whole machine's counts."""
    load = of_whole_machine(window.values, "load")
    if load is None or window.duty_load is None or not (running and running.usual_load):
        return None
    return abs(load / running.usual_load)
