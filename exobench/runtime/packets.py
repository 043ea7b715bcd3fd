"""The packets between the exoskeleton and its computer."""

from collections.abc import Mapping
from typing import NamedTuple

from numpy import array

from exobench.signals import Feedback


class FeedbackPacket(NamedTuple):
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
        time, angle, velocity, pressure, strap_torque, drive_torque, channels = self
        return Feedback(
            time,
            array(angle),
            array(velocity),
            None if pressure is None else array(pressure),
            None if strap_torque is None else array(strap_torque),
            None if drive_torque is None else array(drive_torque),
            {**other_channels, **channels},
        )


class Command(NamedTuple):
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
