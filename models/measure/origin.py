"""One of several devices that watch a machine, each at times of its own."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a window that holds only some of its machine's sensors came from.

    `origins` and `bearings` name those of every sensor of the machine, in the config's order.
    """

    name: str
    origins: dict[str, str]
    bearings: dict[str, str | None]

    @property
    def others(self) -> list[str]:
        return [name for name in dict.fromkeys(self.origins.values()) if name != self.name]

    @property
    def bearings_elsewhere(self) -> frozenset[str]:
        """Those whose own sensors are all in other windows."""
        here = {self.bearings[name] for name, origin in self.origins.items() if origin == self.name}
        return frozenset(filter(None, set(self.bearings.values()) - here))
