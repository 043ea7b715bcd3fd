"""Transparent control: the exoskeleton gets out of the wearer's way."""

import numpy as np
from pydantic import Field, PositiveFloat

from exobench.controllers.base import Controller
from exobench.settings import Settings
from exobench.signals import Feedback, Forecast, Vector


class TransparentSettings(Settings):
    """How much of the device's own friction and inertia the drives cancel."""

    friction_share: float = Field(0.8, ge=0, le=1)
    """The fraction of the drives' friction that is cancelled. Near 1 a joint can run away."""
    friction_speed_rad_s: PositiveFloat = 0.3
    """Below this speed, Coulomb friction is cancelled less and less. Lower chatters."""
    inertia_share: float = Field(0.8, ge=0, le=1)
    """The fraction of the forecast acceleration that the drives supply; 0 to use no forecast."""


class Transparent(Controller):
    """Cancels its own weight and friction, and pulls towards no angle.

    τ = H(q) a q̈_r + C(q, q̇) q̇ + G(q) + f (τ_c tanh(q̇ / v) + b q̇). A swinging leg's weight
    offsets part of its inertia, so cancelling weight alone can make it harder to swing.
    """

    Settings = TransparentSettings

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        setup = self.setup
        settings = self.settings
        velocity = feedback.velocity
        friction = setup.coulomb_friction * np.tanh(velocity / settings.friction_speed_rad_s)
        friction += setup.viscous_friction * velocity
        acceleration = settings.inertia_share * reference.acceleration
        own = setup.model.inverse_dynamics(feedback.angle, velocity, acceleration)
        return own + settings.friction_share * friction
