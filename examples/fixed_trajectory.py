"""A fixed hip trajectory for rehabilitation, towards which a soft spring pulls. Try it:

exobench run hip-assist --set controller.name=examples/fixed_trajectory.py:FixedTrajectory

It keeps its own rhythm. A simulated wearer does not fall into step, so expect it to fight them.
"""

import math

import numpy as np

import exobench
from exobench import Feedback, Forecast, Vector


class FixedTrajectory(exobench.Controller):
    """τ = K (q_d(t) − q), which fades out while the wearer's legs are still."""

    class Settings(exobench.Settings):
        stride_s: float = 1.1
        mean_deg: float = 15.0
        amplitude_deg: float = 20.0
        stiffness_nm_per_rad: float = 15.0

    speed = 0.0
    """The joints' recent speed, in rad/s."""

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        own = self.settings
        self.speed += (np.abs(reference.velocity).mean() - self.speed) * self.setup.period / 0.25
        stepping = np.interp(self.speed, (0.15, 0.4), (0, 1))
        lags = np.array([0.5 * joint.endswith("_l") for joint in self.setup.joints])
        wanted = own.mean_deg + own.amplitude_deg * np.cos(math.tau * (time / own.stride_s + lags))
        return stepping * own.stiffness_nm_per_rad * (np.radians(wanted) - feedback.angle)
