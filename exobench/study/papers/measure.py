"""One predictor on one series, scored as the papers score it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from exobench.scenarios.schema import CATALOGUES
from exobench.signals import Vector
from exobench.sim.links.settings import LinkSettings
from exobench.study.scoring import scores
from exobench.study.scoring.forecasting import forecast_series
from exobench.study.series import Series

PERIOD_S = 0.02
SETTLE_S = 10.0
SHORTEST_S = 12.0
_SAME_RAD = 1e-9
UNSMOOTHED = {"smooth": False}
"""The papers do not smooth their forecasts, and smoothing would hide differences in SF."""


class PaperScores(NamedTuple):
    """The scores that the papers report.

    Each has a value for each horizon, or for each setting of a study.
    """

    rmse_deg: Vector
    pr: Vector
    sf: Vector

    @classmethod
    def joined(cls, parts: Iterable["PaperScores"]) -> "PaperScores":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, index: int) -> "PaperScores":
        return PaperScores(*(values[[index]] for values in self))

    @property
    def first(self) -> list[float]:
        return [float(values[0]) for values in self]


@dataclass(frozen=True)
class Measured:
    """Forecasts aligned with the truth, as (horizons, samples, joints)."""

    series: Series
    horizons_s: Sequence[float]
    forecast: Vector
    truth: Vector
    update_ms: float
    held: Vector
    """The newest angles that had arrived, as (samples, joints)."""

    def scored(
        self, joint: int = 0, after_s: float = SETTLE_S, irregular: bool = False
    ) -> PaperScores:
        """Of forecasts made from `after_s` on; with `irregular`, only those for such a segment."""
        series = self.series
        figures = np.full((3, len(self.horizons_s)), np.nan)
        for index, horizon in enumerate(self.horizons_s):
            rows = series.elapsed >= after_s
            if irregular:
                target = series.times + horizon
                spans = [(each.start, each.stop) for each in series.segments if each.irregular]
                rows &= np.any([(start <= target) & (target < stop) for start, stop in spans], 0)
            forecast = self.forecast[index, :, joint]
            truth = self.truth[index, :, joint]
            figures[:, index] = (
                np.degrees(scores.rmse(forecast[rows], truth[rows])),
                scores.pr(forecast[rows], truth[rows]),
                scores.sf(forecast, truth, series.rate_hz, rows),
            )
        return PaperScores(*figures)

    def dead_time_s(self) -> float:
        """Seconds until the first joint's forecast is first more than its newest angle, held."""
        forecast = self.forecast[-1, :, 0]
        own = np.abs(forecast - self.held[:, 0]) > _SAME_RAD
        return scores.dead_time(self.series.times, np.where(own, forecast, np.nan))

    def misses_deg(self) -> tuple[Vector, Vector]:
        """Scored times, and the errors then of the first joint at the first horizon."""
        elapsed = self.series.elapsed
        truth = self.truth[0, :, 0]
        rows = (elapsed >= SETTLE_S) & ~np.isnan(truth)
        return elapsed[rows], np.degrees(self.forecast[0, :, 0] - truth)[rows]


def measure(
    name: str,
    settings: Mapping[str, Any],
    series: Series,
    steps: Sequence[int],
    link: LinkSettings | None = None,
) -> Measured:
    """Forecast each number of `steps` ahead, without smoothing."""
    if UNSMOOTHED.keys() <= CATALOGUES["predictor"].find(name).Settings.model_fields.keys():
        settings = {**UNSMOOTHED, **settings}
    horizons = [step * PERIOD_S for step in steps]
    made = forecast_series(name, settings, series, horizons, link)
    truth = np.array([series.ahead(horizon) for horizon in horizons])
    update_ms = 1000 * float(np.median(made.update_s))
    return Measured(series, horizons, made.angle, truth, update_ms, made.held)
