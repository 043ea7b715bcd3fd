"""The report.html of a fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exobench.analysis.page import write_page
from exobench.signals import Vector
from exobench.study.identify.result import Identification
from exobench.study.identify.validation import LogComparison

_SHOWN_S = 30.0
_POINT_S = 0.01


def write_report(result: Identification, comparisons: Sequence[LogComparison]) -> None:
    """It plots the start of each log that was not fitted, and of each that fits badly."""
    shown = [each for each in comparisons if each.score.role != "fitted" or each.complaint]
    shown = shown or list(comparisons)
    scores = [each.score for each in shown]
    write_page("identify.html", result.page, list(map(_curves, shown)), result=result, shown=scores)


def _curves(comparison: LogComparison) -> dict[str, Any]:
    trial = comparison.trial
    starts = comparison.paths.starts
    steps = comparison.paths.paths.shape[1] - 1
    every = max(round(_POINT_S / trial.step), 1)
    first = trial.times[starts[0]]
    rows = slice(starts[0], starts[0] + round(_SHOWN_S / trial.step) + steps, every)
    # Simulations that do not overlap, with a blank between each and the next.
    apart = -(-steps // (starts[1] - starts[0])) if len(starts) > 1 else 1
    chosen = np.flatnonzero(trial.times[starts] < first + _SHOWN_S)[::apart]
    points = np.append(np.arange(0, steps, every), [steps, steps])
    paths = np.degrees(comparison.paths.paths[chosen][:, points])
    paths[:, -1] = np.nan
    times = comparison.torque_times
    near = np.flatnonzero(times < first + _SHOWN_S)[:: round(2 * _POINT_S / trial.coarse_step)]
    zero = trial.log.times[0]
    return {
        "joints": trial.log.joints,
        "time": _plain(zero + trial.times[rows]),
        "angle": _plain(np.degrees(trial.angle[rows]).T),
        "path_time": _plain(zero + trial.times[starts[chosen, None] + points].ravel()),
        "path": _plain(np.vstack([*paths]).T),
        "torque_time": _plain(zero + times[near]),
        "torques": _plain(comparison.torques[:, near].swapaxes(1, 2)),
    }


def _plain(values: Vector) -> Any:
    return np.where(np.isfinite(values), values.round(4).astype(object), np.array(None)).tolist()
