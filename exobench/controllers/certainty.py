"""Impedance control that is as stiff as the forecast is sure."""

import math

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from exobench.controllers.base import ControllerSetup
from exobench.controllers.impedance import Impedance, ImpedanceSettings
from exobench.signals import Feedback, Forecast, Vector


class CertaintySettings(ImpedanceSettings):
    """The gains of an impedance that softens as the forecast's spread grows."""

    stiffness_nm_per_rad: NonNegativeFloat = 120.0
    """Towards a forecast with no doubt."""
    damping_nms_per_rad: NonNegativeFloat = 3.0
    """The same, for velocity."""
    half_spread_deg: PositiveFloat = 3.0
    """The spread at which stiffness is halfway down to its least. Lower yields sooner."""
    least_share: float = Field(0.1, ge=0, le=1)
    """The fraction of the stiffness that is left when nothing is known."""
    adaptation_s: PositiveFloat = 0.05
    """Time constant with which stiffness follows the spread, which jumps at each sample."""


class CertaintyImpedance(Impedance):
    """Holds a joint to a sure forecast, and leaves it to the wearer under a doubtful one.

    τ = H q̈_r + C q̇ + G + c K e + √c D ė, which keeps the damping ratio. Each joint's c follows
    c₀ + (1 − c₀) / (1 + σ² / σ½²) with a lag, from c₀: the inverse variance that Tanghe et al.
    (2020) propose, bounded at both ends. A forecast without a spread is taken at its word, σ = 0,
    which gives plain impedance. A spread that is not finite counts as knowing nothing.
    """

    Settings = CertaintySettings

    def __init__(self, setup: ControllerSetup, settings: CertaintySettings | None = None) -> None:
        super().__init__(setup, settings)
        self._half = math.radians(self.settings.half_spread_deg)
        self._gain = 1 - math.exp(-setup.period / self.settings.adaptation_s)
        self._fraction = np.full(len(setup.joints), self.settings.least_share)

    def _spring(self, reference: Forecast, feedback: Feedback) -> Vector:
        settings = self.settings
        spread = reference.spread
        certainty = 1.0 if spread is None else np.fmax(1 / (1 + (spread / self._half) ** 2), 0)
        wanted = settings.least_share + (1 - settings.least_share) * certainty
        self._fraction += self._gain * (wanted - self._fraction)
        spring = settings.stiffness_nm_per_rad * (reference.angle - feedback.angle)
        damper = settings.damping_nms_per_rad * (reference.velocity - feedback.velocity)
        return self._fraction * spring + np.sqrt(self._fraction) * damper
