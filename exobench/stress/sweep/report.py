"""A sweep's page: heat maps and the ranking."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from exobench.analysis.metrics import COUNT_LABELS, JOINT_METRIC_LABELS
from exobench.analysis.page import write_page
from exobench.stress.outcome import ERROR
from exobench.stress.store import REPORT, Store
from exobench.stress.sweep.grid import Grid, label
from exobench.stress.sweep.ranking import CellSummary, measurements

_METRICS = JOINT_METRIC_LABELS | COUNT_LABELS
_FEW_SEEDS = 5


def write_report(
    store: Store, grid: Grid, ranking: Sequence[CellSummary], verdicts: Mapping[str, int]
) -> Path:
    cells, gaits = [], set()
    for cell in grid:
        outcomes = store.outcomes(cell)
        series = (measurements(outcomes, metric) for metric in _METRICS)
        means = [fmean(values) if values else None for values in series]
        passes = sum(outcome.passed for outcome in outcomes.values())
        tripped = any(outcome.metrics.get("safety_events") for outcome in outcomes.values())
        cells.append([passes, tripped, *means])
        gaits.add("recorded" if "file" in store.settings(cell)["human"] else "generated")
    data = {
        "axes": [
            {
                "key": key,
                "labels": [label(value) for value in values],
                "numeric": all(type(value) in (int, float) for value in values),
            }
            for key, values in grid.axes.items()
        ],
        "metrics": list(_METRICS.values()),
        "seeds": len(grid.seeds),
        "cells": cells,
    }
    torques = [each.strap_rms_nm for each in ranking if each.strap_rms_nm]
    return write_page(
        "sweep.html",
        store.folder / REPORT,
        data,
        grid=grid,
        ranking=ranking,
        verdicts=verdicts,
        gaits=sorted(gaits),
        cautions=list(_cautions(grid, verdicts)),
        label=label,
        scale=max((torque.high or torque.value for torque in torques), default=0) or 1,
    )


def _cautions(grid: Grid, verdicts: Mapping[str, int]) -> Iterator[str]:
    if ERROR in verdicts:
        yield "Runs marked ERROR crashed, hung or were refused. They count as not passed."
    if "NO REQUIREMENTS" in verdicts:
        yield "Where [require] is empty, a run passes if it reaches its end without diverging."
    if len(grid.seeds) < _FEW_SEEDS:
        yield "So few seeds say little about chance. Repeat the command with more --seeds."
    if any(key.partition(".")[0] == "require" for key in grid.axes):
        yield "The requirements differ between cells, so a pass means more in some than in others."
    if any(key.partition(".")[0] == "straps" for key in grid.axes):
        yield "The straps differ, so the same motion gives a different strap torque."
