"""What the loop knows of a wearer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

from exobench.signals import Datasets, JointState, Vector
from exobench.wearers.intention import Intention


class Wearer(ABC):
    """A person who intends a motion, and feels the straps. Lists are by driven joint."""

    channels: Mapping[str, float] = MappingProxyType({})
    """What else sensors can measure on them, as the last step left it."""

    def __init__(self, intention: Intention) -> None:
        self.intention = intention

    @property
    @abstractmethod
    def state(self) -> JointState:
        """The driven joints at the start of the next physics step."""

    @abstractmethod
    def step(self, strap_torque: list[float]) -> None:
        """Advance one physics step against the opposite of `strap_torque`. May raise Divergence."""

    @abstractmethod
    def effort(self, row: int, strap_torque: list[float]) -> list[float]:
        """The torque of their own muscles at the recent step `row`, in N·m."""

    @abstractmethod
    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        """Their own rows for these steps. human/torque and human/pose must be among them."""

    def _beside_intention(self, times: Vector, angle: Vector) -> Datasets:
        """The rows of one whose driven joints were at `angle`, and not where they intended."""
        columns = self.intention.columns
        pose = self.intention.kinematics(times)[0].copy()
        intended = pose[:, columns]
        pose[:, columns] = angle
        return {"human/intended": (intended, "rad"), "human/pose": (pose, "rad")}
