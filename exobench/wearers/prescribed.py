"""The wearer who keeps to their motion, whatever the straps do."""

import numpy as np

from exobench.signals import Datasets, JointState, Vector
from exobench.wearers.base import Wearer
from exobench.wearers.intention import Intention, StepTable


class PrescribedWearer(Wearer):
    """Their effort is what moves their own limbs, plus what holds them against the straps."""

    def __init__(self, intention: Intention) -> None:
        super().__init__(intention)
        self._row = 0
        self._states = StepTable(intention, self._look_up)
        self._limb_torques = StepTable(intention, intention.limb_torque)

    @property
    def state(self) -> JointState:
        angle, velocity = self._states[self._row].tolist()
        return JointState(angle, velocity)

    def step(self, strap_torque: list[float]) -> None:
        self._row += 1

    def effort(self, row: int, strap_torque: list[float]) -> list[float]:
        pairs = zip(self._limb_torques[row].tolist(), strap_torque, strict=True)
        return [own + strap for own, strap in pairs]

    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        return {
            "human/torque": (self.intention.limb_torque(times) + strap_torque, "N*m"),
            "human/pose": (self.intention.kinematics(times)[0], "rad"),
        }

    def _look_up(self, times: Vector) -> Vector:
        angle, velocity, _ = self.intention.kinematics(times)
        return np.stack([angle, velocity], axis=1)[:, :, self.intention.columns]
