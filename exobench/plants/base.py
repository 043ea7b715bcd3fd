"""What the loop knows of a plant."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from exobench.signals import Datasets, JointState


class Plant(Protocol):
    """An exoskeleton with its drives. Lists have an entry for each of `joints`."""

    joints: tuple[str, ...]

    @property
    def state(self) -> JointState:
        """The joints at the start of the next physics step."""

    @property
    def drive_torque(self) -> list[float]:
        """What the drives delivered in the last step, in N·m."""

    @property
    def channels(self) -> Mapping[str, float]:
        """What else sensors can measure on it, such as the force under each sole."""

    @property
    def trouble(self) -> str:
        """What keeps it from going on as a device should. Usually empty."""

    def command(self, torque: list[float], limited: list[bool]) -> None:
        """Ask the drives for this torque from now on. `limited` marks what was cut on the way."""

    def step(self, time: float, strap_torque: list[float]) -> None:
        """Advance one physics step from `time`. Raises Divergence if it cannot."""

    def push(self, velocity: Sequence[float]) -> None:
        """Add this to the joints' velocities, in rad/s."""

    def drain(self) -> Datasets:
        """Its own rows for the steps since the last call. exo/torque must be among them."""
