"""Differential evolution over a search space, fed with real runs."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.scenarios.requirements import ALWAYS
from exobench.signals import Vector
from exobench.stress.outcome import EFFORT, WHOLE_PEAK, failure
from exobench.stress.workers.runner import Runner
from exobench.stress.worst_case.result import SCORED_PEAK, Trial
from exobench.stress.worst_case.space import LENGTH, SearchSpace

FEWEST_RUNS = 5
"""The smallest population of differential evolution."""
_GENERATIONS = 5
_FINALISTS = 3
_DIVERGED = 1e12
"""Ranks above any torque, and unlike infinity leaves the optimiser's statistics finite."""

_Candidate = tuple[str | None, tuple[float, ...]]
"""A participant's name, and a value for each bound."""


class PeakSearch:
    """Starts from a Latin hypercube. A generation is one batch of runs.

    With people, each first meets the same case. The search goes on with the worst few.
    """

    def __init__(
        self,
        space: SearchSpace,
        runner: Runner,
        budget: int,
        progress: Callable[[float], None] | None,
    ) -> None:
        self._space = space
        self._runner = runner
        self._budget = budget
        self._progress = progress
        self._trials: dict[_Candidate, Trial] = {}
        self._finalists: list[str | None] = []
        # A peak at the start does not depend on the outage, and would hide all that it does.
        self.metric = SCORED_PEAK if space.has_outage else WHOLE_PEAK
        if space.assists:
            self.metric = EFFORT if space.has_outage else ALWAYS + EFFORT

    def severity(self, trial: Trial) -> float:
        """Divergence ranks worst. A run without a figure ranks below all that have one."""
        if trial.outcome.verdict == "DIVERGED":
            return _DIVERGED
        peak = trial.outcome.metrics.get(self.metric)
        return -1.0 if peak is None else peak

    def run(self, seed: int) -> list[Trial]:
        """Every run that was made, in an order that does not depend on the workers."""
        from scipy.optimize import differential_evolution
        from scipy.stats import qmc

        keys = list(self._space.bounds)
        if self._space.cohort:
            point = self._values([1.0 if key == LENGTH else 0.5 for key in keys])
            self._try([(name, point) for name in self._space.cohort.participants])
            ranked = sorted(self._trials.values(), key=self.severity, reverse=True)
            self._finalists = [t.person for t in ranked[:_FINALISTS] if self.severity(t) >= 0]
        rng = np.random.default_rng(seed)
        dimensions = len(keys) + bool(self._finalists)
        population = max(FEWEST_RUNS, math.ceil((self._budget - len(self._trials)) / _GENERATIONS))
        # A population that closes in on one point starts afresh, until that finds nothing new.
        while not self._is_over():
            before = len(self._trials)
            start = qmc.LatinHypercube(dimensions, seed=rng).random(population)
            if LENGTH in keys:  # Chance alone might never try the longest outage.
                column = keys.index(LENGTH)
                start[start[:, column].argmax(), column] = 1.0
            differential_evolution(
                self._costs,
                [(0, 1)] * dimensions,
                init=start,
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
        worst = max(map(self.severity, self._trials.values()), default=0)
        return len(self._trials) >= self._budget or not 0 <= worst < _DIVERGED

    def _values(self, point: Sequence[float]) -> tuple[float, ...]:
        return tuple(self._space.values(point).values())

    def _candidate(self, point: Sequence[float]) -> _Candidate:
        if not self._finalists:
            return None, self._values(point)
        place = min(int(point[-1] * len(self._finalists)), len(self._finalists) - 1)
        return self._finalists[place], self._values(point[:-1])

    def _costs(self, columns: Vector) -> Vector:
        candidates = list(map(self._candidate, columns.T.tolist()))
        new = [each for each in dict.fromkeys(candidates) if each not in self._trials]
        if not self._is_over():
            self._try(new[: self._budget - len(self._trials)])
        trials = map(self._trials.get, candidates)
        return np.array([-self.severity(trial) if trial else 1 for trial in trials])

    def _try(self, batch: Sequence[_Candidate]) -> None:
        values = {each: dict(zip(self._space.bounds, each[1], strict=True)) for each in batch}
        located: dict[_Candidate, tuple[dict[str, Any], str | None]] = {}
        jobs = {}
        outcomes = {}
        for each in batch:
            try:
                located[each] = self._space.locate(values[each], each[0])
                jobs[each] = self._space.scenario(located[each][0])
            except InputError as error:
                outcomes[each] = failure(str(error))
        for each, outcome in self._runner.run(jobs.items()):
            outcomes[each] = outcome
            if self._progress:
                self._progress((len(self._trials) + len(outcomes)) / self._budget)
        # In the batch's order, not the order of finishing, which depends on the workers.
        for each in batch:
            overrides, landmark = located.get(each, ({}, None))
            self._trials[each] = Trial(values[each], overrides, outcomes[each], each[0], landmark)
