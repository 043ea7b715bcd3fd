"""Prediction by analogy with earlier strides, after Duan et al. (2017)."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from exobench.errors import InputError
from exobench.predictors.history import History
from exobench.predictors.neighbours import Neighbours, nearest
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
        history: int = Field(360, ge=2, le=100_000)
        """Samples that are searched (l); it should span several strides."""
        neighbours: int = Field(5, ge=1, le=1000)
        """Similar moments that are averaged (M)."""
        future_ms: float = Field(400.0, gt=0, le=2000)
        """A moment counts only if this much of what followed it has been observed."""

        @model_validator(mode="after")
        def _history_holds_a_window(self) -> Self:
            if self.history <= self.embedding:
                raise ValueError("history must be longer than embedding")
            return self

    has_spread = True

    def _track(self) -> Track:
        return _Analogy(self.settings, self.setup.sample_period)


class _Analogy(History):
    """One joint's history, continued by the weighted futures of its nearest neighbours."""

    def __init__(self, settings: Any, period: float) -> None:
        super().__init__(settings.history, period)
        self._settings = settings
        self._future = max(1, round(settings.future_ms / 1000 / period))
        if settings.history < (needed := settings.embedding + self._future):
            raise InputError(
                f"predictor.history is {settings.history} samples, but embedding and future_ms"
                f" need at least {needed} at {1 / period:g} Hz."
            )
        self._neighbours: Neighbours | None = None

    def plan(self, end: float) -> None:
        series, outage = self.resample(end)
        self._series, self._present, self._held = series, len(series) - 1, float(series[-1])
        centred = series - series.sum() / len(series)
        self._scale = math.sqrt(centred.dot(centred) / len(series))
        self._neighbours = nearest(
            series, outage, self._settings.embedding, self._future, self._settings.neighbours
        )

    def ahead(self, steps: Steps) -> tuple[Vector, Vector | float]:
        if self._neighbours is None:
            return np.full(len(steps), self._held), self._scale
        ends, weights, mismatch = self._neighbours
        while len(self._series) - self._present + self._future <= steps[-1]:
            self._extend(ends, weights)
        futures = self._series.take(ends[:, None] + steps, mode="clip")
        angle = weights.dot(futures)
        futures -= angle
        spread = np.sqrt(weights.dot(futures * futures))
        if mismatch <= _GOOD_MATCH * self._scale:
            return angle, spread
        ratio = mismatch / self._scale if self._scale else math.inf
        trust = max(0.0, (_NO_MATCH - ratio) / (_NO_MATCH - _GOOD_MATCH))
        return trust * angle + (1 - trust) * self._held, trust * spread + (1 - trust) * self._scale

    def _extend(self, ends: Steps, weights: Vector) -> None:
        """Append the forecast to the history, for neighbours whose future runs past the present."""
        steps = np.arange(self._future) + (len(self._series) - self._present)
        self._series = np.append(self._series, weights.dot(self._series[ends[:, None] + steps]))
