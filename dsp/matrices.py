"""Matrix products that stay in the calling thread."""

import numpy as np

from rigwatch.dsp.arrays import Float32

# OpenBLAS shares a larger product among its threads (SMP_THRESHOLD_MIN times
# GEMM_MULTITHREAD_THRESHOLD in its gemm.c). They then spin, idle, for longer than a window takes.
_MOST_MULTIPLICATIONS = 65_536 * 4


def product(left: Float32, right: Float32) -> Float32:
    """`left @ right`, taken a few of `right`'s columns at a time."""
    result = np.empty((len(left), right.shape[1]), np.float32)
    width = max(_MOST_MULTIPLICATIONS // max(left.size, 1), 1)
    for start in range(0, right.shape[1], width):
        np.matmul(left, right[:, start : start + width], out=result[:, start : start + width])
    return result
