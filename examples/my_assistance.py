"""Try it: exobench run hip-assist --set controller.name=examples/my_assistance.py:HipSpring"""

import exobench
from exobench import Feedback, Forecast, Vector


class HipSpring(exobench.Controller):
    """A virtual spring between the thighs, which draws the legs towards each other."""

    class Settings(exobench.Settings):
        stiffness_nm_per_rad_kg: float = 0.2

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        apart = reference.angle - reference.angle[::-1]
        return -self.settings.stiffness_nm_per_rad_kg * self.setup.wearer_mass * apart
