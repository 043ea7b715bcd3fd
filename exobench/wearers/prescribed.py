"""The wearer who keeps to their motion, whatever the straps do."""

from exobench.signals import Datasets, JointState, Vector
from exobench.wearers.base import Wearer
from exobench.wearers.intention import Intention, StepTable


class PrescribedWearer(Wearer):
    """Their effort is what moves their own limbs, plus what holds them against the straps."""

    def __init__(self, intention: Intention) -> None:
        super().__init__(intention)
        self._row = 0
        self._states = StepTable(intention, self._look_up)
        self._limb_torques = StepTable(intention, lambda at: intention.limb_torque(at).tolist())

    @property
    def state(self) -> JointState:
        return self._states[self._row]

    def step(self, strap_torque: list[float]) -> None:
        self._row += 1

    def effort(self, row: int, strap_torque: list[float]) -> list[float]:
        pairs = zip(self._limb_torques[row], strap_torque, strict=True)
        return [own + strap for own, strap in pairs]

    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        return {
            "human/torque": (self.intention.limb_torque(times) + strap_torque, "N*m"),
            "human/pose": (self.intention.kinematics(times)[0], "rad"),
        }

    def _look_up(self, times: Vector) -> list[JointState]:
        angle, velocity, _ = self.intention.kinematics(times)
        columns = self.intention.columns
        return list(map(JointState, angle[:, columns].tolist(), velocity[:, columns].tolist()))
