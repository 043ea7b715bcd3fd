"""Our own predictor: experts on all joints of both legs, weighed by their recent error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from exobench import settings as base
from exobench.predictors.base import PredictorSetup
from exobench.predictors.stepwise import StepNumbers, Stepwise, Track
from exobench.predictors.synergy.experts import Neighbours, Regression, extrapolation
from exobench.predictors.synergy.features import PAST, features
from exobench.predictors.synergy.gyros import GYROS, GyroHistory
from exobench.predictors.synergy.kernel import BUNDLED, BUNDLED_VARIED, YOUNGEST, Kernel
from exobench.predictors.synergy.network import BUNDLED_NETWORK, PopulationNetwork
from exobench.predictors.synergy.population import Population
from exobench.predictors.synergy.weights import EXPERTS, PROBES, WITH_POPULATION, ExpertWeights
from exobench.predictors.synergy.window import AHEAD, ROWS, STEP_S, Window
from exobench.signals import JOINTS, Sample, Vector

_BEFORE = -PAST
_NEXT = np.arange(1, Regression.REACH + 1)


class Synergy(Stepwise):
    """The recommended predictor: it learns the wearer online, from all joints of both legs.

    It needs no training and no tuning, and gives a calibrated spread. With `population`, a network
    that was trained on many people covers the first strides and motion that is new.
    """

    class Settings(Stepwise.Settings):
        population: bool = False
        """Add the network trained on many people, which also reads gyros. Recommended."""
        population_file: base.InputFile | None = None
        """For evaluation only: a network fitted without the person who is scored."""
        kernel: base.InputFile | None = None
        """For evaluation only: constants fitted without the person who is scored."""

        @model_validator(mode="after")
        def _file_is_used(self) -> Self:
            if self.population_file and not self.population:
                raise ValueError("population_file has no effect unless population is true")
            return self

    recommended: ClassVar[Mapping[str, Any]] = {"population": True}
    has_spread = True

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        self._window = Window(setup.sample_period)
        super().__init__(replace(setup, sample_period=STEP_S), settings)
        self.setup = setup
        bundled = BUNDLED_VARIED if self.settings.population else BUNDLED
        self._kernel = Kernel.load(self.settings.kernel or bundled)
        self._seen = [False] * len(JOINTS)
        self._experts = WITH_POPULATION if self.settings.population else EXPERTS
        self._changes = np.zeros((len(self._experts), AHEAD + 1, len(JOINTS)))
        self._weights = ExpertWeights(self._experts)
        self._gyros: GyroHistory | None = None
        self._population: Population | None = None
        if self.settings.population:
            network = PopulationNetwork.load(self.settings.population_file or BUNDLED_NETWORK)
            self._gyros = GyroHistory() if set(GYROS) & set(setup.channels) else None
            self._population = Population(network, self._window, self._gyros)

    def _new_tracks(self) -> Sequence[Track]:
        return [_Joint(self._window, JOINTS.index(j)) for j in self.setup.joints]

    def observe(self, sample: Sample) -> None:
        window = self._window
        before = self._window.newest
        changed = window.add(sample)
        if self._gyros:
            changed |= self._gyros.add(sample, window.position(sample.time), window.newest)
        if (seen := (window.latest >= 0).tolist()) != self._seen:
            self._begin(seen)
        elif not changed:
            return
        else:
            for row in range(before, window.newest):
                self._learn(row)
        self._forecast_rows()
        self._origin = None

    def indicators(self) -> Mapping[str, float]:
        """Each expert's share of a forecast 200 ms ahead."""
        shares = self._weights.shares[2].tolist()
        return {f"{name}_share": share for name, share in zip(self._experts, shares, strict=True)}

    def _begin(self, seen: list[bool]) -> None:
        """What was learnt without a joint does not fit the features with it."""
        self._seen = seen
        self._began = self._window.newest
        self._neighbours = Neighbours(self._kernel)
        self._regression = Regression()

    def _learn(self, row: int) -> None:
        """Called when a row is no longer the newest."""
        window = self._window
        self._weights.score(row, window.angles[row % ROWS], window.offsets_near(row))
        moment = row + 1 - YOUNGEST
        if moment >= self._began + 2 and window.is_known(moment, YOUNGEST):
            self._neighbours.learn(moment, features(window.rows(moment, _BEFORE)))
        moment = row - Regression.REACH
        if moment >= self._began + 2 and window.is_known(moment, Regression.REACH):
            history = window.rows(moment, _BEFORE)
            self._regression.learn(features(history), window.rows(moment, _NEXT) - history[0])

    def _forecast_rows(self) -> None:
        window = self._window
        changes = self._changes
        seen = self._seen
        newest = window.newest
        history = window.rows(newest, _BEFORE)
        known = features(history)
        changes[0] = self._neighbours.forecast(window.angles, newest, known, seen[:3] == seen[3:])
        changes[1] = self._regression.forecast(known)
        changes[2] = extrapolation(history)
        doubt = self._neighbours.doubt
        if self._population:
            changes[4] = self._population.forecast(
                changes[0], doubt, np.array(seen), newest - self._began
            )
            variances = self._population.spreads[PROBES] ** 2
        else:
            variances = self._weights.usual_variances(doubt)
        window.extend(self._weights.decide(newest, history[0], changes, variances))


@dataclass
class _Joint:
    """One joint's part of the shared forecast."""

    window: Window
    index: int

    @property
    def newest(self) -> float:
        return self.window.time if self.window.latest[self.index] >= 0 else -np.inf

    def add(self, time: float, value: float) -> bool:
        return False

    def plan(self, end: float) -> None:
        pass

    def ahead(self, steps: StepNumbers) -> Vector:
        return self.window.joint(self.index, steps)
