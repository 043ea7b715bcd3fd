"""Searching for the conditions that give the highest peak strap torque."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from exobench.errors import InputError
from exobench.files.limits import check_runs
from exobench.files.output import check_writable
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Vector
from exobench.stress.outcome import ERROR, Outcome, failure
from exobench.stress.workers.runner import Runner, open_runner
from exobench.stress.worst_case.space import Bounds, SearchSpace, default_bounds

CAVEAT = "A search gives a lower bound: a worse case may lie within the same bounds."
_FEWEST = 5
"""The smallest population of differential evolution."""
_GENERATIONS = 5
_DIVERGED = 1e12
"""Ranks above any torque, and unlike infinity leaves the optimiser's statistics finite."""


@dataclass(frozen=True)
class Trial:
    """One run of a search."""

    values: dict[str, float]
    """Where it lies within the bounds."""
    overrides: dict[str, Any]
    """What turns the searched scenario into this run."""
    outcome: Outcome

    @property
    def peak_nm(self) -> float | None:
        """Peak strap torque at the worst joint. None if the run did not reach its end."""
        return self.outcome.metrics.get("strap_peak_nm")

    @property
    def severity(self) -> float:
        """Divergence ranks worst. A run without a figure ranks below all that have one."""
        if self.outcome.verdict == "DIVERGED":
            return _DIVERGED
        return -1.0 if self.peak_nm is None else self.peak_nm


@dataclass(frozen=True)
class WorstCase:
    """What a search found: a lower bound on the true worst case."""

    worst: Trial
    file: Path
    """The scenario that reproduces `worst`."""
    bounds: Bounds
    landmark: str | None
    """What `outage.phase` counts from."""
    trials: tuple[Trial, ...]

    @property
    def errors(self) -> list[Trial]:
        """Runs that crashed, hung or were refused, and so could not be ranked."""
        return [trial for trial in self.trials if trial.outcome.verdict == ERROR]

    @property
    def failures(self) -> list[Trial]:
        """Runs that broke a requirement or diverged."""
        return [t for t in self.trials if not t.outcome.passed and t.outcome.verdict != ERROR]

    def to_dict(self) -> dict[str, Any]:
        trials = [
            {"values": t.values, "overrides": t.overrides, "strap_peak_nm": t.peak_nm}
            | {"verdict": t.outcome.verdict, "reason": t.outcome.reason}
            for t in self.trials
        ]
        return {
            "strap_peak_nm": self.worst.peak_nm,
            "note": CAVEAT,
            "file": str(self.file),
            "worst": asdict(self.worst),
            "bounds": dict(self.bounds),
            "landmark": self.landmark,
            "runs": len(trials),
            "failed": len(self.failures),
            "errors": len(self.errors),
            "trials": trials,
        }


def worst_case(
    scenario: str | Path | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    bounds: Bounds | None = None,
    link: str = "sensor",
    runs: int = 60,
    search_seed: int = 0,
    out: str | Path = "worst-case.toml",
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> WorstCase:
    """Search `bounds` in at most `runs` runs, and save the worst as the scenario `out`.

    `bounds` gives (low, high) for numeric keys, and for `outage.phase`, `outage.duration_ms` and
    `outage.stride` of an outage on `link`. The answer does not depend on the workers.
    """
    if runs < _FEWEST:
        raise InputError(f"--runs is {runs}, but a search needs at least {_FEWEST}.")
    check_runs(runs, f"--runs {runs}")
    if search_seed < 0:
        raise InputError(f"--search-seed is {search_seed}, but it cannot be negative.")
    base, fixed = load_scenario(scenario, overrides), overrides or {}
    if not bounds:
        bounds = {key: ends for key, ends in default_bounds(base).items() if key not in fixed}
    if both := [key for key in bounds if key in fixed]:
        raise InputError(f"{both[0]} is both set and bounded. Leave one out.")
    space, file = SearchSpace(base, bounds, link), Path(out)
    check_writable(file, overwrite)
    with open_runner(workers, scheduler, timeout_s) as runner:
        trials = _Search(space, runner, runs, progress).run(search_seed)
    worst = max(trials, key=lambda trial: trial.severity)
    if worst.severity < 0:
        raise InputError(f"No run gave a strap torque. The first: {worst.outcome.reason}")
    found = "it diverges" if worst.peak_nm is None else f"peak strap torque {worst.peak_nm!r} N·m"
    lines = [f"The worst of {len(trials)} runs: {found}.", CAVEAT] + [
        f"{key} = {worst.values[key]}, from {low:g} to {high:g}"
        for key, (low, high) in space.bounds.items()
    ]
    table = space.scenario(worst.overrides).to_dict() | {"name": f"{base.name[:89]} worst case"}
    header = "".join(f"# {line}\n" for line in lines)
    file.write_text(header + tomli_w.dumps(table), encoding="utf-8")
    return WorstCase(worst, file, space.bounds, space.landmark, tuple(trials))


class _Search:
    """Differential evolution from a Latin hypercube. A generation is one batch of runs."""

    def __init__(
        self,
        space: SearchSpace,
        runner: Runner,
        budget: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._space, self._runner, self._budget, self._progress = space, runner, budget, progress
        self._trials: dict[tuple[float, ...], Trial] = {}

    def run(self, seed: int) -> list[Trial]:
        from scipy.optimize import differential_evolution
        from scipy.stats import qmc

        rng = np.random.default_rng(seed)
        dimensions = len(self._space.bounds)
        population = max(_FEWEST, math.ceil(self._budget / _GENERATIONS))
        # A population that closes in on one point starts afresh, until that finds nothing new.
        while not self._is_over():
            before = len(self._trials)
            differential_evolution(
                self._costs,
                [(0, 1)] * dimensions,
                init=qmc.LatinHypercube(dimensions, seed=rng).random(population),
                seed=rng,
                maxiter=2 * _GENERATIONS,
                callback=lambda *_, **__: self._is_over(),
                tol=0,
                polish=False,
                vectorized=True,
                updating="deferred",
            )
            if len(self._trials) == before:
                break
        return list(self._trials.values())

    def _is_over(self) -> bool:
        """Nothing is worse than divergence, and a first batch of errors is bad input."""
        worst = max((trial.severity for trial in self._trials.values()), default=0)
        return len(self._trials) >= self._budget or not 0 <= worst < _DIVERGED

    def _costs(self, columns: Vector) -> Vector:
        points = [self._space.values(point) for point in columns.T.tolist()]
        keys = [tuple(values.values()) for values in points]
        new = {k: values for k, values in zip(keys, points, strict=True) if k not in self._trials}
        if not self._is_over():
            self._try(dict(list(new.items())[: self._budget - len(self._trials)]))
        return np.array([-self._trials[key].severity if key in self._trials else 1 for key in keys])

    def _try(self, batch: Mapping[tuple[float, ...], dict[str, float]]) -> None:
        overrides, jobs, outcomes = {}, {}, {}
        for key, values in batch.items():
            try:
                overrides[key] = self._space.overrides(values)
                jobs[key] = self._space.scenario(overrides[key])
            except InputError as error:
                outcomes[key] = failure(str(error))
        for key, outcome in self._runner.run(jobs.items()):
            outcomes[key] = outcome
            if self._progress:
                self._progress((len(self._trials) + len(outcomes)) / self._budget)
        # In the batch's order, not the order of finishing, which depends on the workers.
        for key, values in batch.items():
            self._trials[key] = Trial(values, overrides.get(key, {}), outcomes[key])
