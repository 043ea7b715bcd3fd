"""Force feedback that makes the leg feel like a small mass."""

import math

import numpy as np
from pydantic import Field, PositiveFloat

from exobench.controllers.base import Controller, ControllerSetup, mass_matrix
from exobench.controllers.stance import Stance, StanceSettings
from exobench.controllers.trust import Trust, TrustSettings
from exobench.signals import Feedback, Forecast, Vector

_MASS_MATRIX_S = 0.02
_POWER_MEAN_S = 2.0
_MOST_DAMPING_PER_S = 10.0


class VirtualMassSettings(TrustSettings, StanceSettings):
    """The mass that the wearer is to feel."""

    trust_error_deg: PositiveFloat = 2.5
    """The distance between forecast and encoders at which trust halves."""
    virtual_inertia_kg_m2: PositiveFloat = 0.025
    """What the wearer feels at each joint. Lower is lighter, and survives less delay."""
    inertia_fraction: float = Field(0.04, ge=0, le=1)
    """The fraction of the leg's own inertia that is felt as well. It bounds the force gain, and
    with it the noise that reaches a heavy drive."""
    force_filter_hz: PositiveFloat = 60.0
    """Of a first-order low-pass on the strap torque."""
    forecast_fraction: float = Field(0.9, ge=0, le=1)
    """The fraction of a trusted forecast's acceleration that the drives supply; 0 to use none."""


class VirtualMass(Controller):
    """Feeds strap torque back through the mass matrix, so that the wearer moves a small mass.

    τ = H (M⁻¹ τ_s + u q̈_r) + C q̇ + G − τ_s, with M = m I + β H. With a true model and no delay the
    leg obeys M (q̈ − u q̈_r) = τ_s. τ_s is the filtered strap torque, and u is `forecast_fraction`
    times the trust in the forecast q̈_r. Without a forecast it goes on with u = 0.

    A forecast of a limb that swings freely can pump that swing. So a damper takes out whatever
    power u q̈_r puts in on average, which is none if the forecast is true.

    The loop is only stable while its whole lag is well below the straps' D / K, which is 20 ms for
    the default straps. Use `exobench margin` for your own.
    """

    Settings = VirtualMassSettings
    needs = ("angle", "velocity", "strap_torque")
    weighs_trust = True

    def __init__(self, setup: ControllerSetup, settings: VirtualMassSettings | None = None) -> None:
        super().__init__(setup, settings)
        joints = len(setup.joints)
        self._trust = Trust(self.settings, joints, setup.period, pulls=False)
        self._stance = Stance(setup, self.settings)
        self._filter_gain = -math.expm1(-math.tau * self.settings.force_filter_hz * setup.period)
        self._strap_torque = np.zeros(joints)
        self._mass: Vector = np.zeros((joints, joints))
        self._mobility: Vector = np.zeros((joints, joints))
        self._mobility_due = -math.inf
        self._mean_power = 0.0
        self._mean_energy = 0.0

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        _, angle, velocity, pressure = feedback
        assert feedback.strap_torque is not None
        self._strap_torque += self._filter_gain * (feedback.strap_torque - self._strap_torque)
        if time >= self._mobility_due:  # H changes slowly, and costs a call for each joint.
            self._mass = self.virtual_mass(angle)
            self._mobility = np.asarray(np.linalg.inv(self._mass), float)
            self._mobility_due = time + _MASS_MATRIX_S
        acceleration = self._mobility @ self._strap_torque
        if fraction := self.settings.forecast_fraction:
            self._trust.update(reference, feedback)
            forecast = fraction * reference.acceleration * self._trust.feedforward
            acceleration += forecast - self._damping(forecast, velocity) * velocity
        torque = self.setup.model.inverse_dynamics(angle, velocity, acceleration)
        torque = torque - self._strap_torque
        if pressure is None:
            return torque
        self._stance.update(pressure.tolist(), time, reference.events)
        return torque + self._stance.support(angle.tolist())

    def _damping(self, forecast: Vector, velocity: Vector) -> float:
        """The rate b, in 1/s, at which b q̇ᵀ M q̇ matches the mean power of the forecast's term."""
        momentum = self._mass @ velocity
        power = float(momentum @ forecast)
        if math.isfinite(power):
            gain = self.setup.period / _POWER_MEAN_S
            self._mean_power += gain * (power - self._mean_power)
            self._mean_energy += gain * (float(momentum @ velocity) / 2 - self._mean_energy)
        if self._mean_power <= 0 or self._mean_energy <= 0:
            return 0.0
        return min(self._mean_power / (2 * self._mean_energy), _MOST_DAMPING_PER_S)

    def virtual_mass(self, angle: Vector) -> Vector:
        """M in this pose, in kg·m²."""
        settings = self.settings
        own = mass_matrix(self.setup.model, angle)
        return settings.virtual_inertia_kg_m2 * np.eye(len(angle)) + settings.inertia_fraction * own

    def indicators(self) -> dict[str, float]:
        return {"trust_in_acceleration": self._trust.indicators()["trust_in_acceleration"]}
