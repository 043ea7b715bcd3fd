"""The search of the Takens family: when did this joint last move as it does now?"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.signals import Vector

_SMALLEST_DISTANCE = 1e-6
"""In radians. Exact matches thus share nearly all the weight, equally."""


class Neighbours(NamedTuple):
    """Past moments like the present one."""

    ends: NDArray[np.int_]
    """The index in the history of each one's last sample."""
    weights: Vector
    """Inverse distances that sum to 1."""
    mismatch: float
    """The weighted mean of their RMS differences from the present window, in radians."""


def nearest(
    values: Vector, outage: NDArray[np.bool_] | None, embedding: int, future: int, count: int
) -> Neighbours | None:
    """The `count` windows nearest to the newest one, after Duan et al. (2017), eq. 1 to 5.

    A window counts only if it and the `future` samples after it were observed. Samples of the
    newest window that lie in an outage are left out of the distance, and at least a quarter
    must remain. None if nothing can be compared.
    """
    if len(values) < embedding + future:
        return None
    # Centring keeps rounding in |a|² − 2 a·b + |b|² far below the smallest distance.
    centred = values - values[-1]
    query, library = centred[-embedding:], centred[:-future]
    known, size = np.ones(embedding), embedding
    if outage is not None:
        known[outage[-embedding:]] = 0
        query, size = query * known, np.count_nonzero(known)
    squares = np.correlate(library * library, known) - np.correlate(library, 2 * query)
    usable = len(squares)
    if outage is not None:
        broken = np.correlate(outage, np.ones(embedding + future)) > 0
        squares[broken] = np.inf
        usable -= np.count_nonzero(broken)
    if usable == 0 or 4 * size < embedding:
        return None
    count = min(count, usable)
    starts = squares.argpartition(count - 1)[:count]
    inverse = np.maximum(squares[starts] + query.dot(query), _SMALLEST_DISTANCE**2) ** -0.5
    total = sum(inverse.tolist())
    return Neighbours(starts + (embedding - 1), inverse / total, count / total / size**0.5)
