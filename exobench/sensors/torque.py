"""Sensors of torque. They fill fields of Feedback, and not its channels."""

from collections.abc import Sequence

from exobench.sensors.base import Sensor, SensorSetup
from exobench.sensors.truth import Truth
from exobench.settings import Settings


class DriveTorque(Sensor):
    """The drives' own torque reading, feedback.drive_torque, in N·m. Without it, that is exact."""

    unit = "N*m"

    def __init__(self, setup: SensorSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.channels = setup.joints

    def measure(self, truth: Truth) -> dict[str, float]:
        return truth.drive_torque


class CuffForce(Sensor):
    """A load cell in each joint's cuff, in N. Times its lever arm, it is feedback.strap_torque."""

    unit = "N"

    def __init__(self, setup: SensorSetup, lever_arms: Sequence[float]) -> None:
        super().__init__(setup)
        self.channels = setup.joints
        self.lever_arms = dict(zip(setup.joints, lever_arms, strict=True))

    def measure(self, truth: Truth) -> dict[str, float]:
        arms = self.lever_arms
        return {joint: torque / arms[joint] for joint, torque in truth.strap_torque.items()}
