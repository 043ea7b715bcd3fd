"""The wearer who gives way to the straps."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from exobench.events import DIVERGED_RAD_S, Divergence
from exobench.plants.body import Body
from exobench.signals import Datasets, JointState, Vector
from exobench.wearers.base import Wearer
from exobench.wearers.intention import Intention, StepTable
from exobench.wearers.settings import WearerSettings

_BLOCK = 500


class YieldingWearer(Wearer):
    """One whose effort is strength × (τ_d + K (q_d − q) + D (q̇_d − q̇)).

    τ_d moves the bare limbs along the intended motion q_d. The damper acts on the velocity at
    the end of the step (Tan et al., 2011): otherwise it would make the light foot unstable.
    The effort that is recorded has the τ_d of `Intention.limb_torque`, without a recording's noise.
    """

    def __init__(self, settings: WearerSettings, intention: Intention, limbs: Body) -> None:
        """`limbs` is a body made from the intention's limbs."""
        super().__init__(intention)
        self._settings = settings
        self._limbs = limbs
        self._names = settings.channels(intention.joints)
        self._step_s = 1 / intention.physics_hz
        self._lag = settings.strength * settings.damping_nms_per_rad * self._step_s
        self._added_inertia = self._lag * np.eye(len(intention.joints))
        self._plan = self._planned()
        self._effort = [0.0] * len(intention.joints)
        self._steps = 0
        self._noises = StepTable(intention, self._noise)
        self._log: list[float] = []
        self.channels = dict.fromkeys(self._names, 0.0)
        limbs.place(*intention.states(np.zeros(1))[0, :2].tolist())

    @property
    def state(self) -> JointState:
        return JointState(self._limbs.angle, self._limbs.velocity)

    def step(self, strap_torque: list[float]) -> None:
        settings = self._settings
        limbs = self._limbs
        for joint, velocity in zip(self.intention.joints, limbs.velocity, strict=True):
            if not abs(velocity) < DIVERGED_RAD_S:
                raise Divergence(
                    f"the wearer's {joint} moves at {velocity:.0f} rad/s. The loop is unstable,"
                    " or rates.physics_hz is too low for the straps and the wearer's stiffness"
                )
        effort = settings.strength * (
            next(self._plan)
            - np.multiply(settings.stiffness_nm_per_rad, limbs.angle)
            - np.multiply(settings.damping_nms_per_rad, limbs.velocity)
        )
        inertia, bias = limbs.equation_of_motion()
        inertia = self._added_inertia + inertia
        effort -= self._lag * np.linalg.solve(inertia, effort - strap_torque - bias)
        self._effort = effort.tolist()
        self.channels = dict(zip(self._names, self._effort, strict=True))
        self._log += self._effort
        self._steps += 1
        limbs.step((effort - strap_torque).tolist())

    def effort(self, row: int, strap_torque: list[float]) -> list[float]:
        if not self._steps:
            return self._effort
        return (self._effort - self._noises[self._steps - 1]).tolist()

    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        effort = np.fromiter(self._log, float, angle.size).reshape(angle.shape)
        self._log.clear()
        torque = effort - self._noise(times)
        return {"human/torque": (torque, "N*m"), **self._beside_intention(times, angle)}

    def _noise(self, times: Vector) -> Vector:
        """The part of the effort that only shakes the limbs along with a recording's noise."""
        intention = self.intention
        if math.isinf(intention.motion.duration) or not len(times):
            return np.zeros((len(times), len(intention.joints)))
        planned = intention.limbs.torque(*intention.states(times).swapaxes(0, 1))
        return self._settings.strength * (planned - intention.limb_torque(times))

    def _planned(self) -> Iterator[Vector]:
        """For each step, the part of the wanted torque that does not depend on the state."""
        settings = self._settings
        for first in count(0, _BLOCK):
            times = np.arange(first, first + _BLOCK, dtype=np.float64) * self._step_s
            angle, velocity, acceleration = self.intention.states(times).swapaxes(0, 1)
            yield from (
                self.intention.limbs.torque(angle, velocity, acceleration)
                + settings.stiffness_nm_per_rad * angle
                + settings.damping_nms_per_rad * (velocity + self._step_s * acceleration)
            )
