"""Prediction by analogy with earlier strides, after Duan et al. (2017)."""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from pydantic import Field

from exobench.predictors.history import History
from exobench.predictors.neighbours import nearest, search
from exobench.predictors.stepwise import Steps, Stepwise, Track
from exobench.signals import Vector

_GOOD_MATCH, _NO_MATCH = 0.5, 1.0
"""Mismatches, in standard deviations of the history, between which the forecast fades to hold."""


class Takens(Stepwise):
    """What followed the most similar moments of the last few strides (Duan 2017).

    Its spread is the disagreement among those moments, and is not calibrated. It fails on motion
    that is not in its history: the first stride, a stop, a stumble.
    """

    class Settings(Stepwise.Settings):
        embedding: int = Field(20, ge=1, le=1000)
        """Samples in the window that is compared (p)."""
        history: int = Field(360, ge=1, le=100_000)
        """Past windows that are searched (l), one a sample; they should span several strides."""
        neighbours: int = Field(5, ge=1, le=1000)
        """Similar moments that are averaged (M)."""

    has_spread = True

    def _track(self) -> Track:
        return _Analogy(self.settings, self.setup.sample_period)


class _Analogy(History):
    """One joint's history, continued by the weighted futures of its nearest neighbours."""

    def __init__(self, settings: Any, period: float) -> None:
        super().__init__(settings.history + settings.embedding, period)
        self._settings = settings

    def plan(self, end: float) -> None:
        self._matches = _match(*self.resample(end), self._settings.embedding)

    def ahead(self, steps: Steps) -> Vector:
        return _continue(*self._matches, steps, self._settings.neighbours)


@njit(cache=True)
def _match(
    values: Vector, outage: NDArray[np.bool_], embedding: int
) -> tuple[Vector, float, Vector, Steps]:
    distances, observed = search(values, outage, embedding)
    return values, max(float(values.std()), 1e-9), distances, observed


@njit(cache=True)
def _continue(
    values: Vector, scale: float, distances: Vector, observed: Steps, steps: Steps, count: int
) -> Vector:
    """Angle and spread by step, from inverse-distance weights (Duan et al. 2017, eq. 3 to 5)."""
    held = values[-1]
    result = np.empty((2, len(steps)))
    ends, reach = np.empty(0, np.int64), 0
    for column, step in enumerate(steps):
        # Steps ascend, so the same neighbours serve until one runs out of observed future.
        if column == 0 or step > reach:
            ends, reach = nearest(distances, observed, step, count), len(values)
            for end in ends:
                reach = min(reach, observed[end])
        total = move = square = 0.0
        for end in ends:
            weight, future = 1 / distances[end], values[max(end + step, 0)] - held
            total += weight
            move += weight * future
            square += weight * future**2
        trust = spread = 0.0
        if total:
            move /= total
            spread = math.sqrt(max(square / total - move**2, 0.0))
            mismatch = len(ends) / total / scale
            trust = min(max((_NO_MATCH - mismatch) / (_NO_MATCH - _GOOD_MATCH), 0.0), 1.0)
        result[0, column] = held + trust * move
        result[1, column] = trust * spread + (1 - trust) * scale
    return result
