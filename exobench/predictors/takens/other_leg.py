"""The same joint of the other leg, as a library of similar motion (Duan et al. 2017, 3.2)."""

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.signals import Vector

_SEAM = 20
"""Samples between the two legs: the smoothing reads a little way into a neighbour's past."""


def opposite(joint: str) -> str:
    """The name of the joint on the other side."""
    return joint[:-1] + ("l" if joint.endswith("r") else "r")


@njit(cache=True)
def unite(
    values: Vector,
    outage: NDArray[np.bool_],
    other: Vector,
    other_outage: NDArray[np.bool_],
    keep: int,
) -> tuple[Vector, NDArray[np.bool_]]:
    """One history to search: the other leg's, an outage, then the last `keep` of this joint's.

    The other leg is shifted to this joint's level, since the two sensors' zeros differ.
    """
    first = max(len(values) - keep, 0)
    start = len(other) + _SEAM
    united = np.empty(start + len(values) - first)
    gaps = np.ones(len(united), np.bool_)
    shift = _level(values) - _level(other)
    for index in range(len(other)):
        united[index] = other[index] + shift
        gaps[index] = other_outage[index]
    for index in range(len(other), start):
        united[index] = values[first]
    # Indices that start at zero let the copy be vectorised.
    tail = united[start:]
    tail_gaps = gaps[start:]
    values = values[first:]
    outage = outage[first:]
    for index in range(len(values)):
        tail[index] = values[index]
        tail_gaps[index] = outage[index]
    return united, gaps


@njit(cache=True, fastmath=True)
def _level(values: Vector) -> float:
    """A mean that tapers towards both ends, so that a broken stride hardly moves it."""
    total = weights = 0.0
    for index in range(len(values)):
        weight = ((index + 1.0) * (len(values) - index)) ** 2
        total += weight * values[index]
        weights += weight
    return total / weights
