"""Scoring many settings of a predictor on one stretch of a recording."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.signals import Vector
from exobench.study.scoring import scores
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import Series
from exobench.study.tune.result import FITNESS

PredictorTable = Mapping[str, Any]
"""A predictor's settings."""


@dataclass(frozen=True)
class Stretch:
    """The forecasts made from sample `first` on, for times within `series`."""

    series: Series
    first: int
    horizon: float

    @cached_property
    def truth(self) -> dict[str, Vector]:
        angles = self.series.ahead(self.horizon)[self.first :]
        return dict(zip(self.series.joints, angles.T.copy(), strict=True))

    def forecasts(self, predictor: str, settings: PredictorTable) -> dict[str, Vector]:
        """From the predictor itself, run sample by sample; they include those before `first`."""
        angle = forecast_series(predictor, settings, self.series, [self.horizon]).angle
        return dict(zip(self.series.joints, angle[0].T, strict=True))

    def figure(self, name: str, joint: str, forecast: Vector) -> float | None:
        """`rmse_deg` or `fitness`. None if a forecast is missing: silence must not score well."""
        truth = self.truth[joint]
        forecast = forecast[: len(truth)]
        known = np.isfinite(truth)
        if not (known.any() and np.isfinite(forecast[known]).all()):
            return None
        if name == FITNESS:
            smooth_factor = scores.sf(forecast, truth, self.series.rate_hz)
            value = scores.fitness(scores.pr(forecast, truth), smooth_factor)
        else:
            value = math.degrees(scores.rmse(forecast, truth))
        return float(value) if math.isfinite(value) else None

    def cost(self, objective: str, joint: str, forecast: Vector) -> float:
        value = self.figure(objective, joint, forecast)
        return math.inf if value is None else -value if objective == FITNESS else value


def run_each(
    stretch: Stretch,
    objective: str,
    predictor: str,
    tables: Sequence[PredictorTable],
    pool: Executor | None,
) -> list[dict[str, float] | str]:
    """For each table the cost by joint, or why the predictor failed."""
    run = partial(_run, stretch, objective, predictor)
    return list(pool.map(run, tables) if pool else map(run, tables))


def _run(
    stretch: Stretch, objective: str, predictor: str, table: PredictorTable
) -> dict[str, float] | str:
    try:
        forecasts = stretch.forecasts(predictor, table)
    except InputError as error:
        return str(error)
    return {j: stretch.cost(objective, j, row[stretch.first :]) for j, row in forecasts.items()}


def run_takens(
    stretch: Stretch,
    objective: str,
    smoothing: float | None,
    candidates: Mapping[str, Sequence[tuple[int, int, int]]],
    pool: Executor,
) -> dict[str, list[float]]:
    """The costs of each joint's (embedding, neighbours, history), by the batch path."""
    from exobench.study.tune.takens_batch import TakensBatch

    series = stretch.series
    batch = TakensBatch(1 / series.rate_hz, stretch.horizon, smoothing, stretch.first)
    groups: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)
    for joint, triples in candidates.items():
        for embedding, neighbours, history in triples:
            groups[joint, embedding].append((neighbours, history))

    def run(group: tuple[str, int]) -> dict[tuple[Any, ...], float]:
        joint, embedding = group
        rows = batch.forecasts(series.values[joint], embedding, groups[group])
        return {
            (*group, *size): stretch.cost(objective, joint, row)
            for size, row in zip(groups[group], rows, strict=True)
        }

    costs = {key: cost for found in pool.map(run, groups) for key, cost in found.items()}
    return {joint: [costs[joint, *t] for t in triples] for joint, triples in candidates.items()}
