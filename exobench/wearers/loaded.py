"""A wearer who walks on the ground, and so needs more than what swings their limbs."""

from collections.abc import Mapping

from exobench.motion.moments import WearerMoments
from exobench.signals import Datasets, JointState, Vector
from exobench.wearers.base import Wearer
from exobench.wearers.intention import StepTable


class LoadedWearer(Wearer):
    """Another wearer, whose muscles also bear the ground's load.

    That load is their joint moment less what moves their bare limbs. The muscles meet it exactly,
    so it adds to their effort and leaves their motion alone.
    """

    def __init__(self, wearer: Wearer, moments: WearerMoments) -> None:
        super().__init__(wearer.intention)
        self._wearer = wearer
        self._moments = moments
        self._loads = StepTable(
            self.intention, lambda times: self._load(times, moments.datasets(times)).tolist()
        )

    @property
    def state(self) -> JointState:
        return self._wearer.state

    @property
    def channels(self) -> Mapping[str, float]:  # type: ignore[override]
        """Those of the other wearer, without the ground's load."""
        return self._wearer.channels

    def step(self, strap_torque: list[float]) -> None:
        self._wearer.step(strap_torque)

    def effort(self, row: int, strap_torque: list[float]) -> list[float]:
        pairs = zip(self._wearer.effort(row, strap_torque), self._loads[row], strict=True)
        return [own + load for own, load in pairs]

    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        own = self._wearer.drain(times, angle, strap_torque)
        moments = self._moments.datasets(times)
        torque = own["human/torque"][0] + self._load(times, moments)
        return {**own, **moments, "human/torque": (torque, "N*m")}

    def _load(self, times: Vector, moments: Datasets) -> Vector:
        return moments["human/moment"][0] - self.intention.limb_torque(times)
