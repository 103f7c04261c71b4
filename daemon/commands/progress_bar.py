"""A bar over several files, which also moves within a long one."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from rich.console import Console

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")


class ProgressBar:
    """On standard error, if that is a terminal. It makes way for whatever is printed."""

    def __init__(self, label: str) -> None:
        self._label, self._errors = label, Console(stderr=True)
        self._bar: Progress | None = None
        self._index = self._count = 0

    def over(self, files: Sequence[Item]) -> Iterator[Item]:
        self._count = len(files)
        try:
            for index, file in enumerate(files):
                self._index = index
                self.within(0.0)
                yield file
        finally:
            self.hide()

    def within(self, done: float) -> None:
        """`done` is the share of the present file. One short file needs no bar."""
        if not self._errors.is_terminal or (self._count == 1 and not done):
            return
        if self._bar is None:
            from rich.progress import Progress

            self._bar = Progress(console=self._errors, transient=True, redirect_stdout=False)
            self._bar.add_task(self._label, total=self._count)
        self._bar.update(self._bar.task_ids[0], completed=self._index + done)
        self._bar.start()

    def hide(self) -> None:
        """Until it moves again."""
        if self._bar and self._bar.live.is_started:
            self._bar.stop()
