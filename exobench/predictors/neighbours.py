"""The search of the Takens family: when did this joint last move as it does now?"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.predictors.stepwise import Steps
from exobench.signals import Vector

_SMALLEST_DISTANCE = 1e-6
"""In radians. Exact matches thus share nearly all the weight, equally."""


class Neighbours(NamedTuple):
    """Past moments like the present one, chosen afresh for each step ahead."""

    ends: Steps
    """The index in the history of each moment's last sample."""
    weights: Vector
    """Inverse distances of shape (steps, moments). A row sums to 1, or to 0 if it has none."""
    mismatch: Vector
    """For each step, their weighted RMS difference from the present window. Huge if it has none."""


class Search:
    """Ranks past windows by Euclidean distance to the newest, after Duan et al. (2017), eq. 1 to 5.

    Samples of the newest window that lie in an outage are left out of the distance, and a quarter
    must remain. A past window that touches an outage does not count.
    """

    def __init__(self, values: Vector, outage: NDArray[np.bool_] | None, embedding: int) -> None:
        present = len(values) - 1
        self._ends = self._observed = np.empty(0, dtype=int)
        self._squares, self._size, self._unbroken = np.empty(0), embedding, outage is None
        if present < embedding:
            return
        # Centring keeps rounding in |a|² − 2 a·b + |b|² far below the smallest distance.
        centred = values - values[-1]
        query, library = centred[-embedding:], centred[:-1]
        known = np.ones(embedding)
        if outage is not None:
            known[outage[-embedding:]] = 0
            query, self._size = query * known, int(known.sum())
            if 4 * self._size < embedding:
                return
        squares = np.correlate(library * library, known) - np.correlate(library, query + query)
        starts = squares.argsort()
        self._ends = starts + (embedding - 1)
        self._squares = squares[starts] + query.dot(query)
        if outage is None:
            self._observed = present - self._ends
        else:
            breaks = np.append(np.flatnonzero(outage), present + 1)
            self._observed = breaks[breaks.searchsorted(starts)] - 1 - self._ends

    def nearest(self, steps: Steps, count: int) -> Neighbours:
        """For each step, the `count` nearest moments whose future was observed that far."""
        # Without an outage, only the k newest moments lack a k-step future.
        best = slice(count + max(steps[-1], 0) if self._unbroken else None)
        chosen = self._observed[best] >= np.maximum(steps, 1)[:, None]
        rank = chosen.cumsum(axis=1)
        chosen &= rank <= count
        weights = chosen * np.maximum(self._squares[best], _SMALLEST_DISTANCE**2) ** -0.5
        total = np.maximum(weights.sum(axis=1), 1e-12)
        weights /= total[:, None]
        found = np.maximum(chosen.sum(axis=1), 1)
        return Neighbours(self._ends[best], weights, found / (total * self._size**0.5))
