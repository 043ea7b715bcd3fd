"""Try it: exobench run walk --set controller.name=examples/my_controller.py:MyController"""

import exobench
from exobench import Feedback, Forecast, Vector


class MyController(exobench.Controller):
    """The torque that the reference needs, plus a soft spring and damper."""

    class Settings(exobench.Settings):
        stiffness_nm_per_rad: float = 40.0
        damping_nms_per_rad: float = 2.0

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        needed = self.setup.model.inverse_dynamics(
            reference.angle, reference.velocity, reference.acceleration
        )
        spring = self.settings.stiffness_nm_per_rad * (reference.angle - feedback.angle)
        damper = self.settings.damping_nms_per_rad * (reference.velocity - feedback.velocity)
        return needed + spring + damper
