"""The search of the Takens family: when did this joint last move as it does now?

Compiled, because as NumPy calls on such short arrays it took a third of a whole run.
"""

import math

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.predictors.stepwise import StepNumbers
from exobench.signals import Vector

SMALLEST_DISTANCE = 1e-6
"""In radians. Exact matches thus share nearly all the weight, equally."""


@njit(cache=True, error_model="numpy", fastmath={"contract", "arcp"})
def search(
    values: Vector, outage: NDArray[np.bool_], weights: Vector, manhattan: bool
) -> tuple[Vector, StepNumbers]:
    """Compare each past window with the newest, after Duan et al. (2017), eq. 1, 2 and 6.

    `weights` multiply the differences in a window, newest first. By the index of a window's last
    sample, it gives the weighted RMS or mean absolute difference (the Euclidean or Manhattan
    distance, scaled) and the number of steps of its future that were observed. Samples of the
    newest window that lie in an outage are left out of the distance, and a quarter of the weight
    must remain. A past window that touches an outage has no observed future.
    """
    present = len(values) - 1
    embedding = len(weights)
    distances = np.zeros(present)
    observed = np.zeros(present, np.int64)
    if present < embedding:
        return distances, observed
    totals = distances[embedding - 1 :]
    known = 0.0
    whole = 0.0
    for lag in range(embedding):
        weight = weights[lag] if manhattan else weights[lag] ** 2
        whole += weight
        if not outage[present - lag]:
            known += weight
            past = values[embedding - 1 - lag :]
            query = values[present - lag]
            # Loops without a branch inside are vectorised.
            if manhattan:
                for start in range(len(totals)):
                    totals[start] += weight * abs(past[start] - query)
            else:
                for start in range(len(totals)):
                    totals[start] += weight * (past[start] - query) ** 2
    if 4 * known < whole:
        return distances, observed
    stop = present + 1
    for start in range(present, -2, -1):
        if start < 0 or outage[start]:
            stretch = observed[start + embedding : max(stop - 1, 0)]
            for end in range(len(stretch)):
                stretch[end] = len(stretch) - end
            stop = start
    floor = SMALLEST_DISTANCE if manhattan else SMALLEST_DISTANCE**2
    for end in range(present):
        distances[end] = max(distances[end], floor) / known
    if not manhattan:
        for end in range(present):
            distances[end] = math.sqrt(distances[end])
    return distances, observed


def pearson(values: Vector, outage: NDArray[np.bool_], weights: Vector) -> Vector:
    """1 − r between each past window and the newest, indexed and weighted as in `search`.

    A flat window correlates with nothing.
    """
    embedding = len(weights)
    distances = np.ones(len(values) - 1)
    if len(values) <= embedding:
        return distances
    shares = weights[::-1] ** 2 * ~outage[-embedding:]
    shares /= shares.sum() or 1.0
    past = values[:-1] - values[-1]
    query = values[-embedding:] - shares @ values[-embedding:]
    variances = np.correlate(past**2, shares) - np.correlate(past, shares) ** 2
    floor = SMALLEST_DISTANCE**2
    norms = np.sqrt(np.maximum(variances, floor) * max(shares @ query**2, floor))
    distances[embedding - 1 :] -= np.correlate(past, shares * query) / norms
    return np.maximum(distances, floor)


@njit(cache=True)
def nearest(distances: Vector, observed: StepNumbers, step: int, count: int) -> StepNumbers:
    """The `count` nearest windows whose future was observed `step` ahead, or all there are."""
    best = np.empty(count, np.int64)
    found = 0
    worst = math.inf
    needed = max(step, 1)
    for end in range(len(distances)):
        if distances[end] < worst and observed[end] >= needed:
            found = min(found + 1, count)
            place = found - 1
            while place and distances[best[place - 1]] > distances[end]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = end
            if found == count:
                worst = distances[best[-1]]
    return best[:found]
