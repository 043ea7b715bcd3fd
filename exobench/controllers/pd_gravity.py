"""Proportional-derivative control with gravity compensation."""

import numpy as np

from exobench.controllers.pd import PD
from exobench.signals import Feedback, Forecast, Vector


class PDGravity(PD):
    """PD that also carries the modelled weight of the leg.

    τ = K_p e + K_d ė + G(q).
    """

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        rest = np.zeros(len(feedback.angle))
        weight = self.setup.model.inverse_dynamics(feedback.angle, rest, rest)
        return super().command(time, reference, feedback) + weight
