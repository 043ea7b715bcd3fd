"""The law of pid.c, in Python. Both give the same run."""

import numpy as np

import exobench
from exobench import ControllerSetup, Feedback, Forecast, Vector


class Pid(exobench.Controller):
    """A spring, a damper and an integrator towards the reference."""

    class Settings(exobench.Settings):
        kp: float = 100.0
        kd: float = 3.0
        ki: float = 50.0

    def __init__(self, setup: ControllerSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.integral = np.zeros(len(setup.joints))

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        gains = self.settings
        error = reference.angle - feedback.angle
        self.integral += gains.ki * self.setup.period * error
        damper = gains.kd * (reference.velocity - feedback.velocity)
        return gains.kp * error + damper + self.integral

    def indicators(self) -> dict[str, float]:
        return {"integral_nm": self.integral[0]}
