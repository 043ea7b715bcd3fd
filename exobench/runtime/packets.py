"""The packets between the exoskeleton and its computer.

They are made at every tick, where a frozen class or a named tuple would cost twice as much.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from numpy import array

from exobench.signals import Feedback


@dataclass(slots=True)
class FeedbackPacket:
    """A packet on the feedback link, with the fields of Feedback."""

    time: float
    angle: list[float]
    velocity: list[float]
    pressure: list[float] | None
    strap_torque: list[float] | None
    drive_torque: list[float] | None
    channels: Mapping[str, float]

    def feedback(self, other_channels: Mapping[str, float]) -> Feedback:
        """It has new arrays, so that a controller which edits them cannot spoil a held packet."""
        return Feedback(
            self.time,
            array(self.angle),
            array(self.velocity),
            None if self.pressure is None else array(self.pressure),
            None if self.strap_torque is None else array(self.strap_torque),
            None if self.drive_torque is None else array(self.drive_torque),
            {**other_channels, **self.channels},
        )


@dataclass(slots=True)
class Command:
    """A packet on the command link, with the times of the data that it rests on.

    Data that the controller does not need count as being from `time`.
    """

    time: float
    sensor_time: float
    """Of the oldest needed value from the wearer's sensors."""
    feedback_time: float
    torque: list[float] | None
    """None while the controller lacks an input."""
    sensor_trouble: str = ""
    """What was wrong with the last IMU packet, if anything."""
    missing: str = ""
    """An input other than the forecast that the controller needs, and did not get."""
