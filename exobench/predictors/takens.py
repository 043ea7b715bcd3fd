"""Prediction by analogy with earlier strides, after Duan et al. (2017)."""

import math
from typing import Any

import numpy as np
from pydantic import Field

from exobench.predictors.history import History
from exobench.predictors.neighbours import Search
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
        values, outage = self.resample(end)
        self._search = Search(values, outage, self._settings.embedding)
        self._held = float(values[-1])
        moves = self._moves = values - self._held
        variance = moves.dot(moves) / len(moves) - (moves.sum() / len(moves)) ** 2
        self._scale = math.sqrt(max(variance, 1e-18))

    def ahead(self, steps: Steps) -> tuple[Vector, Vector]:
        ends, weights, mismatch = self._search.nearest(steps, self._settings.neighbours)
        futures = self._moves.take(steps[:, None] + ends, mode="clip")
        move = np.vecdot(weights, futures)
        futures -= move[:, None]
        spread = np.sqrt(np.vecdot(weights, futures * futures))
        if mismatch[mismatch.argmax()] > _GOOD_MATCH * self._scale:
            trust = np.interp(mismatch / self._scale, (_GOOD_MATCH, _NO_MATCH), (1, 0))
            move, spread = trust * move, trust * spread + (1 - trust) * self._scale
        return self._held + move, spread
