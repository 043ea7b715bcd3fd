"""Each cell's runs summed up, with confidence intervals, and the cells put in order."""

import math
import shlex
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Any

from exobench.stress.outcome import Outcome
from exobench.stress.store import Store
from exobench.stress.sweep.grid import Cell, Grid

_HEADLINE = "strap_rms_nm"
_TAIL = 0.025


@dataclass(frozen=True, slots=True)
class Estimate:
    """A value with its two-sided 95 % confidence interval, which one run's mean does not have."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True, slots=True)
class CellSummary:
    """One cell over all seeds."""

    cell: str
    values: dict[str, Any]
    verdicts: dict[str, int]
    pass_rate: Estimate
    """A run that diverged, crashed or hung has not passed."""
    strap_rms_nm: Estimate | None
    """The mean over seeds, at each run's worst joint. None unless every run was measured."""
    strap_rms_above_best_nm: Estimate | None
    """The mean difference from the first cell of the ranking, seed by seed."""
    reason: str
    """Why the worst run failed, if it did."""
    warnings: str
    """Those of the first run that has any."""
    command: str
    """Runs the worst run again, alone and with full logs."""


def rank(store: Store, grid: Grid) -> tuple[CellSummary, ...]:
    """Best first: most passes, fewest runs unmeasured, fewest with safety events, least torque."""
    ordered = sorted(grid, key=lambda cell: _standing(store.outcomes(cell)))
    best = measurements(store.outcomes(ordered[0]), _HEADLINE)
    first, *others = (_summary(store, cell, best) for cell in ordered)
    return replace(first, strap_rms_above_best_nm=None), *others


def measurements(outcomes: Mapping[int, Outcome], metric: str) -> list[float] | None:
    """A metric for every seed, or None: a mean over the survivors would flatter the cell."""
    values = [outcome.metrics.get(metric) for outcome in outcomes.values()]
    return None if None in values else [value for value in values if value is not None]


def _standing(outcomes: Mapping[int, Outcome]) -> tuple[int, int, int, float]:
    """A leg that the supervisor has switched off may strain the straps less than a driven one."""
    torques = measurements(outcomes, _HEADLINE)
    return (
        sum(not outcome.passed for outcome in outcomes.values()),
        sum(outcome.metrics.get(_HEADLINE) is None for outcome in outcomes.values()),
        sum(bool(outcome.metrics.get("safety_events")) for outcome in outcomes.values()),
        fmean(torques) if torques else math.inf,
    )


def _summary(store: Store, cell: Cell, best: Sequence[float] | None) -> CellSummary:
    outcomes = store.outcomes(cell)
    torques = measurements(outcomes, _HEADLINE)
    excess = [a - b for a, b in zip(torques, best, strict=True)] if torques and best else None
    worst = max(outcomes, key=lambda seed: _standing({seed: outcomes[seed]}))
    file = store.scenario_file(cell).resolve()
    return CellSummary(
        cell=cell.name,
        values=cell.values,
        verdicts=dict(Counter(outcome.verdict for outcome in outcomes.values())),
        pass_rate=_proportion(sum(outcome.passed for outcome in outcomes.values()), len(outcomes)),
        strap_rms_nm=_mean(torques, floor=0.0) if torques else None,
        strap_rms_above_best_nm=_mean(excess) if excess else None,
        reason=outcomes[worst].reason,
        warnings=next((outcome.warnings for outcome in outcomes.values() if outcome.warnings), ""),
        command=shlex.join(["exobench", "run", str(file), "--set", f"seed={worst}"]),
    )


def _mean(values: Sequence[float], floor: float = -math.inf) -> Estimate:
    """With Student's t interval."""
    from scipy.special import stdtrit

    mean, count = fmean(values), len(values)
    if count < 2:
        return Estimate(mean, None, None)
    half = float(stdtrit(count - 1, 1 - _TAIL)) * stdev(values) / math.sqrt(count)
    return Estimate(mean, max(mean - half, floor), mean + half)


def _proportion(passes: int, runs: int) -> Estimate:
    """With the exact (Clopper-Pearson) interval."""
    from scipy.special import betaincinv

    fails = runs - passes
    low = float(betaincinv(passes, fails + 1, _TAIL)) if passes else 0.0
    high = float(betaincinv(passes + 1, fails, 1 - _TAIL)) if fails else 1.0
    return Estimate(passes / runs, low, high)
