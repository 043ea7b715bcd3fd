"""The scenario's [wearer] table, and the wearer who gives way to the straps."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from exobench.plants.body import Body, pybullet
from exobench.settings import Settings
from exobench.signals import Vector
from exobench.wearers.intention import Wearer
from exobench.wearers.limbs import Limbs

_BLOCK = 500


class WearerSettings(Settings):
    """How the wearer answers the straps. Stiffness and damping are assumptions."""

    model: Literal["prescribed", "yielding", "hill", "semi-phenomenological"] = "prescribed"
    """One who moves exactly as [human] says ("prescribed"), or one who intends to, has limbs
    with mass, and is pushed off that motion by the straps ("yielding"). On the "knee" plant, one
    driven by muscle: "hill" or "semi-phenomenological"."""
    stiffness_nm_per_rad: float = Field(300.0, ge=0, le=5000)
    """Pulls each joint of a yielding wearer towards the intended angle."""
    damping_nms_per_rad: float = Field(10.0, ge=0, le=500)
    """Pulls it towards the intended velocity."""
    strength: float = Field(1.0, ge=0, le=1)
    """The share of the wanted torque that the wearer musters, unless prescribed. 0 is limp."""
    motor_noise: float = Field(0.05, ge=0, le=1)
    """For one driven by muscle, the standard deviation of excitation over its mean."""

    @model_validator(mode="after")
    def _only_one_who_yields_is_weak(self) -> Self:
        if self.model == "prescribed" and self.strength != 1:
            raise ValueError('a strength below 1 needs model = "yielding"')
        return self

    def channels(self, joints: tuple[str, ...]) -> tuple[str, ...]:
        """The names of this wearer's live channels."""
        return tuple(f"effort_{joint}" for joint in joints) if self.model == "yielding" else ()


class YieldingWearer(Body):
    """A LiveWearer whose effort is strength × (τ_d + K (q_d − q) + D (q̇_d − q̇)).

    τ_d moves the bare limbs along the intended motion q_d. The damper acts on the velocity at
    the end of the step (Tan et al., 2011): otherwise it would make the light foot unstable.
    The effort that is recorded has the τ_d of `Wearer.limb_torque`, without a recording's noise.
    """

    def __init__(
        self,
        settings: WearerSettings,
        intent: Wearer,
        limbs: Limbs,
        joints: tuple[str, ...],
        step: float,
    ) -> None:
        super().__init__(limbs.urdf, step, joints)
        self._settings, self._names = settings, settings.channels(joints)
        self._lag = settings.strength * settings.damping_nms_per_rad * step
        self._added_inertia, self._rest = self._lag * np.eye(len(joints)), [0.0] * len(joints)
        self._plan = self._planned(intent, limbs, step)
        self._intent = intent
        self._limbs = limbs
        self._step_s = step
        self._drained = 0
        self._log: list[float] = []
        self.channels = dict.fromkeys(self._names, 0.0)
        self.place(*intent.states(np.zeros(1))[0, :2].tolist())

    def feel(self, straps: list[float]) -> None:
        settings, angle, velocity = self._settings, self.angle, self.velocity
        body, client = self._body, self._client
        effort = settings.strength * (
            next(self._plan)
            - np.multiply(settings.stiffness_nm_per_rad, angle)
            - np.multiply(settings.damping_nms_per_rad, velocity)
        )
        bias = pybullet.calculateInverseDynamics(body, angle, velocity, self._rest, 0, client)
        inertia = self._added_inertia + pybullet.calculateMassMatrix(body, angle, 0, client)
        effort -= self._lag * np.linalg.solve(inertia, effort - straps - bias)
        efforts = effort.tolist()
        self.channels = dict(zip(self._names, efforts, strict=True))
        self._log += angle + velocity + efforts
        self.step((effort - straps).tolist())

    def drain(self) -> dict[str, Any]:
        rows = np.fromiter(self._log, float).reshape(-1, 3, len(self.angle))
        self._log.clear()
        times = (self._drained + np.arange(len(rows), dtype=np.float64)) * self._step_s
        self._drained += len(rows)
        return {
            "human/angle": (rows[:, 0], "rad"),
            "human/velocity": (rows[:, 1], "rad/s"),
            "human/torque": (rows[:, 2] - self._noise(times), "N*m"),
        }

    def _noise(self, times: Vector) -> Vector | float:
        """The part of the effort that only shakes the limbs along with a recording's noise."""
        intent = self._intent
        if math.isinf(intent.motion.duration) or not len(times):
            return 0.0
        planned = self._limbs.torque(*intent.states(times).swapaxes(0, 1))
        return self._settings.strength * (planned - intent.limb_torque(times, self._limbs))

    def _planned(self, intent: Wearer, limbs: Limbs, step: float) -> Iterator[Vector]:
        """For each step, the part of the wanted torque that does not depend on the state."""
        settings = self._settings
        for first in count(0, _BLOCK):
            times = np.arange(first, first + _BLOCK, dtype=np.float64) * step
            angle, velocity, acceleration = intent.states(times).swapaxes(0, 1)
            yield from (
                limbs.torque(angle, velocity, acceleration)
                + settings.stiffness_nm_per_rad * angle
                + settings.damping_nms_per_rad * (velocity + step * acceleration)
            )
