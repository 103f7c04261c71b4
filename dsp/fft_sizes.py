"""The lengths and batches in which an FFT is quickest.

A window's FFTs are numpy's, since importing SciPy's takes longer than analysing a recording. They
work in float32 only if they scale their result: use `norm="forward"` one way, and none back.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

# An FFT takes this many rows of float32 at once, in little more time than one takes alone.
_LANES = 4
# numpy plans anew in each call, so a batch is as large as the CPU's cache allows, in each lane.
_LANE_BYTES = 420_000
# No array is longer.
_LONGEST = 1 << 40
_FAST_LENGTHS: list[int] = sorted(
    odd << twos
    for odd in (3**threes * 5**fives for threes in range(26) for fives in range(18))
    for twos in range((_LONGEST // odd).bit_length())
)


def fast_length_from(length: int) -> int:
    """The least that is as long, and has no prime factor above 5."""
    return _FAST_LENGTHS[bisect_left(_FAST_LENGTHS, length)]


def fast_length_within(length: int) -> int:
    """The greatest that is no longer, and has no prime factor above 5."""
    return _FAST_LENGTHS[bisect_right(_FAST_LENGTHS, length) - 1] if length else 0


def fft_batches(rows: int, row_bytes: int) -> Iterator[tuple[slice, int]]:
    """The rows for each call of an FFT, and how many to pad them to so that it is quickest."""
    groups = max(_LANE_BYTES // row_bytes, 1)
    for start in range(0, rows, groups * _LANES):
        count = min(groups * _LANES, rows - start)
        yield slice(start, start + count), quickest_rows(count)


def quickest_rows(rows: int) -> int:
    """With the rows of zeros that make an FFT quicker."""
    return rows + (-rows % _LANES if rows > 1 else 0)
