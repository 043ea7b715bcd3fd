"""Tuning a scenario's keys for a metric of the closed loop."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from exobench.analysis.metrics import COUNT_LABELS, JOINT_METRIC_LABELS
from exobench.errors import InputError, suggestion
from exobench.scenarios.build import resolve
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.stress.outcome import Outcome, failure
from exobench.stress.workers.runner import Runner, open_runner
from exobench.stress.worst_case.space import Bounds
from exobench.study.tune.bounds import find_axes, value_at
from exobench.study.tune.result import Comparison, Tuning, with_mean
from exobench.study.tune.swarm import Budget, Candidate, Swarm, fly

_MOST_SEEDS = 1000


def tune_loop(
    scenario: str | Path | Scenario,
    metric: str = "strap_rms_nm",
    overrides: Mapping[str, Any] | None = None,
    *,
    bounds: Bounds | None = None,
    seeds: int = 2,
    particles: int = 8,
    iterations: int = 8,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Tuning:
    """Minimise the size of `metric`, averaged over `seeds` runs, and report on as many others.

    `seed` seeds the swarm; the runs count up from the scenario's own seed. A candidate cannot win
    if any of its runs breaks a requirement, diverges or crashes.
    """
    budget = Budget(particles, iterations, seed)
    base = load_scenario(scenario, overrides)
    if not 1 <= seeds <= _MOST_SEEDS:
        raise InputError(f"--seeds is {seeds}, but it must be from 1 to {_MOST_SEEDS}.")
    names = [*JOINT_METRIC_LABELS, *COUNT_LABELS]
    by_joint = [f"{name}.{joint}" for name in JOINT_METRIC_LABELS for joint in base.plant.joints]
    if metric not in names + by_joint:
        raise InputError(
            f"--metric is {metric!r}. {suggestion(metric, names)}"
            f" For one joint, write {by_joint[0]}."
        )
    axes = find_axes(base, bounds)
    resolve(base)
    swarm = Swarm(list(axes.values()), [_number(value_at(base, key)) for key in axes], budget)
    seen, unseen = (range(base.seed + k * seeds, base.seed + (k + 1) * seeds) for k in (0, 1))
    with open_runner(workers, scheduler, timeout_s) as runner:
        runs = _Runs(base, metric, runner)

        def evaluate(batch: dict[str, list[Candidate]]) -> dict[str, list[float]]:
            changes = [dict(zip(axes, candidate, strict=True)) for candidate in batch["all"]]
            rows: list[list[Any]] = runs.figures(changes, seen)
            return {"all": [math.inf if None in row else fmean(row) for row in rows]}

        fly({"all": swarm}, evaluate, iterations, progress)
        if swarm.best is None:
            raise InputError(
                f"None of the first {len(swarm.costs)} candidates passed, so there is nothing to"
                f" improve on. Change the bounds or the requirements. The first: {runs.trouble}"
            )
        values = dict(zip(axes, swarm.best, strict=True))
        runs.trouble = ""
        before, after = runs.figures([{}, values], unseen)
        notes = [f"A held-out run failed: {runs.trouble}"] if runs.trouble else []
        untuned: list[Any] = runs.figures([{}], seen)[0]
    if None not in untuned and untuned == before:
        notes.append("The seed changes nothing here, so the held-out runs repeat the tuned ones.")
    rows = {f"seed {s}": Comparison(*pair) for s, *pair in zip(unseen, before, after, strict=True)}
    return Tuning(
        objective=metric,
        values=values,
        bounds={key: (axis.low, axis.high) for key, axis in axes.items()},
        scenario=load_scenario(base, values).to_dict() | {"name": f"{base.name[:94]} tuned"},
        tuned_on=f"{base.name}, {_named(seen)}",
        held_out_on=_named(unseen),
        searched=Comparison(None if None in untuned else fmean(untuned), swarm.costs[swarm.best]),
        held_out={metric: with_mean(rows)},
        candidates={"all": list(swarm.costs)},
        failed=list(swarm.costs.values()).count(math.inf),
        notes=tuple(notes),
    )


class _Runs:
    def __init__(self, base: Scenario, metric: str, runner: Runner) -> None:
        self._base = base
        self._metric = metric
        self._runner = runner
        self.trouble = ""
        """Why the first run that failed did."""

    def figures(self, changes: Sequence[dict[str, Any]], seeds: range) -> list[list[float | None]]:
        """The metric by change and seed; None for a run that did not pass."""
        jobs = {}
        outcomes = {}
        for index, change in enumerate(changes):
            for seed in seeds:
                try:
                    jobs[index, seed] = load_scenario(self._base, change | {"seed": seed})
                except InputError as error:
                    outcomes[index, seed] = failure(str(error))
        outcomes.update(self._runner.run(jobs.items()))
        return [[self._figure(outcomes[i, seed]) for seed in seeds] for i in range(len(changes))]

    def _figure(self, outcome: Outcome) -> float | None:
        value = outcome.metrics.get(self._metric)
        if outcome.passed and value is not None:
            return abs(value)
        self.trouble = self.trouble or outcome.reason or f"It gave no {self._metric}."
        return None


def _number(value: Any) -> float | None:
    return value if type(value) in (int, float) else None


def _named(seeds: range) -> str:
    return f"seed {seeds[0]}" if len(seeds) == 1 else f"seeds {seeds[0]} to {seeds[-1]}"
