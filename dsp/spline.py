"""Smoothing by least-squares splines on even knots.

SciPy has these, but importing its interpolation takes longer than analysing a recording.
"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rigwatch.dsp.arrays import Float64

# By degree: the B-splines that overlap one piece, a column each, in rising powers of the place.
_BASES = {
    1: np.array([[1.0, 0.0], [-1.0, 1.0]]),
    2: np.array([[1.0, 1.0, 0.0], [-2.0, 2.0, 0.0], [1.0, -2.0, 1.0]]) / 2,
}


def smoothed(x: Float64, y: Float64, pieces: int, degree: Literal[1, 2], at: Float64) -> Float64:
    """`x` rises, with more than `degree` points in each piece. The end pieces go on beyond it."""
    basis, width = _BASES[degree], (x[-1] - x[0]) / pieces

    def locate(points: Float64) -> tuple[NDArray[np.intp], Float64]:
        place = (points - x[0]) / width
        piece = np.clip(place.astype(np.intp), 0, pieces - 1)
        return piece, place - piece

    piece, place = locate(x)
    weights = np.vander(place, degree + 1, increasing=True) @ basis
    band, sums = np.zeros((pieces + degree, degree + 1)), np.zeros(pieces + degree)
    for first in range(degree + 1):
        np.add.at(
            band[:, : degree + 1 - first], piece + first, weights[:, [first]] * weights[:, first:]
        )
        np.add.at(sums, piece + first, weights[:, first] * y)
    control = _solve_banded(band, sums)
    powers = basis @ np.array([control[first : first + pieces] for first in range(degree + 1)])
    piece, place = locate(at)
    values: Float64 = powers[-1][piece]
    for coefficients in powers[-2::-1]:
        values = values * place + coefficients[piece]
    return values


def _solve_banded(band: Float64, sums: Float64) -> Float64:
    """Gauss's elimination, in place. Each row is of a symmetric matrix, from its diagonal on."""
    count, width = band.shape
    for row in range(count):
        for below in range(1, min(width, count - row)):
            factor = band[row, below] / band[row, 0]
            band[row + below, : width - below] -= factor * band[row, below:]
            sums[row + below] -= factor * sums[row]
    for row in reversed(range(count)):
        later = sums[row + 1 : row + width]
        sums[row] = (sums[row] - band[row, 1 : 1 + later.size] @ later) / band[row, 0]
    return sums
