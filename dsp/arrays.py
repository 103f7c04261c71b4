"""Array types. Where there are two axes, channels are rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Float32: TypeAlias = NDArray[np.float32]
Float64: TypeAlias = NDArray[np.float64]
Complex64: TypeAlias = NDArray[np.complex64]

STANDARD_GRAVITY_M_S2 = 9.80665
# A tone's RMS velocity is this times its peak acceleration, over its frequency.
MM_S_PER_G_HZ = 1e3 * STANDARD_GRAVITY_M_S2 / (2 * np.pi * 2**0.5)
# Below this, integration turns a sensor's drift into velocity.
LOWEST_INTEGRATED_HZ = 2.0


@contextmanager
def small_buffers() -> Iterator[None]:
    """numpy copies rows that are shorter than its buffers, which doubles the time of a plain sum.

    The size is this thread's own, and ends with the `errstate`.
    """
    with np.errstate():
        np.setbufsize(512)
        yield
