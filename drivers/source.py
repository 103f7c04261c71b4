"""What a driver must provide."""

import json
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from rigwatch.drivers.block import Block
from rigwatch.drivers.settings import Positive, Settings


@dataclass(frozen=True, slots=True)
class Acquisition:
    """A driver's view of the daemon. `taken` says whether a file was finished earlier.

    `due_s` is how many more seconds of samples complete a window, where that is known.
    """

    stop: threading.Event = field(default_factory=threading.Event)
    taken: Callable[[str], bool] = lambda file: False
    due_s: Callable[[], float | None] = lambda: None


@dataclass(frozen=True, slots=True)
class Attached:
    """A device that was found, and the keys of a source's table that would select it."""

    description: str
    keys: dict[str, str | list[str]]

    def toml_lines(self) -> list[str]:
        # JSON's strings and lists are TOML's too.
        return [f"{k} = {json.dumps(value, ensure_ascii=False)}" for k, value in self.keys.items()]


class SourceTable(Settings):
    """Any `[source.NAME]` table."""

    kind: str
    silent_after_s: Positive | None = None
    # A live source cannot be made to wait, so an overloaded pipeline drops its windows.
    live: ClassVar[bool] = True

    @classmethod
    def attached(cls) -> list[Attached]:
        """The devices of this kind on this computer. Raises as `probe` does."""
        return []


class Source(SourceTable):
    """One that is asked for its blocks, and the driver that it configures."""

    @abstractmethod
    def probe(self) -> Block | None:
        """The rate and channels to come, if they can be told without waiting for samples.

        Raises InputError for wrong settings, and DeviceError for a device that may yet turn up.
        """

    @abstractmethod
    def blocks(self, acquisition: Acquisition) -> Iterator[Block]:
        """Runs in a thread of its own until `acquisition.stop` is set.

        Raises as `probe` does, having released the device, and is then called again.
        """
