"""Impedance control."""

from pydantic import NonNegativeFloat

from exobench.controllers.base import Controller, ControllerSetup
from exobench.controllers.stance import Stance, StanceSettings
from exobench.signals import Feedback, Forecast, Vector


class ImpedanceSettings(StanceSettings):
    """The virtual spring and damper between each joint and its reference."""

    stiffness_nm_per_rad: NonNegativeFloat = 60.0
    """What the wearer feels on leaving the reference."""
    damping_nms_per_rad: NonNegativeFloat = 2.0
    """The same, for velocity."""


class Impedance(Controller):
    """Moves itself along the reference, and yields to the wearer like a spring and damper.

    τ = H q̈_r + C q̇ + G + K e + D ė, so that H ë + D ė + K e = −τ_straps. The
    inertia is left as it is, which needs no force sensor.
    """

    Settings = ImpedanceSettings

    def __init__(self, setup: ControllerSetup, settings: ImpedanceSettings | None = None) -> None:
        super().__init__(setup, settings)
        self._stance = Stance(setup, self.settings)

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        _, angle, velocity, pressure = feedback
        torque = self.setup.model.inverse_dynamics(angle, velocity, reference.acceleration)
        torque = torque + self._spring(reference, feedback)
        if pressure is None:
            return torque
        self._stance.update(pressure.tolist(), time, reference.events)
        return torque + self._stance.support(angle.tolist())

    def _spring(self, reference: Forecast, feedback: Feedback) -> Vector:
        spring = self.settings.stiffness_nm_per_rad * (reference.angle - feedback.angle)
        return spring + self.settings.damping_nms_per_rad * (reference.velocity - feedback.velocity)
