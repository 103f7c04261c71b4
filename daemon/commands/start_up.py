"""What keeps a short command from being mostly Python's own housekeeping."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Around a command's imports, which make many objects and no garbage.

    Left to itself the collector would walk them again and again, and once more on the way out.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
