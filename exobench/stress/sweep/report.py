"""A sweep's page: heat maps and the ranking."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean

from exobench.analysis.assistance import ASSIST_METRIC_LABELS
from exobench.analysis.metrics import FIGURE_LABELS, JOINT_METRIC_LABELS
from exobench.analysis.page import write_page
from exobench.stress.outcome import ERROR, RMS_RATIO, Outcome
from exobench.stress.people.page import people_data
from exobench.stress.people.summary import group_means
from exobench.stress.sweep.folder import REPORT, SweepFolder
from exobench.stress.sweep.grid import Grid, SweepCell
from exobench.stress.sweep.ranking import CellSummary, passes, samples
from exobench.stress.table import label

_METRICS = JOINT_METRIC_LABELS | FIGURE_LABELS
_FEW_SEEDS = 5


def write_report(
    folder: SweepFolder,
    ranking: Sequence[CellSummary],
    verdicts: Mapping[str, int],
    warnings: Sequence[str],
) -> Path:
    """Write report.html."""
    grid = folder.grid
    assists = any(cell.effort_fraction for cell in ranking)
    metrics = (ASSIST_METRIC_LABELS if assists else {}) | _METRICS
    compared = ranking[0].whole_strap_rms_ratio and not assists
    cells = []
    gaits = set()
    for cell in grid:
        runs = folder.runs(cell)
        passed, count = passes(grid, runs)
        tripped = any(run.outcome.metrics.get("safety_events") for run in runs)
        groups = samples(grid, runs)
        cells.append([passed, tripped, *(_mean(groups, metric) for metric in metrics)])
        recorded = folder.scenario(cell, grid.people[0], 0).human.file
        gaits.add("recorded" if recorded else "generated")
    groups_of_people = {str(SweepCell(c.values)): c.people for c in ranking if c.people}
    data = {
        "axes": [
            {
                "key": key,
                "labels": [label(value) for value in values],
                "numeric": all(type(value) in (int, float) for value in values),
            }
            for key, values in grid.axes.items()
        ],
        "metrics": list(metrics.values()),
        "first": list(metrics).index(RMS_RATIO) if compared else 0,
        "samples": count,
        "unit": "People" if grid.cohort else "Runs",
        "people": people_data(groups_of_people),
        "cells": cells,
    }
    torques = [each.strap_rms_nm for each in ranking if each.strap_rms_nm]
    return write_page(
        "sweep.html",
        folder.path / REPORT,
        data,
        grid=grid,
        assists=assists,
        ranking=ranking,
        verdicts=verdicts,
        gaits=sorted(gaits),
        warnings=warnings,
        people=ranking[0].people,
        cautions=list(_cautions(grid, verdicts)),
        label=label,
        scale=max((torque.high or torque.value for torque in torques), default=0) or 1,
    )


def _mean(groups: Sequence[Sequence[Outcome]], metric: str) -> float | None:
    """Of a ratio, the geometric mean."""
    is_ratio = metric.endswith("_ratio")
    means = group_means(groups, metric, log=is_ratio)
    if not means:
        return None
    return math.exp(fmean(means)) if is_ratio else fmean(means)


def _cautions(grid: Grid, verdicts: Mapping[str, int]) -> Iterator[str]:
    if ERROR in verdicts:
        yield "Runs marked ERROR crashed, hung or were refused. They count as not passed."
    if "NO REQUIREMENTS" in verdicts:
        yield "Where [require] is empty, a run passes if it reaches its end without diverging."
    if len(grid.seeds) < _FEW_SEEDS and not grid.cohort:
        yield "So few seeds prove little. Repeat the command with more --seeds."
    if any(key.partition(".")[0] == "require" for key in grid.axes):
        yield "The requirements differ between cells, so a pass means more in some than in others."
    if any(key.partition(".")[0] == "straps" for key in grid.axes):
        yield "The straps differ, so the same motion gives a different strap torque."
