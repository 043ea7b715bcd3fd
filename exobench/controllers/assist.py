"""Assist-as-needed control."""

import math

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from exobench.controllers.base import ControllerSetup
from exobench.controllers.impedance import Impedance, ImpedanceSettings
from exobench.signals import Feedback, Forecast, Vector


class AssistSettings(ImpedanceSettings):
    """The gains of assistance as needed, and how they adapt to the wearer's error."""

    stiffness_nm_per_rad: NonNegativeFloat = 200.0
    """At full assistance."""
    damping_nms_per_rad: NonNegativeFloat = 3.0
    """At full assistance."""
    tunnel_deg: NonNegativeFloat = 2.0
    """Within this of the reference, the wearer is left alone."""
    full_assist_deg: PositiveFloat = 3.0
    """A lasting error this far outside the tunnel calls for full assistance."""
    adaptation_s: PositiveFloat = 2.0
    """Time constant with which assistance grows and is forgotten."""


class AssistAsNeeded(Impedance):
    """Impedance that grows where the wearer strays, and fades where they keep up.

    With x the error beyond a tunnel, τ = H q̈_r + C q̇ + G + a (K x + D ė). Each joint's
    assistance a follows |x| / x_full with a lag, up to 1: an error-driven law with forgetting.
    The reference must be the gait to train towards. A forecast of the
    wearer's own motion gives it nothing to correct.
    """

    Settings = AssistSettings

    def __init__(self, setup: ControllerSetup, settings: AssistSettings | None = None) -> None:
        super().__init__(setup, settings)
        self._tunnel = math.radians(self.settings.tunnel_deg)
        self._full = math.radians(self.settings.full_assist_deg)
        self._gain = 1 - math.exp(-setup.period / self.settings.adaptation_s)
        self.assistance = np.zeros(len(setup.joints))

    def _spring(self, reference: Forecast, feedback: Feedback) -> Vector:
        error = reference.angle - feedback.angle
        beyond = error - error.clip(-self._tunnel, self._tunnel)
        change = self._gain * (np.abs(beyond) / self._full - self.assistance)
        self.assistance = np.minimum(self.assistance + change, 1.0)
        damper = self.settings.damping_nms_per_rad * (reference.velocity - feedback.velocity)
        return self.assistance * (self.settings.stiffness_nm_per_rad * beyond + damper)
