"""Stand-ins for a predictor and a controller that run outside exobench."""

import numpy as np

from exobench.controllers.base import Controller, ControllerSetup
from exobench.predictors.base import Predictor
from exobench.signals import Feedback, Forecast, Sample, Vector

EXTERNAL = "external"
"""Their name in a stored scenario."""


class ExternalController(Controller):
    """Commands whatever torque its owner has set, such as an agent or a computer on a CAN bus."""

    def __init__(self, setup: ControllerSetup, needs: tuple[str, ...]) -> None:
        super().__init__(setup)
        self.needs = needs
        self.torque = np.zeros(len(setup.joints))

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        return self.torque


class ExternalPredictor(Predictor):
    """Forecasts nothing, because the real predictor's output never reaches the simulation."""

    def observe(self, sample: Sample) -> None:
        pass

    def forecast(self, time: float) -> None:
        return None
