"""The baseline that every predictor must beat."""

import math

import numpy as np

from exobench.predictors.base import Predictor, PredictorSetup
from exobench.settings import Settings
from exobench.signals import Forecast, Sample, Vector


class Hold(Predictor):
    """No prediction: the newest measured angle, at rest."""

    def __init__(self, setup: PredictorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self._times = [-math.inf] * len(setup.joints)
        self._angles = [math.nan] * len(setup.joints)

    def observe(self, sample: Sample) -> None:
        for index, joint in enumerate(self.setup.joints):
            angle = sample.values.get(joint, math.nan)
            if math.isfinite(angle) and self._times[index] < sample.time < math.inf:
                self._times[index] = sample.time
                self._angles[index] = angle

    def forecast(self, time: float) -> Forecast | None:
        if -math.inf in self._times:
            return None
        count = len(self._angles)
        return Forecast(np.array(self._angles, dtype=float), np.zeros(count), np.zeros(count))

    def forecast_many(self, times: Vector) -> Forecast | None:
        """`forecast` at each of `times`: the arrays have a row for each."""
        if -math.inf in self._times:
            return None
        angle, velocity, acceleration = np.zeros((3, len(times), len(self._angles)))
        angle[:] = self._angles
        return Forecast(angle, velocity, acceleration)
