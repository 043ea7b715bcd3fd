"""Proportional-derivative control."""

from pydantic import NonNegativeFloat

from exobench.controllers.base import Controller
from exobench.settings import Settings
from exobench.signals import Feedback, Forecast, Vector


class PDSettings(Settings):
    """The two gains of a PD law, the same for every joint."""

    kp_nm_per_rad: NonNegativeFloat = 100.0
    """Stiffness towards the reference."""
    kd_nms_per_rad: NonNegativeFloat = 3.0
    """Damping towards the reference's velocity."""


class PD(Controller):
    """A spring and damper towards the reference, with no model.

    τ = K_p e + K_d ė.
    """

    Settings = PDSettings

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        spring = self.settings.kp_nm_per_rad * (reference.angle - feedback.angle)
        return spring + self.settings.kd_nms_per_rad * (reference.velocity - feedback.velocity)
