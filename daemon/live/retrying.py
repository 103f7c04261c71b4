"""Trying a source again, ever less often while it keeps failing."""

import threading
import time
from collections.abc import Iterator

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 4.0


def attempts(stop: threading.Event) -> Iterator[None]:
    """Until `stop` is set, with a wait after each. An attempt that lasted is soon repeated."""
    retry_s = _FIRST_RETRY_S
    while not stop.is_set():
        began_s = time.monotonic()
        yield
        if time.monotonic() - began_s > 2 * _LONGEST_RETRY_S:
            retry_s = _FIRST_RETRY_S
        stop.wait(retry_s)
        retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
