"""Computed-torque control."""

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from exobench.controllers.base import Controller, ControllerSetup
from exobench.controllers.own_acceleration import OwnAcceleration
from exobench.controllers.stance import Stance, StanceSettings
from exobench.controllers.trust import Trust, TrustSettings
from exobench.signals import Feedback, Forecast, Vector

_FRICTION_SPEED_RAD_S = 0.3


class TrackingSettings(StanceSettings):
    """The gains of computed-torque control."""

    gains: Literal["bandwidth", "lqr"] = "bandwidth"
    """Where the gains come from: "bandwidth" or "lqr"."""
    bandwidth_rad_s: PositiveFloat = 25.0
    """Natural frequency of the error. Higher follows closer, and survives less feedback delay."""
    damping_ratio: PositiveFloat = 1.0
    """Damping of the error; 1 is critical."""
    lqr_angle_deg: PositiveFloat = 1.0
    """For LQR, the angle error that costs 1. Lower is stiffer."""
    lqr_velocity_deg_s: PositiveFloat = 20.0
    """For LQR, the velocity error that costs 1. Lower is more damped."""
    lqr_acceleration_deg_s2: PositiveFloat = 600.0
    """For LQR, the corrective acceleration that costs 1. Lower is gentler."""
    stance_kp_nm_per_rad: NonNegativeFloat = 100.0
    """On the treadmill, stiffness added at the joints of a standing leg."""
    stance_kd_nms_per_rad: NonNegativeFloat = 3.0
    """Damping added there. A light foot that leaves the ground takes little."""


class ComputedTorqueSettings(TrustSettings, TrackingSettings):
    """The gains, and how the leg gives way."""

    trust: bool = False
    """Follow the forecast only as far as it can be trusted, and otherwise the wearer."""
    hidden_inertia: float = Field(0.5, ge=0, le=0.8)
    """While the forecast is doubted, the drives supply up to this fraction of the acceleration
    that the encoders measure. Higher is lighter, and survives less delay."""
    cancelled_friction: float = Field(0.7, ge=0, le=1)
    """With `trust`, the fraction of the drives' Coulomb friction that is cancelled. Viscous
    friction is left, since it damps a heavy leg on its straps."""


class ComputedTorque(Controller):
    """Cancels the modelled dynamics, with gains from a bandwidth or by LQR.

    τ = H(q) (q̈_r + K_d ė + K_p e) + C(q, q̇) q̇ + G(q), after Zha et al. (2021), eq. 20. With a
    true model and no straps, each joint's error obeys ë + K_d ė + K_p e = 0.

    With `trust`, the acceleration is u q̈_r + (1 − u) α q̈ + w (K_d ė + K_p e), where u and w are
    the weights of `Trust`. A leg that trusts nothing still carries its weight, the fraction α of
    its inertia, and most of its drives' Coulomb friction.
    """

    Settings: ClassVar[type[TrackingSettings]] = ComputedTorqueSettings
    _gives_way = False
    _rubs = False

    def __init__(self, setup: ControllerSetup, settings: TrackingSettings | None = None) -> None:
        super().__init__(setup, settings)
        if self.settings.gains == "lqr":
            kp, kd = _lqr_gains(self.settings, setup.period)
        else:
            kp = self.settings.bandwidth_rad_s**2
            kd = 2 * self.settings.damping_ratio * self.settings.bandwidth_rad_s
        self.kp = np.full(len(setup.joints), kp)
        self.kd = np.full(len(setup.joints), kd)
        self._stance = Stance(setup, self.settings)
        # A subclass may have a setting of its own that is named trust.
        if isinstance(self.settings, ComputedTorqueSettings) and self.settings.trust is True:
            self.weighs_trust = True
            self._gives_way = True
            self._rubs = bool(np.any(setup.coulomb_friction))
            self._trust = Trust(self.settings, len(setup.joints), setup.period)
            self._cancelled = self.settings.cancelled_friction * np.asarray(setup.coulomb_friction)
            self._own = OwnAcceleration(setup, self.settings.hidden_inertia)

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        _, angle, velocity, pressure = feedback
        if self._gives_way:
            acceleration = self._trusted_acceleration(time, reference, feedback)
        else:
            acceleration = self._acceleration(reference, angle, velocity)
        torque = self.setup.model.inverse_dynamics(angle, velocity, acceleration)
        if self._rubs:
            torque = torque + self._cancelled * np.tanh(velocity / _FRICTION_SPEED_RAD_S)
        if pressure is None:
            return torque
        return torque + self._standing(time, reference, angle, velocity, pressure)

    def indicators(self) -> dict[str, float]:
        return self._trust.indicators() if self._gives_way else {}

    def _trusted_acceleration(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        trust = self._trust
        trust.update(reference, feedback)
        wanted = self._own.update(time, feedback)
        kp = self.kp.tolist()
        kd = self.kd.tolist()
        for j, forecast in enumerate(reference.acceleration.tolist()):
            pull = trust.pull[j] * (kd[j] * trust.rates[j] + kp[j] * trust.errors[j])
            wanted[j] += trust.feedforward[j] * (forecast - wanted[j]) + pull
        return np.array(wanted)

    def _standing(
        self, time: float, reference: Forecast, angle: Vector, velocity: Vector, pressure: Vector
    ) -> Vector:
        stance = self._stance
        settings = self.settings
        stance.update(pressure.tolist(), time, reference.events)
        spring = settings.stance_kp_nm_per_rad * (reference.angle - angle)
        damper = settings.stance_kd_nms_per_rad * (reference.velocity - velocity)
        pull = self._trust.pull if self._gives_way else 1.0
        return np.repeat(stance.weights, 3) * pull * (spring + damper) + stance.support(
            angle.tolist()
        )

    def _acceleration(self, reference: Forecast, angle: Vector, velocity: Vector) -> Vector:
        # For so few joints, a loop over lists takes half as long as NumPy's arithmetic.
        wanted = reference.acceleration.tolist()
        kp = self.kp.tolist()
        kd = self.kd.tolist()
        q_r = reference.angle.tolist()
        v_r = reference.velocity.tolist()
        q = angle.tolist()
        v = velocity.tolist()
        for j, a_r in enumerate(wanted):
            wanted[j] = a_r + kd[j] * (v_r[j] - v[j]) + kp[j] * (q_r[j] - q[j])
        return np.array(wanted)


def _lqr_gains(settings: TrackingSettings, period: float) -> tuple[float, float]:
    """The optimal gains for a sampled double integrator, weighted by Bryson's rule."""
    import control

    angle, velocity, acceleration = (
        math.radians(size) ** -2
        for size in (
            settings.lqr_angle_deg,
            settings.lqr_velocity_deg_s,
            settings.lqr_acceleration_deg_s2,
        )
    )
    transition = [[1, period], [0, 1]]
    drive = [[period**2 / 2], [period]]
    gain, _, _ = control.dlqr(transition, drive, np.diag([angle, velocity]), acceleration)
    return float(gain[0, 0]), float(gain[0, 1])
