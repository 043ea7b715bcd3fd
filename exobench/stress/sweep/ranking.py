"""Each cell's runs summed up, with confidence intervals, and the cells put in order."""

import math
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Any

from exobench.stress.outcome import EFFORT, ERROR, RMS_RATIO, WHOLE_PEAK, Outcome
from exobench.stress.people import PeopleResult, PersonRun, summarise_people
from exobench.stress.people.summary import badness, by_person, group_means
from exobench.stress.sweep.folder import SweepFolder
from exobench.stress.sweep.grid import Grid, SweepCell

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
    """One cell over all seeds. With people, a sample is a person and not a run."""

    cell: str
    values: dict[str, Any]
    verdicts: dict[str, int]
    pass_rate: Estimate
    """A run that diverged, crashed or hung has not passed."""
    strap_rms_nm: Estimate | None
    """The mean over samples, at each run's worst joint. None unless every run was measured."""
    strap_rms_above_best_nm: Estimate | None
    """The mean difference from the first cell of the ranking, sample by sample."""
    reason: str
    """Why the worst run failed, if it did."""
    warnings: str
    """Those of the worst run, or else of the first that has any."""
    command: str
    """Runs the worst run again, alone and with full logs."""
    whole_strap_rms_ratio: Estimate | None = None
    """To the drives off, from time 0: the geometric mean. None unless every run has it."""
    whole_strap_peak_nm: float | None = None
    """The highest of any run, from time 0."""
    people: PeopleResult | None = None
    effort_fraction: Estimate | None = None
    """For a worn device, after settling. It then ranks the cells in place of strap torque."""
    positive_power_w: Estimate | None = None


def rank(folder: SweepFolder) -> tuple[CellSummary, ...]:
    """Best first: most passes, fewest runs unmeasured, fewest with safety events, least torque."""
    ordered = sorted(folder.grid, key=lambda cell: _standing(folder.grid, folder.runs(cell)))
    best = group_means(samples(folder.grid, folder.runs(ordered[0])), _HEADLINE)
    first, *others = (_summary(folder, cell, best) for cell in ordered)
    return replace(first, strap_rms_above_best_nm=None), *others


def samples(grid: Grid, runs: Sequence[PersonRun]) -> list[list[Outcome]]:
    """A cell's independent samples: its runs, or with people the runs of each person."""
    return by_person(grid.cohort, runs) if grid.cohort else [[run.outcome] for run in runs]


def passes(grid: Grid, runs: Sequence[PersonRun]) -> tuple[int, int]:
    """How many samples passed in all their runs, and of how many. Unreadable ones did not."""
    groups = samples(grid, runs)
    unreadable = len(grid.cohort.unreadable) if grid.cohort else 0
    return sum(all(each.passed for each in group) for group in groups), len(groups) + unreadable


def _standing(grid: Grid, runs: Sequence[PersonRun]) -> tuple[int, int, int, float]:
    """A leg that the supervisor has switched off may strain the straps less than a driven one."""
    groups = samples(grid, runs)
    torques = group_means(groups, RMS_RATIO, log=True) if grid.cohort else None
    torques = group_means(groups, EFFORT) or torques or group_means(groups, _HEADLINE)
    passed, count = passes(grid, runs)
    return (
        count - passed,
        sum(run.outcome.metrics.get(_HEADLINE) is None for run in runs),
        sum(bool(run.outcome.metrics.get("safety_events")) for run in runs),
        fmean(torques) if torques else math.inf,
    )


def _summary(folder: SweepFolder, cell: SweepCell, best: Sequence[float] | None) -> CellSummary:
    grid = folder.grid
    runs = folder.runs(cell)
    groups = samples(grid, runs)
    torques = group_means(groups, _HEADLINE)
    excess = [a - b for a, b in zip(torques, best, strict=True)] if torques and best else None
    efforts = group_means(groups, EFFORT)
    powers = group_means(groups, "positive_power_w")
    logs = group_means(groups, RMS_RATIO, log=True)
    peaks = group_means([[each] for group in groups for each in group], WHOLE_PEAK)
    people = summarise_people(grid.cohort, runs) if grid.cohort else None
    errors = [run for run in runs if run.outcome.verdict == ERROR and run.name in grid.people]
    if people and errors:
        worst = errors[0]
    elif people:
        theirs = [run for run in runs if run.name == people.worst_person]
        worst = max(theirs, key=lambda run: badness(run.outcome))
    else:
        worst = max(runs, key=lambda run: _standing(grid, [run]))
    file = folder.scenario_file(cell, worst.name).resolve()
    return CellSummary(
        cell=cell.name,
        values=cell.values,
        verdicts=dict(Counter(run.outcome.verdict for run in runs)),
        pass_rate=_proportion(*passes(grid, runs)),
        strap_rms_nm=_mean(torques, floor=0.0) if torques else None,
        strap_rms_above_best_nm=_mean(excess) if excess else None,
        reason=worst.outcome.reason,
        warnings=next((run.outcome.warnings for run in (worst, *runs) if run.outcome.warnings), ""),
        command=shlex.join(["exobench", "run", str(file), "--set", f"seed={worst.seed}"]),
        whole_strap_rms_ratio=_geometric_mean(logs) if logs else None,
        whole_strap_peak_nm=max(peaks) if peaks else None,
        people=people,
        effort_fraction=_mean(efforts, floor=0.0) if efforts else None,
        positive_power_w=_mean(powers, floor=0.0) if powers else None,
    )


def _geometric_mean(logs: Sequence[float]) -> Estimate:
    mean = _mean(logs)
    if mean.low is None or mean.high is None:
        return Estimate(math.exp(mean.value), None, None)
    return Estimate(math.exp(mean.value), math.exp(mean.low), math.exp(mean.high))


def _mean(values: Sequence[float], floor: float = -math.inf) -> Estimate:
    """With Student's t interval."""
    from scipy.special import stdtrit

    mean = fmean(values)
    count = len(values)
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
