"""Every score of one predictor, at one horizon, over one part of a series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from exobench.errors import InputError
from exobench.signals import Vector
from exobench.study.scoring import scores
from exobench.study.scoring.forecasting import Forecasts
from exobench.study.series import Series

NamedScores = dict[str, float | None]
"""Scores by name. None is undefined."""
LABELS = {
    "rmse_deg": "RMSE (°)",
    "pr_percent": "PR (%)",
    "sf": "SF",
    "opi": "OPI",
    "cc": "CC",
    "fit": "FIT",
    "coverage_percent": "In 95 % band (%)",
    "missing_percent": "No forecast (%)",
}
TIMING_LABELS = {
    "dead_time_s": "Dead time (s)",
    "warm_up_s": "Warm-up (s)",
    "update_ms": "Update, median (ms)",
    "update_p99_ms": "Update, 99 % (ms)",
}
_SAME_RAD = 1e-4


@dataclass(frozen=True)
class Scorecard:
    """The scores of one predictor, at one horizon, over one part of a series."""

    predictor: str
    horizon_ms: float
    part: str
    """`whole`, or `irregular`. Both leave out the settling time."""
    samples: int
    mean: NamedScores
    """Over the joints."""
    joints: dict[str, NamedScores]


def scorecards(
    name: str, series: Series, forecasts: Forecasts, horizons_ms: Sequence[float], settle_s: float
) -> Iterator[Scorecard]:
    """A scorecard for each horizon and part of the series.

    Forecasts made after settling are scored. They are irregular if their target time is.
    """
    # Before the first packet arrives there is nothing to ask of any predictor.
    settled = (series.elapsed >= settle_s) & ~np.isnan(forecasts.held).any(axis=1)
    for horizon_ms, angle, spread in zip(
        horizons_ms, forecasts.angle, forecasts.spread, strict=True
    ):
        truth = series.ahead(horizon_ms / 1000)
        whole = settled & ~np.isnan(truth).all(axis=1)
        if whole.sum() < 2:
            raise InputError(
                f"{series.name} lasts {series.elapsed[-1]:g} s. With {settle_s:g} s of settling"
                f" and a horizon of {horizon_ms:g} ms, nothing is left to score."
            )
        targets = series.times + horizon_ms / 1000 + 1e-6
        odd = np.zeros_like(whole)
        for segment in series.segments:
            odd |= segment.irregular & (segment.start <= targets) & (targets < segment.stop)
        for part, rows in (("whole", whole), ("irregular", whole & odd)):
            if rows.any():
                columns = _measure(angle, spread, forecasts.held, truth, rows, series.rate_hz)
                yield Scorecard(
                    name,
                    horizon_ms,
                    part,
                    int(rows.sum()),
                    {key: _figure(column.mean()) for key, column in columns.items()},
                    {
                        joint: {key: _figure(column[index]) for key, column in columns.items()}
                        for index, joint in enumerate(series.joints)
                    },
                )


def ranked(cards: Sequence[Scorecard]) -> list[Scorecard]:
    """The cards of one series with OPI, which ranks each among its rivals. The oracle is none."""
    result = []
    for card in cards:
        rivals = [
            other
            for other in cards
            if (other.horizon_ms, other.part) == (card.horizon_ms, card.part)
            and other.predictor != "oracle"
        ]
        if len(rivals) > 1 and card in rivals:
            prs, sfs = (
                np.array([[each[key] for each in rival.joints.values()] for rival in rivals], float)
                for key in ("pr_percent", "sf")
            )
            own = scores.opi(prs, sfs)[rivals.index(card)]
            joints = {
                joint: figures | {"opi": _figure(value)}
                for (joint, figures), value in zip(card.joints.items(), own, strict=True)
            }
            card = replace(card, mean=card.mean | {"opi": _figure(own.mean())}, joints=joints)
        result.append(card)
    return result


def timing(series: Series, forecasts: Forecasts, settle_s: float) -> NamedScores:
    """A predictor's dead time, warm-up and time for an update.

    Warm-up lasts until a forecast first differs from the newest sample.
    """
    angle = forecasts.angle[-1]
    moved = (np.abs(angle - forecasts.held) > _SAME_RAD).any(axis=1)
    updates = 1000 * forecasts.update_s[series.elapsed >= settle_s]
    return {
        "dead_time_s": _figure(scores.dead_time(series.elapsed, angle)),
        "warm_up_s": _figure(scores.dead_time(series.elapsed, np.where(moved, 0, np.nan))),
        "update_ms": _figure(np.median(updates)),
        "update_p99_ms": _figure(np.percentile(updates, 99)),
    }


@np.errstate(over="ignore", invalid="ignore")
def _measure(
    angle: Vector, spread: Vector, held: Vector, truth: Vector, rows: np.ndarray, rate_hz: float
) -> dict[str, Vector]:
    missing = np.isnan(angle)
    # Silence must not pay: it costs the error of holding, or the predictor's own RMSE if worse.
    own = scores.rmse(angle[rows], np.where(missing, np.nan, truth)[rows])
    charged = truth + np.copysign(np.maximum(np.abs(held - truth), own), held - truth)
    filled = np.where(missing, charged, angle)
    pair = filled[rows], truth[rows]
    banded = ~np.isnan(spread).all(axis=0)
    inside = scores.coverage(angle[rows], truth[rows], spread[rows])
    return {
        "rmse_deg": np.degrees(scores.rmse(*pair)),
        "pr_percent": scores.pr(*pair),
        "sf": scores.sf(filled, truth, rate_hz, rows),
        "opi": np.full(len(own), np.nan),
        "cc": scores.cc(*pair),
        "fit": scores.fit(*pair),
        "coverage_percent": np.where(banded, inside, np.nan),
        "missing_percent": 100 * missing[rows].mean(axis=0),
    }


def _figure(value: float | np.floating) -> float | None:
    return float(value) if np.isfinite(value) else None
