"""A sensor, and a controller that reads it. Try them:

exobench run walk --set sensors.cuff.name=examples/my_sensor.py:CuffSlip \
    --set controller.name=examples/my_sensor.py:FollowSlip
"""

from collections.abc import Mapping

import numpy as np

import exobench
from exobench import Feedback, Forecast, SensorSetup, Truth, Vector


class CuffSlip(exobench.Sensor):
    """How far the wearer is ahead of the exoskeleton at each joint."""

    unit = "rad"

    def __init__(self, setup: SensorSetup, settings: exobench.Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.channels = tuple(f"slip_{joint}" for joint in setup.joints)

    def measure(self, truth: Truth) -> Mapping[str, float]:
        exo = truth.exo_angle
        return {f"slip_{joint}": angle - exo[joint] for joint, angle in truth.wearer_angle.items()}


class FollowSlip(exobench.Controller):
    """Carries the leg's weight, and pushes it after the wearer. It uses no IMU and no forecast."""

    class Settings(exobench.Settings):
        stiffness_nm_per_rad: float = 200.0

    def __init__(self, setup: exobench.ControllerSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.slips = [f"slip_{joint}" for joint in setup.joints]
        self.needs = ("angle", "velocity", *self.slips)
        self.push = np.zeros(len(setup.joints))

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        slip = np.array([feedback.channels[name] for name in self.slips])
        self.push = self.settings.stiffness_nm_per_rad * slip
        still = np.zeros(len(slip))
        weight = self.setup.model.inverse_dynamics(feedback.angle, feedback.velocity, still)
        return weight + self.push

    def indicators(self) -> Mapping[str, float]:
        return {"largest_push_nm": np.abs(self.push).max()}
